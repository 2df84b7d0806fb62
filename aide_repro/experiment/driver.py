"""The one loop that every method runs in: it scores the iterates, stops, and names the outcome."""

import math
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aide_repro.algorithms.method import Iterate, Method
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.ledger import Ledger
from aide_repro.experiment.optimum import Optimum

_EXPLOSION = 1e6  # times the error at the start

on_iteration: ContextVar[Callable[[], object]] = ContextVar("on_iteration", default=lambda: None)


@dataclass(frozen=True)
class Plan:
    optimum: Optimum
    iterations: int
    tol: float
    seed: int
    hopeless: Callable[[list[float], float], bool] | None = None  # by its errors and rounds: drop this trial


class Run(NamedTuple):
    status: str  # converged, max_iterations, diverged; or dropped, for a trial
    curve: list[dict[str, float]]
    errors: list[float]  # the suboptimality, or ‖∇f‖² where there is no f*
    w: Vector  # the last finite iterate


def run(cluster: Cluster, method: Method, plan: Plan) -> Run:
    cluster.restart(plan.seed)
    spent, iterates = Ledger(), method.iterates(cluster)
    w = cluster.zeros()
    curve = [_score(cluster, w, 0, spent, plan.optimum)]
    errors = [_error(curve[0])]
    while not (status := _verdict(curve, errors, plan)):
        with cluster.apart() as cost:
            iterate = next(iterates, None)
        if iterate is None:  # the method has nothing more to give
            status = "max_iterations"
            break
        spent.add(cost)
        point = iterate.w if isinstance(iterate, Iterate) else iterate
        cluster.check_agreement(point)
        row = _score(cluster, point, len(curve), spent, plan.optimum)
        if isinstance(iterate, Iterate):
            row["duality_gap"] = row["objective"] - iterate.dual_value()
            curve[0]["duality_gap"] = curve[0]["objective"]  # the dual objective is 0 at α = 0
        if math.isfinite(row["objective"]):
            w = point.copy()
        curve.append(row)
        errors.append(_error(row))
        on_iteration.get()()
    return Run(status, curve, errors, w)


def _score(cluster: Cluster, w: Vector, iteration: int, spent: Ledger, optimum: Optimum) -> dict[str, float]:
    at = cluster.evaluate(w)
    row = {
        "iteration": iteration,
        "rounds": spent.rounds,
        "bytes": spent.bytes,
        "passes": cluster.total(spent.examples) / cluster.n,
        "seconds": spent.seconds,
        "objective": at.value,
        "suboptimality": math.nan if optimum.value is None else at.value - optimum.value,
        "grad_norm": float(np.linalg.norm(at.gradient)),
        "compute_seconds": spent.seconds - spent.communication_seconds,
        "communication_seconds": spent.communication_seconds,
        "slowest_node_seconds": spent.slowest_node_seconds,
    }
    if cluster.minimiser is not None:
        row["distance"] = float(np.linalg.norm(w - cluster.minimiser))
    return row


def _error(row: dict[str, float]) -> float:
    return row["grad_norm"] * row["grad_norm"] if math.isnan(row["suboptimality"]) else row["suboptimality"]


def _verdict(curve: list[dict[str, float]], errors: list[float], plan: Plan) -> str | None:
    t, first, last = len(curve) - 1, curve[0], curve[-1]
    if not last["objective"] - first["objective"] <= _EXPLOSION * (abs(first["objective"]) + errors[0]):
        return "diverged"
    if plan.tol and errors[-1] < plan.tol:
        return "converged"
    if t == plan.iterations:
        return "diverged" if _stuck_above_start(curve) else "max_iterations"
    if plan.hopeless and plan.hopeless(errors, last["rounds"]):
        return "dropped"
    return None


def _stuck_above_start(curve: list[dict[str, float]]) -> bool:
    """Bounded gradients make a run swing rather than explode: its peaks stay above f(w⁰), and do not fall."""
    quarter = len(curve) // 4
    if quarter < 2:
        return False
    rises = [row["objective"] - curve[0]["objective"] for row in curve]
    late, earlier = max(rises[-quarter:]), max(rises[-2 * quarter : -quarter])
    return late > 0 and late >= 0.8 * earlier

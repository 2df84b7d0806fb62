"""The one loop that every method runs in: it scores the iterates, stops, and names the outcome."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from aide_repro.algorithms.method import Iterate, Method
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.ledger import Ledger
from aide_repro.errors import UserError
from aide_repro.experiment.optimum import Optimum
from aide_repro.experiment.scores import Scores
from aide_repro.problems.lanes import Number, dot
from aide_repro.problems.node import Point

_EXPLOSION = 1e6  # times the size of f at the start
_MOST_SILENT = 10_000  # iterations on end without a round, where only rounds can stop the run
_USUAL_GAP = 1e-3  # where f(0) − f* is smaller, tol shrinks with it

on_iteration: ContextVar[Callable[[], object]] = ContextVar("on_iteration", default=lambda: None)
on_row: ContextVar[Callable[[dict[str, float], Vector], object]] = ContextVar("on_row", default=lambda row, w: None)


@dataclass(frozen=True)
class Plan:
    optimum: Optimum
    iterations: int | None
    tol: float
    seed: int
    rounds: int | None = None

    @property
    def length(self) -> int:
        """In rounds where those are the budget, and else in iterations."""
        return self.rounds or self.iterations or 0

    def cut_to(self, length: int) -> "Plan":
        if not self.rounds:
            return replace(self, iterations=length)
        share = self.iterations and max(math.ceil(self.iterations * length / self.rounds), min(self.iterations, 8))
        return replace(self, iterations=share, rounds=length)

    def error(self, at: Point) -> Number:
        """The suboptimality, or ‖∇f‖² where there is no f*."""
        return dot(at.gradient, at.gradient) if self.optimum.value is None else at.value - self.optimum.value

    def goal(self, objective: float, error: float) -> float:
        """The error below which a run that starts with these has converged."""
        gap = max(abs(objective), error) if self.optimum.value is None else error
        return min(self.tol, max(self.tol * gap / _USUAL_GAP, self.optimum.error or 0.0, 1e-300))

    def verdict(self, objectives: Sequence[float], errors: Sequence[float], ended: bool = False) -> str | None:
        """The outcome of a run that has come this far, or None while it should go on."""
        size = abs(objectives[0]) + errors[0]
        if not objectives[-1] - objectives[0] <= _EXPLOSION * size:
            return "diverged"
        if self.tol and errors[-1] < self.goal(objectives[0], errors[0]):
            return "converged"
        if ended or len(errors) > (math.inf if self.iterations is None else self.iterations):
            return "diverged" if _swings_above_start(objectives, size) else "max_iterations"
        return None


class Run(NamedTuple):
    status: str  # converged, max_iterations or diverged; `fit` may add no_minimiser
    curve: list[dict[str, float]]
    errors: list[float]
    w: Vector  # the last finite iterate


class Step(NamedTuple):
    at: Point
    spent: Ledger
    dual_value: Callable[[], float] | None = None


def steps(cluster: Cluster, method: Method, plan: Plan, lanes: tuple[int, ...] = ()) -> Iterator[Step]:
    """w⁰, w¹, ..., each with f there and what the method has spent, until it ends or would pass the plan's rounds."""
    cluster.restart(plan.seed, lanes)
    spent, iterates, silent = Ledger(), iter(method.iterates(cluster)), 0
    yield Step(cluster.evaluate(cluster.zeros()), spent)
    while spent.rounds != plan.rounds:
        with cluster.apart() as cost:
            taken = list(islice(iterates, 1))
        if not taken or spent.rounds + cost.rounds > (plan.rounds or math.inf):
            return
        if (iterate := taken[0]) is None:
            raise UserError("The method yielded None. Yield the iterate, and return it from a master's step.")
        if (silent := 0 if cost.rounds else silent + 1) == _MOST_SILENT and plan.iterations is None:
            raise UserError(f"The method made no round in {silent:,} iterations. Set iterations as well as rounds.")
        spent.add(cost)
        w, dual_value = iterate if isinstance(iterate, Iterate) else (iterate, None)
        cluster.check_agreement(w)
        on_iteration.get()()
        yield Step(cluster.evaluate(w), spent, dual_value)


def run(cluster: Cluster, method: Method, plan: Plan, scores: Scores | None = None) -> Run:
    """With `scores`, this is a run that the user will see: its rows gain them, and go to `on_row`."""
    curve: list[dict[str, float]] = []
    objectives, errors = [], []
    for step in steps(cluster, method, plan):
        curve.append(row := _row(cluster, step, len(curve), plan.optimum))
        if step.dual_value:
            row["duality_gap"] = row["objective"] - step.dual_value()
            curve[0]["duality_gap"] = curve[0]["objective"]  # the dual objective is 0 at α = 0
        if scores:
            row |= scores(cluster, step.at)
            on_row.get()(row, step.at.w)
        if math.isfinite(row["objective"]):
            w = step.at.w
        objectives.append(row["objective"])
        errors.append(float(plan.error(step.at)))
        if plan.verdict(objectives, errors):
            break
    return Run(str(plan.verdict(objectives, errors, ended=True)), curve, errors, w)


def _row(cluster: Cluster, step: Step, iteration: int, optimum: Optimum) -> dict[str, float]:
    at, spent = step.at, step.spent
    row = {
        "iteration": iteration,
        "rounds": spent.rounds,
        "bytes": _each(spent.sent + spent.received, 2 * cluster.K),
        "passes": cluster.total(spent.examples) / cluster.n,
        "seconds": spent.seconds,
        "objective": float(at.value),
        "suboptimality": math.nan if optimum.value is None else float(at.value - optimum.value),
        "grad_norm": float(np.linalg.norm(at.gradient)),
        "compute_seconds": spent.seconds - spent.communication_seconds,
        "communication_seconds": spent.communication_seconds,
        "slowest_node_seconds": spent.slowest_node_seconds,
        "bytes_up": _each(spent.sent, cluster.K),
        "bytes_down": _each(spent.received, cluster.K),
    }
    if cluster.minimiser is not None:
        row["distance"] = float(np.linalg.norm(at.w - cluster.minimiser))
    return row


def _each(total: int, count: int) -> float:
    """An int where it divides."""
    return total / count if total % count else total // count


def swings(errors: Vector) -> bool:
    """Whether the second half of a run goes up and down, and gets nowhere."""
    late = errors[len(errors) // 2 :]
    if len(late) < 6:
        return False
    earlier, last = (half.max() for half in np.array_split(late, 2))
    return bool(np.mean(late[1:] > 1.01 * late[:-1]) > 0.2 and last > 0.7 * earlier)


def _swings_above_start(objectives: Sequence[float], size: float) -> bool:
    """Bounded gradients make a run swing rather than explode. The path of the swings is chaotic; their level is not."""
    rises = [objective - objectives[0] for objective in objectives[len(objectives) - len(objectives) // 4 :]]
    if all(after < before for before, after in pairwise(rises)):  # on its way back, or too short to tell
        return False
    return sum(rises) > 1e-12 * size or max(rises) > size

"""The one loop that every method runs in: it scores the iterates, stops, and names the outcome."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.ledger import Ledger
from aide_repro.errors import UserError
from aide_repro.kernels.lanes import Number, dot
from aide_repro.problems.node import Point
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.scores import Scores
from aide_repro.solver.yielded import unpacked

BUDGETS = ("bytes_up", "bytes", "rounds")  # columns of the curve that can be limited
_EXPLOSION = 1e6  # times the size of f at the start
_MOST_SILENT = 10_000  # iterations on end that spend nothing, where only a budget can stop the run
_ROUNDING = 64  # a run that ends this many units in the last place from f* can get no closer
_STALL = 1e-12  # of |f*|: a method that gives up this close to it was stopped by rounding
_USUAL_GAP = 1e-3  # where f(0) − f* is smaller, tol shrinks with it

on_iteration: ContextVar[Callable[[], object]] = ContextVar("on_iteration", default=lambda: None)
on_row: ContextVar[Callable[[dict[str, float], Vector], object]] = ContextVar("on_row", default=lambda row, w: None)


@dataclass(frozen=True)
class StoppingRule:
    """When a run ends: within `tol` of the optimum, or at a limit on its iterations, rounds or bytes."""

    optimum: Optimum
    iterations: int | None
    tol: float
    seed: int
    rounds: int | None = None
    bytes: float | None = None
    bytes_up: float | None = None

    @property
    def budgets(self) -> dict[str, float]:
        """The most that may be spent, by the column of the curve."""
        return {name: limit for name in BUDGETS if (limit := getattr(self, name))}

    @property
    def unit(self) -> str:
        """The column in which the tuner counts a trial's cost."""
        return next(iter(self.budgets), "rounds")

    def error(self, at: Point) -> Number:
        """The suboptimality, or ‖∇f‖² where there is no f*."""
        return dot(at.gradient, at.gradient) if self.optimum.value is None else at.value - self.optimum.value

    def goal(self, objective: float, error: float) -> float:
        """The error below which a run that starts with these has converged."""
        gap = max(abs(objective), error) if self.optimum.value is None else error
        return min(self.tol, max(self.tol * gap / _USUAL_GAP, self.optimum.error or 0.0, 1e-300))

    def floor(self, objective: float, error: float) -> float:
        """Errors below this are all as good as none, or rounding would decide between trials."""
        return max(self.goal(objective, error), 20 * (self.optimum.error or 0.0), self._rounding, 1e-28 * error, 1e-300)

    @property
    def _rounding(self) -> float:
        return _ROUNDING * math.ulp(self.optimum.value or 0.0)

    def verdict(self, objectives: Sequence[float], errors: Sequence[float], ended: bool = False) -> str | None:
        """The outcome of a run that has come this far, or None while it should go on."""
        size = abs(objectives[0]) + errors[0]
        if not objectives[-1] - objectives[0] <= _EXPLOSION * size:
            return "diverged"
        if self.tol and errors[-1] < self.goal(objectives[0], errors[0]):
            return "converged"
        if ended or len(errors) > (math.inf if self.iterations is None else self.iterations):
            if self.tol and errors[-1] < self._rounding:  # f is so large that tol lies below its rounding
                return "converged"
            return "diverged" if _swings_above_start(objectives, size) else "max_iterations"
        return None


class Run(NamedTuple):
    """What the loop gave."""

    status: str  # converged, max_iterations or diverged; `fit` may add no_minimiser
    curve: list[dict[str, float]]
    errors: list[float]
    w: Vector  # the last finite iterate


class Step(NamedTuple):
    """One iterate, and what the method has spent to get there."""

    at: Point
    spent: Ledger
    dual_value: Callable[[], float] | None = None
    own_columns: dict[str, float] | None = None


def steps(cluster: Cluster, method: Method, rule: StoppingRule, lanes: tuple[int, ...] = ()) -> Iterator[Step]:
    """w⁰, w¹, ..., each with f there and what the method has spent, until it ends or would exceed a budget."""
    cluster.restart(rule.seed, lanes)
    spent, iterates, silent = Ledger(), iter(method.iterates(cluster)), 0
    yield Step(cluster.evaluate(cluster.zeros()), spent)
    left = dict(rule.budgets)
    while all(left.values()):
        with cluster.separate_ledger() as cost:
            taken = list(islice(iterates, 1))
        spent.add(cost)
        before, left = left, {name: limit - costs(spent, cluster.K)[name] for name, limit in rule.budgets.items()}
        if not taken or min(left.values(), default=0) < 0:
            return
        w, dual_value, own_columns = unpacked(taken[0])
        if (silent := silent + 1 if left == before else 0) == _MOST_SILENT and rule.iterations is None:
            raise UserError(f"The method spent no {rule.unit} in {silent:,} iterations. Set iterations as well.")
        cluster.check_agreement(w)
        on_iteration.get()()
        yield Step(cluster.evaluate(w), spent, dual_value, own_columns)


def run(cluster: Cluster, method: Method, rule: StoppingRule, scores: Scores | None = None) -> Run:
    """With `scores`, this is a run that the user will see: its rows gain them, and go to `on_row`."""
    curve: list[dict[str, float]] = []
    objectives, errors = [], []
    for step in steps(cluster, method, rule):
        curve.append(row := _row(cluster, step, len(curve), rule.optimum))
        if step.dual_value:
            row["duality_gap"] = row["objective"] - step.dual_value()
            curve[0]["duality_gap"] = curve[0]["objective"]  # the dual objective is 0 at α = 0
        if scores:
            row |= scores(cluster, step.at) | (step.own_columns or {})
            on_row.get()(row, step.at.w)
        if math.isfinite(row["objective"]):
            w = step.at.w
        objectives.append(row["objective"])
        errors.append(float(rule.error(step.at)))
        if rule.verdict(objectives, errors):
            break
    blank = dict.fromkeys((name for row in curve for name in row), math.nan)  # a method's own columns may have gaps
    curve = [blank | row for row in curve]
    gave_up = not rule.verdict(objectives, errors) and all(
        costs(step.spent, cluster.K)[name] < limit for name, limit in rule.budgets.items()
    )
    stalled = gave_up and rule.tol and errors[-1] < _STALL * abs(rule.optimum.value or 0.0)
    return Run("converged" if stalled else str(rule.verdict(objectives, errors, ended=True)), curve, errors, w)


def _row(cluster: Cluster, step: Step, iteration: int, optimum: Optimum) -> dict[str, float]:
    at, spent, cost = step.at, step.spent, costs(step.spent, cluster.K)
    row = {
        "iteration": iteration,
        "rounds": spent.rounds,
        "bytes": cost["bytes"],
        "passes": cluster.total(spent.examples) / cluster.n,
        "seconds": spent.seconds,
        "objective": float(at.value),
        "suboptimality": math.nan if optimum.value is None else float(at.value - optimum.value),
        "grad_norm": float(np.linalg.norm(at.gradient)),
        "compute_seconds": spent.seconds - spent.communication_seconds,
        "communication_seconds": spent.communication_seconds,
        "slowest_node_seconds": spent.slowest_node_seconds,
        "bytes_up": cost["bytes_up"],
        "bytes_down": cost["bytes_down"],
    }
    if cluster.minimiser is not None:
        row["distance"] = float(np.linalg.norm(at.w - cluster.minimiser))
    return row


def costs(spent: Ledger, nodes: int) -> dict[str, float]:
    """The rounds, and one node's bytes in the mean."""
    return {
        "rounds": spent.rounds,
        "bytes": _each(spent.sent + spent.received, 2 * nodes),
        "bytes_up": _each(spent.sent, nodes),
        "bytes_down": _each(spent.received, nodes),
    }


def _each(total: int, count: int) -> float:
    """An int where it divides."""
    return total / count if total % count else total // count


def swings(errors: Vector) -> bool:
    """Whether the second half of a run keeps going up and down: either by a factor of three, or getting nowhere."""
    late = errors[len(errors) // 2 :]
    if len(late) < 6:
        return False
    earlier, last = (half.max() for half in np.array_split(late, 2))
    far = np.any(late > 3 * np.minimum.accumulate(late))
    return bool(np.mean(late[1:] > 1.01 * late[:-1]) > 0.2 and (far or last > 0.7 * earlier))


def _swings_above_start(objectives: Sequence[float], size: float) -> bool:
    """Bounded gradients make a run swing rather than explode. The path of the swings is chaotic; their level is not."""
    rises = [objective - objectives[0] for objective in objectives[len(objectives) - len(objectives) // 4 :]]
    if all(after < before for before, after in pairwise(rises)):  # on its way back, or too short to tell
        return False
    return sum(rises) > 1e-12 * size or max(rises) > size

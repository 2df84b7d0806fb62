"""The one loop that every method runs in: it scores the iterates, stops, and names the outcome."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.ledger import Ledger
from aide_repro.errors import UserError
from aide_repro.kernels.lanes import Number, dot
from aide_repro.problems.node import Point
from aide_repro.solver.curve import Curve, Step, costs
from aide_repro.solver.latest import on_iterate
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.scores import Scores
from aide_repro.solver.status import Bar, ends_diverged
from aide_repro.solver.yielded import unpacked

BUDGETS = ("bytes_up", "bytes", "rounds")  # columns of the curve that can be limited
_MOST_SILENT = 10_000  # iterations on end that spend nothing, where only a budget can stop the run
_ROUNDING = 64  # a run that ends this many units in the last place from f* can get no closer
_STALL = 1e-12  # of |f*|: a method that gives up this close to it was stopped by rounding
_USUAL_GAP = 1e-3  # where f(0) − f* is smaller, tol shrinks with it

on_iteration: ContextVar[Callable[[], object]] = ContextVar("on_iteration", default=lambda: None)


@dataclass(frozen=True)
class StoppingRule:
    """Where a run starts, and when it ends: within `tol` of f*, or at a limit on its iterations, rounds or bytes."""

    optimum: Optimum
    iterations: int | None
    tol: float
    seed: int
    rounds: int | None = None
    bytes: float | None = None
    bytes_up: float | None = None
    score_every: int = 1  # of a run's iterates; a trial's are all scored
    convexity: float = 0.0  # λ, where f* is not sought and ‖∇f‖²/2λ bounds the suboptimality
    start: Vector | None = field(default=None, compare=False)  # w⁰, unless that is 0

    @property
    def budgets(self) -> dict[str, float]:
        """The most that may be spent, by the column of the curve."""
        return {name: limit for name in BUDGETS if (limit := getattr(self, name))}

    @property
    def unit(self) -> str:
        """The column in which the tuner counts a trial's cost."""
        return next(iter(self.budgets), "rounds")

    @property
    def is_certified(self) -> bool:
        """Whether a small error proves that f is near its minimum."""
        return self.optimum.value is not None or self.convexity > 0

    def error(self, at: Point) -> Number:
        """The suboptimality. Without f* it is the bound on that, or else ‖∇f‖²."""
        if self.optimum.value is None:
            return dot(at.gradient, at.gradient) / (2 * self.convexity or 1.0)
        return at.value - self.optimum.value

    def goal(self, objective: float, error: float) -> float:
        """The error below which a run that starts with these has converged."""
        shows_scale = self.optimum.value is not None and self.start is None  # given weights may be all but optimal
        gap = error if shows_scale else max(abs(objective), error)
        return min(self.tol, max(self.tol * gap / _USUAL_GAP, self.optimum.error or 0.0, 1e-300))

    def floor(self, objective: float, error: float) -> float:
        """Errors below this are all as good as none, or rounding would decide between trials."""
        return max(self.goal(objective, error), 20 * (self.optimum.error or 0.0), self._rounding, 1e-28 * error, 1e-300)

    @property
    def _rounding(self) -> float:
        return _ROUNDING * math.ulp(self.optimum.value or 0.0)

    def has_converged(self, objective: float, errors: Sequence[float], ended: bool) -> bool:
        """Whether a run that started at this value of f, and has had these errors, is within `tol`."""
        if not self.tol:
            return False
        if ended and errors[-1] < self._rounding:  # f is so large that tol lies below its rounding
            return True
        return errors[-1] < self.goal(objective, errors[0])

    def verdict(self, objectives: Sequence[float], errors: Sequence[float], ended: bool = False) -> str | None:
        """The outcome of a tuning trial that has come this far, or None while it should go on.

        All its iterates are scored, and it is held to its own start. `run` judges the runs that the user sees.
        """
        bar = Bar.at(objectives[0], errors[0])
        if self.iterations is not None and len(errors) > self.iterations:
            ended = True
        if bar.has_exploded(objectives[-1]):
            return "diverged"
        if self.has_converged(objectives[0], errors, ended):
            return "converged"
        if not ended:
            return None
        last_quarter = objectives[len(objectives) - len(objectives) // 4 :]
        return "diverged" if bar.is_swung_above(last_quarter) else "max_iterations"


class Run(NamedTuple):
    """What the loop gave."""

    status: str  # converged, max_iterations or diverged; `fit` may add no_minimiser
    curve: list[dict[str, float]]
    errors: dict[int, float]  # by the iteration, for those that were scored
    w: Vector  # the last of them at which f is finite


def steps(cluster: Cluster, method: Method, rule: StoppingRule, lanes: tuple[int, ...] = ()) -> Iterator[Step]:
    """w⁰, w¹, ..., each with what the method has spent, until it ends or would exceed a budget."""
    cluster.restart(rule.seed, lanes, rule.start)
    start, cluster.was_asked_for_start = cluster.start(), False
    spent, iterates, silent = Ledger(), iter(method.iterates(cluster)), 0
    yield Step(start, spent)
    left = dict(rule.budgets)
    while all(left.values()):
        with cluster.separate_ledger() as cost:
            taken = list(islice(iterates, 1))
        spent.add(cost)
        _refuse_other_start(cluster, method, rule)
        before, left = left, {name: limit - costs(spent, cluster.K)[name] for name, limit in rule.budgets.items()}
        if not taken or min(left.values(), default=0) < 0:
            return
        w, dual_share, own_columns = unpacked(taken[0])
        if (silent := silent + 1 if left == before else 0) == _MOST_SILENT and rule.iterations is None:
            raise UserError(f"The method spent no {rule.unit} in {silent:,} iterations. Set iterations as well.")
        cluster.note_iterate(w)
        on_iteration.get()()
        yield Step(w, spent, dual_share, own_columns)


def _refuse_other_start(cluster: Cluster, method: Method, rule: StoppingRule) -> None:
    """After its first iteration, a method that has not asked for w⁰ must have started from 0."""
    if cluster.was_asked_for_start or cluster.nodes[0].index > 0:
        return
    name = type(method).__name__
    if cluster.draws_start:
        raise UserError(
            f"{name} does not call cluster.start(), and at 0 a model may be stuck on a saddle. "
            "Let it start there, or use another method."
        )
    if rule.start is not None:
        raise UserError(
            f"{name} cannot start from w0, since it does not call cluster.start(). Leave out w0, or use another method."
        )


def run(cluster: Cluster, method: Method, rule: StoppingRule, scores: Scores | None = None) -> Run:
    """Take the method's iterates until the rule says to stop. With `scores`, this is a run that the user will see."""
    curve = Curve(cluster, rule.optimum, scores)
    objectives: dict[int, float] = {}  # by the iteration, for those that were scored
    errors: list[float] = []
    bar_at_zero = cache(partial(_bar_at_zero, cluster, rule))

    def fails(test: Callable[[Bar], bool]) -> bool:
        """Given weights may be all but optimal, so a run from them must also fail by the bar of a run from 0."""
        if not test(Bar.at(objectives[0], errors[0])):
            return False
        return rule.start is None or not math.isfinite(bar_at_zero().size) or test(bar_at_zero())

    has_exploded = False
    for iteration, step in _to_score(cluster, method, rule, curve):
        at = curve.score(step)
        if math.isfinite(at.value):
            w = at.w
            on_iterate.get()(iteration, w)
        elif iteration == 0:
            raise UserError("f is not finite where the run starts. Scale the data, or give a smaller w0.")
        objectives[iteration] = float(at.value)
        errors.append(float(rule.error(at)))
        has_exploded = fails(partial(Bar.has_exploded, objective=objectives[iteration]))
        if has_exploded or rule.has_converged(objectives[0], errors, ended=False) or iteration == rule.iterations:
            break

    spent = costs(step.spent, cluster.K)
    gave_up = iteration != rule.iterations and all(spent[name] < limit for name, limit in rule.budgets.items())
    stalled = gave_up and rule.tol and errors[-1] < _STALL * abs(rule.optimum.value or 0.0)
    if has_exploded:
        status = "diverged"
    elif stalled or rule.has_converged(objectives[0], errors, ended=True):
        status = "converged"
    elif fails(partial(ends_diverged, objectives)):
        status = "diverged"
    else:
        status = "max_iterations"
    return Run(status, curve.rows(), dict(zip(objectives, errors, strict=True)), w)


def _bar_at_zero(cluster: Cluster, rule: StoppingRule) -> Bar:
    at = cluster.evaluate(cluster.zeros())
    return Bar.at(float(at.value), float(rule.error(at)))


def _to_score(cluster: Cluster, method: Method, rule: StoppingRule, curve: Curve) -> Iterator[tuple[int, Step]]:
    """Give every iterate a row. Yield the first, every `score_every`th, the last, and any that has overflowed."""
    passed_over, rounds = None, 0
    for iteration, step in enumerate(steps(cluster, method, rule)):
        curve.add(step)
        if iteration % rule.score_every == 0 or iteration == rule.iterations or not np.isfinite(step.w).all():
            passed_over = None
            yield iteration, step
        else:  # it may turn out to be the last, and by then the method may have changed it in place
            passed_over, rounds = step._replace(w=np.array(step.w, dtype=float)), step.spent.rounds
            on_iterate.get()(iteration, passed_over.w)
    if passed_over:  # after a round that did not fit the budget, the dual variables are no longer this iterate's
        yield iteration, passed_over if passed_over.spent.rounds == rounds else passed_over._replace(dual_share=None)


def swings(errors: Vector) -> bool:
    """Whether the second half of a run keeps going up and down: either by a factor of three, or getting nowhere."""
    late = errors[len(errors) // 2 :]
    if len(late) < 6:
        return False
    earlier, last = (half.max() for half in np.array_split(late, 2))
    far = np.any(late > 3 * np.minimum.accumulate(late))
    return bool(np.mean(late[1:] > 1.01 * late[:-1]) > 0.2 and (far or last > 0.7 * earlier))

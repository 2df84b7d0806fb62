"""Trials: a batch of candidates run together, each boiled down to its speed and a few other numbers.

- With a budget of `bytes` or `bytes_up`, speed is counted for each byte. A trial pays for what it sent, or for the
  whole budget if that is what ended it. A budget in which no iteration ends is refused.
- With λ = 0 or a non-convex loss the error is ‖∇f‖², which a huge step can bring to 0 by saturating the loss. So the
  trials that lower f furthest rank first, and no trial is stopped because another converged.
- With a model or a non-convex penalty the lowest f wins, taken as the worst of a trial's last quarter. Among trials
  that end within a millionth of the fall of f of each other, the one that got there for the least cost wins.
"""

import copy
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.settings import is_searched_freely
from aide_repro.cluster.cluster import Cluster
from aide_repro.kernels.lanes import LANES
from aide_repro.solver.curve import costs
from aide_repro.solver.driver import StoppingRule, steps, swings

_PATIENCE = 1.1  # a trial is dropped once it has spent this many times what another needed to converge
_SAME_LEVEL = 1e-6  # of the fall of f: trials that end this close have found the same minimum

Params = dict[str, float]


@dataclass(frozen=True)
class Trial:
    """How one run with candidate values did."""

    params: Params
    seed: int
    status: str  # as of a run, or "dropped" if it was cut short, as it is once another has converged for less
    iterations: int
    rounds: int
    cost: float  # in rounds, or in bytes where those are the budget
    error: float
    seconds: float  # its share of the batch's
    decades: float  # that it gained: until tol, or else up to the worst error of its last quarter
    speed: float  # decades for each unit of cost, and 0 if it gained none
    fall: float | None  # of f, where there is no f*
    swings: bool
    # The search does not use these three, but the result files have always had them.
    horizon: int  # the rounds, or else the iterations, that it was allowed
    last_rise: int  # the last iteration above f(0)
    whole: bool  # it used up its budget
    # Only where runs are compared by f itself: the worst f of its last quarter. `speed` is then the fall of f for each
    # unit of cost, until f stayed at that level.
    level: float | None = None

    @property
    def unsteady(self) -> bool:
        return self.swings or not self.speed

    @property
    def depth(self) -> float:
        """Without f*, a small gradient may be a saturated loss. So the fall of f, to a thousandth, counts first."""
        if self.level is not None:
            return -self.level
        if self.fall is None:
            return 0
        return round(1e3 * math.log(self.fall)) if 0 < self.fall < math.inf else -math.inf

    def is_as_deep_as(self, other: "Trial") -> bool:
        """Whether f fell so nearly alike in both that their speeds must decide."""
        if self.level is None or other.fall is None or not math.isfinite(other.depth):
            return self.depth == other.depth
        return abs(self.depth - other.depth) <= _SAME_LEVEL * abs(other.fall)

    def share_of(self, best: "Trial") -> float:
        """Its speed as a share of the best trial's. If f fell less far, it gets half its share of that fall instead."""
        if self.is_as_deep_as(best):
            return self.speed / best.speed if best.speed else 1.0
        if self.level is not None:  # the lower level wins, however close they are
            return 0.0
        return 0.5 * math.exp((self.depth - best.depth) / 1e3)

    def outline(self) -> dict[str, Any]:
        facts = asdict(self)
        if self.level is None:
            del facts["level"]
        return facts

    def __str__(self) -> str:
        params = " ".join(f"{name}={value:g}" for name, value in self.params.items())
        return f"{params}: {self.status} at iteration {self.iterations}, error {self.error:.1e}, speed {self.speed:.3g}"


@dataclass
class History:
    """A trial's curve, with an entry for each iteration."""

    objectives: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    rounds: list[int] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    seconds: float = 0.0
    status: str | None = None
    exhausted: bool = False  # the budget in which its cost is counted had no room for another iteration


def run_trials(
    cluster: Cluster, batch: Sequence[Method], rule: StoppingRule, to_beat: float, lanes: bool
) -> list[History]:
    """Run each candidate. `to_beat` is the least cost at which an earlier one converged. Lanes change only the time."""
    histories: list[History] = []
    for group in [batch] if lanes and _share_lanes(batch) else [[method] for method in batch]:
        histories += _histories(cluster, group, rule, to_beat)
        to_beat = _least_cost(histories, to_beat)
    return [_until(each, _limit(rule, to_beat)) for each in histories]


def score_trial(params: Params, history: History, rule: StoppingRule) -> Trial:
    """Boil a candidate's curve down to its speed, as search.py defines that."""
    trial = _by_error(params, history, rule)
    return _by_objective(trial, history) if rule.optimum.by_objective else trial


def _by_objective(trial: Trial, history: History) -> Trial:
    """The same trial, judged by f alone. A network's gradient may grow as it learns, and vanish where it does not."""
    objectives = np.array(history.objectives)
    if trial.status == "diverged" or not np.isfinite(objectives).all():
        return replace(trial, level=math.inf, speed=0.0, swings=False)
    has_arrived = trial.status == "converged"
    late = 1 if has_arrived else math.ceil(len(objectives) / 4)
    level = float(objectives[-late:].max())
    fall = float(objectives[0]) - level
    (above,) = np.nonzero(objectives > level + _SAME_LEVEL * abs(fall))
    spent = history.costs[above[-1] + 1] if len(above) else 0.0
    heights = objectives - objectives.min() + 0.1 * abs(fall)  # so that a swing is measured against the fall
    return replace(
        trial,
        status="stationary" if has_arrived else trial.status,
        error=float(objectives[-1]),
        level=level,
        fall=fall,
        speed=max(fall, 0.0) / max(spent, 1e-9),
        swings=not has_arrived and swings(heights),
    )


def _by_error(params: Params, history: History, rule: StoppingRule) -> Trial:
    objectives, errors = np.array(history.objectives), np.array(history.errors)
    uncertified, floor = not rule.is_certified, rule.floor(objectives[0], errors[0])
    above_floor = np.log10(np.maximum(np.nan_to_num(errors, nan=1e300), 1e-3 * floor)) - math.log10(floor)
    last_quarter = slice(-math.ceil(len(errors) / 4), None)
    if arrived := history.status == "converged" or above_floor[last_quarter].max() < 0:
        t = int(np.argmax(above_floor < 0))  # the crossing lies between iterations t − 1 and t
        decades, spent = above_floor[0], np.interp(0, above_floor[[t, t - 1]], [history.costs[t], history.costs[t - 1]])
    else:  # the rest of a budget that ended the trial is of no use to it, and counts as spent
        decades = above_floor[0] - above_floor[last_quarter].max()
        spent = np.float64(rule.budgets[rule.unit] if history.exhausted else history.costs[-1])
    return Trial(
        params,
        rule.seed,
        history.status or "dropped",
        iterations=len(errors) - 1,
        rounds=history.rounds[-1],
        cost=history.costs[-1],
        error=float(errors[-1]),
        seconds=history.seconds,
        decades=float(decades),
        speed=0.0 if history.status == "diverged" else float(max(decades, 0) / max(spent, 1e-9)),
        fall=float(objectives[0] - objectives[-1 if arrived else last_quarter].max()) if uncertified else None,
        swings=not arrived and swings(np.maximum(errors, floor)),
        horizon=rule.rounds or rule.iterations or 0,
        last_rise=int(np.flatnonzero(~(objectives <= objectives[0] + 1e-14 * abs(objectives[0]))).max(initial=0)),
        whole=history.status == "max_iterations",
    )


def in_lanes(group: Sequence[Method]) -> Method:
    """One method with an array for each setting in which these differ. Spare lanes repeat the trials."""
    copied = copy.copy(group[0])
    for name in _differing(group):
        object.__setattr__(copied, name, np.resize([getattr(method, name) for method in group], LANES))
    return copied


def _differing(group: Sequence[Method]) -> list[str]:
    return [each.name for each in fields(group[0]) if len({getattr(method, each.name) for method in group}) > 1]


def _share_lanes(batch: Sequence[Method]) -> bool:
    """Lanes serve steps and weights above 0. A setting such as `passes` changes the course of an iteration."""
    return all(method.has_lanes() for method in batch) and all(
        is_searched_freely(method, name) and getattr(method, name) for name in _differing(batch) for method in batch
    )


def _histories(cluster: Cluster, group: Sequence[Method], rule: StoppingRule, to_beat: float) -> list[History]:
    histories = [History() for _ in group]
    candidate, lanes = (in_lanes(group), (LANES,)) if len(group) > 1 else (group[0], ())
    for step in steps(cluster, candidate, rule, lanes):
        cost, at = costs(step.spent, cluster.K)[rule.unit], cluster.evaluate(step.w)
        for each, objective, error in zip(histories, np.ravel(at.value), np.ravel(rule.error(at)), strict=False):
            if not each.status:
                each.objectives.append(float(objective))
                each.errors.append(float(error))
                each.rounds.append(step.spent.rounds)
                each.costs.append(cost)
                each.seconds = step.spent.seconds / len(group)
                each.status = rule.verdict(each.objectives, each.errors)
        if all(each.status for each in histories) or cost >= _limit(rule, _least_cost(histories, to_beat)):
            return histories
    # The ledger has gone on to count the iteration that did not fit.
    exhausted = costs(step.spent, cluster.K)[rule.unit] >= rule.budgets.get(rule.unit, math.inf)
    for each in histories:
        if not each.status:
            each.status, each.exhausted = rule.verdict(each.objectives, each.errors, ended=True), exhausted
    return histories


def _least_cost(histories: Sequence[History], so_far: float) -> float:
    return min([so_far, *(each.costs[-1] for each in histories if each.status == "converged")])


def _limit(rule: StoppingRule, to_beat: float) -> float:
    """With no certificate no trial is dropped, since the first to converge may only have saturated its loss."""
    return _PATIENCE * to_beat if rule.is_certified else math.inf


def _until(history: History, limit: float) -> History:
    """As it would have ended in a lane beside the trial that converged first."""
    end = int(np.searchsorted(history.costs, limit)) + 1
    if end >= len(history.costs):
        return history
    kept = history.objectives[:end], history.errors[:end], history.rounds[:end], history.costs[:end]
    return History(*kept, history.seconds)

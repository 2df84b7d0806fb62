"""Trials: a batch of candidates run together, each boiled down to the few numbers that it is judged by."""

import copy
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.cluster.cluster import Cluster
from aide_repro.experiment.driver import Plan, steps, swings
from aide_repro.problems.lanes import LANES

GRACE = 10  # iterations in which a run may be above f(0)

Params = dict[str, float]


@dataclass(frozen=True)
class Trial:
    params: Params
    horizon: int  # the length that it was allowed: in rounds where those are the budget, and else in iterations
    seed: int
    status: str  # as of a run, or "dropped" once another had converged in fewer rounds
    iterations: int
    rounds: int
    error: float
    seconds: float  # its share of the batch's
    decades: float  # gained by its last tenth
    speed: float  # decades a round
    fall: float | None  # of f, where no f* says how far a small gradient is from the bottom
    last_rise: int  # the last iteration above f(0)
    swings: bool = False
    whole: bool = False  # it ran to its horizon

    def outline(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        params = " ".join(f"{name}={value:g}" for name, value in self.params.items())
        return f"{params}: {self.status} at iteration {self.iterations}, error {self.error:.1e}"


@dataclass
class History:
    objectives: list[float] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    rounds: list[int] = field(default_factory=list)
    seconds: float = 0.0
    status: str | None = None


def attempt(
    cluster: Cluster, method: Method, batch: Sequence[Params], plan: Plan, to_beat: float, lanes: bool
) -> list[Trial]:
    """Trials end at the rounds `to_beat`, or at those in which one of them converges. Lanes change only the time."""
    histories: list[History] = []
    for group in [batch] if lanes else [[params] for params in batch]:
        histories += _histories(cluster, method, group, plan, to_beat)
        to_beat = min([to_beat, *(each.rounds[-1] for each in histories if each.status == "converged")])
    return [judged(params, _until(each, to_beat), plan) for params, each in zip(batch, histories, strict=True)]


def judged(params: Params, history: History, plan: Plan) -> Trial:
    objectives, errors, rounds = np.array(history.objectives), np.array(history.errors), history.rounds
    # Errors below the floor are all as good as none, or rounding would decide between trials.
    floor = max(plan.goal(objectives[0], errors[0]), 20 * (plan.optimum.error or 0.0), 1e-28 * errors[0], 1e-300)
    above_floor = np.log10(np.maximum(np.nan_to_num(errors, nan=1e300), 1e-3 * floor)) - math.log10(floor)
    # Under a budget of rounds, those that are too few for one more iteration count as spent.
    used_up = bool(plan.rounds and 2 * rounds[-1] - rounds[max(len(rounds) - 2, 0)] > plan.rounds)
    tenth, spent = math.ceil(len(errors) / 10), float(plan.length if used_up else rounds[-1])
    decades = above_floor[0] - np.maximum(above_floor[-tenth:], 0).mean()  # a trough at the very end is luck
    if history.status == "converged" or above_floor[-tenth:].max() < 0:
        t = int(np.argmax(above_floor < 0))
        decades, spent = above_floor[0], np.interp(0, above_floor[[t, t - 1]], [rounds[t], rounds[t - 1]])
    return Trial(
        params,
        plan.length,
        plan.seed,
        history.status or "dropped",
        iterations=len(errors) - 1,
        rounds=rounds[-1],
        error=float(errors[-1]),
        seconds=history.seconds,
        decades=float(decades),
        speed=float(decades / max(spent, 1e-9)),
        fall=float(objectives[0] - objectives[-tenth:].mean()) if plan.optimum.value is None else None,
        last_rise=int(np.flatnonzero(~(objectives <= objectives[0] + 1e-14 * abs(objectives[0]))).max(initial=0)),
        swings=bool(above_floor[-1] > 0) and swings(errors),
        whole=used_up or len(errors) - 1 == plan.iterations,
    )


def _histories(cluster: Cluster, method: Method, group: Sequence[Params], plan: Plan, to_beat: float) -> list[History]:
    histories = [History() for _ in group]
    candidate, lanes = (laned(method, group), (LANES,)) if len(group) > 1 else (replace(method, **group[0]), ())
    for at, spent, _ in steps(cluster, candidate, plan, lanes):
        for each, objective, error in zip(histories, np.ravel(at.value), np.ravel(plan.error(at)), strict=False):
            if not each.status:
                each.objectives.append(float(objective))
                each.errors.append(float(error))
                each.rounds.append(spent.rounds)
                each.seconds = spent.seconds / len(group)
                each.status = plan.verdict(each.objectives, each.errors)
        statuses = {each.status for each in histories}
        if None not in statuses or "converged" in statuses or spent.rounds >= to_beat:
            return histories
    return [replace(each, status=plan.verdict(each.objectives, each.errors, ended=True)) for each in histories]


def laned(method: Method, group: Sequence[Params]) -> Method:
    """The method with an array for each tuned setting. Spare lanes repeat the trials."""
    copied = copy.copy(method)
    for name in group[0]:
        object.__setattr__(copied, name, np.resize([params[name] for params in group], LANES))
    return copied


def _until(history: History, rounds: float) -> History:
    """As it would have ended in a lane beside the trial that converged in these rounds."""
    end = int(np.searchsorted(history.rounds, rounds)) + 1
    if end >= len(history.rounds):
        return history
    return History(history.objectives[:end], history.errors[:end], history.rounds[:end], history.seconds)

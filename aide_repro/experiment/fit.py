"""From a method with settings still to tune, to its finished run."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import partial
from typing import NamedTuple

from aide_repro.algorithms.method import TUNE, Method, Range
from aide_repro.cluster.team import Team
from aide_repro.experiment.driver import Plan, Run, run
from aide_repro.experiment.trial import Judge, Trial
from aide_repro.experiment.tuning import RUNS_PER_SETTING, search


class Fit(NamedTuple):
    method: Method  # as tuned
    run: Run
    trials: list[Trial]


def to_tune(method: Method) -> list[str]:
    values = {entry.name: getattr(method, entry.name) for entry in fields(method)}
    return [name for name, value in values.items() if isinstance(value, str) and value == TUNE]


def expected_runs(method: Method) -> int:
    return RUNS_PER_SETTING * len(to_tune(method)) or 1


def fit(
    team: Team,
    method: Method,
    plan: Plan,
    recall: Callable[[int], Trial | None] = lambda number: None,
    record: Callable[[int, Trial], None] = lambda number, trial: None,
) -> Fit:
    """The search is deterministic, so the trials that an interrupted one recorded are recalled, not rerun."""
    known = method.ranges(team.cluster)
    ranges = {name: known.get(name, Range(1.0)) for name in to_tune(method)}
    # One iteration that nobody sees, so that no curve's seconds include compiling.
    team.call(run, replace(method, **{name: r.start for name, r in ranges.items()}), replace(plan, iterations=1))
    if not ranges:
        return Fit(method, team.call(run, method, plan), [])

    certified = plan.optimum.value is not None
    judge = Judge(max(plan.tol, 100 * (plan.optimum.error or 0.0), 1e-28), certified)
    trials: list[Trial] = []
    leading: tuple[Trial, Run] | None = None

    def attempt(params: dict[str, float], horizon: int, rival: Trial | None) -> Trial:
        nonlocal leading
        trial = recall(len(trials))
        if not trial or (trial.params, trial.horizon) != (params, horizon):
            hopeless = partial(judge.hopeless, rival) if rival else None
            outcome = team.call(run, replace(method, **params), replace(plan, iterations=horizon, hopeless=hopeless))
            trial = _as_trial(params, horizon, outcome)
            record(len(trials), trial)
            if not rival or judge.beats(trial, rival):
                leading = trial, outcome
        trials.append(trial)
        return trial

    best = search(ranges, attempt, plan.iterations, judge)
    tuned = replace(method, **best.params)
    return Fit(tuned, leading[1] if leading and leading[0] is best else team.call(run, tuned, plan), trials)


def _as_trial(params: dict[str, float], horizon: int, outcome: Run) -> Trial:
    first, last = outcome.curve[0], outcome.curve[-1]
    rounds, objectives = (
        [int(row["rounds"]) for row in outcome.curve],
        (first["objective"], last["objective"]),
    )
    return Trial(params, horizon, outcome.status, outcome.errors, rounds, objectives, last["seconds"])

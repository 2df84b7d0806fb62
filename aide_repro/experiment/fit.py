"""From a method with settings still to tune, to its finished run."""

import math
from dataclasses import replace
from typing import NamedTuple

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.settings import listed, to_tune
from aide_repro.cluster.team import Team
from aide_repro.experiment.driver import Plan, Run, run
from aide_repro.experiment.scores import has_no_minimiser, scores_for
from aide_repro.experiment.tuning.trial import History, Params, Trial, judged
from aide_repro.experiment.tuning.tuner import Journal, troubles, tune
from aide_repro.problems.lanes import LANES
from aide_repro.problems.problem import Problem


class Fit(NamedTuple):
    method: Method  # as tuned
    run: Run
    params: Params  # the settings that were tuned
    trials: list[Trial]
    notes: list[str]  # what a user should know about the choice


def expected_runs(method: Method) -> int:
    """Roughly, with the final one. A batch of lanes counts as one."""
    lists = listed(method)
    points, searched = math.prod(map(len, lists.values())), len(to_tune(method)) - len(lists)
    trials = LANES * (3 * searched * points + 3) if searched else points if lists else 0
    return 1 + math.ceil(trials / LANES if method.has_lanes() else trials)


def fit(
    team: Team,
    problem: Problem,
    method: Method,
    plan: Plan,
    journal: Journal = lambda work, _: work(),
    known: Params | None = None,
) -> Fit:
    """`known` has the values that an earlier search chose, if there was one."""
    method, found, trials, notes = tune(team, problem, replace(method, **known or {}), plan, journal)
    team.call(run, method, replace(plan, iterations=2))  # so that no curve's seconds include compiling
    outcome = team.call(run, method, plan, scores_for(problem))
    if params := known or found:
        notes += troubles(judged(params, _history(outcome, plan), plan), plan.seed)
    if outcome.status == "converged" and has_no_minimiser(problem, outcome.curve[-1]):
        outcome = outcome._replace(status="no_minimiser")
    return Fit(method, outcome, params, trials, list(dict.fromkeys(notes)))


def _history(outcome: Run, plan: Plan) -> History:
    objectives, rounds, costs = ([row[name] for row in outcome.curve] for name in ("objective", "rounds", plan.unit))
    return History(objectives, outcome.errors, list(map(int, rounds)), costs, status=outcome.status)

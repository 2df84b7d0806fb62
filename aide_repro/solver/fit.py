"""From a method with settings still to tune, to its finished run."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.settings import listed, to_tune
from aide_repro.cluster.process_group import ProcessGroup, start_processes
from aide_repro.kernels.lanes import LANES
from aide_repro.problems.problem import Problem
from aide_repro.solver.driver import Run, StoppingRule, run
from aide_repro.solver.optimum import Optimum, certify
from aide_repro.solver.options import Options
from aide_repro.solver.scores import has_no_minimiser, scores_for
from aide_repro.solver.trial import History, Params, Trial, score_trial
from aide_repro.solver.tuner import TrialCache, tune, variants, warnings_about


class Fit(NamedTuple):
    """All that solving a problem gave."""

    method: Method  # as tuned
    run: Run
    params: Params  # the settings that were tuned
    trials: list[Trial]
    notes: list[str]  # what a user should know about the choice
    optimum: Optimum
    L: float
    node_smoothness: float


def expected_runs(method: Method) -> int:
    """Roughly, with the final one. A batch of lanes counts as one."""
    lists = listed(method)
    points, searched = math.prod(map(len, lists.values())), len(to_tune(method)) - len(lists)
    trials = LANES * (3 * searched * points + 3) if searched else points if lists else 0
    return 1 + math.ceil(trials / LANES if method.has_lanes() else trials)


def solve_problem(
    problem: Problem,
    method: Method,
    options: Options,
    find_optimum: Callable[[ProcessGroup], Optimum] = lambda group: group.call(certify),
    trial_cache: TrialCache = lambda work, _: work(),
    known: Params | None = None,
) -> Fit:
    """Start the processes, find f*, tune and run. Both `solve` and the commands go this way.

    The last three arguments let a caller spare it work: with a stored f*, stored trials, or values tuned before.
    """
    with start_processes(options.backend, options.process_count, options.threads) as group:
        group.load(problem)
        variants(replace(method, **known or {}), group.cluster)  # a misfit is refused before f* is sought
        return fit(group, problem, method, options.stopping_rule(find_optimum(group)), trial_cache, known)


def fit(
    group: ProcessGroup,
    problem: Problem,
    method: Method,
    rule: StoppingRule,
    trial_cache: TrialCache = lambda work, _: work(),
    known: Params | None = None,
) -> Fit:
    """Tune and run, on processes that hold the problem. `known` has the values that an earlier search chose."""
    method, found, trials, notes = tune(group, problem, replace(method, **known or {}), rule, trial_cache)
    group.call(run, method, replace(rule, iterations=2))  # so that no curve's seconds include compiling
    outcome = group.call(run, method, rule, scores_for(problem))
    if params := known or found:
        notes += warnings_about(score_trial(params, _history(outcome, rule), rule), rule.seed)
    if outcome.status == "converged" and has_no_minimiser(problem, outcome.curve[-1]):
        outcome = outcome._replace(status="no_minimiser")
    constants = rule.optimum, group.cluster.L, group.cluster.node_smoothness
    return Fit(method, outcome, params, trials, list(dict.fromkeys(notes)), *constants)


def _history(outcome: Run, rule: StoppingRule) -> History:
    rows = [outcome.curve[iteration] for iteration in outcome.errors]
    objectives, rounds, costs = ([row[name] for row in rows] for name in ("objective", "rounds", rule.unit))
    return History(objectives, list(outcome.errors.values()), list(map(int, rounds)), costs, status=outcome.status)

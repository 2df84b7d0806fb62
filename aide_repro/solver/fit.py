"""From a method with settings still to tune, to its finished run."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.settings import listed, to_tune
from aide_repro.arrays import Vector
from aide_repro.cluster.process_group import ProcessGroup, start_processes
from aide_repro.kernels.lanes import LANES
from aide_repro.problems.problem import Problem
from aide_repro.solver.driver import Run, StoppingRule, run
from aide_repro.solver.latest import Latest, listening, on_iterate, on_latest
from aide_repro.solver.optimum import Optimum, certify
from aide_repro.solver.options import Options
from aide_repro.solver.scores import scores_for
from aide_repro.solver.separable import has_no_minimiser
from aide_repro.solver.start import on_columns_of
from aide_repro.solver.trial import History, Params, Trial, score_trial
from aide_repro.solver.tuner import TrialCache, tune, variants, warnings_about

log = logging.getLogger(__name__)

OptimumCache = Callable[[Callable[[], Optimum]], Optimum]  # recalls f*, or else calls this to find it and keeps it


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
    convex: bool  # f, with any penalty
    relatedness: float | None

    @property
    def warnings(self) -> list[str]:
        """About its f*."""
        if not self.optimum.is_vague(self.run.curve[0]["objective"]):
            return []
        return [f"f* is certified only to {self.optimum.error:.1e}: smaller suboptimalities mean nothing. Is f smooth?"]


def expected_runs(method: Method) -> int:
    """Roughly, with the final one. A batch of lanes counts as one."""
    lists = listed(method)
    points = math.prod(map(len, lists.values()))
    searched = len(to_tune(method)) - len(lists)
    if searched:
        trials = LANES * (3 * searched * points + 3)
    elif lists:
        trials = points
    else:
        trials = 0
    return 1 + math.ceil(trials / LANES if method.has_lanes() else trials)


def solve_problem(
    problem: Problem,
    method: Method,
    options: Options,
    optimum_cache: OptimumCache | None = None,
    trial_cache: TrialCache = lambda work, _: work(),
    known: Params | None = None,
) -> Fit:
    """Start the processes, find f*, tune and run. Both `solve` and the commands go this way.

    The last three arguments let a caller spare it work: with a stored f*, stored trials, or values tuned before.
    """
    problem = options.penalised(problem)
    start = None if options.start is None else on_columns_of(problem, options.start)
    with start_processes(options.backend, options.process_count, options.threads) as group:
        group.load(problem)
        method.check_needs(group.cluster)
        variants(replace(method, **known or {}), group.cluster)  # a misfit is refused before f* is sought
        if problem.judged_by_objective and isinstance(options.optimum, str):
            optimum = Optimum(by_objective=True)
        else:
            optimum = options.given_optimum or _find_optimum(group, problem, optimum_cache)
        rule = replace(options.stopping_rule(optimum), start=start)
        if options.optimum == "skip" and problem.convex:
            rule = replace(rule, convexity=problem.lam)
        found = fit(group, problem, method, rule, trial_cache, known)
    if not isinstance(options.optimum, str):
        found.notes.extend(_doubts_about(options.optimum, problem, found.run.curve))
    for warning in found.warnings:
        log.warning("Warning: %s", warning)
    return found


def _find_optimum(group: ProcessGroup, problem: Problem, cache: OptimumCache | None) -> Optimum:
    """The last bit of f* depends on how the rows are split. So one that is kept for other runs gets a fixed split.

    One that serves a single run is found on that run's own nodes, which spares building them twice more.
    """
    if cache is None:
        return group.call(certify)

    def on_fixed_split() -> Optimum:
        fixed = problem.for_optimum(group.link.size)
        if fixed is problem:
            return group.call(certify)
        group.load(fixed)
        optimum = group.call(certify)
        group.load(problem)
        return optimum

    return cache(on_fixed_split)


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
    params = known or found

    def tell(iteration: int, w: Vector) -> None:
        if iteration:
            on_latest.get()(Latest(iteration, partial(problem.expand, w), params, group.cluster.was_asked_for_start))

    # A short run first keeps compiling out of the curve's seconds. One that spares its network does without.
    if rule.score_every == 1 or group.link.size == 1:
        group.call(run, method, replace(rule, iterations=2, tol=rule.tol if rule.start is None else 0.0))
    with listening(on_iterate, tell):
        outcome = group.call(run, method, rule, scores_for(problem.without_penalty))
    if params:
        notes += warnings_about(score_trial(params, _history(outcome, rule), rule), rule.seed)
    if outcome.status == "converged" and has_no_minimiser(group, problem, outcome.curve[-1]):
        outcome = outcome._replace(status="no_minimiser")
    if outcome.status == "converged" and rule.optimum.by_objective:
        outcome = outcome._replace(status="stationary")
    if group.cluster.lacked_rows:
        notes.append("This problem has no rows to sample, so the method got full gradients in place of its batches.")
    constants = rule.optimum, group.cluster.L, group.cluster.node_smoothness, problem.convex, problem.relatedness
    return Fit(method, outcome, params, trials, list(dict.fromkeys(notes)), *constants)


def _doubts_about(f_star: float, problem: Problem, curve: list[dict[str, float]]) -> list[str]:
    """Whether the run itself disproves the f* that the user gave."""
    rows = [row for row in curve if math.isfinite(row["objective"])]
    slack = 1e-12 * abs(f_star)
    least = min(row["objective"] for row in rows)
    if least < f_star - slack:
        return [f"f fell to {least:.15g}, so optimum={f_star:.15g} is too high, and the suboptimalities are too low."]
    if problem.convex and problem.lam:
        bound = max(row["objective"] - row["grad_norm"] * row["grad_norm"] / (2 * problem.lam) for row in rows)
        if bound > f_star + slack:
            return [f"f* is {bound:.15g} or more, so optimum={f_star:.15g} is too low. Use optimum=solve or skip."]
    return []


def _history(outcome: Run, rule: StoppingRule) -> History:
    rows = [outcome.curve[iteration] for iteration in outcome.errors]
    objectives, rounds, costs = ([row[name] for row in rows] for name in ("objective", "rounds", rule.unit))
    return History(objectives, list(outcome.errors.values()), list(map(int, rounds)), costs, status=outcome.status)

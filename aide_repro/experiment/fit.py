"""From a method with settings still to tune, to its finished run."""

from dataclasses import fields, replace

from aide_repro.algorithms.method import TUNE, Method
from aide_repro.cluster.team import Team
from aide_repro.experiment.driver import Plan, Run, run
from aide_repro.experiment.scores import has_no_minimiser, scores_for
from aide_repro.experiment.tuning.stages import Fit, Journal, searched, settled
from aide_repro.problems.lanes import LANES
from aide_repro.problems.problem import Problem


def to_tune(method: Method) -> list[str]:
    values = {entry.name: getattr(method, entry.name) for entry in fields(method)}
    return [name for name, value in values.items() if isinstance(value, str) and value == TUNE]


def expected_runs(method: Method) -> int:
    """Roughly, with the final one. A batch of lanes counts as one."""
    return 1 + len(to_tune(method)) * (3 if method.has_lanes() else 3 * LANES)


def fit(team: Team, problem: Problem, method: Method, plan: Plan, journal: Journal = lambda work, _: work()) -> Fit:
    scores = scores_for(problem)

    def final_run(chosen: Method) -> Run:
        team.call(run, chosen, replace(plan, iterations=2))  # so that no curve's seconds include compiling
        return team.call(run, chosen, plan, scores)

    if names := to_tune(method):
        result = settled(method, plan, searched(team, problem, method, names, plan, journal), final_run)
    else:
        result = Fit(method, final_run(method), [], [])
    if result.run.status == "converged" and has_no_minimiser(problem, result.run.curve[-1]):
        return result._replace(run=result.run._replace(status="no_minimiser"))
    return result

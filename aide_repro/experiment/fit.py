"""From a method with settings still to tune, to its finished run."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, NamedTuple

from aide_repro.algorithms.method import TUNE, Method, Range
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.limits import memory
from aide_repro.cluster.team import Team
from aide_repro.experiment.driver import Plan, Run, run
from aide_repro.experiment.scores import Scores, has_no_minimiser, scores_for
from aide_repro.experiment.tuning.search import HOLDS, Search
from aide_repro.experiment.tuning.trial import GRACE, History, Params, Trial, attempt, judged
from aide_repro.problems.lanes import LANES
from aide_repro.problems.problem import Problem

_OTHER_SEED = 1_000_003  # is added to the run's: far from any that a user would try next
_LARGE_NODE = 10_000  # rows. Smaller nodes differ much from seed to seed, ...
_CHECKS = 2  # ... so a choice near a failure is tried on this many more
_RETREATS = (0, 1 / 4, 1 / 2, 3 / 2)  # octaves towards safety, while the final run fails

Journal = Callable[[Callable[[], list[Trial]], dict[str, Any]], list[Trial]]  # runs a batch so described, or recalls it


class Fit(NamedTuple):
    method: Method  # as tuned
    run: Run
    trials: list[Trial]
    notes: list[str]  # what a user should know about the choice


def to_tune(method: Method) -> list[str]:
    values = {entry.name: getattr(method, entry.name) for entry in fields(method)}
    return [name for name, value in values.items() if isinstance(value, str) and value == TUNE]


def expected_runs(method: Method) -> int:
    """Roughly, with the final one. A batch of lanes counts as one."""
    return 1 + len(to_tune(method)) * (3 if method.has_lanes() else 3 * LANES)


def fit(team: Team, problem: Problem, method: Method, plan: Plan, journal: Journal = lambda work, _: work()) -> Fit:
    scores = scores_for(problem)
    if to_tune(method):
        result = _tuned(team, problem, method, plan, journal, scores)
    else:
        result = Fit(method, _timed_run(team, method, plan, scores), [], [])
    if result.run.status == "converged" and has_no_minimiser(problem, result.run.curve[-1]):
        return result._replace(run=result.run._replace(status="no_minimiser"))
    return result


def _tuned(team: Team, problem: Problem, method: Method, plan: Plan, journal: Journal, scores: Scores) -> Fit:
    """The full-length trials use another seed than the final run, so that each is a check on the other."""
    names = to_tune(method)
    trials: list[Trial] = []
    seed, lanes = plan.seed, method.has_lanes() and team.cluster.has_rows and _lanes_fit(team.cluster)

    def ranges(earlier: Params) -> dict[str, Range]:
        known = replace(method, **earlier).ranges(team.cluster)
        return {name: known.get(name, Range(1.0)) for name in names}

    def try_batch(batch: list[Params], horizon: int, to_beat: float) -> list[Trial]:
        short = replace(plan, iterations=horizon, seed=seed)
        described = {"batch": batch, "horizon": horizon, "seed": seed, "to_beat": to_beat}
        trials.extend(journal(lambda: team.call(attempt, method, batch, short, to_beat, lanes), described))
        return trials[-len(batch) :]

    def deal(new_seed: int) -> None:
        nonlocal seed
        seed = new_seed
        if dealt := problem.reshuffled(seed):
            team.load(dealt)

    search = Search(names, ranges, try_batch, method.unscouted())
    scouted = search.scout(plan.iterations)
    deal(plan.seed + _OTHER_SEED)
    choice = search.choose(scouted, plan.iterations)
    for _ in range(_CHECKS if problem.n < _LARGE_NODE * problem.nodes and search.near_failure(choice.places) else 0):
        deal(seed + _OTHER_SEED)
        choice = search.check(choice, max(plan.iterations // 4, min(plan.iterations, 100)))
    places, expected, at_edge = choice
    deal(plan.seed)

    finals: list[tuple[Trial, Run]] = []
    for retreat in _RETREATS:
        params = search.params(places | {names[0]: places[names[0]] - retreat})
        outcome = _timed_run(team, replace(method, **params), plan, scores)
        finals.append((_as_trial(params, outcome, plan), outcome))
        if held := search.holds(finals[-1][0], expected, "decades"):
            break
        ranks = [search.rank(trial) for trial, _ in finals]
        if len(ranks) > 2 and ranks[-1] < ranks[-2]:  # caution was not what it lacked
            break
    final, outcome = finals[-1] if held else max(finals, key=lambda each: search.rank(each[0]))
    trials += [trial for trial, _ in finals if trial is not final]
    return Fit(replace(method, **final.params), outcome, trials, _notes(final, expected, held, at_edge))


def _timed_run(team: Team, method: Method, plan: Plan, scores: Scores) -> Run:
    team.call(run, method, replace(plan, iterations=1))  # so that no curve's seconds include compiling
    return team.call(run, method, plan, scores)


def _as_trial(params: Params, outcome: Run, plan: Plan) -> Trial:
    objectives, rounds = [row["objective"] for row in outcome.curve], [int(row["rounds"]) for row in outcome.curve]
    return judged(
        params, History(objectives, outcome.errors, rounds, outcome.curve[-1]["seconds"], outcome.status), plan
    )


def _notes(final: Trial, expected: Trial, held: bool, at_edge: list[str]) -> list[str]:
    notes = [f"{name} is at the edge of its range: nothing beyond it did clearly better." for name in at_edge]
    if final.status == "diverged" or (risen := max(final.last_rise, expected.last_rise)) > GRACE:
        how = "it diverges" if final.status == "diverged" else f"f is above f(0) as late as iteration {risen}"
        notes.append(f"The choice could not be made safe: {how}.")
    elif not held:
        notes.append(f"The choice could not be made safe: one seed gains less than {HOLDS:.0%} of what another does.")
    return notes


def _lanes_fit(cluster: Cluster) -> bool:
    """Whether four trials' vectors take under a quarter of the memory. If not, trials go one at a time."""
    numbers = 10 * len(cluster.zeros()) + 4 * sum(len(node.columns) + node.size for node in cluster.nodes)
    return 8 * LANES * numbers < memory() / 4

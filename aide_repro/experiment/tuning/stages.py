"""The search's stages on their seeds, and the final run, which retreats while it fails."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from aide_repro.algorithms.method import Method, Range
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.limits import memory
from aide_repro.cluster.team import Team
from aide_repro.experiment.driver import Plan, Run
from aide_repro.experiment.tuning.search import HOLDS, Choice, Search
from aide_repro.experiment.tuning.trial import GRACE, History, Params, Trial, attempt, judged
from aide_repro.problems.lanes import LANES
from aide_repro.problems.problem import Problem

_OTHER_SEED = 1_000_003  # is added to the run's: far from any that a user would try next
_LARGE_NODE = 10_000  # rows. Smaller nodes differ much from seed to seed, ...
_CHECKS = 2  # ... so a choice near a failure is tried on this many more
_RETREATS = (0, 1 / 4, 1 / 2, 3 / 2)  # octaves towards safety, while the final run fails

Journal = Callable[[Callable[[], list[Trial]], dict[str, Any]], list[Trial]]  # runs a batch so described, or recalls it


class Searched(NamedTuple):
    search: Search
    choice: Choice
    trials: list[Trial]


class Fit(NamedTuple):
    method: Method  # as tuned
    run: Run
    trials: list[Trial]
    notes: list[str]  # what a user should know about the choice


def searched(team: Team, problem: Problem, method: Method, names: list[str], plan: Plan, journal: Journal) -> Searched:
    """The full-length trials use another seed than the final run, so that each is a check on the other."""
    trials: list[Trial] = []
    seed, lanes = plan.seed, method.has_lanes() and team.cluster.has_rows and _lanes_fit(team.cluster)

    def ranges(earlier: Params) -> dict[str, Range]:
        known = replace(method, **earlier).ranges(team.cluster)
        return {name: known.get(name, Range(1.0)) for name in names}

    def try_batch(batch: list[Params], horizon: int, to_beat: float) -> list[Trial]:
        short = replace(plan.cut_to(horizon), seed=seed)
        described = {"batch": batch, "horizon": horizon, "seed": seed, "to_beat": to_beat}
        trials.extend(journal(lambda: team.call(attempt, method, batch, short, to_beat, lanes), described))
        return trials[-len(batch) :]

    def deal(new_seed: int) -> None:
        nonlocal seed
        seed = new_seed
        if dealt := problem.reshuffled(seed):
            team.load(dealt)

    search = Search(names, ranges, try_batch, method.unscouted())
    scouted = search.scout(plan.length)
    deal(plan.seed + _OTHER_SEED)
    choice = search.choose(scouted, plan.length)
    for _ in range(_CHECKS if problem.n < _LARGE_NODE * problem.nodes and search.near_failure(choice.places) else 0):
        deal(seed + _OTHER_SEED)
        choice = search.check(choice, max(plan.length // 4, min(plan.length, 100)))
    deal(plan.seed)
    return Searched(search, choice, trials)


def settled(method: Method, plan: Plan, found: Searched, final_run: Callable[[Method], Run]) -> Fit:
    search, (places, expected, at_edge), trials = found
    first = search.names[0]
    finals: list[tuple[Trial, Run]] = []
    for retreat in _RETREATS:
        params = search.params(places | {first: places[first] - retreat})
        outcome = final_run(replace(method, **params))
        finals.append((_as_trial(params, outcome, plan), outcome))
        # In a race by rounds, a run that stalls just short of tol has lost, however many decades it gained.
        # A trial is dropped once its neighbour has converged.
        stalls = plan.rounds and expected.status in ("converged", "dropped") and outcome.status != "converged"
        if done := search.holds(finals[-1][0], expected, "decades") and not stalls:
            break
        ranks = [search.rank(trial) for trial, _ in finals]
        if len(ranks) > 2 and ranks[-1] < ranks[-2]:  # caution was not what it lacked
            break
    final, outcome = finals[-1] if done else max(finals, key=lambda each: search.rank(each[0]))
    held = bool(done or (plan.rounds and search.holds(final, expected, "decades")))
    discarded = [trial for trial, _ in finals if trial is not final]
    return Fit(replace(method, **final.params), outcome, trials + discarded, _notes(final, expected, held, at_edge))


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

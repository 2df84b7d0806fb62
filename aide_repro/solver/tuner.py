"""The tuner: it chooses each setting of a method that is "tune", or that is given as a list of values.

`tune` has the outline. `_Candidates` says which values may be tried, and `_Runner` tries them on the cluster. Which
values to try next is decided in `search.py`, and how a trial is scored in `trial.py`.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from aide_repro.algorithms.method import Method, Range
from aide_repro.algorithms.settings import listed, nearest_allowed, to_tune
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.limits import memory
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.errors import UserError
from aide_repro.kernels.lanes import LANES
from aide_repro.problems import offers
from aide_repro.problems.problem import Problem
from aide_repro.solver.driver import StoppingRule
from aide_repro.solver.search import Places, Search, Trials, fastest
from aide_repro.solver.trial import Params, Trial, run_trials, score_trial

CHECKING_SEED = "a seed that checked them"  # how a note names any of the other seeds
_SEED_OFFSETS = 1_000_003, 1_000_004  # give the checking seeds: far from any that a user would try next
_SHORT = 250  # iterations: enough for the first setting's wide grid, which only has to find the right neighbourhood

# It gets a function that runs a batch of trials, and a description of that batch. It runs the batch, or recalls it.
TrialCache = Callable[[Callable[[], list[Trial]], dict[str, Any]], list[Trial]]


class Tuned(NamedTuple):
    """The outcome of tuning."""

    method: Method  # prepared, with every setting chosen
    params: Params  # the settings that were chosen
    trials: list[Trial]
    notes: list[str]


class _Choice(NamedTuple):
    """The values that won."""

    trial: Trial  # theirs on the run's own seed
    checks: list[Trial]  # theirs on the checking seeds
    at_edge: list[str]  # the searched settings that ended at the edge of their range


def tune(group: ProcessGroup, problem: Problem, method: Method, rule: StoppingRule, trial_cache: TrialCache) -> Tuned:
    """Try every combination of the listed values. For each, search for the settings whose value is "tune"."""
    candidates = _Candidates(method, group)
    if not candidates.searched and not candidates.lists:
        return Tuned(candidates.method_with({}), {}, [], [])

    runner = _Runner(group, problem, candidates, rule, trial_cache)
    if candidates.searched:
        choice = _search(candidates, runner)
    else:
        choice = _Choice(fastest(runner.own.run(candidates.grid)), checks=[], at_edge=[])
    _refuse_too_small_budget(choice.trial, rule)

    params = choice.trial.params
    notes = _notes(choice, candidates, rule.seed)
    return Tuned(candidates.method_with(params), params, runner.all_trials(), notes)


def variants(method: Method, cluster: Cluster) -> dict[tuple[float, ...], Method]:
    """The method as prepared for this problem, once for each combination of its listed values."""
    lists = listed(method)
    prepared = {}
    for values in product(*lists.values()):
        settings = dict(zip(lists, values, strict=True))
        prepared[values] = replace(method, **settings).prepared(cluster)
    return prepared


def warnings_about(trial: Trial, seed: int) -> list[str]:
    """What a user should know of a run with the chosen values. `seed` is the one that they asked for."""
    where = f"seed {seed}" if trial.seed == seed else CHECKING_SEED
    if trial.status == "diverged":
        return [f"With the tuned settings the run diverges on {where}."]
    if trial.swings:
        return [f"With the tuned settings the error swings up and down on {where}."]
    return []


class _Candidates:
    """The values that a method's settings may take."""

    def __init__(self, method: Method, group: ProcessGroup) -> None:
        self._group = group  # and not its cluster, whose rows must go when another split is loaded
        self._variants = variants(method, group.cluster)
        self.lists = listed(method)
        # Each combination of the listed values is a point of the grid. Without lists there is one, which is empty.
        self.grid = [dict(zip(self.lists, values, strict=True)) for values in self._variants]
        # These are the settings that are still "tune" once the method is prepared.
        self.searched = to_tune(self.method_with(self.grid[0]))

    def method_with(self, params: Params) -> Method:
        """The prepared method with these values, which must include one from each list."""
        from_lists = tuple(params[name] for name in self.lists)
        searched = {name: value for name, value in params.items() if name not in self.lists}
        return replace(self._variants[from_lists], **searched)

    def values_at(self, point: Params, places: Places) -> Params:
        """A point of the grid, with the searched settings' values at these places.

        The settings are taken in order, since the range of one may depend on the values of those before it.
        """
        params = dict(point)
        for name, place in places.items():
            method = self.method_with(params)
            own_range = method.ranges(self._group.cluster).get(name, Range(1.0))
            value = float(f"{own_range.at(place):.3g}")  # to three digits, so that the record is readable and exact
            params[name] = nearest_allowed(method, name, value)
        return params


@dataclass
class _Runner:
    """Runs trials on the processes that hold the problem, and keeps them in `own`, `short` and `checking`."""

    group: ProcessGroup
    problem: Problem
    candidates: _Candidates
    rule: StoppingRule  # of the run for which the settings are tuned
    cache: TrialCache

    def __post_init__(self) -> None:
        self._in_lanes = _lanes_fit(self.group.cluster)
        # On the run's own seed, and as long as the run.
        self.own = self._trials_under(self.rule)
        # The same, but cut short if the run is long.
        self.short = self.own
        if self.rule.iterations and self.rule.iterations > _SHORT:
            self.short = self._trials_under(replace(self.rule, iterations=_SHORT))
        # On the seeds that check the winner.
        seeds = [self.rule.seed + offset for offset in _SEED_OFFSETS]
        self.checking = [self._trials_under(replace(self.rule, seed=seed)) for seed in seeds]

    def all_trials(self) -> list[Trial]:
        """Each trial that was run, once."""
        distinct = dict.fromkeys([self.short, self.own, *self.checking])
        return [trial for trials in distinct for trial in trials.all()]

    def _trials_under(self, rule: StoppingRule) -> Trials:
        return Trials(partial(self._recall_or_run, rule))

    def _recall_or_run(self, rule: StoppingRule, batch: list[Params], earlier: list[Trial]) -> list[Trial]:
        costs = [trial.cost for trial in earlier if trial.status == "converged"]
        to_beat = min(costs, default=math.inf)
        description = {"batch": batch, "seed": rule.seed, "iterations": rule.iterations, "to_beat": to_beat}
        return self.cache(partial(self._run, rule, batch, to_beat), description)

    def _run(self, rule: StoppingRule, batch: list[Params], to_beat: float) -> list[Trial]:
        """`to_beat` is the least cost at which an earlier trial converged. A trial that spends much more is dropped."""
        methods = [self.candidates.method_with(params) for params in batch]

        # Another seed also splits the rows in another way, unless the split is fixed.
        other_split = None if rule.seed == self.rule.seed else self.problem.reshuffled(rule.seed)
        if other_split:
            self.group.load(other_split)
        histories = self.group.call(run_trials, methods, rule, to_beat, self._in_lanes)
        if other_split:
            self.group.load(self.problem)

        is_cut_short = rule.iterations != self.rule.iterations
        trials = []
        for params, history in zip(batch, histories, strict=True):
            if is_cut_short and history.status == "max_iterations":
                history.status = None  # it counts as dropped, since it did not get all the run's iterations
            trials.append(score_trial(params, history, rule))
        return trials


def _search(candidates: _Candidates, runner: _Runner) -> _Choice:
    """Search from each point of the grid, and check the best of those searches on other seeds."""
    searches = [
        Search(candidates.searched, partial(candidates.values_at, point), runner.own, runner.short)
        for point in candidates.grid
    ]
    winners = [search.climb() for search in searches]
    best = searches[winners.index(fastest(winners))]
    trial, *checks = best.check(runner.checking)
    return _Choice(trial, checks, best.at_edge())


def _refuse_too_small_budget(best: Trial, rule: StoppingRule) -> None:
    if rule.budgets and best.status == "max_iterations" and best.iterations == 0:
        budgets = " and ".join(f"{name}={limit:g}" for name, limit in rule.budgets.items())
        raise UserError(f"Not one iteration ends within {budgets}, so there is nothing to tune on. Allow more.")


def _notes(choice: _Choice, candidates: _Candidates, seed: int) -> list[str]:
    """What a user should know about the choice."""
    at_edge = list(choice.at_edge)
    for name, values in candidates.lists.items():
        has_middle = len(values) > 2
        if has_middle and choice.trial.params[name] in (min(values), max(values)):
            at_edge.append(name)
    notes = [f"{name} is at the edge of its range, so a better value may lie beyond it." for name in at_edge]
    for trial in (choice.trial, *choice.checks):
        notes += warnings_about(trial, seed)
    return list(dict.fromkeys(notes))  # both checking seeds may give the same one


def _lanes_fit(cluster: Cluster) -> bool:
    """Whether four trials can run side by side: the problem must allow it, and a quarter of the memory hold them."""
    if offers.LANES not in cluster.offers:
        return False
    shared = 10 * len(cluster.zeros())
    on_the_nodes = 4 * sum(len(node.columns) + node.size for node in cluster.nodes)
    bytes_needed = 8 * LANES * (shared + on_the_nodes)
    return bytes_needed < memory() / 4

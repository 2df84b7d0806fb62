"""The search, applied to a method on a cluster: which values it may take, and on which seeds it is tried."""

import math
from collections.abc import Callable
from dataclasses import replace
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
from aide_repro.problems.problem import Problem
from aide_repro.solver.driver import StoppingRule
from aide_repro.solver.search import Places, Search, Trials, fastest
from aide_repro.solver.trial import Params, Trial, run_trials, score_trial

CHECKING_SEED = "a seed that checked them"  # how a note names any of the other seeds
_OTHER_SEEDS = 1_000_003, 1_000_004  # are added to the run's: far from any that a user would try next
_SHORT = 250  # iterations: enough for the first setting's wide grid, which only has to find the right neighbourhood

TrialCache = Callable[
    [Callable[[], list[Trial]], dict[str, Any]], list[Trial]
]  # runs a batch so described, or recalls it


class Tuned(NamedTuple):
    """The outcome of tuning."""

    method: Method  # prepared, with every setting chosen
    params: Params  # the settings that were chosen
    trials: list[Trial]
    notes: list[str]


def tune(group: ProcessGroup, problem: Problem, method: Method, rule: StoppingRule, trial_cache: TrialCache) -> Tuned:
    """Try every combination of the listed values. For each, search for the settings whose value is "tune"."""
    lists, lanes = listed(method), group.cluster.has_rows and _lanes_fit(group.cluster)
    prepared = variants(method, group.cluster)
    grid = [dict(zip(lists, values, strict=True)) for values in prepared]

    def with_values(params: Params) -> Method:
        searched = {name: value for name, value in params.items() if name not in lists}
        return replace(prepared[tuple(params[name] for name in lists)], **searched)

    def values(point: Params, places: Places) -> Params:
        """To three digits, so that the record is readable and exact. A start may follow from earlier settings."""
        params = dict(point)
        for name, place in places.items():
            so_far = with_values(params)
            value = so_far.ranges(group.cluster).get(name, Range(1.0)).at(place)
            params[name] = nearest_allowed(so_far, name, float(f"{value:.3g}"))
        return params

    def run_batch(cut: StoppingRule, batch: list[Params], earlier: list[Trial]) -> list[Trial]:
        to_beat = min((trial.cost for trial in earlier if trial.status == "converged"), default=math.inf)

        def work() -> list[Trial]:
            if other_split := cut.seed != rule.seed and problem.reshuffled(cut.seed):
                group.load(other_split)
            histories = group.call(run_trials, list(map(with_values, batch)), cut, to_beat, lanes)
            if other_split:
                group.load(problem)
            for history in histories:
                if cut.iterations != rule.iterations and history.status == "max_iterations":
                    history.status = None  # it counts as dropped
            return [score_trial(params, history, cut) for params, history in zip(batch, histories, strict=True)]

        return trial_cache(work, {"batch": batch, "seed": cut.seed, "iterations": cut.iterations, "to_beat": to_beat})

    own, *others = (Trials(partial(run_batch, replace(rule, seed=rule.seed + far))) for far in (0, *_OTHER_SEEDS))
    short = Trials(partial(run_batch, replace(rule, iterations=_SHORT))) if (rule.iterations or 0) > _SHORT else own
    if names := to_tune(with_values(grid[0])):
        searches = [Search(names, partial(values, point), own, short) for point in grid]
        winners = [search.climb() for search in searches]
        search = searches[winners.index(fastest(winners))]
        (choice, *elsewhere), at_edge = search.check(others), search.at_edge()
    elif lists:
        choice, elsewhere, at_edge = fastest(own.run(grid)), [], []
    else:
        return Tuned(with_values({}), {}, [], [])
    if choice.status == "max_iterations" and not choice.iterations and rule.budgets:
        spent = " and ".join(f"{name}={limit:g}" for name, limit in rule.budgets.items())
        raise UserError(f"Not one iteration ends within {spent}, so there is nothing to tune on. Allow more.")
    at_edge += [name for name, each in lists.items() if len(each) > 2 and choice.params[name] in (min(each), max(each))]
    notes = [f"{name} is at the edge of its range, so a better value may lie beyond it." for name in at_edge]
    trials = [trial for each in dict.fromkeys((short, own, *others)) for trial in each.all()]
    notes += dict.fromkeys(note for trial in (choice, *elsewhere) for note in warnings_about(trial, rule.seed))
    return Tuned(with_values(choice.params), choice.params, trials, notes)


def variants(method: Method, cluster: Cluster) -> dict[tuple[float, ...], Method]:
    """The method as prepared for this problem, once for each combination of its listed values."""
    lists = listed(method)
    grid = product(*lists.values())
    return {values: replace(method, **dict(zip(lists, values, strict=True))).prepared(cluster) for values in grid}


def warnings_about(trial: Trial, seed: int) -> list[str]:
    """What a user should know of a run with the chosen values. `seed` is the one that they asked for."""
    where = f"seed {seed}" if trial.seed == seed else CHECKING_SEED
    if trial.status == "diverged":
        return [f"With the tuned settings the run diverges on {where}."]
    return [f"With the tuned settings the error swings up and down on {where}."] if trial.swings else []


def _lanes_fit(cluster: Cluster) -> bool:
    """Whether four trials' vectors take under a quarter of the memory. If not, trials go one at a time."""
    numbers = 10 * len(cluster.zeros()) + 4 * sum(len(node.columns) + node.size for node in cluster.nodes)
    return 8 * LANES * numbers < memory() / 4

"""The tuned values of a figure's runs, each with the trials of its search, for the report's page of searches."""

from typing import Any, NamedTuple

from aide_repro.experiment.naming import run_name, telling, tuned_values
from aide_repro.files import digest
from aide_repro.plot.searches import trials_of
from aide_repro.study.html import Summary, choices, notes


class Tuned(NamedTuple):
    run: str
    values: str
    notes: str
    anchor: str  # on the page of searches; runs that share a search have the same
    chosen: dict[str, float]
    trials: list[dict[str, Any]]  # in the order of their seeds, and then of their values


def tuned_runs(summaries: list[Summary]) -> list[Tuned]:
    tuned = [each for each in summaries if tuned_values(each)]
    first = [name for name in telling(tuned) if name != "seed"]
    return [_tuned(name, runs) for name, runs in choices(tuned, lambda each: run_name(each, first))]


def _tuned(name: str, runs: list[Summary]) -> Tuned:
    seen = {repr(trial): trial for run in runs for trial in trials_of(run)}
    trials = sorted(seen.values(), key=lambda trial: (trial["seed"], *trial["params"].values()))
    chosen = {setting: runs[0]["params"][setting] for trial in trials[:1] for setting in trial["params"]}
    anchor = "s" + digest({"algorithm": runs[0]["algorithm"], "trials": trials, "chosen": chosen})[:8]
    return Tuned(name, tuned_values(runs[0]), notes(runs), anchor, chosen, trials)

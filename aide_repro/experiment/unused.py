"""The keys of a config that were changed, but can have no effect. `solver/unused.py` says why they are not refused."""

from collections.abc import Sequence

from aide_repro.algorithms.settings import to_tune
from aide_repro.experiment.config_keys import KEYS
from aide_repro.experiment.run_settings import Settings
from aide_repro.solver.unused import NO_PASSES, Reasons, of_run, worded

__all__ = ["of_job", "of_sweep", "worded"]

_FOR_SWEEPS = ("suite", "paper_iterations")
_OURS = {"dataset", "algorithm", "local_solver", *(key.partition(".")[0] for key in KEYS)}


def of_job(settings: Settings, typed: Sequence[str] = ()) -> Reasons:
    """Among all the keys of a config. `typed` are the overrides on the command line."""
    found = of_run(settings.options, settings.method, has_rows=settings.source is not None)
    return found | _of_method(settings) | _of_data(settings) | _foreign(settings) | _for_sweep_files(typed)


def of_sweep(jobs: Sequence[Settings], typed: Sequence[str]) -> Reasons:
    """Those of the typed overrides that have no effect on any of the jobs."""
    first, *others = map(of_job, jobs)
    return {key: first[key] for key in _keys(typed) if key in first and all(key in each for each in others)}


def _of_method(settings: Settings) -> Reasons:
    found: Reasons = {}
    own = settings.config["algorithm"]
    takers = own.values() if own.get("file") else [own.get("passes")]  # a user's config may pass it on by any name
    if settings.config["passes"] not in (1, *takers):
        found["passes"] = "algorithm.passes wins over it" if "passes" in own else NO_PASSES
    if not to_tune(settings.method):
        if settings.config["tuning_seed"] is not None:
            found["tuning_seed"] = "no setting is to be tuned"
        if settings.retune:
            found["retune"] = "no setting is to be tuned"
    return found


def _of_data(settings: Settings) -> Reasons:
    found: Reasons = {}
    source = settings.source
    if source and source.seed and not source.generator and not isinstance(source.test, float):
        found["dataset.seed"] = "it picks the test rows, where dataset.test is a share"
    if source and source.targets == "raw" and settings.options.classification:
        found["dataset.targets"] = "it is for regression"
    return found


def _foreign(settings: Settings) -> Reasons:
    """The keys that a user added."""
    added = list(settings.config.keys() - _OURS)
    added += [f"local_solver.{name}" for name in settings.config["local_solver"] if name != "name"]
    return dict.fromkeys(sorted(added), "it is no setting of aide-repro, and is only recorded with the result")


def _for_sweep_files(typed: Sequence[str]) -> Reasons:
    keys = _keys(typed)
    if "sweeps" in keys or any("${" in word for word in typed):
        return {}
    return {key: "it is for the sweep files" for key in keys if key.partition(".")[0] in _FOR_SWEEPS}


def _keys(overrides: Sequence[str]) -> list[str]:
    return [word.lstrip("+").partition("=")[0] for word in overrides]

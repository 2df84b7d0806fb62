"""Settings that were changed, but can have no effect on the run, each with the reason.

They get a warning and are not refused, because a sweep gives the same settings to all its methods and data sets.
"""

from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

from aide_repro.algorithms.later.fedavg import FedAvg
from aide_repro.algorithms.method import Method
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.algorithms.settings import to_tune
from aide_repro.data.partitions import FIXED_PARTITIONS
from aide_repro.local import LOCAL_SOLVERS
from aide_repro.solver.options import Options

if TYPE_CHECKING:
    from aide_repro.experiment.run_settings import Settings

Reasons = dict[str, str]  # by config key

NO_PASSES = "this method takes no budget of local passes"
_FOR_SWEEPS = ("suite", "paper_iterations")
_OURS = {"reg", "passes", "tuning_seed", "retune", "output_root", "data_dir", "dataset", "algorithm", "local_solver"}
_OURS |= {"measure_constants", *_FOR_SWEEPS, *(entry.name for entry in fields(Options))} - {"c", "lam"}


def worded(reasons: Reasons) -> list[str]:
    """A sentence for each setting that has no effect."""
    return [f"{key} has no effect: {reason}." for key, reason in reasons.items()]


def of_run(options: Options, method: Method, has_rows: bool) -> Reasons:
    """Among the settings that a config and `solve` have in common."""
    found: Reasons = {}
    if not has_rows:
        names = "loss", "partition", "dirichlet_alpha", "partition_seed"
        found |= _changed(options, names, "this problem has no rows")
    elif options.partition != "dirichlet":
        found |= _changed(options, ["dirichlet_alpha"], "it is for partition=dirichlet")
    if options.partition in FIXED_PARTITIONS:
        found |= _changed(options, ["partition_seed"], f"the {options.partition} split is not random")
    if options.lam is not None and options.c != Options.c:
        found["reg.c"] = "reg.lam wins over it"
    if has_rows and options.optimum == "skip" and (options.lam == 0 or not options.is_convex):
        found["optimum"] = "no f* is sought anyway, where λ is 0 or the loss is not convex"
    if options.backend != "multiprocess":
        found |= _changed(options, ["processes"], "it is for backend=multiprocess")
    if isinstance(method, FedAvg) and method.single_rows and method.local_steps != FedAvg.local_steps:
        found["algorithm.local_steps"] = "algorithm.single_rows takes a step for each row"
    if isinstance(method, InexactDANE):
        own = _of_inexact_dane(method, options)
        found |= {name if name == "passes" else f"algorithm.{name}": reason for name, reason in own.items()}
    return found


def of_job(settings: "Settings", typed: Sequence[str] = ()) -> Reasons:
    """Among all the keys of a config. `typed` are the overrides on the command line."""
    config, source, method = settings.config, settings.source, settings.method
    found, own = of_run(settings.options, method, has_rows=source is not None), config["algorithm"]
    takers = own.values() if own.get("file") else [own.get("passes")]  # a user's config may pass it on by any name
    if config["passes"] not in (1, *takers):
        found["passes"] = "algorithm.passes wins over it" if "passes" in own else NO_PASSES
    if not to_tune(method):
        asked = {"tuning_seed": config["tuning_seed"] is not None, "retune": settings.retune}
        found |= {key: "no setting is to be tuned" for key, is_set in asked.items() if is_set}
    if source and source.seed and not source.generator and not isinstance(source.test, float):
        found["dataset.seed"] = "it picks the test rows, where dataset.test is a share"
    if source and source.targets == "raw" and settings.options.classification:
        found["dataset.targets"] = "it is for regression"
    added = [*(config.keys() - _OURS), *(f"local_solver.{name}" for name in config["local_solver"] if name != "name")]
    found |= dict.fromkeys(sorted(added), "it is no setting of aide-repro, and is only recorded with the result")
    keys = _keys(typed)
    if "sweeps" not in keys and not any("${" in word for word in typed):
        found |= {key: "it is for the sweep files" for key in keys if key.partition(".")[0] in _FOR_SWEEPS}
    return found


def of_sweep(jobs: Sequence["Settings"], typed: Sequence[str]) -> Reasons:
    """Those of the typed overrides that have no effect on any of the jobs."""
    first, *others = map(of_job, jobs)
    return {key: first[key] for key in _keys(typed) if key in first and all(key in each for each in others)}


def _keys(overrides: Sequence[str]) -> list[str]:
    return [word.lstrip("+").partition("=")[0] for word in overrides]


def _of_inexact_dane(method: InexactDANE, options: Options) -> Reasons:
    found: Reasons = {}
    if options.lam != 0:
        found |= _changed(method, ["epsilon"], "it is for reg.lam=0")
    if method.theory:
        prescribed = ["mu", "eta", "gamma", "option", *(["tau", "inner"] if hasattr(method, "tau") else [])]
        found |= _changed(method, prescribed, "algorithm.theory sets it")
    elif method.gamma is None:
        found |= _changed(method, ["option"], "it goes with algorithm.gamma")
    solver, lacks = LOCAL_SOLVERS[method.local_solver], f"local_solver={method.local_solver} does without it"
    if not solver.safe_step and method.step is not None:
        found |= _changed(method, ["step"], lacks)
    if method.local_solver != "svrg" or method.gamma is not None or method.theory:
        found |= _changed(method, ["node_scaling"], "only SVRG's fixed passes can do without that scaling")
    if not solver.needs_rows:
        found |= _changed(method, ["sampling"], lacks)
    if method.local_solver == "exact":
        found |= _changed(method, ["passes", "gamma", "option"], lacks)
    return found


def _changed(settings: Any, names: Sequence[str], reason: str) -> Reasons:
    return {name: reason for name in names if getattr(settings, name) != getattr(type(settings), name)}

"""Settings that were changed, but can have no effect on the run, each with the reason.

They get a warning and are not refused, because a sweep gives the same settings to all its methods and data sets.
These are the settings that a config and `solve` have in common. `experiment/unused.py` adds those of a config alone.
"""

from collections.abc import Sequence
from typing import Any

from aide_repro.algorithms.later.fedavg import FedAvg
from aide_repro.algorithms.method import Method
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.data.partitions import FIXED_PARTITIONS
from aide_repro.local import LOCAL_SOLVERS
from aide_repro.solver.options import OPTIONS, Options

Reasons = dict[str, str]  # by config key

NO_PASSES = "this method takes no budget of local passes"


def worded(reasons: Reasons) -> list[str]:
    """A sentence for each setting that has no effect."""
    return [f"{key} has no effect: {reason}." for key, reason in reasons.items()]


def of_run(options: Options, method: Method, has_rows: bool) -> Reasons:
    """Among the options and the method's settings."""
    found = _as_declared(options, has_rows)
    if options.partition in FIXED_PARTITIONS:
        found |= _changed(options, ["partition_seed"], f"the {options.partition} split is not random")
    if options.chosen_model:
        found |= _changed(options, ["loss"], "the model takes its place")
    if options.lam is not None and options.c != Options.c:
        found["reg.c"] = "reg.lam wins over it"
    if options.penalty is None and options.penalty_weight != Options.penalty_weight:
        found["reg.weight"] = "it is the factor of reg.penalty, which is not set. reg.lam is that of the L2 penalty"
    if has_rows and options.optimum == "skip" and (options.lam == 0 or not options.is_convex):
        found["optimum"] = "no f* is sought anyway, where λ is 0 or the loss is not convex"
    if isinstance(method, FedAvg) and method.single_rows and method.local_steps != FedAvg.local_steps:
        found["algorithm.local_steps"] = "algorithm.single_rows takes a step for each row"
    if isinstance(method, InexactDANE):
        for name, reason in _of_inexact_dane(method, options).items():
            key = name if name == "passes" else f"algorithm.{name}"
            found[key] = reason
    return found


def _as_declared(options: Options, has_rows: bool) -> Reasons:
    """The options whose own fields say that they have no effect here."""
    found: Reasons = {}
    for each in OPTIONS:
        if not each.is_set(options):
            continue
        if each.needs_rows and not has_rows:
            found[each.key] = "this problem has no rows"
        elif each.only_with and not each.applies_with(options):
            found[each.key] = f"it is for {'='.join(each.only_with)}"
    return found


def _of_inexact_dane(method: InexactDANE, options: Options) -> Reasons:
    found: Reasons = {}
    if options.lam != 0:
        found |= _changed(method, ["epsilon"], "it is for reg.lam=0")
    if method.theory:
        prescribed = ["mu", "eta", "gamma", "option"]
        if hasattr(method, "tau"):
            prescribed += ["tau", "inner"]
        found |= _changed(method, prescribed, "algorithm.theory sets it")
    elif method.gamma is None:
        found |= _changed(method, ["option"], "it goes with algorithm.gamma")
    solver = LOCAL_SOLVERS[method.local_solver]
    lacks = f"local_solver={method.local_solver} does without it"
    if not solver.safe_step and method.step is not None:
        found |= _changed(method, ["step"], lacks)
    if method.local_solver != "svrg" or method.gamma is not None or method.theory:
        found |= _changed(method, ["node_scaling"], "only SVRG's fixed passes can do without that scaling")
    if method.local_solver != "svrg":
        found |= _changed(method, ["batch"], "it is for local_solver=svrg")
    if not solver.needs_rows:
        found |= _changed(method, ["sampling"], lacks)
    if method.local_solver == "exact":
        found |= _changed(method, ["passes", "gamma", "option"], lacks)
    return found


def _changed(settings: Any, names: Sequence[str], reason: str) -> Reasons:
    return {name: reason for name in names if getattr(settings, name) != getattr(type(settings), name)}

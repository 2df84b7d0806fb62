"""What a user should know of how a run ended, and what to try next. `solve` and the commands say the same."""

from collections.abc import Mapping
from typing import Any

from aide_repro.solver.driver import BUDGETS
from aide_repro.solver.scores import NO_MINIMISER


def advice(status: str, last_iteration: int, options: Mapping[str, Any]) -> list[str]:
    """For a run that ended so. `options` has its options by name, as a config does."""
    if status == "diverged":
        return ["Try a smaller step, or a larger mu, tau or sigma."]
    if status == "no_minimiser":
        return [NO_MINIMISER]
    if status == "max_iterations":
        budgets = " and ".join(name for name in BUDGETS if options.get(name))
        if budgets and last_iteration == 0:
            return [f"Not one iteration ended within the {budgets}. Allow more."]
        if not budgets and last_iteration < options["iterations"]:
            return ["The method itself ended there."]
    if status == "converged" and last_iteration == 0:
        if options.get("w0") is not None:
            return ["w0 is already within tol."]
        return ["w = 0 is already within tol: lower tol, or scale the targets up."]
    return []

"""What a user should know of how a run ended, and what to try next. `solve` and the commands say the same."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aide_repro.solver.driver import BUDGETS
from aide_repro.solver.separable import NO_MINIMISER

STATIONARY = "‖∇f‖² is below tol. f is not convex, so this may be a saddle, a plateau, or one minimum of many."
_STALL = 1.05  # the most by which ‖∇f‖ may still move in a run's last tenth
_LONGEST_WEIGHTS = 1e4  # ‖w‖; a stall at more than this times ε has another cause


def advice(status: str, last_iteration: int, options: Mapping[str, Any]) -> list[str]:
    """For a run that ended so. `options` has its options by name, as a config does."""
    if status == "diverged":
        return ["Try a smaller step, or a larger mu, tau or sigma."]
    if status == "no_minimiser":
        return [NO_MINIMISER]
    if status == "stationary":
        return [STATIONARY]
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


def about_epsilon(params: Mapping[str, Any], grad_norms: ArrayLike) -> list[str]:
    """For a run on a convex f with λ = 0 that did not converge. `grad_norms` is its curve's column.

    DANE and its kin then minimise f + (ε/2)‖w‖², at whose minimiser ‖∇f‖ is ε‖w‖ and not 0.
    """
    epsilon = params.get("epsilon") if "local_solver" in params else None
    norms = np.asarray(grad_norms, float)
    scored = norms[~np.isnan(norms)]
    if not epsilon or len(scored) < 3:
        return []
    late = scored[-max(len(scored) // 10, 2) :]
    if late.max() > _STALL * late.min() or late[-1] > _LONGEST_WEIGHTS * epsilon:
        return []
    return [
        f"‖∇f‖ has stalled at {late[-1]:.0e}, since with reg.lam=0 this method minimises f + (ε/2)‖w‖². "
        f"Lower algorithm.epsilon, which is {epsilon:g}."
    ]

"""When a run reaches an accuracy. Tables, figures and MLflow all go by this rule, which needs no pandas."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from aide_repro.arrays import Vector
from aide_repro.experiment.result import Result
from aide_repro.solver.optimum import Optimum

ACCURACIES = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
USUAL_ACCURACY = 1e-6  # by which MLflow sorts runs, and which the table of a sweep's jobs shows


def errors_of(curve: Mapping[str, ArrayLike], optimum: Optimum, convexity: float = 0.0) -> Vector:
    """From a curve's columns: the suboptimality, no lower than f* supports.

    Without f* it is the bound ‖∇f‖²/2λ on that, if λ is given as `convexity`, and else ‖∇f‖. For runs that are
    compared by f itself, it is f.
    """
    errors = np.asarray(curve[optimum.measure], float)
    if optimum.by_objective:
        return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
    if optimum.value is None:
        with np.errstate(over="ignore"):
            return errors**2 / (2 * convexity) if convexity else errors
    floor = max(10 * (optimum.error or 0), 1e-15 * abs(np.asarray(curve["objective"], float)[0]), 1e-300)
    return np.maximum(np.nan_to_num(errors, nan=np.inf, posinf=np.inf), floor)


def convexity_of(result: Result) -> float:
    """λ, if the run's `tol` applied to the bound ‖∇f‖²/2λ, and else 0."""
    if result.config.get("optimum") == "skip" and is_convex(result):
        return float(result.summary["lam"] or 0.0)
    return 0.0


def is_convex(result: Result) -> bool:
    """Older results do not say. Of the losses that they could name, only the sigmoid is not."""
    return bool(result.summary.get("convex", result.summary["loss"] != "sigmoid"))


def spent_until(spent: Vector, errors: Vector, levels: Sequence[float]) -> list[float]:
    """What has been `spent` when the error first falls to each of these levels, or infinity if it never does."""
    return [float(spent[errors <= level].min(initial=np.inf)) for level in levels]


def spent_until_kept(spent: Vector, errors: Vector, levels: Sequence[float]) -> list[float]:
    """The same for the fall after which the error never rises above the level again."""
    worst_to_come = np.maximum.accumulate(errors[::-1])[::-1]
    return spent_until(spent, worst_to_come, levels)

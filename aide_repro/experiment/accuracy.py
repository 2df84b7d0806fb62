"""When a run reaches an accuracy. Tables, figures and MLflow all go by this rule, which needs no pandas."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from aide_repro.arrays import Vector
from aide_repro.solver.optimum import Optimum

ACCURACIES = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)


def errors_of(curve: Mapping[str, ArrayLike], optimum: Optimum) -> Vector:
    """From a curve's columns: the suboptimality, no lower than f* supports; or the gradient norm without f*."""
    errors = np.asarray(curve[optimum.measure], float)
    if optimum.value is None:
        return errors
    floor = max(10 * (optimum.error or 0), 1e-15 * abs(np.asarray(curve["objective"], float)[0]), 1e-300)
    return np.maximum(np.nan_to_num(errors, nan=np.inf, posinf=np.inf), floor)


def spent_until(spent: Vector, errors: Vector, levels: Sequence[float]) -> list[float]:
    """What has been `spent` when the error first falls to each of these levels, or infinity if it never does."""
    return [float(spent[errors <= level].min(initial=np.inf)) for level in levels]

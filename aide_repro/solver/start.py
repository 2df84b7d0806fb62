"""The setting w0: weights for a run to start from."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.errors import UserError
from aide_repro.problems.problem import Problem


def read_weights(given: Any) -> Vector:
    """From an array, or from a file such as a run's weights.npy."""
    if isinstance(given, str | os.PathLike):
        path = Path(given).expanduser()
        try:
            with path.open("rb") as file:
                given = np.lib.format.read_array(file)
        except (OSError, ValueError, EOFError) as error:
            cause = error.strerror if isinstance(error, OSError) else "It is no whole NumPy array of numbers"
            raise UserError(f"Cannot read w0={path}: {cause}. Name a run's weights.npy.") from None
    try:
        weights = np.array(given)
    except ValueError:  # its rows differ in length
        weights = np.empty(())
    if weights.ndim not in (1, 2) or weights.dtype.kind not in "iuf" or not np.isfinite(weights).all():
        raise UserError(
            "w0 must be one vector of finite numbers, or for softmax one column for each class. "
            "Give a result's weights, or a run's weights.npy."
        )
    return weights.astype(float)


def on_columns_of(problem: Problem, weights: Vector) -> Vector:
    """The weights in the solver's coordinates. Those of columns that no row uses are left out, and so become 0."""
    if weights.shape != problem.shape:
        raise UserError(
            f"w0 has {_counted(weights.shape)} weights, and the problem needs {_counted(problem.shape)}, "
            "with any bias. Take them from a run with the same loss, on data with the same columns."
        )
    return problem.restrict(weights)


def _counted(shape: tuple[int, ...]) -> str:
    return " × ".join(f"{length:,}" for length in shape)

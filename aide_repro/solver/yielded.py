"""What a method may yield: its iterate w, or `w, {"name": number}` with columns of its own for the curve."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from aide_repro.algorithms.method import Iterate
from aide_repro.arrays import Vector
from aide_repro.errors import UserError
from aide_repro.solver.columns import COLUMNS

# These came later, so a method that has a column of such a name keeps it.
ADDED_COLUMNS = {"wire_bytes", "busiest_link_bytes"}
# The names that our curves, their axes and the rows of a callback may have.
CURVE_COLUMNS = {*COLUMNS, "bits_up", "weights"} - ADDED_COLUMNS


def unpacked(yielded: Any) -> tuple[Vector, Callable[[], float] | None, dict[str, float] | None]:
    """The iterate, the function for this process's share of its dual objective, and the method's own columns."""
    if isinstance(yielded, Iterate):
        return yielded.w, yielded.dual_share, None
    w, columns = yielded, None
    if isinstance(yielded, tuple):
        if len(yielded) != 2 or not isinstance(yielded[1], Mapping):
            raise UserError('The method yielded a tuple that is not w and a dict. Write: yield w, {"name": number}')
        w, columns = yielded[0], {name: _number(name, value) for name, value in yielded[1].items()}
    if w is None:
        raise UserError("The method yielded None. Yield the iterate, and return it from a master's step.")
    return w, None, columns


def _number(name: Any, value: Any) -> float:
    if not (isinstance(name, str) and name.strip() and name.isprintable()):
        raise UserError(f"The method's column {name!r} needs a name that is one line of text.")
    if name in CURVE_COLUMNS:
        raise UserError(f"The method yielded a column '{name}', which is one of ours. Call it 'own_{name}', say.")
    number = value[()] if isinstance(value, np.ndarray) else value
    if not isinstance(number, Real | np.bool_):
        raise UserError(
            f"The method's column '{name}' holds a value of type {type(value).__name__}. "
            "Yield one number, or leave the column out in that iteration."
        )
    return float(number)

"""The whole of covtype in under 4 MB: embedded/README.md says how to pack it again."""

import lzma
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aide_repro.data.layout import Layout
from aide_repro.data.raw import RowBlock
from aide_repro.errors import UserError

PACKED = Path(__file__).parent.parent / "embedded" / "covtype_unscaled.xz"
CLASSES = PACKED.with_name("covtype_classes.xz")  # each row's class of the seven, on a line of its own
ROWS, FEATURES = 581_012, 54
_MEASURED, _FIRST_SOIL = 10, 14  # ten measurements, then one of 4 wilderness areas and one of 40 soils


def unpack(rows: int | None, layout: Layout, *, seven_classes: bool = False) -> RowBlock:
    """A sample of this many `rows`, drawn at random and left in their order. None is all."""
    rows = rows or ROWS
    if rows > ROWS:
        raise UserError(f"covtype has {ROWS:,} rows. Set dataset.rows to that or fewer.")
    planes = np.frombuffer(lzma.decompress(PACKED.read_bytes()), np.uint8).reshape(-1, ROWS)
    steps = np.ascontiguousarray(planes.T).view("<i2")
    chosen = np.sort(np.random.RandomState(0).choice(ROWS, rows, replace=False))
    table = steps.cumsum(axis=0, dtype=np.int16)[chosen]
    labels = table[:, -1]
    if seven_classes:
        digits = np.frombuffer(lzma.decompress(CLASSES.read_bytes()), np.uint8)[::2]
        labels = digits[chosen] - ord("0")

    indices, values = table[:, :-1].astype(np.uint32), table[:, :-1].astype(np.float64)
    indices[:, :_MEASURED], values[:, _MEASURED:] = np.arange(_MEASURED), 1.0
    kept = values != 0
    layout.format, layout.index_base, layout.features = "LIBSVM", 1, FEATURES
    return RowBlock(kept.sum(axis=1), indices[kept] + 1, values[kept], labels.astype(np.float64))


def pack(X: NDArray[np.int16], y: NDArray[Any]) -> bytes:
    """13 columns of 16 bits. Neighbouring rows are alike, so their differences are kept, a byte plane at a time."""
    area = _MEASURED + X[:, _MEASURED:_FIRST_SOIL].argmax(axis=1)
    soil = _FIRST_SOIL + X[:, _FIRST_SOIL:].argmax(axis=1)
    steps = np.diff(np.column_stack([X[:, :_MEASURED], area, soil, y]), axis=0, prepend=0).astype("<i2")
    return lzma.compress(steps.view(np.uint8).T.tobytes())

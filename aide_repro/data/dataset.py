"""Preprocessed examples, handed out a node's share at a time."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Indices, Vector
from aide_repro.data.raw import Raw

_RESIDENT_ENTRIES = 1 << 20  # 12 MB: how much of a mapped copy `take` passes over before letting it go


class Shard(NamedTuple):
    """Some rows in CSR form. `indices` point into `columns`, the compact columns that these rows use."""

    indptr: NDArray[np.uint64]
    indices: NDArray[np.uint32]
    values: Vector
    y: Vector
    columns: NDArray[np.uint32]


class Dataset:
    """`n` examples in `d` dimensions, of which some row uses `width`. The counts include the bias.

    Solvers work in the compact coordinates: the used columns in the file's order, then the bias.
    Scaling and the bias are applied by `take`, so that one binary copy serves every choice of them.
    """

    def __init__(self, raw: Raw, normalize: str, bias: bool, positive: NDArray[np.bool_] | None) -> None:
        self._raw, self._normalize, self._bias, self._positive = raw, normalize, bias, positive
        self._scale = _root_mean_square(raw.norms) if normalize == "mean_norm" else 1.0
        self.n = len(raw.codes)
        self.d = raw.layout.features + bias
        self.width = len(raw.columns) + bias
        self.nonzeros = len(raw.values) + bias * self.n
        self.y: Vector = (raw.classes if positive is None else np.where(positive, 1.0, -1.0))[raw.codes]

    def __reduce__(self) -> tuple[Any, ...]:
        return Dataset, (self._raw, self._normalize, self._bias, self._positive)

    @property
    def recipe(self) -> dict[str, Any]:
        """How to apply weights to raw data."""
        raw = self._raw
        row = {"mean_norm": "(x / scale)", "unit_rows": "(x / norm(x))", "none": "x"}[self._normalize]
        return {
            "formula": f"score = {row} @ w[:-1] + w[-1]" if self._bias else f"score = {row} @ w",
            "normalize": self._normalize,
            "scale": None if self._normalize == "unit_rows" else self._scale,
            "bias": self._bias,
            "index_base": raw.layout.index_base,
            "positive": None if self._positive is None else raw.classes[self._positive].tolist(),
            "rows_dropped": raw.dropped,
            "notes": list(raw.layout.notes),
        }

    def expand(self, w: Vector) -> Vector:
        """Spread compact weights over all `d` columns, in the file's order with the bias last."""
        columns = self._raw.columns
        full = np.zeros(self.d)
        full[np.append(columns, self.d - 1) if self._bias else columns] = w
        return full

    def take(self, rows: Indices) -> Shard:
        """Fresh arrays of the preprocessed rows with these ascending numbers."""
        from aide_repro.data.kernels import copy_rows, renumber

        raw, rows = self._raw, np.asarray(rows, np.int64)
        if len(rows) and rows.min() < 0:
            raise IndexError("Row numbers start at 0.")
        starts = raw.indptr[rows]
        indptr = np.zeros(len(rows) + 1, np.uint64)
        indptr[1:] = np.cumsum(raw.indptr[rows + 1] - starts + self._bias)
        indices, values = np.empty(indptr[-1], np.uint32), np.empty(indptr[-1])
        divisors = raw.norms[rows] if self._normalize == "unit_rows" else np.full(len(rows), self._scale)

        source, table = (raw.indices, raw.values), np.zeros(self.width, np.uint32)
        cuts = np.flatnonzero(np.diff(starts // _RESIDENT_ENTRIES)) + 1
        for first, stop in pairwise([0, *cuts, len(rows)]):
            target = (indptr[first:], indices, values)
            copy_rows(source, starts[first:stop], divisors[first:stop], self._bias, target, table)
            if len(raw.values) > _RESIDENT_ENTRIES:
                raw.release()

        columns = np.flatnonzero(table).astype(np.uint32)
        if len(columns) < self.width:
            table[columns] = np.arange(len(columns))
            renumber(indices, table)
        return Shard(indptr, indices, values, self.y[rows], columns)


def _root_mean_square(norms: Vector) -> float:
    largest = norms.max()  # taken out first, so that no square underflows
    return float(largest * np.sqrt(np.mean(np.square(norms / largest))))

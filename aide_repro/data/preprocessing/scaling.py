"""What the rows are divided by."""

from dataclasses import dataclass

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.data.raw import Raw


@dataclass(frozen=True, eq=False)
class Scaling:
    """A row x becomes x / scale, or x / ‖x‖ under `unit_rows`, and then gains a 1 if there is a bias."""

    normalize: str = "none"
    bias: bool = False
    scale: float | Vector = 1.0  # under `columns`, one for each feature

    @classmethod
    def fit(cls, raw: Raw, rows: Indices, normalize: str, bias: bool) -> "Scaling":
        if normalize == "mean_norm":
            return cls(normalize, bias, _root_mean_square(raw.norms[rows]))
        if normalize != "columns":
            return cls(normalize, bias)
        sizes, _ = column_sizes(raw, rows)
        scale = np.ones(raw.layout.features)
        # Each column in use then adds 1 to the mean squared norm, so `mean_norm` divides by the root of their number.
        scale[raw.columns[sizes > 0]] = sizes[sizes > 0] * np.sqrt(np.count_nonzero(sizes))
        return cls(normalize, bias, scale)

    @property
    def formula(self) -> str:
        row = {"unit_rows": "(x / norm(x))", "none": "x"}.get(self.normalize, "(x / scale)")
        return f"score = {row} @ w[:-1] + w[-1]" if self.bias else f"score = {row} @ w"

    def row_divisors(self, norms: Vector) -> Vector:
        if self.normalize == "unit_rows":
            return norms
        return np.full(len(norms), 1.0 if self.normalize == "columns" else self.scale)


def column_sizes(raw: Raw, rows: Indices) -> tuple[Vector, Indices]:
    """For each column in use, its root mean square over these rows and its number of non-zeros."""
    from aide_repro.data.kernels import measure_columns

    norms, counts = measure_columns(raw.indptr, raw.indices, raw.values, rows, len(raw.columns))
    raw.release()
    return norms / np.sqrt(len(rows)), counts


def _root_mean_square(norms: Vector) -> float:
    largest = norms.max()  # taken out first, so that no square underflows
    return float(largest * np.sqrt(np.mean(np.square(norms / largest))))

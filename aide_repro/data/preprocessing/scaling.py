"""How the rows are centred and scaled. Users' pickles name `Scaling` by this module, so it stays here."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.data.raw import Raw


@dataclass(frozen=True, eq=False)
class Scaling:
    """A row x becomes (x - centre) / scale, or x / ‖x‖ under `unit_rows`, and then gains a 1 if there is a bias."""

    normalize: str = "none"
    bias: bool = False
    scale: float | Vector = 1.0  # under `columns` and `standard`, one for each feature
    centre: Vector | None = None  # under `standard`, one for each feature: 0 for those that stay sparse

    @classmethod
    def fit(cls, raw: Raw, rows: Indices, normalize: str, bias: bool) -> "Scaling":
        """The scaling that dataset.normalize and dataset.bias ask for, measured on these `rows` of `raw`."""
        if normalize == "mean_norm":
            return cls(normalize, bias, _root_mean_square(raw.norms[rows]))
        if normalize not in ("columns", "standard"):
            return cls(normalize, bias)
        measured, centre = measure(raw, rows), None
        sizes = measured.sizes
        if normalize == "standard":
            centre = np.zeros(raw.layout.features)
            centre[raw.columns], sizes = _find_centres(raw, rows, measured)
        scale = np.ones(raw.layout.features)
        # Each column in use then adds 1 to the mean squared norm, so `mean_norm` divides by the root of their number.
        scale[raw.columns[sizes > 0]] = sizes[sizes > 0] * np.sqrt(np.count_nonzero(sizes))
        return cls(normalize, bias, scale, centre)

    @property
    def formula(self) -> str:
        """How weights w apply to a raw row x, as summary.json states it."""
        rows = {"unit_rows": "(x / norm(x))", "standard": "((x - centre) / scale)", "none": "x"}
        row = rows.get(self.normalize, "(x / scale)")
        return f"score = {row} @ w[:-1] + w[-1]" if self.bias else f"score = {row} @ w"

    def row_divisors(self, norms: Vector) -> Vector:
        """What each row is divided by as a whole, given the rows' norms."""
        if self.normalize == "unit_rows":
            return norms
        return np.full(len(norms), 1.0 if isinstance(self.scale, np.ndarray) else self.scale)


class Measures(NamedTuple):
    """Of each column in use, over some rows."""

    sizes: Vector  # the root mean square
    means: Vector
    counts: Indices  # of its non-zeros


def measure(raw: Raw, rows: Indices, centres: Vector | None = None) -> Measures:
    """Each column's size, mean and number of non-zeros in these `rows`, after taking off its entry in `centres`."""
    from aide_repro.data.kernels import measure_columns

    centres = np.zeros(len(raw.columns)) if centres is None else centres
    norms, sums, counts = measure_columns(raw.indptr, raw.indices, raw.values, rows, centres)
    raw.release()
    zeros = len(rows) - counts
    sizes = np.hypot(norms, np.sqrt(zeros) * centres) / np.sqrt(len(rows))
    return Measures(sizes, (sums - zeros * centres) / len(rows), counts)


def _find_centres(raw: Raw, rows: Indices, plain: Measures) -> tuple[Vector, Vector]:
    """Each column's centre, and its size about that. Categories, constants and columns of mostly zeros keep 0."""
    dense = 2 * plain.counts > len(rows)
    if raw.layout.parts:
        dense &= ~np.char.startswith(raw.layout.parts, "=")[raw.columns]
    centres = np.where(dense, plain.means, 0.0)
    centres += dense * measure(raw, rows, centres).means  # this takes out the rounding of the first sum
    spreads = measure(raw, rows, centres).sizes
    varies = spreads > 1e-15 * np.abs(centres)
    return np.where(varies, centres, 0.0), np.where(varies, spreads, plain.sizes)


def _root_mean_square(norms: Vector) -> float:
    largest = norms.max()  # taken out first, so that no square underflows
    return float(largest * np.sqrt(np.mean(np.square(norms / largest))))

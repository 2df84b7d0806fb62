"""How the rows are centred and scaled. Users' pickles name `Scaling` by this module, so it stays here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Mask, Vector
from aide_repro.data.layout import Layout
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
        mean_norm, by_column = lambda: root_mean_square(raw.norms[rows]), partial(measure, raw, rows)
        return cls.measured(normalize, bias, raw.layout, raw.columns, len(rows), mean_norm, by_column)

    @classmethod
    def measured(
        cls,
        normalize: str,
        bias: bool,
        layout: Layout,
        columns: Indices,
        n: int,
        mean_norm: Callable[[], float],
        by_column: Callable[[Vector], "Measures"],
    ) -> "Scaling":
        """The same for `n` rows, wherever they are. `by_column` measures the `columns` in use about given centres."""
        if normalize == "mean_norm":
            return cls(normalize, bias, mean_norm())
        if normalize not in ("columns", "standard"):
            return cls(normalize, bias)
        plain, centre = by_column(np.zeros(len(columns))), None
        sizes = plain.sizes
        if normalize == "standard":
            centre, dense = np.zeros(layout.features), 2 * plain.counts > n
            if layout.parts:
                dense &= ~np.char.startswith(layout.parts, "=")[columns]
            centre[columns], sizes = _find_centres(by_column, plain, dense)
        scale = np.ones(layout.features)
        # Each column in use then adds 1 to the mean squared norm, so `mean_norm` divides by the root of their number.
        scale[columns[sizes > 0]] = sizes[sizes > 0] * np.sqrt(np.count_nonzero(sizes))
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

    @classmethod
    def of(cls, norms: Vector, sums: Vector, counts: Indices, n: int, centres: Vector) -> "Measures":
        """From what `sum_columns` gives for the non-zeros of `n` rows."""
        zeros = n - counts
        return cls(np.hypot(norms, np.sqrt(zeros) * centres) / np.sqrt(n), (sums - zeros * centres) / n, counts)


def measure(raw: Raw, rows: Indices, centres: Vector | None = None) -> Measures:
    """Each column's size, mean and number of non-zeros in these `rows`, after taking off its entry in `centres`."""
    centres = np.zeros(len(raw.columns)) if centres is None else centres
    return Measures.of(*sum_columns(raw, rows, centres), len(rows), centres)


def sum_columns(raw: Raw, rows: Indices, centres: Vector) -> tuple[Vector, Vector, Indices]:
    """The norm, the sum and the number of each column's non-zeros in these `rows`, less its entry in `centres`."""
    from aide_repro.data.kernels import measure_columns

    norms, sums, counts = measure_columns(raw.indptr, raw.indices, raw.values, rows, centres)
    raw.release()
    return norms, sums, counts


def _find_centres(by_column: Callable[[Vector], Measures], plain: Measures, dense: Mask) -> tuple[Vector, Vector]:
    """Each column's centre, and its size about that. Constants, and columns that are not `dense`, keep 0."""
    centres = np.where(dense, plain.means, 0.0)
    centres += dense * by_column(centres).means  # this takes out the rounding of the first sum
    spreads = by_column(centres).sizes
    varies = spreads > 1e-15 * np.abs(centres)
    return np.where(varies, centres, 0.0), np.where(varies, spreads, plain.sizes)


def root_mean_square(norms: Vector) -> float:
    """Of some rows' norms, of which one at least is above 0."""
    largest = norms.max()  # taken out first, so that no square underflows
    return float(largest * np.sqrt(np.mean(np.square(norms / largest))))

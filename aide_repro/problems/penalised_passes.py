"""SVRG and SGD, row by row, on a linear model with the non-convex penalty: the loops of `PenalisedNode`, compiled.

The penalty moves every weight in every step, so a step costs the number of columns, however sparse its row is.
"""

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.compiled import inlined, kernel
from aide_repro.kernels.rows import Rows, entry
from aide_repro.problems.losses import Formulas


@kernel
def svrg(
    loss: Formulas,
    rows: Rows,
    columns: Indices,
    penalty_weight: float,
    samples: Indices,
    anchor: Vector,
    anchor_slopes: Vector,
    constant: Vector,
    h: float,
    curvature: float,
    row_weight: float,
    u: Vector,
) -> None:
    """Moves the step u from the anchor, in place."""
    for i in samples:
        z = _product(rows, columns, i, anchor) + _product(rows, columns, i, u)
        change = loss.slope(z, rows.y[i]) - anchor_slopes[i]
        for j in range(len(u)):
            u[j] -= h * (constant[j] + curvature * u[j] + penalty_weight * _penalty_slope(anchor[j] + u[j]))
        _add(rows, columns, i, -h * row_weight * change, u)


@kernel
def sgd(
    loss: Formulas,
    rows: Rows,
    columns: Indices,
    penalty_weight: float,
    samples: Indices,
    h: float,
    lam: float,
    row_weight: float,
    w: Vector,
) -> None:
    """Moves w in place."""
    for i in samples:
        slope = loss.slope(_product(rows, columns, i, w), rows.y[i])
        for j in range(len(w)):
            w[j] -= h * (lam * w[j] + penalty_weight * _penalty_slope(w[j]))
        _add(rows, columns, i, -h * row_weight * slope, w)


@inlined
def _penalty_slope(w: float) -> float:
    denominator = 1 + w * w
    return 2 * w / (denominator * denominator)


@inlined
def _product(rows: Rows, columns: Indices, i: int, w: Vector) -> float:
    """xᵢᵀw, where w has all the columns and not the node's alone."""
    total = 0.0
    for p in range(rows.indptr[i], rows.indptr[i + 1]):
        total += entry(rows, p) * w[columns[rows.indices[p]]]
    return total


@inlined
def _add(rows: Rows, columns: Indices, i: int, factor: float, w: Vector) -> None:
    for p in range(rows.indptr[i], rows.indptr[i + 1]):
        w[columns[rows.indices[p]]] += factor * entry(rows, p)

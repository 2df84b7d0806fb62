"""The stochastic passes of a linear model, compiled, with one row for each step.

`Node.svrg_epoch` and `Node.sgd_pass` show the same steps plainly. Here the iterate is kept as a·v + b·G, with two
numbers a and b, so that a step touches the sampled row's non-zeros alone.
"""

from typing import Any

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.lanes import load, store
from aide_repro.kernels.rows import (
    Pair,
    Rows,
    pair_add,
    pair_dot,
    prefetch_ahead,
    rescaled,
    row_add,
    row_dot,
    worth_adding,
)
from aide_repro.problems.losses import Formulas


@kernel
def svrg(
    loss: Formulas,
    row_fields: tuple[Any, ...],
    anchor_z: Vector,
    anchor_slopes: Vector,
    gradient: Vector,
    samples: Indices,
    rates: Vector,
    weight: float,
    pair: Pair,
    u: Vector,
) -> None:
    """Repeat u ← u − h(δ·xᵢ + G + c·u), where δ is the change in example i's slope since the anchor."""
    rows = Rows(*row_fields)
    h = load(rates, 0)
    c = load(rates, 1)
    a = 1.0
    b = 0.0
    for j in range(len(u)):
        store(pair, 2 * j, 0.0)
        store(pair, 2 * j + 1, load(gradient, j))
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, anchor_z, anchor_slopes)
        z = load(anchor_z, i) + pair_dot(rows, i, a, b, pair)
        delta = loss.slope(z, load(rows.y, i)) - load(anchor_slopes, i)
        a = rescaled((1.0 - h * c) * a, pair)
        b = (1.0 - h * c) * b - h
        if worth_adding(rows, delta):
            pair_add(rows, i, -h * weight / a * delta, pair)
    for j in range(len(u)):
        store(u, j, a * load(pair, 2 * j) + b * load(pair, 2 * j + 1))


@kernel
def saga(
    loss: Formulas,
    rows: Rows,
    anchor_z: Vector,
    slopes: Vector,
    pair: Pair,
    samples: Indices,
    h: float,
    c: float,
    weight: float,
) -> None:
    """Repeat u ← u − h(δ·xᵢ + G + c·u) and G += δ·xᵢ/n, where δ is the change in i's stored slope."""
    a = 1.0
    b = 0.0
    n = len(rows.y)
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, anchor_z, slopes)
        slope = loss.slope(anchor_z[i] + pair_dot(rows, i, a, b, pair), rows.y[i])
        delta = weight * (slope - slopes[i])
        slopes[i] = slope
        a = rescaled((1 - h * c) * a, pair)
        b = (1 - h * c) * b - h
        pair_add(rows, i, -(h + b / n) * delta / a, pair)
        row_add(rows, i, delta / n, pair[1::2])
    for j in range(0, len(pair), 2):
        pair[j] = a * pair[j] + b * pair[j + 1]


@kernel
def sgd(loss: Formulas, rows: Rows, samples: Indices, h: float, shrink: float, v: Vector) -> float:
    """Repeat w ← shrink·w − h·φ′(xᵢᵀw)·xᵢ. Returns the a of w = a·v."""
    a = 1.0
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, rows.y, rows.y)
        slope = loss.slope(a * row_dot(rows, i, v), rows.y[i])
        a *= shrink
        if abs(a) < 1e-100:  # before it can underflow
            for j in range(len(v)):
                v[j] *= a
            a = 1.0
        row_add(rows, i, -h * slope / a, v)
    return a

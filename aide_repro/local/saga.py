"""SAGA (Defazio, Bach and Lacoste-Julien, 2014) on the subproblem, with its table filled at the anchor."""

from collections.abc import Iterator
from typing import cast

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.rows import (
    Pair,
    Rows,
    V,
    pair_add,
    pair_dot,
    paired,
    prefetch_ahead,
    rescaled,
    row_add,
)
from aide_repro.local.subproblem import Subproblem
from aide_repro.local.work import Work
from aide_repro.problems.linear import LinearNode, Predictions
from aide_repro.problems.losses import Formulas


def saga(problem: Subproblem, work: Work) -> Iterator[Vector]:
    """Ever better steps from the anchor, one for each `work.passes`."""
    node = cast(LinearNode, problem.node)
    table = Predictions(problem.anchor.extra.z, problem.anchor.extra.slopes.copy())
    pair = paired(0.0, problem.gradient)
    rates = work.step, problem.curvature, node.sample_weight
    while True:
        _steps(node.loss, node.rows, table, pair, node.sample(work.passes, work.sampling), *rates)
        yield pair[V].copy()


@kernel
def _steps(
    loss: Formulas,
    rows: Rows,
    table: Predictions,
    pair: Pair,
    samples: Indices,
    h: float,
    c: float,
    weight: float,
) -> None:
    """Repeat u ← u − h(δ·xᵢ + mean + c·u) and mean += δ·xᵢ/n, where δ is the change in i's stored slope.

    The mean is g, and u is kept as a·v + b·g, so that a step touches xᵢ's non-zeros alone.
    """
    a, b, n = 1.0, 0.0, len(rows.y)
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, table.z, table.slopes)
        slope = loss.slope(table.z[i] + pair_dot(rows, i, a, b, pair), rows.y[i])
        delta, table.slopes[i] = weight * (slope - table.slopes[i]), slope
        a, b = rescaled((1 - h * c) * a, pair), (1 - h * c) * b - h
        pair_add(rows, i, -(h + b / n) * delta / a, pair)
        row_add(rows, i, delta / n, pair[1::2])
    for j in range(0, len(pair), 2):
        pair[j] = a * pair[j] + b * pair[j + 1]

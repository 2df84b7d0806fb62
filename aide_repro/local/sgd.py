"""Plain SGD on a node's own objective, one row at a time."""

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.rows import Rows, prefetch_ahead, row_add, row_dot
from aide_repro.problems.linear import LinearNode
from aide_repro.problems.losses import Formulas


def sgd(node: LinearNode, w: Vector, step: float, lam: float, passes: float) -> Vector:
    """The regulariser alone acts on the columns that the node does not use, and shrinks them all alike."""
    samples, own = node.sample(passes, "replacement"), node.restrict(w)
    moved = _steps(node.loss, node.rows, samples, step * node.sample_weight, 1 - step * lam, own) * own
    result = w * np.float64(1 - step * lam) ** len(samples)  # a Python float would raise on overflow
    result[node.columns] = moved
    return result


@kernel
def _steps(loss: Formulas, rows: Rows, samples: Indices, h: float, shrink: float, v: Vector) -> float:
    """Repeat w ← shrink·w − h·φ′(xᵢᵀw)·xᵢ. w is kept as a·v, so a step touches xᵢ's non-zeros alone. Returns a."""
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

"""Quartz (Qu, Richtárik and Zhang, 2015) on the subproblem, with serial uniform sampling."""

from collections.abc import Iterator

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.rows import (
    G,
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
from aide_repro.local.sdca import dual_start
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems.linear_node import LinearNode
from aide_repro.problems.losses import Formulas
from aide_repro.problems.work import Work


def quartz(problem: Subproblem[LinearNode], work: Work) -> Iterator[Vector]:
    """Ever better steps from the anchor, one for each `work.passes`."""
    node = problem.node
    origin, alpha, implied, scale = dual_start(problem)
    pair = paired(origin - implied, implied)
    theta = 1 / (node.size * (1 + scale * node.example_smoothness))
    while True:
        _steps(node.loss, node.rows, alpha, pair, node.sample(work.passes, work.sampling), scale, theta)
        yield pair[V] + pair[G] - origin


@kernel
def _steps(loss: Formulas, rows: Rows, alpha: Vector, pair: Pair, samples: Indices, scale: float, theta: float) -> None:
    """Repeat w ← (1 − θ)w + θ·w(α), then αᵢ ← (1 − nθ)αᵢ − nθ·φ′(xᵢᵀw).

    w is kept as a·v + g, where g is w(α), so that a step touches xᵢ's non-zeros alone.
    """
    a = 1.0
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, alpha, alpha)
        a = rescaled((1 - theta) * a, pair)
        slope = loss.slope(pair_dot(rows, i, a, 1.0, pair), rows.y[i])
        change = -len(alpha) * theta * (alpha[i] + slope)
        alpha[i] += change
        row_add(rows, i, scale * change, pair[1::2])
        pair_add(rows, i, -scale * change / a, pair)
    for j in range(0, len(pair), 2):
        pair[j] *= a

"""Distributed SVRG: Algorithm 3.

For a linear model with one output it shares no solver with InexactDANE, so that section 6 can be tested.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.algorithms.settings import TUNE, above_zero, setting
from aide_repro.arrays import Indices, Vector
from aide_repro.checks import whole
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.messages import Message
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
)
from aide_repro.problems.linear_node import LinearNode
from aide_repro.problems.losses import Formulas
from aide_repro.problems.node import Point
from aide_repro.problems.offers import BATCHES, PRODUCTS
from aide_repro.problems.work import SAMPLINGS


@dataclass(frozen=True)
class DistributedSVRG(Method):
    """After a round for ∇f, each node takes variance-reduced stochastic steps, and the results are averaged."""

    TITLE = "distributed SVRG"
    COLOUR = "#56B4E9"
    MARKER = "v"
    DASHES = ":"
    NEEDS = frozenset({BATCHES})
    REVISION = 1
    ADDED_SETTINGS = frozenset({"node_scaling", "batch"})

    step: float = TUNE
    passes: float = above_zero(1.0)  # r = passes·nₖ
    sampling: str = setting("replacement", SAMPLINGS)
    node_scaling: bool = False  # scale a row's gradient by K·nₖ/N, which Algorithm 3 does not
    batch: int | None = setting(None, whole)  # the rows in a step; None is 1, or for a model 32

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        if PRODUCTS in cluster.offers and self.batch in (None, 1):
            return self._algorithm_3(cluster)
        # Section 6 shows that InexactDANE over SVRG takes the very same steps, and every node has a pass for that.
        same = InexactDANE(**vars(self), epsilon=0.0)
        return same.iterates(cluster)

    def _algorithm_3(self, cluster: Cluster) -> Iterator[Vector]:
        def inner_loop(at: Point, drift: Vector, node: LinearNode) -> Message:
            anchor = at.extra[node]
            samples = node.sample(self.passes, self.sampling)
            pair = paired(anchor.w, drift[node.columns])
            h = self.step / cluster.L
            weight = node.sample_weight if self.node_scaling else 1.0
            a, b = _steps(node.loss, node.rows, anchor.extra.slopes, pair, samples, h, cluster.lam, weight)
            shrunk = np.float64(1 - h * cluster.lam) ** len(samples)
            return a * pair[V] - shrunk * anchor.w, shrunk, b  # the rest of wₖ follows from two numbers

        w = cluster.start()
        while True:
            at = cluster.evaluate(w)
            drift = at.gradient - cluster.lam * w
            moved, shrunk, b = cluster.all_reduce(partial(inner_loop, at, drift))
            w = shrunk * w + b * drift + moved
            yield w


@kernel
def _steps(
    loss: Formulas, rows: Rows, slopes: Vector, pair: Pair, samples: Indices, h: float, lam: float, weight: float
) -> tuple[float, float]:
    """Repeat wₖ ← wₖ − h(∇fᵢ(wₖ) − ∇fᵢ(w) + ∇f(w)), with wₖ kept as a·v + b·g and g = ∇f(w) − λw."""
    a, b = 1.0, 0.0
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, slopes, slopes)
        difference = loss.slope(pair_dot(rows, i, a, b, pair), rows.y[i]) - slopes[i]
        a = rescaled((1 - h * lam) * a, pair)
        b = (1 - h * lam) * b - h
        pair_add(rows, i, -h * weight * difference / a, pair)
    return a, b

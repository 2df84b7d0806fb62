"""VR-MARINA (Gorbunov, Burlachenko, Li and Richtárik, 2021): gradient descent on an estimate g of ∇f.

In most rounds a node sends a few random entries of how the gradient of one batch changed with the last step. Now and
then all send their full gradients, which renews g.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aide_repro import TUNE, Cluster, Method, Sparse, above_zero


@dataclass(frozen=True)
class MARINA(Method):
    step: float = TUNE  # in units of 1/L
    share: float = above_zero(0.1, most=1)  # of the entries, which a node sends in most rounds
    batch: int = above_zero(16)  # rows
    p: float = above_zero(0.1, most=1)  # the chance of a round with full gradients

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        w = cluster.start()
        d = len(w)
        k = math.ceil(self.share * d)

        def full_gradient(node: Any) -> np.ndarray:
            return cluster.local_gradient(node, w)

        def compressed_change(node: Any) -> Sparse:
            rows = node.draw(self.batch)  # the same rows at both points, so that most of their noise cancels
            change = cluster.local_gradient(node, w, rows=rows) - cluster.local_gradient(node, previous, rows=rows)
            kept = node.rng.choice(d, k, replace=False)
            return Sparse(kept, d / k * change[kept])

        g = cluster.average(full_gradient)
        while True:
            previous = w
            w = w - self.step / cluster.L * g
            yield w
            if cluster.rng.random() < self.p:
                g = cluster.average(full_gradient)
            else:
                g = g + cluster.average(compressed_change)

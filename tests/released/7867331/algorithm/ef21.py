"""EF21 (Richtárik, Sokolov and Fatkhullin, 2021): gradient descent on top-k messages, with error feedback."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aide_repro import TUNE, Cluster, Method, Sparse, above_zero


@dataclass(frozen=True)
class EF21(Method):
    step: float = TUNE  # in units of 1/L
    share: float = above_zero(0.1, most=1)  # of the entries, which a node sends in each round

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        w, g = cluster.start(), cluster.zeros()  # g is the mean of the gₖ
        estimates = {node.index: cluster.zeros() for node in cluster.nodes}  # gₖ: what all know of ∇Fₖ
        k = math.ceil(self.share * len(w))

        def largest_changes(node: Any) -> Sparse:
            change = cluster.local_gradient(node, w) - estimates[node.index]
            top = np.argpartition(-abs(change), k - 1)[:k]
            estimates[node.index][top] += change[top]
            return Sparse(top, change[top])  # charged for k entries, not for d

        while True:
            g = g + cluster.average(largest_changes)
            w = w - self.step / cluster.L * g
            yield w

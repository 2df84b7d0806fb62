"""FedDANE (Li, Sahu, Zaheer, Sanjabi, Talwalkar and Smith, 2019): DANE in which only some nodes take part.

Its authors solve the subproblems by SGD. Here a node takes one epoch of SVRG, so that with share=1 this is InexactDANE.
With a smaller share the gradient is an estimate, whose noise keeps the method from reaching a minimiser.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from aide_repro import TUNE, Cluster, Method, above_zero


@dataclass(frozen=True)
class FedDANE(Method):
    step: float = TUNE  # in units of 1/L
    share: float = above_zero(0.5, most=1)  # of the nodes, in each round
    mu: float = 0.0  # the weight of the proximal term
    passes: float = above_zero(1.0)

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        def sampled_nodes() -> np.ndarray:
            count = max(round(self.share * cluster.K), 1)
            return cluster.rng.choice(cluster.K, count, replace=False)

        def gradient(chosen: np.ndarray, node: Any) -> np.ndarray | None:
            if node.index not in chosen:
                return None  # it sends nothing, and is left out of the mean
            return cluster.local_gradient(node, w)

        def local_solve(chosen: np.ndarray, g: np.ndarray, node: Any) -> np.ndarray | None:
            if node.index not in chosen:
                return None
            return cluster.local(node, w).svrg(g, self.step / cluster.L, self.mu, self.passes)

        w = cluster.start()
        while True:
            g = cluster.average(partial(gradient, sampled_nodes()))
            w = cluster.average(partial(local_solve, sampled_nodes(), g))
            yield w

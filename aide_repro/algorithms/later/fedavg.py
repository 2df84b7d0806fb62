"""FedAvg (McMahan et al., 2017): mini-batch SGD on a sample of the nodes, averaged. It stops short of f*."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from aide_repro import TUNE, Cluster, Method, Range, above_zero


@dataclass(frozen=True)
class FedAvg(Method):
    """In each round, a `share` of the nodes take `local_steps` of SGD from the common model.

    In our reading the step is constant.
    """

    TITLE = "FedAvg"
    COLOUR = "#FF5FA2"
    MARKER = "x"

    step: float = TUNE  # in units of 1/L
    share: float = above_zero(0.5, most=1)  # of the nodes, in each round
    passes: float = above_zero(1.0)  # over a node's rows, in each round
    local_steps: int = above_zero(32)  # mini-batches, over which the passes are spread
    single_rows: bool = False  # one step for each row, in place of those mini-batches

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        def local_sgd(x: np.ndarray, chosen: np.ndarray, node: Any) -> np.ndarray | None:
            if node.index not in chosen:
                return None
            if self.single_rows:
                return cluster.local(node, x).sgd(self.step / cluster.L, self.passes)
            batch = math.ceil(self.passes * node.size / self.local_steps)
            for _ in range(self.local_steps):
                x = x - self.step / cluster.L * cluster.local_gradient(node, x, batch=batch)
            return x

        w = cluster.start()
        while True:
            chosen = cluster.rng.choice(cluster.K, max(round(self.share * cluster.K), 1), replace=False)
            w = cluster.average(partial(local_sgd, w, chosen))
            yield w

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        return {"step": Range(2.0)}

"""SCAFFOLD (Karimireddy et al., 2020), with every node taking part and full local gradients."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aide_repro import TUNE, Cluster, Method, Range


@dataclass(frozen=True)
class Scaffold(Method):
    step: float = TUNE  # in units of 1/L
    local_steps: int = 10

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        h, w = self.step / cluster.L, cluster.start()
        reached: dict[int, np.ndarray] = {}  # by node: where its last local steps ended
        corrections = {node.index: cluster.zeros() for node in cluster.nodes}  # c − cₖ

        def local_steps(node: Any) -> np.ndarray:
            """Runs on each node, and may touch that node's state alone."""
            k, y = node.index, w
            if k in reached:
                corrections[k] += (reached[k] - w) / (self.local_steps * h)
            for _ in range(self.local_steps):
                y = y - h * (cluster.local_gradient(node, y) + corrections[k])
            reached[k] = y
            return y

        while True:
            w = cluster.average(local_steps)  # one round, which the ledger counts
            yield w

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        return {"step": Range(start=1.0)}

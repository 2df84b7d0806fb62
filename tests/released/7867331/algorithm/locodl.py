"""LoCoDL (Condat, Maranjyan and Richtárik, 2024): local steps, and then k random entries from each node."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aide_repro import TUNE, Cluster, Method, Sparse, above_zero


@dataclass(frozen=True)
class LoCoDL(Method):
    step: float = TUNE  # in units of 1/L
    p: float = above_zero(0.2, most=1)  # the chance of a round after each local step
    k: int = above_zero(8)  # the entries that a node sends in a round

    def iterates(self, cluster: Cluster) -> Iterator[tuple[np.ndarray, dict[str, float]]]:
        y, v = cluster.zeros(), cluster.zeros()  # the model that all share, and its correction
        x = {node.index: cluster.zeros() for node in cluster.nodes}  # each node's own model
        u = {node.index: cluster.zeros() for node in cluster.nodes}  # and its correction
        sent: dict[int, np.ndarray] = {}
        d, k, h = len(y), min(self.k, len(y)), self.step / cluster.L
        half = cluster.lam / 2  # y takes half of the regulariser, and the nodes keep the rest
        omega = d / k - 1  # the variance of the compression
        rho = 1 / (1 + omega / cluster.K)  # how far the models move towards each other in a round
        pull = self.p * rho / (h * (1 + 2 * omega))  # and how far their corrections move

        def local_steps(node: Any) -> Sparse:
            i = node.index
            for _ in range(steps):
                x[i] -= h * (cluster.local_gradient(node, x[i]) - half * x[i] - u[i])
            picked, sent[i] = node.rng.choice(d, k, replace=False), cluster.zeros()
            sent[i][picked] = d / k * (x[i] - y)[picked]
            return Sparse(picked, sent[i][picked], index_bits=math.ceil(math.log2(d)))

        while True:
            steps = cluster.rng.geometric(self.p)  # the number of local steps, which is the same on all nodes
            for _ in range(steps):
                y = y - h * (half * y - v)
            move = cluster.average(local_steps) / 2  # one round
            for i in x:
                x[i] += rho * (y + move - x[i])
                u[i] += pull * (move - sent[i])
            y, v = y + rho * move, v + pull * move
            yield y, {"move": float(np.linalg.norm(move))}

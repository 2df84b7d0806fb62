"""Scaffnew (Mishchenko, Malinovsky, Stich and Richtárik, 2022): corrected local steps, averaged when a coin says so.

An iteration here runs from one average to the next.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from aide_repro import TUNE, Cluster, Method, Range, above_zero

LEAST_P = 1 / 128  # the theory's p would mean thousands of passes a round where λ is small


@dataclass(frozen=True)
class Scaffnew(Method):
    """Gradient steps on each node, with a term that cancels its drift. A round follows a step with chance `p`.

    In our reading the steps use full local gradients.
    """

    TITLE = "Scaffnew"
    COLOUR = "#C9A800"
    MARKER = "<"
    HOLLOW = True

    step: float = TUNE  # in units of 1/L
    p: float | None = above_zero(None, most=1)  # None is the theory's √(γλ), for the step size γ, but at least 1/128

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        gamma, w = self.step / cluster.L, cluster.start()
        p = self.p or min(max(math.sqrt(gamma * cluster.lam), LEAST_P), 1)
        h = {node.index: cluster.zeros() for node in cluster.nodes}
        x = dict.fromkeys(h, w)

        def local_steps(count: int, node: Any) -> np.ndarray:
            k = node.index
            h[k] += p / gamma * (w - x[k])
            x[k] = w
            for _ in range(count):
                x[k] = x[k] - gamma * (cluster.local_gradient(node, x[k]) - h[k])
            return x[k]

        while True:
            flips = cluster.rng.geometric(p)  # until the coin that all share comes up heads
            w = cluster.average(partial(local_steps, flips))
            yield w

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        return {"step": Range(2.0)}

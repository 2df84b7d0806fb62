"""DANE-HB (Yuan and Li, 2020): the master alone solves DANE's subproblem, and adds heavy-ball momentum."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aide_repro import TUNE, Cluster, Method, Range, above_zero


@dataclass(frozen=True)
class DANEHB(Method):
    """One round for ∇f, after which the master solves its subproblem, damped by `mu`, and adds momentum.

    In our reading there is no line search. It starts at the minimiser of the master's Fₖ + (μ/2)‖w‖², which costs a
    round.
    """

    TITLE = "DANE-HB"
    COLOUR = "#00AEC7"
    MARKER = "o"
    HOLLOW = True
    PASSES = 3
    HAS_MASTER = True

    mu: float = TUNE  # the weight of the proximal term
    s: float = TUNE  # the strong convexity that the momentum assumes
    accuracy: float = above_zero(0.01, most=1)  # a local solve stops when its gradient has fallen by this factor

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        beta = (1 - math.sqrt(self.s / (self.s + 2 * self.mu))) ** 2

        def start(node: Any) -> np.ndarray | None:
            """argmin F₁ + (μ/2)‖·‖²"""
            if node.index > 0:
                return None
            origin = cluster.local(node, cluster.zeros())
            return origin.solve(origin.gradient, self.mu, self.accuracy**3)

        def gradient(node: Any) -> np.ndarray:
            return cluster.local_gradient(node, w)

        def step(master: Any, mean: np.ndarray) -> np.ndarray:
            return cluster.local(master, w).solve(mean, self.mu, self.accuracy) + beta * (w - previous)

        if not (w := cluster.start()).any():  # given weights take the place of its own start
            yield (w := cluster.average(start))
        previous = w
        while True:
            w, previous = cluster.average(gradient, master=step), w
            yield w

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        mu = 0.2 * cluster.L * cluster.K / cluster.n
        return {"mu": Range(mu, large_is_safe=True), "s": Range(2 * cluster.lam or mu / 100, large_is_safe=True)}

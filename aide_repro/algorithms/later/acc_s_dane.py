"""Acc-S-DANE (Jiang, Rodomanov and Stich, 2024): DANE, stabilised by an extragradient step, and accelerated."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from aide_repro import TUNE, Cluster, Method, Range


@dataclass(frozen=True)
class AccSDANE(Method):
    """One round for ∇f, and one for the mean of the nodes' solutions, damped by `mu`, and of their gradients there.

    In our reading all nodes take part, and solve by Newton's method.
    """

    TITLE = "Acc-S-DANE"
    COLOUR = "#B2182B"
    MARKER = "s"
    HOLLOW = True
    PASSES = 15

    mu: float = TUNE  # the weight of the proximal term
    s: float = TUNE  # the strong convexity that it assumes

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        x = v = cluster.start()
        A = 0.0  # in units of B, which would overflow
        while True:
            a = (1 + math.sqrt(1 + 4 * self.mu * A)) / (2 * self.mu)
            y = (A * x + a * v) / (A + a)
            x, slope = cluster.average(partial(self.local_solve, cluster, y, cluster.evaluate(y).gradient))
            v = (v + a * self.s * x - a * slope) / (1 + a * self.s)
            A = (A + a) / (1 + a * self.s)
            yield x

    def local_solve(self, cluster: Cluster, y: np.ndarray, gradient: np.ndarray, node: Any) -> tuple[np.ndarray, ...]:
        """xₖ and ∇Fₖ(xₖ), once the subproblem's gradient is at most (μ/2)‖xₖ − y‖."""
        x, residual, local = y, gradient, cluster.local(node, y)
        shift = gradient - local.gradient
        for _ in range(12):  # by then only rounding is left
            x = local.solve(residual, self.mu, accuracy=0.1)
            local = cluster.local(node, x)
            residual = local.gradient + shift + self.mu * (x - y)
            if not np.linalg.norm(residual) > self.mu / 2 * np.linalg.norm(x - y):
                break
        return x, local.gradient

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        mu = 0.2 * cluster.L * cluster.K / cluster.n
        return {"mu": Range(mu, large_is_safe=True), "s": Range(2 * cluster.lam or mu / 100, large_is_safe=True)}

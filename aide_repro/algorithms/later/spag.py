"""SPAG (Hendrikx, Xiao, Bubeck, Bach and Massoulié, 2020): acceleration in the geometry of φ = F₁ + (μ/2)‖·‖².

Only the master has x and v. The iterates shown are the points y that it broadcasts, one for each G that it tries.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from aide_repro import TUNE, Cluster, Method, Range, above_zero


class Phi(NamedTuple):
    """φ at a point."""

    point: np.ndarray
    value: float
    gradient: np.ndarray
    local: Any


def bregman(a: Phi, b: Phi) -> float:
    """How far φ at `a` lies above its tangent at `b`."""
    return float(a.value - b.value - b.gradient @ (a.point - b.point))


@dataclass(frozen=True)
class SPAG(Method):
    """An accelerated method whose steps the master preconditions with its own objective, damped by `mu`.

    In our reading it starts as DANE-HB does, and each trial of its gain G costs a round.
    """

    TITLE = "SPAG"
    COLOUR = "#8C6D31"
    MARKER = "v"
    HOLLOW = True
    PASSES = 3
    HAS_MASTER = True

    mu: float = TUNE  # the weight of the proximal term
    s: float = TUNE  # the strong convexity that it assumes
    accuracy: float = above_zero(0.01, most=1)  # a local solve stops when its gradient has fallen by this factor

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        master = self.on_master(cluster, cluster.nodes[0])  # only ever advanced where that is node 0

        def gradient(node: Any) -> np.ndarray:
            return cluster.local_gradient(node, y)

        y = cluster.average(lambda node: next(master) if node.index == 0 else None)
        while True:
            yield y
            y = cluster.average(gradient, master=lambda _, mean: master.send(mean))

    def on_master(self, cluster: Cluster, node: Any) -> Generator[np.ndarray, np.ndarray, None]:
        """Yields y, and is sent ∇f(y)."""

        def phi(w: np.ndarray) -> Phi:
            local = cluster.local(node, w)
            return Phi(w, local.value + self.mu / 2 * (w @ w), local.gradient + self.mu * w, local)

        sigma, origin = self.s / (self.s + 2 * self.mu), phi(cluster.start())
        # Given weights take the place of its own start.
        x = v = origin if origin.point.any() else phi(origin.local.solve(origin.gradient, self.mu, self.accuracy**3))
        A, G = 0.0, 1.0  # A is in units of B, which would overflow
        while True:
            a = (1 + A * sigma + math.sqrt((1 + A * sigma) ** 2 + 4 * (G - sigma) * A)) / (2 * (G - sigma))
            alpha, eta = a / (A + a), a / (1 + a * sigma)
            beta = sigma * eta
            y = phi(((1 - alpha) * x.point + alpha * (1 - beta) * v.point) / (1 - alpha * beta))
            target = (1 - beta) * v.gradient + beta * y.gradient - eta * (yield y.point)
            new_v = phi(v.local.solve(v.gradient - target, self.mu, self.accuracy))  # ∇φ there is the target
            new_x = phi((1 - alpha) * x.point + alpha * new_v.point)
            allowed = alpha**2 * G * ((1 - beta) * bregman(new_v, v) + beta * bregman(new_v, y))
            if bregman(new_x, y) > allowed + 1e-14 * abs(y.value):  # by more than rounding
                G *= 2
            else:
                x, v, A, G = new_x, new_v, (A + a) / (1 + a * sigma), max(G / 2, 1)

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        mu = 0.2 * cluster.L * cluster.K / cluster.n
        return {"mu": Range(mu, large_is_safe=True), "s": Range(2 * cluster.lam or mu / 100, large_is_safe=True)}

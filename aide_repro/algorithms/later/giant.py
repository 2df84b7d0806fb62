"""GIANT (Wang, Roosta, Xu and Mahoney, 2018): the mean of the nodes' Newton directions, here damped by μ."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aide_repro import TUNE, Cluster, Method, Range, above_zero

STEPS = 4.0 ** -np.arange(6)
ARMIJO = 0.1


@dataclass(frozen=True)
class GIANT(Method):
    """Each node finds a Newton direction with its own Hessian plus `mu`·I, and a line search follows their mean.

    An iteration takes two rounds, or three after a short step. The damping μ is our choice, and so is the line
    search: its values of f at six steps 4⁻ʲ are sent with the next gradient.
    """

    TITLE = "GIANT"
    COLOUR = "#117733"
    MARKER = "^"
    HOLLOW = True
    PASSES = 15

    mu: float = TUNE  # is added to each node's Hessian
    accuracy: float = above_zero(0.01, most=1)  # the relative residual at which CG stops

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        local = {}  # by node: its Fₖ at the point of the last gradient

        def gradient_at(point: np.ndarray, others: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
            """One round for ∇f there, and for f there and at the other points."""

            def task(node: Any) -> tuple[np.ndarray, list[float]]:
                own = local[node.index] = cluster.local(node, point)
                return own.gradient, [own.value, *(cluster.local(node, other).value for other in others)]

            return cluster.average(task)

        def direction(node: Any) -> np.ndarray:
            return local[node.index].newton(gradient, self.mu, self.accuracy)

        w = cluster.start()
        gradient, (value,) = gradient_at(w, [])
        while True:
            p = cluster.average(direction)
            enough = value - ARMIJO * STEPS * (p @ gradient) + 1e-14 * abs(value)  # allowing for rounding
            gradient, values = gradient_at(w - p, [w - step * p for step in STEPS[1:]])
            j = next(iter(np.flatnonzero(values <= enough)), len(STEPS) - 1)
            w, value = w - STEPS[j] * p, values[j]
            yield w
            if j > 0:  # the gradient that came with the values is of no use
                gradient, _ = gradient_at(w, [])

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        return {"mu": Range(0.1 * cluster.L * cluster.K / cluster.n, large_is_safe=True)}

"""L-BFGS (Nocedal and Wright, 2006, Algorithms 7.4 and 7.5). Every evaluation is a round."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.settings import above_zero
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.problems.node import Point


@dataclass(frozen=True)
class LBFGS(Method):
    memory: int = above_zero(10)

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        pairs: deque[tuple[Vector, Vector]] = deque(maxlen=self.memory)
        at = cluster.evaluate(cluster.zeros())
        while after := _wolfe_search(cluster, at, -_inverse_hessian_times(pairs, at.gradient)):
            pairs.append((after.w - at.w, after.gradient - at.gradient))
            at = after
            yield at.w


def _inverse_hessian_times(pairs: deque[tuple[Vector, Vector]], gradient: Vector) -> Vector:
    if not pairs:
        return gradient / np.linalg.norm(gradient)
    v, alphas = gradient.copy(), []
    for s, y in reversed(pairs):
        alphas.append((s @ v) / (s @ y))
        v -= alphas[-1] * y
    s, y = pairs[-1]
    v *= (s @ y) / (y @ y)
    for (s, y), alpha in zip(pairs, reversed(alphas), strict=True):
        v += (alpha - (y @ v) / (s @ y)) * s
    return v


def _wolfe_search(cluster: Cluster, at: Point, direction: Vector) -> Point | None:
    """A point that meets the strong Wolfe conditions, or None once rounding hides every gain."""
    # The very line search of L-BFGS-B (Moré and Thuente), with its constants. SciPy has no public name for it.
    from scipy.optimize._dcsrch import DCSRCH

    if -(at.gradient @ direction) < 4e-15 * abs(at.value):  # rounding would decide the number of rounds
        return None
    trial = cache(lambda length: cluster.evaluate(at.w + length * direction))
    search = DCSRCH(lambda t: trial(t).value, lambda t: trial(t).gradient @ direction, 1e-3, 0.9, 0.1, 0.0, 1e10)
    length = search(1.0, at.value, at.gradient @ direction, maxiter=30)[0]
    return trial(length) if length else None

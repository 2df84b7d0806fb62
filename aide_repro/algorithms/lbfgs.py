"""L-BFGS (Nocedal and Wright, 2006, Algorithms 7.4 and 7.5). Every evaluation is a round."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aide_repro.algorithms.method import Method, setting
from aide_repro.arrays import Vector
from aide_repro.checks import whole
from aide_repro.cluster.cluster import Cluster
from aide_repro.problems.node import Point


@dataclass(frozen=True)
class LBFGS(Method):
    memory: int = setting(10, whole)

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
    slope = float(at.gradient @ direction)
    low, high, length = (0.0, at.value, slope), None, 1.0
    for _ in range(30 if slope < 0 else 0):
        trial = cluster.evaluate(at.w + length * direction)
        here = length, trial.value, float(trial.gradient @ direction)
        fell = trial.value <= at.value + 1e-4 * length * slope + 1e-15 * abs(at.value)
        if fell and abs(here[2]) <= -0.9 * slope:
            return trial
        low, high = (here, high) if fell and here[2] < 0 else (low, here)
        length = _cubic_minimiser(*low, *high) if high else 4 * length
    return None


def _cubic_minimiser(a: float, f_a: float, slope_a: float, b: float, f_b: float, slope_b: float) -> float:
    """Equation 3.59 there, kept away from the ends of [a, b]."""
    d1 = slope_a + slope_b - 3 * (f_b - f_a) / np.float64(b - a)
    d2 = np.sqrt(d1**2 - slope_a * slope_b)
    share = 1 - (slope_b + d2 - d1) / (slope_b - slope_a + 2 * d2)
    return a + (b - a) * (min(max(share, 0.01), 0.9) if math.isfinite(share) else 0.1)

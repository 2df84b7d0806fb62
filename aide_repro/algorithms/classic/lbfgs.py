"""L-BFGS (Nocedal and Wright, 2006, Algorithms 7.4 and 7.5). Every evaluation is a round."""

import logging
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.settings import above_zero
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.problems.node import Point

log = logging.getLogger(__name__)

_DECREASE, _CURVATURE = 1e-3, 0.9  # the constants of the two Wolfe conditions
_Line = Callable[[float], float]


@dataclass(frozen=True)
class LBFGS(Method):
    """A quasi-Newton method, which estimates the Hessian from the last `memory` steps and changes of the gradient.

    Its line search is that of L-BFGS-B.
    """

    TITLE = "L-BFGS"
    COLOUR = "#000000"
    MARKER = "d"

    memory: int = above_zero(10)

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        pairs: deque[tuple[Vector, Vector]] = deque(maxlen=self.memory)
        at = cluster.evaluate(cluster.start())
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
    if -(at.gradient @ direction) < 4e-15 * abs(at.value):  # rounding would decide the number of rounds
        return None
    trial = cache(lambda length: cluster.evaluate(at.w + length * direction))
    line = lambda t: trial(t).value, lambda t: trial(t).gradient @ direction
    length = _line_search()(*line, at.value, at.gradient @ direction)
    return trial(length) if length else None


@cache
def _line_search() -> Callable[..., float | None]:
    """A search for a step length, given f and its slope along a line, and then the values of both at length 0."""
    try:  # the very search of L-BFGS-B (Moré and Thuente), with its constants. SciPy has no public name for it
        from scipy.optimize._dcsrch import DCSRCH

        def search(f: _Line, slope: _Line, f0: float, slope0: float) -> float | None:
            return DCSRCH(f, slope, _DECREASE, _CURVATURE, 0.1, 0.0, 1e10)(1.0, f0, slope0, maxiter=30)[0]

        search(lambda t: (t - 1) ** 2, lambda t: 2 * (t - 1), 1.0, -2.0)  # its arguments may change, too
    except (ImportError, TypeError):
        log.warning("Warning: this SciPy lacks the usual line search, so L-BFGS may take other numbers of rounds.")
        return _public_line_search
    return search


def _public_line_search(f: _Line, slope: _Line, f0: float, slope0: float) -> float | None:
    from scipy.optimize import line_search

    along = lambda t: f(t[0]), lambda t: np.array([slope(t[0])])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # it also returns None
        found = line_search(
            *along, np.zeros(1), np.ones(1), np.array([slope0]), f0, c1=_DECREASE, c2=_CURVATURE, maxiter=30
        )
    return None if found[-1] is None else found[0]

"""Nesterov's accelerated gradient method: the local solver that needs gradients alone."""

import math
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.kernels.lanes import Number
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems.work import Work


def gradient(problem: Subproblem, work: Work) -> Iterator[Vector]:
    """A pass buys a step, so a fraction is rounded up. The first step is free, since ∇g(0) is known."""

    def slope(u: Vector) -> Vector:
        return problem.evaluate(u).gradient if u.any() else problem.gradient

    steps = math.ceil(work.passes)
    iterates = nesterov(slope, np.zeros_like(problem.gradient), work.step, max(problem.strong_convexity, 0))
    return islice(iterates, steps, None, steps)


def nesterov(slope: Callable[[Vector], Vector], w: Vector, h: float, convexity: float) -> Iterator[Vector]:
    """With the gradient restart of O'Donoghue and Candès (2015), which finds curvature beyond `convexity`."""
    y, zeta = w, 1.0
    while True:
        g = slope(y)
        previous, w = w, y - h * g
        yield w
        if g @ (w - previous) > 0:
            zeta = 1.0
        zeta, beta = momentum(zeta, q=min(h * convexity, 1.0))
        y = w + beta * (w - previous)


def momentum(zeta: Number, q: Number) -> tuple[Number, Number]:
    """The next ζ, the root in (0, 1] of ζ² = (1 − ζ)ζ₋² + qζ, and with it β = ζ₋(1 − ζ₋)/(ζ₋² + ζ)."""
    gap = zeta**2 - q
    following = (np.sqrt(gap**2 + 4 * zeta**2) - gap) / 2
    return following, zeta * (1 - zeta) / (zeta**2 + following)

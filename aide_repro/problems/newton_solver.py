"""Newton's method with a line search, for the certified optimum and for exact local solves."""

import math
from collections.abc import Callable

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.problems.node import Hessian, Point

LARGEST_MATRIX = 200  # above this dimension a Hessian is only ever multiplied with


def newton(evaluate: Callable[[Vector], Point], hessian: Callable[[Point], Hessian], at: Point, enough: float) -> Point:
    """Minimise a strongly convex function, until ‖gradient‖ ≤ `enough` or rounding stops the progress."""
    first = smallest = norm = float(np.linalg.norm(at.gradient))
    stalls = 0
    for _ in range(1000):
        if not norm > enough or stalls == 3:
            break
        accuracy = max(min(0.1, math.sqrt(norm / first)) * norm, 0.5 * enough)
        after = _line_search(evaluate, at, solve(hessian(at), -at.gradient, accuracy))
        if after is None:
            break
        norm = float(np.linalg.norm(after.gradient))
        progress = norm < 0.9 * smallest or at.value - after.value > 1e-14 * abs(at.value)
        at, smallest, stalls = after, min(smallest, norm), 0 if progress else stalls + 1
    return at


def solve(hessian: Hessian, target: Vector, accuracy: float) -> Vector:
    """v with ‖Hv − target‖ ≤ accuracy."""
    if len(target) <= LARGEST_MATRIX:
        try:
            return np.asarray(np.linalg.solve(hessian.matrix(), target), dtype=float)
        except np.linalg.LinAlgError:
            pass  # λ was lost in rounding beside huge features
    # The diagonal alone would spread the many eigenvalues that equal λ when there are few rows.
    diagonal = hessian.diagonal()
    scaling = 1 / (0.01 * diagonal + 0.99 * diagonal.min())
    return _conjugate_gradients(hessian.times, scaling, target, accuracy)


def _conjugate_gradients(times: Callable[[Vector], Vector], scaling: Vector, target: Vector, accuracy: float) -> Vector:
    """v with ‖Hv − target‖ ≤ accuracy, under a diagonal preconditioner."""
    v = np.zeros_like(target)
    residual = target.copy()
    direction = np.zeros_like(target)
    last_size = 1.0
    room = np.empty_like(target)  # with a million weights, new vectors would cost as much as the products
    for _ in range(min(10 * len(target), 5000)):
        if not np.linalg.norm(residual) > accuracy:
            break
        scaled = np.multiply(scaling, residual, out=room)
        size = float(residual @ scaled)
        direction *= size / last_size
        direction += scaled
        last_size = size
        product = times(direction)
        length = size / (direction @ product)
        v += np.multiply(length, direction, out=room)
        residual -= np.multiply(length, product, out=room)
    return v


def _line_search(evaluate: Callable[[Vector], Point], at: Point, direction: Vector) -> Point | None:
    slope, length = float(at.gradient @ direction), 1.0
    if not slope < 0:
        return None
    for _ in range(60):
        trial = evaluate(at.w + length * direction)
        gain, new_slope = at.value - trial.value, float(trial.gradient @ direction)
        # Near the optimum the values differ by rounding alone, and the slope has to decide.
        if gain >= -1e-4 * length * slope or (new_slope <= -0.5 * slope and gain >= -1e-13 * abs(at.value)):
            return trial
        if new_slope <= 0:  # still going down, so by convexity the value has not risen
            return trial
        shrink = slope / (slope - new_slope)
        length *= min(max(shrink, 0.1), 0.5) if math.isfinite(shrink) else 0.1
    return None

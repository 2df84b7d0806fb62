"""Finite differences of a user's function w ↦ (value, gradient): to check that gradient, and to get a Hessian."""

from collections.abc import Callable
from typing import Any

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.errors import UserError
from aide_repro.problems.node import Hessian, Point

Function = Callable[[Vector], tuple[float, Vector]]

_DIRECTIONS = 3
_SHORTER = (1.0, 0.1, 0.01)  # steps, as shares of the best for a smooth function: a longer one may cross a kink


def check_gradient(function: Function, w: Vector, who: str, precision: type[np.floating[Any]] = np.float64) -> Vector:
    """The gradient at w, or else a refusal in one line that begins with `who`.

    It must have the shape of w, be finite, be the same in a second call, and fit the value. `precision` is that in
    which the function computes. Take a random w, which is unlikely to be a kink or a point of symmetry.
    """
    value, gradient = _answer(function, w, who)
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        raise UserError(f"{who} gives a value or a gradient that is not finite. Guard its logarithms and divisions.")

    epsilon = float(np.finfo(precision).eps)
    size = float(np.linalg.norm(gradient))
    second_value, second_gradient = _answer(function, w, who)
    is_same_value = abs(second_value - value) <= 100 * epsilon * abs(value)
    if not (is_same_value and np.linalg.norm(second_gradient - gradient) <= 100 * epsilon * size):
        raise UserError(f"{who} gives two answers for the same weights. Take out what is random, and any state.")

    best_step = epsilon ** (1 / 3) * max(float(np.abs(w).mean()), 1.0)
    rng = np.random.default_rng(0)
    for _ in range(_DIRECTIONS):
        direction = rng.standard_normal(w.shape)
        given = float(np.vdot(gradient, direction))
        for share in _SHORTER:
            h = share * best_step
            above, _ = _answer(function, w + h * direction, who)
            below, _ = _answer(function, w - h * direction, who)
            measured = (above - below) / (2 * h)
            rounding = 10 * epsilon * abs(value) / h
            if abs(given - measured) <= 2 * epsilon ** (1 / 3) * size + rounding:
                break
        else:
            raise UserError(
                f"{who} gives a gradient that does not fit its value: along one direction the gradient's slope is "
                f"{given:.6g}, and the value's is {measured:.6g}. Mend one of the two."
            )
    return gradient


def _answer(function: Function, w: Vector, who: str) -> tuple[float, Vector]:
    with np.errstate(all="ignore"):
        answer = function(w.copy())
    if not isinstance(answer, tuple | list) or len(answer) != 2:
        raise UserError(f"{who} must return a pair: the value, and a gradient of shape {w.shape}.")
    try:
        value = np.array(answer[0], dtype=float)
        gradient = np.array(answer[1], dtype=float)  # a copy, since the function may write over it in the next call
    except (TypeError, ValueError):
        raise UserError(f"{who} must return a number, and an array of numbers of shape {w.shape}.") from None
    if value.shape != ():
        raise UserError(f"{who} gives a value of shape {value.shape}. Return a single number.")
    if gradient.shape != w.shape:
        raise UserError(f"{who} gives a gradient of shape {gradient.shape}. Return one like the weights, {w.shape}.")
    return float(value), gradient


def hessian_by_differences(gradient_at: Callable[[Vector], Vector], at: Point, bound: float) -> Hessian:
    """Each product takes one more gradient. `bound` stands for every entry of the diagonal."""

    def times(v: Vector) -> Vector:
        if not v.any():
            return v.copy()
        h = 1e-7 * (1 + np.linalg.norm(at.w)) / np.linalg.norm(v)
        return (gradient_at(at.w + h * v) - at.gradient) / h

    return Hessian.of_products(times, len(at.w), bound)

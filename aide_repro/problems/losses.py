"""Losses φ(z, y) of a prediction z = xᵀw.

A loss is a named tuple of constants with scalar formulas as methods. Numba compiles each kernel once per
loss with the formulas inlined, and, unlike a jitclass, can cache the result.
"""

import inspect
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from numba import types
from numba.extending import overload_method, register_jitable

from aide_repro.problems.elementary import exp_of_minus_abs, log1p_of_fraction


@register_jitable(forceinline=True, error_model="numpy")
def _sigmoid(t: float) -> float:
    small = exp_of_minus_abs(t)
    return (small if t < 0 else 1.0) / (1.0 + small)


class Logistic(NamedTuple):
    """log(1 + exp(−yz))"""

    most_curvature: float = 0.25
    least_curvature: float = 0.0

    def value(self, z: float, y: float) -> float:
        return max(-y * z, 0.0) + log1p_of_fraction(exp_of_minus_abs(y * z))

    def slope(self, z: float, y: float) -> float:
        return -y * _sigmoid(-y * z)

    def curvature(self, z: float, y: float) -> float:
        small = exp_of_minus_abs(z)
        return small / (1.0 + small) ** 2

    def dual_value(self, alpha: float, y: float) -> float:
        b = y * alpha
        return -b * math.log(b) - (1.0 - b) * math.log(1.0 - b) if 0.0 < b < 1.0 else 0.0

    def dual_step(self, alpha: float, z: float, y: float, stiffness: float) -> float:
        """With b = yα and A the stiffness, y·sigmoid(t) at the root of t + yz + A(sigmoid(t) − b)."""
        b, margin = y * alpha, y * z
        low, high = -margin - stiffness * (1.0 - b), -margin + stiffness * b
        if 1e-300 < b < 1.0:
            t, s = math.log(b / (1.0 - b)), b
        else:
            t, s = -margin, _sigmoid(-margin)
        last_move = math.inf
        for _ in range(200):
            residual, spread = t + margin + stiffness * (s - b), s * (1.0 - s)
            slope, bend = 1.0 + stiffness * spread, stiffness * spread * (0.5 - s)
            if abs(residual) < 1e-5 * slope:  # a second-order finish is exact to rounding from here
                move = -residual * slope / (slope * slope - residual * bend)
                return y * (s + spread * move * (1.0 + (0.5 - s) * move))
            low, high = (low, min(high, t)) if residual > 0 else (max(low, t), high)
            move = -residual * slope / max(slope * slope - residual * bend, 0.5 * slope * slope)  # Halley
            if not (low <= t + move <= high and abs(move) < 0.7 * last_move):
                move = 0.5 * (low + high) - t
            t, last_move = t + move, abs(move)
            s = _sigmoid(t)
        return y * s


class SmoothedHinge(NamedTuple):
    """With m = yz: 0 for m ≥ 1, ½ − m for m ≤ 0, and ½(1 − m)² between."""

    most_curvature: float = 1.0
    least_curvature: float = 0.0

    def value(self, z: float, y: float) -> float:
        b = min(max(1.0 - y * z, 0.0), 1.0)
        return b * (1.0 - y * z - 0.5 * b)

    def slope(self, z: float, y: float) -> float:
        return -y * min(max(1.0 - y * z, 0.0), 1.0)

    def curvature(self, z: float, y: float) -> float:
        # m = 0 counts as curved, or Newton's first step from w = 0 is huge.
        return 1.0 if 0.0 <= y * z < 1.0 else 0.0

    def dual_value(self, alpha: float, y: float) -> float:
        return y * alpha - 0.5 * alpha * alpha

    def dual_step(self, alpha: float, z: float, y: float, stiffness: float) -> float:
        b = y * alpha
        return y * min(max(b + (1.0 - y * z - b) / (1.0 + stiffness), 0.0), 1.0)


class Squared(NamedTuple):
    """½(z − y)²"""

    most_curvature: float = 1.0
    least_curvature: float = 0.0

    def value(self, z: float, y: float) -> float:
        return 0.5 * (z - y) ** 2

    def slope(self, z: float, y: float) -> float:
        return z - y

    def curvature(self, z: float, y: float) -> float:
        return 1.0

    def dual_value(self, alpha: float, y: float) -> float:
        return y * alpha - 0.5 * alpha * alpha

    def dual_step(self, alpha: float, z: float, y: float, stiffness: float) -> float:
        return alpha + (y - z - alpha) / (1.0 + stiffness)


class Sigmoid(NamedTuple):
    """1/(1 + exp(yz)): smooth, bounded and not convex, so it has no dual."""

    most_curvature: float = math.sqrt(3) / 18
    least_curvature: float = -math.sqrt(3) / 18

    def value(self, z: float, y: float) -> float:
        return _sigmoid(-y * z)

    def slope(self, z: float, y: float) -> float:
        s = _sigmoid(-y * z)
        return -y * s * (1.0 - s)

    def curvature(self, z: float, y: float) -> float:
        s = _sigmoid(-y * z)
        return s * (1.0 - s) * (1.0 - 2.0 * s)


ConvexLoss = Logistic | SmoothedHinge | Squared
Loss = ConvexLoss | Sigmoid
LOSSES: dict[str, Loss] = {
    "logistic": Logistic(),
    "smoothed_hinge": SmoothedHinge(),
    "squared": Squared(),
    "sigmoid": Sigmoid(),
}


def _expose(method: str) -> None:
    """Let kernels call this method of any loss."""

    def find(self: Any, *_arguments: Any) -> Callable[..., float] | None:
        return getattr(self.instance_class, method, None) if issubclass(self.instance_class, Loss) else None

    find.__signature__ = inspect.signature(getattr(Logistic, method))  # type: ignore[attr-defined]
    options: dict[str, Any] = {"jit_options": {"forceinline": True, "error_model": "numpy"}, "strict": False}
    overload_method(types.NamedUniTuple, method, **options)(find)


for _method in ("value", "slope", "curvature", "dual_value", "dual_step"):
    _expose(_method)

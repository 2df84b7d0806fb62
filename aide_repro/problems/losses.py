"""Losses φ(z, y) of a prediction z = xᵀw.

A loss is a named tuple of constants with scalar formulas as methods. Numba compiles each kernel once per
loss with the formulas inlined, and, unlike a jitclass, can cache the result. `value`, `slope` and
`dual_step` also serve lanes, so they choose with `where` and never with `if`.
"""

import inspect
import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, TypeVar

from numba import types
from numba.extending import overload_method, register_jitable

from aide_repro.kernels.elementary import exp_of_minus_abs, log1p_of_fraction
from aide_repro.kernels.lanes import Number, anywhere, call, larger, log, smaller, where
from aide_repro.problems.offers import DUAL, QUADRATIC


class Formulas(Protocol):
    """What the kernels ask of a loss. One whose dual we know also has `dual_value` and `dual_step`."""

    @property
    def most_curvature(self) -> float: ...

    @property
    def least_curvature(self) -> float: ...

    def value(self, z: Number, y: float) -> Number: ...

    def slope(self, z: Number, y: float) -> Number: ...

    def curvature(self, z: float, y: float) -> float: ...


class Traits(NamedTuple):
    """What the rest of the project knows of a loss."""

    classification: bool  # it is for labels, and not for real targets
    offers: frozenset[str] = frozenset()  # beyond what every linear model does: see offers.py
    multiclass: bool = False  # it has a prediction for each class, and so a node of its own: see softmax.py
    has_no_floor: bool = False  # it keeps falling as a right prediction grows, so separable data has no minimiser


Kind = TypeVar("Kind", bound=type)
LOSSES: dict[str, Any] = {}
TRAITS: dict[type, Traits] = {}


def built_in(name: str, traits: Traits) -> Callable[[Kind], Kind]:
    """A decorator that makes a class the choice `loss=NAME`."""

    def register(kind: Kind) -> Kind:
        LOSSES[name] = kind()
        TRAITS[kind] = traits
        return kind

    return register


@register_jitable(forceinline=True, error_model="numpy")
def _sigmoid(t: Number) -> Number:
    small = exp_of_minus_abs(t)
    return where(t < 0.0, small, 1.0) / (1.0 + small)


@register_jitable(forceinline=True)
def _within_0_and_1(x: Number) -> Number:
    return smaller(larger(x, 0.0), 1.0)


@built_in("logistic", Traits(classification=True, offers=frozenset({DUAL}), has_no_floor=True))
class Logistic(NamedTuple):
    """log(1 + exp(−yz))"""

    most_curvature: float = 0.25
    least_curvature: float = 0.0

    def value(self, z: Number, y: float) -> Number:
        return larger(-y * z, 0.0) + log1p_of_fraction(exp_of_minus_abs(y * z))

    def slope(self, z: Number, y: float) -> Number:
        return -y * _sigmoid(-y * z)

    def curvature(self, z: float, y: float) -> float:
        small = exp_of_minus_abs(z)
        return small / (1.0 + small) ** 2

    def dual_value(self, alpha: float, y: float) -> float:
        b = y * alpha
        return -b * math.log(b) - (1.0 - b) * math.log(1.0 - b) if 0.0 < b < 1.0 else 0.0

    def dual_step(self, alpha: Number, z: Number, y: float, stiffness: Number) -> Number:
        """With b = yα and A the stiffness, y·sigmoid(t) at the root of t + yz + A(sigmoid(t) − b)."""
        b = y * alpha
        margin = y * z
        low = -margin - stiffness * (1.0 - b)  # the root lies between these two
        high = -margin + stiffness * b
        inside = (b > 1e-300) & (b < 1.0)
        s = where(inside, b, 0.5)
        t = where(inside, log(s / (1.0 - s)), -margin)
        if anywhere(where(inside, 0.0, 1.0) > 0.0):
            s = where(inside, b, _sigmoid(-margin))
        last_move = math.inf
        for _ in range(200):
            residual = t + margin + stiffness * (s - b)
            spread = s * (1.0 - s)
            slope = 1.0 + stiffness * spread
            skew = 0.5 - s
            damping = 1.0 / slope
            m = -residual * damping  # Newton's step
            far = abs(m) * (m * m) * (m * m) > 1e-14 * slope  # a lane that is not, or has diverged, waits for the rest
            if not anywhere(far):
                break
            move = m / larger(1.0 + m * damping * stiffness * spread * skew, 0.5)  # Halley's
            low = where(residual > 0.0, low, larger(low, t))
            high = where(residual > 0.0, smaller(high, t), high)
            trusted = (low <= t + move) & (t + move <= high) & (abs(move) < 0.7 * last_move)
            move = where(far, where(trusted, move, 0.5 * (low + high) - t), 0.0)
            t = t + move
            last_move = abs(move)
            s = where(far, _sigmoid(t), s)
        # From so near, the root's power series in m is exact to rounding after four terms.
        a2 = damping * skew
        a3 = damping * (1 / 3 - spread)
        a4 = damping * skew * (0.5 - spread)
        higher = (2.0 * a2 * a2 - a3) + m * (5.0 * a2 * (a2 * a2 - a3) + a4)
        return y * (s + spread * (m + m * m * (a2 + m * higher)))


@built_in("smoothed_hinge", Traits(classification=True, offers=frozenset({DUAL})))
class SmoothedHinge(NamedTuple):
    """With m = yz: 0 for m ≥ 1, ½ − m for m ≤ 0, and ½(1 − m)² between."""

    most_curvature: float = 1.0
    least_curvature: float = 0.0

    def value(self, z: Number, y: float) -> Number:
        b = _within_0_and_1(1.0 - y * z)
        return b * (1.0 - y * z - 0.5 * b)

    def slope(self, z: Number, y: float) -> Number:
        return -y * _within_0_and_1(1.0 - y * z)

    def curvature(self, z: float, y: float) -> float:
        # m = 0 counts as curved, or Newton's first step from w = 0 is huge.
        return 1.0 if 0.0 <= y * z < 1.0 else 0.0

    def dual_value(self, alpha: float, y: float) -> float:
        return y * alpha - 0.5 * alpha * alpha

    def dual_step(self, alpha: Number, z: Number, y: float, stiffness: Number) -> Number:
        b = y * alpha
        return y * _within_0_and_1(b + (1.0 - y * z - b) / (1.0 + stiffness))


@built_in("squared", Traits(classification=False, offers=frozenset({DUAL, QUADRATIC})))
class Squared(NamedTuple):
    """½(z − y)²"""

    most_curvature: float = 1.0
    least_curvature: float = 0.0

    def value(self, z: Number, y: float) -> Number:
        return 0.5 * (z - y) * (z - y)

    def slope(self, z: Number, y: float) -> Number:
        return z - y

    def curvature(self, z: float, y: float) -> float:
        return 1.0

    def dual_value(self, alpha: float, y: float) -> float:
        return y * alpha - 0.5 * alpha * alpha

    def dual_step(self, alpha: Number, z: Number, y: float, stiffness: Number) -> Number:
        return alpha + (y - z - alpha) / (1.0 + stiffness)


@built_in("sigmoid", Traits(classification=True, has_no_floor=True))
class Sigmoid(NamedTuple):
    """1/(1 + exp(yz)): smooth, bounded and not convex, so it has no dual."""

    most_curvature: float = math.sqrt(3) / 18
    least_curvature: float = -math.sqrt(3) / 18

    def value(self, z: Number, y: float) -> Number:
        return _sigmoid(-y * z)

    def slope(self, z: Number, y: float) -> Number:
        s = _sigmoid(-y * z)
        return -y * s * (1.0 - s)

    def curvature(self, z: float, y: float) -> float:
        s = _sigmoid(-y * z)
        return s * (1.0 - s) * (1.0 - 2.0 * s)


@built_in("softmax", Traits(classification=True, multiclass=True, has_no_floor=True))
class Softmax(NamedTuple):
    """log Σ exp(z[c]) − z[y], for a prediction z[c] of each class c. Its formulas are in softmax_kernels.py."""

    most_curvature: float = 0.5
    least_curvature: float = 0.0


class Addressed(NamedTuple):
    """A user's loss, as the addresses of its compiled formulas. So all users' losses share one set of kernels."""

    most_curvature: float
    least_curvature: float
    value_at: int
    slope_at: int
    curvature_at: int

    def value(self, z: Number, y: float) -> Number:
        return call(self.value_at, z, y)

    def slope(self, z: Number, y: float) -> Number:
        return call(self.slope_at, z, y)

    def curvature(self, z: Number, y: float) -> Number:
        return call(self.curvature_at, z, y)


def _expose(method: str) -> None:
    """Let kernels call this method of any loss."""

    def find(self: Any, *_arguments: Any) -> Callable[..., float] | None:
        is_a_loss = self.instance_class.__module__ == __name__
        return getattr(self.instance_class, method, None) if is_a_loss else None

    find.__signature__ = inspect.signature(getattr(Logistic, method))  # type: ignore[attr-defined]
    options: dict[str, Any] = {"jit_options": {"forceinline": True, "error_model": "numpy"}, "strict": False}
    overload_method(types.BaseNamedTuple, method, **options)(find)


for _method in ("value", "slope", "curvature", "dual_value", "dual_step"):
    _expose(_method)

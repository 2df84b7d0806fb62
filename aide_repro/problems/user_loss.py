"""A loss of the user's own: three scalar formulas, checked against each other and compiled."""

import math
import re
from abc import ABC, abstractmethod
from collections import namedtuple
from collections.abc import Callable
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
from numba import cfunc, njit
from numba.core.errors import NumbaError

from aide_repro.arrays import Vector
from aide_repro.errors import UserError
from aide_repro.problems.losses import Addressed, Formulas, Squared

_H = 1e-6  # of the finite differences, as a share of z


class Loss(ABC):
    """φ(z, y) of a prediction z = xᵀw. The formulas may use arithmetic, `if`, `math`, and the numbers of `self`."""

    classification = False  # True makes the labels −1 and +1
    most_curvature = 1.0  # bounds on φ″. The upper one sets the unit of steps, ...
    least_curvature = 0.0  # ... and a lower one below 0 says that φ is not convex

    @abstractmethod
    def value(self, z: float, y: float) -> float: ...

    @abstractmethod
    def slope(self, z: float, y: float) -> float:
        """∂φ/∂z"""

    @abstractmethod
    def curvature(self, z: float, y: float) -> float:
        """∂²φ/∂z², from either side at a kink."""


def classifies(loss: Formulas | Loss) -> bool:
    return bool(loss.classification) if isinstance(loss, Loss) else not isinstance(loss, Squared)


def compiled(loss: Loss) -> Addressed:
    """Valid in this process alone."""
    numbers = {name: getattr(loss, name) for name in dir(loss) if not name.startswith("_")}
    constants: Any = tuple((name, value) for name, value in numbers.items() if isinstance(value, Real))
    formulas = (_compiled(getattr(type(loss), name), constants) for name in ("value", "slope", "curvature"))
    return Addressed(float(loss.most_curvature), float(loss.least_curvature), *(each.address for each in formulas))


@cache  # which also keeps the machine code alive
def _compiled(formula: Callable[..., float], constants: tuple[tuple[str, Any], ...]) -> Any:
    fields: Any = [name for name, _ in constants]
    own = namedtuple("self", fields)(*(value for _, value in constants))  # type: ignore[misc]
    jitted = njit(error_model="numpy")(formula)
    try:
        return cfunc("f8(f8, f8)", error_model="numpy")(lambda z, y: jitted(own, z, y))
    except NumbaError as error:
        lines = re.sub(r"\x1b\[[\d;]*m", "", str(error)).splitlines()
        cause = next((line for line in lines if line.strip() and not line.startswith("Failed in")), "")
        raise UserError(
            f"Numba cannot compile {formula.__qualname__} ({cause[:150].rstrip('.:')}). "
            "Use arithmetic, `if`, `math` and the numbers of self alone."
        ) from error


@np.errstate(all="ignore")
def verify(loss: Loss, targets: Vector) -> None:
    """A wrong derivative or a false claim of convexity would give a wrong f*, with a certificate."""
    name, formulas = type(loss).__name__, compiled(loss)
    if not 0 < formulas.most_curvature < math.inf or not formulas.least_curvature <= formulas.most_curvature:
        raise UserError(f"{name}.most_curvature must be a number above 0, and no less than least_curvature.")
    rng = np.random.default_rng(0)  # so no point is a kink
    ys, spread = rng.choice(targets, 90), rng.standard_normal(90) * np.resize([0.3, 1, 5], 90)
    zs = np.concatenate([spread[:30], ys[30:60] + spread[30:60], ys[60:] * spread[60:]])  # where a run may go
    for z, y in zip(zs, ys, strict=True):
        where, h = f"at z = {z:.3g}, y = {y:g}", _H * max(abs(z), 1)
        for what, of in (("slope", "value"), ("curvature", "slope")):
            given, (below, above) = getattr(formulas, what)(z, y), getattr(formulas, of)(z + np.array([-h, h]), y)
            measured, rounding = (above - below) / (2 * h), 1e-14 * abs(above) / h
            if math.isfinite(measured + given) and abs(given - measured) > 1e-5 * (1 + abs(measured)) + rounding:
                raise UserError(
                    f"{name}.{what} is {given:.6g} {where}, but the derivative of its {of} is {measured:.6g}. "
                    "Mend one of the two."
                )
        if formulas.curvature(z, y) < min(formulas.least_curvature, 0) - 1e-12:
            raise UserError(f"{name}.curvature is {given:.3g} {where}. Set least_curvature to its lower bound.")

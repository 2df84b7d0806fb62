"""A loss of the user's own: three scalar formulas, checked against each other and compiled."""

import ctypes
import math
import re
import uuid
from abc import ABC, abstractmethod
from collections import namedtuple
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Any

import cloudpickle
import numpy as np
from numba import cfunc, config, njit
from numba.core.errors import NumbaError

from aide_repro.arrays import Vector
from aide_repro.errors import UserError
from aide_repro.files import digest
from aide_repro.problems.losses import TRAITS, Addressed, Formulas, Traits
from aide_repro.problems.snapshot import Snapshot, instructions

_H = 1e-6  # of the finite differences, as a share of z
_FORMULAS = ("value", "slope", "curvature")

_machine_code: dict[str, list[Any]] = {}  # by fingerprint; the kernels hold only addresses, so this keeps it alive


class Loss(ABC):
    """A loss φ(z, y) of one prediction z = xᵀw and its target y. Subclass it, and define the three formulas.

    Numba compiles the formulas. So they may use arithmetic, `if`, `math` and the numbers of `self`, and cannot call
    each other. Each run first compares the two derivatives with finite differences, and refuses a loss that fails.

    Attributes:
        classification: If true, the data must have two classes, and y is −1 or +1. If false, y is the real target.
        most_curvature: An upper bound on ∂²φ/∂z². It determines L, and so the unit of steps.
        least_curvature: A lower bound on it. One below 0 says that φ is not convex, and then no f* is certified.
    """

    classification = False
    most_curvature = 1.0
    least_curvature = 0.0

    @abstractmethod
    def value(self, z: float, y: float) -> float:
        """φ itself."""

    @abstractmethod
    def slope(self, z: float, y: float) -> float:
        """∂φ/∂z"""

    @abstractmethod
    def curvature(self, z: float, y: float) -> float:
        """∂²φ/∂z², from either side at a kink."""


def traits(loss: Formulas | Loss) -> Traits:
    """What is known of a loss, ours or a user's."""
    if isinstance(loss, Loss):
        return Traits(classification=bool(loss.classification))
    return TRAITS[type(loss)]


def frozen(loss: Loss) -> Any:
    """A copy that holds what the formulas read now, in `_values`, and their `_code`. Other processes get it whole."""
    if hasattr(loss, "_fingerprint"):
        return loss
    members = {name: getattr(loss, name) for name in dir(loss) if not name.startswith("_")}
    numbers = {name: value for name, value in members.items() if isinstance(value, Real | np.bool_)}
    snapshot = Snapshot()
    formulas = {name: snapshot.of(getattr(type(loss), name)) for name in _FORMULAS}
    code = {name: (each.co_filename, instructions(each)) for name, each in snapshot.code.items()}
    try:
        fingerprint = digest(cloudpickle.dumps((numbers, formulas, repr((code, snapshot.values)))))
    except Exception:  # a C function cannot be pickled, so such a loss is compiled each time
        fingerprint = uuid.uuid4().hex
    values = snapshot.values | {f"self.{name}": value for name, value in numbers.items()}
    known = {"_numbers": numbers, "_values": values, "_code": code, "_fingerprint": fingerprint}
    return type(type(loss).__name__, (Loss,), numbers | formulas | known)()


def compiled(loss: Loss) -> Addressed:
    """The loss as the kernels take it. Its addresses are valid in this process alone."""
    fixed = frozen(loss)
    if fixed._fingerprint not in _machine_code:
        _machine_code[fixed._fingerprint] = [_compiled(fixed, name) for name in _FORMULAS]
    addresses = (formula.address for formula in _machine_code[fixed._fingerprint])
    return Addressed(float(fixed.most_curvature), float(fixed.least_curvature), *addresses)


def _compiled(fixed: Any, name: str) -> Any:
    own = namedtuple("self", fixed._numbers)(**fixed._numbers)  # type: ignore[misc]
    formula = getattr(type(fixed), name)
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _Interpreted(partial(formula, own))
    jitted = njit(error_model="numpy")(formula)
    try:
        return cfunc("f8(f8, f8)", error_model="numpy")(lambda z, y: jitted(own, z, y))
    except NumbaError as error:
        lines = re.sub(r"\x1b\[[\d;]*m", "", str(error)).splitlines()
        cause = next((line for line in lines if line.strip() and not line.startswith("Failed in")), "")
        raise UserError(
            f"Numba cannot compile {type(fixed).__name__}.{name} ({cause[:150].rstrip('.:')}). "
            "Use arithmetic, `if`, `math` and the numbers of self alone."
        ) from error


class _Interpreted:
    """Stands in for machine code under NUMBA_DISABLE_JIT=1, so that a debugger can stop in the formula."""

    def __init__(self, formula: Callable[[float, float], float]) -> None:
        def quietly(z: float, y: float) -> float:
            try:
                return formula(z, y)
            except (ArithmeticError, ValueError):  # where machine code would give infinity or NaN
                return math.nan

        self._callback = ctypes.CFUNCTYPE(*[ctypes.c_double] * 3)(quietly)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value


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

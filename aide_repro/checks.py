"""Checks of single settings. Each returns the value in its canonical type."""

import math
from collections.abc import Collection
from fractions import Fraction
from numbers import Integral
from typing import Any

from aide_repro.errors import UserError, unknown


def _number(value: Any) -> float:
    """A number, or a fraction such as "1/6", as a float. Anything else is NaN, which fails every check."""
    try:
        number = float(Fraction(value) if isinstance(value, str) else value)
    except (TypeError, ValueError, ArithmeticError):
        return math.nan
    return number if math.isfinite(number) and not isinstance(value, bool) else math.nan


def number(name: str, value: Any) -> float:
    """Any finite number. An int stays an int."""
    if math.isnan(_number(value)):
        raise UserError(f"{name} may list numbers alone, such as [1,2,4], but has {value!r}.")
    return int(value) if isinstance(value, Integral) else _number(value)


def positive(name: str, value: Any) -> float:
    if not _number(value) > 0:
        raise UserError(f"{name} must be a number above 0, such as 2 or 1/6, but is {value!r}.")
    return _number(value)


def non_negative(name: str, value: Any) -> float:
    if not _number(value) >= 0:
        raise UserError(f"{name} must be 0 or a number above it, but is {value!r}.")
    return _number(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    exact = isinstance(value, Integral) and not isinstance(value, bool)
    if not (exact or _number(value).is_integer()) or _number(value) < least:
        raise UserError(f"{name} must be a whole number, {least} or more, but is {value!r}.")
    return int(value if exact else _number(value))


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, value, choices)
    return value

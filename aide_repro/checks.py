"""Checks of single settings, from the command line, a YAML or Python alike.

Each takes the setting's name, for its message, and a value in any spelling. It returns the value in its one type.

So two spellings of one value are the same run. The settings of a user's method are read in this way if they are
annotated `int`, `float` or `bool`.

    a number  `0.25`, `2.5e-1` or `1/4`. Where it has to be whole, `1000`, `1e3` or `1000.0`
    a switch  `true` and `false`, `yes` and `no`, `on` and `off`, or `1` and `0`, in any letter case
    no value  `null` or `None`, for a number or a switch that may be left unset
"""

import math
from collections.abc import Callable, Collection
from contextlib import suppress
from numbers import Integral
from typing import Any, TypeVar

from aide_repro.errors import UserError, unknown

_SWITCHES = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)

T = TypeVar("T")


def as_float(value: Any) -> float:
    """A finite number, or text such as "1e-3" or "1/6", as a float. Anything else is NaN, which fails every check."""
    top, slash, bottom = value.partition("/") if isinstance(value, str) else (value, "", "")
    try:
        found = float(top) / float(bottom if slash else 1) + 0.0  # the sum turns −0.0 into 0.0
    except (TypeError, ValueError, ArithmeticError):
        return math.nan
    # NumPy's bool is told by its name, so that --help need not wait for that import.
    return found if math.isfinite(found) and type(value).__name__ not in ("bool", "bool_") else math.nan


def number(name: str, value: Any) -> float:
    """Any finite number. One that is whole becomes an int."""
    if math.isnan(found := as_float(value)):
        raise UserError(f"{name} must be a number, such as 2, 0.5 or 1/6, but is {value!r}.")
    if isinstance(value, Integral | str):
        with suppress(ValueError):
            return int(value)  # exactly, even beyond a float's 53 bits
    return int(found) if found.is_integer() else found


def positive(name: str, value: Any) -> float:
    """A number above 0."""
    if not as_float(value) > 0:
        raise UserError(f"{name} must be a number above 0, such as 2 or 1/6, but is {value!r}.")
    return as_float(value)


def non_negative(name: str, value: Any) -> float:
    """A number that is 0 or more."""
    if not as_float(value) >= 0:
        raise UserError(f"{name} must be 0 or a number above it, but is {value!r}.")
    return as_float(value)


def whole(name: str, value: Any, least: int | None = 1) -> int:
    """A whole number, such as 1000 or 1e3, that is `least` or more. With None it may be any."""
    if not as_float(value).is_integer() or (least is not None and as_float(value) < least):
        bound = "" if least is None else f", {least} or more"
        raise UserError(f"{name} must be a whole number{bound}, but is {value!r}.")
    return int(number(name, value))


def switch(name: str, value: Any) -> bool:
    """True or false, which may also be spelt yes and no, on and off, or 1 and 0, in any letter case."""
    if (word := str(value).strip().lower()) not in _SWITCHES:
        raise UserError(f"{name} must be true or false, but is {value!r}.")
    return _SWITCHES[word]


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """One of the names in `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise unknown(name, value, choices)
    return value


def is_none(value: Any) -> bool:
    """Whether this says "no value", as Python or YAML spells that."""
    return value is None or (isinstance(value, str) and value.strip().lower() in ("none", "null"))


def optional(check: Callable[..., T], name: str, value: Any, **bounds: Any) -> T | None:
    """None, or else a value that passes `check`, which also gets the `bounds`."""
    return None if is_none(value) else check(name, value, **bounds)

"""A method's settings: how each is checked, and which are left to the tuner.

A numeric setting holds a number, or `TUNE` to be searched for, or a list of numbers to choose from.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import Field, field, fields
from typing import Any, NamedTuple

import numpy as np

from aide_repro.checks import number, one_of, positive, whole
from aide_repro.errors import UserError

TUNE: Any = "tune"

_WHOLE_TYPES = (int, int | None, "int", "int | None")
_NUMERIC_TYPES = (*_WHOLE_TYPES, float, float | None, "float", "float | None")


class Choices(tuple[Any, ...]):
    """The values of a numeric setting that was given as a list."""


class _Rule(NamedTuple):
    check: Callable[[str, Any], Any]  # returns the value in its canonical type, or refuses it
    exempt: tuple[Any, ...] = ()
    numeric: bool = True
    whole: bool = False
    most: float = math.inf


def setting(default: Any, check: Callable[[str, Any], Any] | Collection[str], also: tuple[Any, ...] = ()) -> Any:
    """A field that must pass a check or be one of some names. Its default, and `also`, are exempt."""
    test = check if callable(check) else lambda name, value: one_of(name, value, check)
    exempt = (*also, default) if default in (None, TUNE) else also
    return field(default=default, metadata={"rule": _Rule(test, exempt, numeric=callable(check))})


def above_zero(default: Any, most: float = math.inf) -> Any:
    """A setting that is refused unless it is above 0 and at most `most`, and whole if its default is an int."""
    is_whole = isinstance(default, int)

    def check(name: str, value: Any) -> float:
        checked = whole(name, value) if is_whole else positive(name, value)
        if checked > most:
            raise UserError(f"{name} must be at most {most:g}, but is {value!r}.")
        return checked

    exempt = (TUNE,) if is_whole else (default,) if default in (None, TUNE) else ()
    return field(default=default, metadata={"rule": _Rule(check, exempt, whole=is_whole, most=most)})


def check_settings(method: Any) -> None:
    """Refuse a bad value, and store each good one in its canonical type."""
    for entry in fields(method):
        value, rule = getattr(method, entry.name), _rule(entry)
        key = entry.name if entry.name in ("passes", "local_solver") else f"algorithm.{entry.name}"
        if rule.numeric and (isinstance(value, list | tuple | range) or np.ndim(value) == 1):
            if not len(value):
                raise UserError(f"{key} is an empty list. List the values to choose from, such as [1,2,4].")
            value = Choices(dict.fromkeys(rule.check(key, number(key, each)) for each in value))
        elif not (isinstance(value, str | None) and value in rule.exempt):
            value = rule.check(key, value)
        object.__setattr__(method, entry.name, value)


def to_tune(method: Any) -> list[str]:
    """The settings that are to be searched for, or chosen from a list."""
    values = {entry.name: getattr(method, entry.name) for entry in fields(method)}
    searched = [name for name, value in values.items() if isinstance(value, str) and value == TUNE]
    return [*listed(method), *searched]


def listed(method: Any) -> dict[str, Choices]:
    return {each.name: value for each in fields(method) if isinstance(value := getattr(method, each.name), Choices)}


def nearest_allowed(method: Any, name: str, value: float) -> float:
    """For the search, which knows nothing of whole numbers and upper limits."""
    rule = _rule(method.__dataclass_fields__[name])
    return int(min(max(round(value), 1), rule.most)) if rule.whole else min(value, rule.most)


def is_searched_freely(method: Any, name: str) -> bool:
    """Whether this is a real number that may be `TUNE`, such as a step."""
    rule = _rule(method.__dataclass_fields__[name])
    return TUNE in rule.exempt and not rule.whole


def _rule(entry: Field[Any]) -> _Rule:
    """A plain field is numeric if its annotation says so. Any other may hold a list for a purpose of its own."""
    if "rule" in entry.metadata:
        return entry.metadata["rule"]
    is_whole = entry.type in _WHOLE_TYPES
    if isinstance(entry.default, str) and entry.default == TUNE:
        return _Rule(_whole_or_positive if is_whole else positive, (TUNE,), whole=is_whole)
    return _Rule(lambda name, value: value, numeric=entry.type in _NUMERIC_TYPES, whole=is_whole)


def _whole_or_positive(name: str, value: Any) -> float:
    checked = positive(name, value)
    return int(checked) if checked.is_integer() else checked

"""A method's settings: how each is checked, and which are left to the tuner.

A numeric setting holds a number, or `TUNE` to be searched for, or a list of numbers to choose from.
"""

import math
import re
from collections.abc import Callable, Collection
from dataclasses import Field, field, fields
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from aide_repro.checks import is_none, number, one_of, positive, switch, whole
from aide_repro.errors import UserError

TUNE: Any = "tune"
AUTO: Any = "auto"  # a rule of ours sets it while the method runs
MOST_CHOICES = 10_000  # the values of a method's list, or the combinations of its lists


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
    """Refuse a bad value, and store each good one in its one type."""
    for entry in fields(method):
        value, rule = getattr(method, entry.name), _rule(entry)
        key = entry.name if entry.name in ("passes", "local_solver") else f"algorithm.{entry.name}"
        if rule.numeric and (isinstance(value, list | tuple | range) or np.ndim(value) == 1):
            value = _choices(key, value, rule)
        elif is_none(value) and None in rule.exempt:
            value = None
        elif not (isinstance(value, str) and value in rule.exempt):
            value = _checked(key, value, rule)
        object.__setattr__(method, entry.name, value)
    if (count := math.prod(map(len, listed(method).values()))) > MOST_CHOICES:
        raise UserError(
            f"The lists of {' and '.join(listed(method))} make {count:,} combinations, and the limit is "
            f"{MOST_CHOICES:,}. Shorten them, or write tune in place of one."
        )


def _checked(key: str, value: Any, rule: _Rule) -> Any:
    """A word that is refused may be a misspelling of one that is allowed, so the message names those."""
    try:
        return rule.check(key, value)
    except UserError as error:
        words = [each for each in rule.exempt if isinstance(each, str)]
        if words and isinstance(value, str) and value.isalpha():
            raise UserError(f"{error} It may also be {' or '.join(words)}.") from None
        raise


def _choices(key: str, given: Any, rule: _Rule) -> Choices:
    values = list(islice(given, MOST_CHOICES + 1))
    if not values:
        raise UserError(f"{key} is an empty list. List the values to choose from, such as [1,2,4].")
    if len(values) > MOST_CHOICES:
        raise UserError(f"{key} lists more than {MOST_CHOICES:,} values, which is the limit. Shorten the list.")
    return Choices(dict.fromkeys(rule.check(key, number(f"Each value of {key}", each)) for each in values))


def to_tune(method: Any) -> list[str]:
    """The settings that are to be searched for, or chosen from a list."""
    values = {entry.name: getattr(method, entry.name) for entry in fields(method)}
    searched = [name for name, value in values.items() if isinstance(value, str) and value == TUNE]
    return [*listed(method), *searched]


def listed(method: Any) -> dict[str, Choices]:
    """The settings that were given as lists, with their values."""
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
    """A plain field is a number or a switch if its annotation says so. Any other holds whatever it is given."""
    if "rule" in entry.metadata:
        return entry.metadata["rule"]
    # An annotation may be a class or text, and has several ways to allow None.
    types = set(re.findall(r"\w+", str(entry.type))) - {"class", "typing", "Optional", "Union", "None"}
    default, is_whole = entry.default, types == {"int"}
    if isinstance(default, str) and default == TUNE:
        return _Rule(_whole_or_positive if is_whole else positive, (TUNE,), whole=is_whole)
    if types == {"bool"} or (isinstance(default, bool | np.bool_) and types <= {"Any", "object", "numpy", "bool"}):
        return _Rule(switch, (None,), numeric=False)
    if not types or not types <= {"int", "float"}:
        return _Rule(lambda name, value: value, numeric=False)

    def check(name: str, value: Any) -> Any:
        if not isinstance(value, str | Real) or value in (math.inf, -math.inf) or value is default:
            return value  # such as a schedule, or no bound: the method knows what to do with it
        if is_whole and not isinstance(default, float):
            return whole(name, value, least=None)
        return number(name, value) if isinstance(default, int) else float(number(name, value))

    return _Rule(check, (None, TUNE, *([default] if isinstance(default, str) else [])), whole=is_whole)


def _whole_or_positive(name: str, value: Any) -> float:
    checked = positive(name, value)
    return int(checked) if checked.is_integer() else checked

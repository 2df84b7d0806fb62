"""How an option is declared: as one field of a dataclass, made by `option`.

All that the project needs to know of an option stands in that field. Its check, its line in `help(solve)` and in
the manual, its place in the store's keys, its column in tables and its part in a run's name all follow from there.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from typing import Any

from aide_repro.checks import is_none


class Decides(Enum):
    """What an option decides, and so which digests it enters (see `experiment/digests.py`).

    Whatever decides one of the first four also decides those below it.
    """

    OBJECTIVE = auto()  # the function f, and so f*
    SPLIT = auto()  # which rows each node has, and so the problem's constants
    SEARCH = auto()  # which settings the tuner chooses
    RESULT = auto()  # the stored result alone, so the recorded settings still serve
    NOTHING = auto()  # no curve


class Column(Enum):
    """When a table of results has a column for an option."""

    ALWAYS = auto()
    IF_SET = auto()  # so a run that leaves it alone looks like one from before the option came
    NEVER = auto()


@dataclass
class Option:
    """The facts about one option. The defaults suit a new one, which changes nothing for runs that do not set it."""

    default: Any
    # It takes the key and a value in any spelling, and returns the value in its one type. If the default is None,
    # then None is allowed without a check.
    check: Callable[[str, Any], Any]
    help: str
    decides: Decides
    details: str = ""  # what the manual's reference adds to the help
    name: str = ""  # of the field, and of `solve`'s keyword
    key: str = ""  # in a config, such as "reg.c"; the name, unless it is given
    # The first release had it. So it enters its digest even at its default, and no user's method had its name first.
    original: bool = False
    digested_as: str = ""  # an attribute that enters the digest in place of the value; None there counts as not set
    column: Column = Column.IF_SET
    needs_rows: bool = False  # it has no effect on a problem without rows of data
    only_with: tuple[str, str] | None = None  # it has an effect only where this other option has this value
    file_suffix: str | None = None  # text that ends so is the path of a file; with "", any text is

    def checked(self, value: Any) -> Any:
        """The value in its one type. A bad one is refused."""
        if self.default is None and is_none(value):
            return None
        return self.check(self.key, value)

    def is_set(self, options: Any) -> bool:
        """Whether these options have another value for it than the default."""
        value = getattr(options, self.name)
        if self.default is None:
            return value is not None
        return bool(value != self.default)

    def applies_with(self, options: Any) -> bool:
        """Whether these options meet its condition `only_with`."""
        if self.only_with is None:
            return True
        other, needed = self.only_with
        return bool(getattr(options, other) == needed)


def option(default: Any, check: Callable[[str, Any], Any], help: str, decides: Decides, **facts: Any) -> Any:
    """A dataclass's field for an option. `Option` explains the arguments."""
    if facts.get("original"):
        facts.setdefault("column", Column.ALWAYS)
    return field(default=default, metadata={"option": Option(default, check, help, decides, **facts)})


def as_given(key: str, value: Any) -> Any:
    """The check of an option that may hold anything, or that is checked where it is read."""
    return value


def declared(kind: type) -> list[Option]:
    """The options of a dataclass, in the order of its fields."""
    found = []
    for entry in fields(kind):
        each = entry.metadata["option"]
        each.name = entry.name  # which `option` could not know
        each.key = each.key or entry.name
        found.append(each)
    return found


def check_all(options: Any) -> None:
    """Refuse a bad value in any field, and keep each good one in its one type."""
    for each in declared(type(options)):
        setattr(options, each.name, each.checked(getattr(options, each.name)))


def digest_entries(options: Any, decides: Decides) -> dict[str, Any]:
    """What these options add to the digest of that which they decide."""
    entries = {}
    for each in declared(type(options)):
        if each.decides is not decides or not each.applies_with(options):
            continue
        value = getattr(options, each.digested_as or each.name)
        is_set = value is not None if each.digested_as else each.is_set(options)
        if is_set or each.original:
            entries[each.name] = value
    return entries

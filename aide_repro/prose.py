"""Wording that messages and reports share."""

from collections.abc import Iterable


def in_prose(names: Iterable[str]) -> str:
    """Such as "InexactDANE, AIDE and CoCoA+"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last

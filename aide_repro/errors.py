"""The errors that users are meant to read."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(ValueError):
    """Bad input. The message is one line that names the cause and the remedy."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> UserError:
    """The error for a misspelt name, with the nearest right one."""
    names = list(choices)
    nearest = get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return UserError(f"Unknown {kind} '{name}'. {hint}Choose from: {', '.join(names)}.")

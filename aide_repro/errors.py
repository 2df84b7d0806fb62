"""The errors that users are meant to read."""

import re
from collections.abc import Iterable
from difflib import get_close_matches
from errno import EDQUOT, ENOSPC

NO_L1 = (
    "L1 penalties are not supported: c and lam set an L2 penalty, and penalty a smooth one. "
    "For L1, use scikit-learn or skglm."
)


class UserError(ValueError):
    """Bad input. The message is one line that names the cause and the remedy."""


def unknown(kind: str, name: object, choices: Iterable[str]) -> UserError:
    """The error for a misspelt name, with the nearest right one."""
    names = list(choices)
    if asks_for_l1(name) and {"lam", "reg.lam"}.intersection(names):
        return UserError(NO_L1)
    nearest = get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
    return UserError(f"Unknown {kind} '{name}'. {hint}Choose from: {', '.join(names)}.")


def asks_for_l1(name: object) -> bool:
    """Whether an unknown setting is meant for an L1 penalty. The nearest name, lam, would set another penalty."""
    return bool(re.fullmatch(r"(reg\.)?(\w*l1([_-]\w+)?|lasso|elastic[_-]?net)", str(name), re.IGNORECASE))


def one_line(error: BaseException) -> str:
    """Any error, as users should read it."""
    if isinstance(error, UserError):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        where = f": {error.filename}" if error.filename else ""
        remedy = "Free some space" if error.errno in (ENOSPC, EDQUOT) else "Choose a place that you can use"
        return f"{error.strerror}{where}. {remedy}, and run again: finished work is kept."
    if isinstance(error, MemoryError):
        return "Out of memory. Use less data, or spread it over machines with backend=mpi."
    return f"{type(error).__name__}: {' '.join(str(error).split())}"

"""What a local solver is told."""

from typing import NamedTuple

SAMPLINGS = ("replacement", "permutation")


class Work(NamedTuple):
    passes: float  # between one result and the next
    step: float  # h itself, not in units of 1/L
    sampling: str

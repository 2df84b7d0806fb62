"""What a local solver is told."""

from typing import NamedTuple

from aide_repro.kernels.lanes import Number

SAMPLINGS = ("replacement", "permutation")


class Work(NamedTuple):
    """How much a local solver does for one result, and how."""

    passes: float  # over the node's rows, between one result and the next
    step: Number  # h itself, not in units of 1/L
    sampling: str = "replacement"
    scaled: bool = True  # a row's gradient counts K·nₖ/N times, as equation 1 has it; SVRG alone can do without
    batch: int = 1  # rows in one step

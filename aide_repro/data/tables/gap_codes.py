"""Numbers such as -999, which stand in a table where a value is missing."""

from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.data.preprocessing.targets import is_text
from aide_repro.data.raw import Raw

LABELS = -1  # in place of a column's number
MOST_SUSPECTS = 30  # each costs a pass over the data
_USUAL = (-999, -9999, -99999, -999999, -99, -99.9, -999.9, -999.25, 99, 999, 9999, 99999, 999999, 999.9, 9999.9)
_REPEATS = 3  # how often any other code must occur
_VARIED = 5  # and among how many other values
_ENTRIES_AT_ONCE = 1 << 22


class GapCodes(NamedTuple):
    """The values that seem to mark a gap."""

    by_column: dict[int, float]
    share: float  # of the rows, which have one


def find_gap_codes(raw: Raw, sample: dict[int, Vector]) -> GapCodes:
    """The columns whose least or greatest value seems to mark a gap. `sample` is from `sample_columns`."""
    if not raw.layout.width:
        return GapCodes({}, 0.0)
    found: dict[int, float] = {}
    extremes = (each for each in _find_extremes(raw) if each.column in sample)
    suspects = (each for each in extremes if is_gap_code(each.value, each.repeats, sample[each.column]))
    for suspect in islice(suspects, MOST_SUSPECTS):
        whole = [np.unique(values[indices == suspect.place]) for indices, values in _iterate_entries(raw)]
        if is_gap_code(suspect.value, suspect.repeats, np.concatenate([sample[suspect.column], *whole])):
            found[suspect.column] = suspect.value
    for position in () if is_text(raw.classes) else (0, len(raw.classes) - 1):
        if is_gap_code(raw.classes[position], int(np.sum(raw.codes == position)), raw.classes):
            found[LABELS] = float(raw.classes[position])
    return GapCodes(found, share_with(sample, [*found.values()]))


def share_with(sample: dict[int, Vector], codes: list[float]) -> float:
    """Which share of the sample's rows has one of these codes."""
    return float(np.mean(np.any([np.isin(values, codes) for values in sample.values()], axis=0)))


def is_usual_code(values: Any) -> Any:
    """Which of these are codes that many use, in double or in single precision."""
    return np.isin(values, [*_USUAL, *np.array(_USUAL, np.float32)])


def is_gap_code(code: float, count: int, values: Vector) -> bool | None:
    """Whether a code that occurs `count` times lies far outside the other values, or None if those are too few to tell.

    One that is no usual code must recur, and the others must vary.
    """
    others = np.unique(values[values != code])
    if len(others) < 2:
        return None
    distance = max(others[0] - code, code - others[-1])
    is_far = distance > 2 * np.ptp(others)
    is_only_negative = code < 0 <= others[0]
    if is_usual_code(code):
        return bool(is_far or is_only_negative)
    if count < _REPEATS or abs(code) < 1 or distance < 0:
        return False
    if len(others) < _VARIED:
        return None
    stands_apart = is_only_negative and code % 1 == 0 and distance > 10 * np.median(np.diff(others))
    return bool(is_far or stands_apart)


def as_typed(code: float) -> float:
    """-999.9 for the -999.9000244140625 that single precision makes of it. In dataset.gaps it stands for both."""
    return float(str(np.float32(code))) if code % 1 and float(np.float32(code)) == code else code


class _Extreme(NamedTuple):
    place: int  # among the columns in use
    column: int
    value: float
    repeats: int


def _find_extremes(raw: Raw) -> Iterator[_Extreme]:
    """Each column's least and greatest entry, if that recurs or is a usual code."""
    ends = np.full((2, len(raw.columns)), [[np.inf], [-np.inf]])
    counts = np.zeros(ends.shape, np.int64)
    for indices, values in _iterate_entries(raw):
        np.minimum.at(ends[0], indices, values)
        np.maximum.at(ends[1], indices, values)
    for indices, values in _iterate_entries(raw):
        counts += [np.bincount(indices[values == end[indices]], minlength=len(end)) for end in ends]
    for index, side in np.argwhere(((counts >= _REPEATS) | is_usual_code(ends)).T).tolist():
        yield _Extreme(index, raw.layout.column(raw.columns[index]), float(ends[side, index]), int(counts[side, index]))


def _iterate_entries(raw: Raw) -> Iterator[tuple[Indices, Vector]]:
    for start in range(0, len(raw.values), _ENTRIES_AT_ONCE):
        yield raw.indices[start : start + _ENTRIES_AT_ONCE], raw.values[start : start + _ENTRIES_AT_ONCE]
        raw.release()

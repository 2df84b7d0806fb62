"""How curves are compared, and the thresholds that turn the paper's words into numbers.

Each threshold is a round number just wide enough for the authors' own curves, of which they used that word. None
was moved to suit our runs. `on_poster.py` applies the rules to their points.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from aide_repro.arrays import Vector
from aide_repro.plot.curves import groups, runs, smoothed

TIE = 1.1  # at c = 1, where they see no gain, their AIDE and InexactDANE are 4% apart
SIMILAR = 1.5  # the curves that "perform very similarly" are up to 1.45 times apart
SLIGHT = 2.0  # the split by label, which hurts "only slightly", takes up to 1.8 times the iterations
ACCURACY = -10.0  # log₁₀ of the error down to which curves are compared

SETTING = ("dataset", "loss", "reg.c", "nodes", "partition", "iterations")

Arms = dict[Any, pd.DataFrame]


def arms(table: pd.DataFrame, by: str, needed: Sequence[Any]) -> Iterator[tuple[pd.DataFrame, Arms]]:
    """Each setting that has runs for all these values of the column `by`, with its runs by that column."""
    for _, part in groups(table, [name for name in SETTING if name != by]):
        found = {value: same for (value,), same in groups(part, [by])}
        if all(value in found for value in needed):
            yield part, found


def iterations_needed(*tables: pd.DataFrame) -> Vector:
    """A row for each table and a column for each seed: the iterations to the best accuracy that all reach."""

    def one_seed(together: tuple[pd.DataFrame, ...]) -> list[float]:
        curves = [(run["iteration"].to_numpy(float), _lasting(run)) for run in together]
        gaining = [logs[-1] for _, logs in curves if logs[-1] < logs[0]]
        level = max([ACCURACY, *gaining])
        return [_crossing(t, logs, level) for t, logs in curves]

    return np.array([one_seed(together) for together in zip(*map(runs, tables), strict=False)]).T


def lead(quick: pd.DataFrame, slow: pd.DataFrame) -> Vector:
    """For each seed: how many times as many iterations `slow` needs as `quick`, for equal accuracy."""
    return ratio(*iterations_needed(slow, quick))


def best_steps(table: pd.DataFrame) -> Vector:
    """For each seed: the step that its search chose."""
    return np.array([run["algorithm.step"].iloc[0] for run in runs(table)], dtype=float)


def ratio(a: Vector, b: Vector) -> Vector:
    """Two runs that get nowhere tie."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(a == b, 1.0, a / b)


def spread(values: Vector, digits: str = ".2f") -> str:
    """The median, and the range if the seeds differ."""
    low, middle, high = (format(value, digits) for value in (values.min(), np.median(values), values.max()))
    return middle if low == high else f"{middle} ({low} to {high})"


def _lasting(run: pd.DataFrame) -> Vector:
    """log₁₀ of the error that a run stays under, so that a lucky dip counts for nothing."""
    return np.maximum.accumulate(smoothed(run)[::-1])[::-1]


def _crossing(t: Vector, logs: Vector, level: float) -> float:
    if logs[-1] >= logs[0]:
        return np.inf
    after = int(np.argmax(logs <= level))
    return float(np.interp(level, logs[[after, after - 1]], t[[after, after - 1]])) if after else float(t[0])

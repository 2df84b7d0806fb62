"""How curves are compared, and the thresholds that turn the paper's words into numbers.

Each threshold is a round number just wide enough for the authors' own curves, of which they used that word. None
was moved to suit our runs. `on_poster.py` applies the rules to their points.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aide_repro.arrays import Vector
from aide_repro.plot.grouping import Runs, seeds, split
from aide_repro.plot.measures import smoothed

TIE = 1.1  # at c = 1, where they see no gain, their AIDE and InexactDANE are 4% apart
SIMILAR = 1.5  # the curves that "perform very similarly" are up to 1.45 times apart
SLIGHT = 2.0  # the split by label, which hurts "only slightly", takes up to 1.8 times the iterations
ACCURACY = -10.0  # log₁₀ of the error down to which curves are compared

SETTING = ("data", "loss", "reg.c", "nodes", "partition", "iterations")  # the runs of one case agree in these


class Arms(NamedTuple):
    """The lines that one case compares, which differ in one setting."""

    by: dict[Any, pd.DataFrame]  # each line's runs, by its value of that setting
    setting: dict[str, Any]  # all that tells the case from the others
    heading: str  # the same in words
    table: pd.DataFrame
    name: str  # for sentences: the data, and any setting beyond SETTING in which the cases differ


def arms(table: pd.DataFrame, by: str, needed: Sequence[Any], stated: Collection[str] = ()) -> Iterator[Arms]:
    """Each panel of `split` that has a line for all these values of the column `by`.

    Where a value has several lines, as a method with variants does, each of them makes a case.
    """
    for panel in split(table, [by], [name for name in SETTING if name != by], stated=stated) if len(table) else ():
        lines: dict[Any, list[Runs]] = {}
        for line in panel.lines:
            lines.setdefault(line.values[by], []).append(line)
        for chosen in product(*lines.values()) if lines.keys() >= {*needed} else ():
            variants = "; ".join(line.label for line in chosen if len(lines[line.values[by]]) > 1)
            tables = {line.values[by]: line.table for line in chosen}
            named = f" ({variants})" * bool(variants)
            yield Arms(
                tables, panel.place | {"variants": variants}, panel.setting + named, panel.table, panel.name + named
            )


def each_line(table: pd.DataFrame, algorithm: str) -> Iterator[Arms]:
    """The cases of a claim on one method by itself."""
    return arms(of_method(table, algorithm), "algorithm", [algorithm])


def of_method(table: pd.DataFrame, algorithm: str = "inexact_dane") -> pd.DataFrame:
    """A user's settings may have put other methods into a figure, of which the claim says nothing."""
    return table[table["algorithm"] == algorithm]


def iterations_needed(*tables: pd.DataFrame) -> Vector:
    """A row for each table and a column for each seed: the iterations to the best accuracy that all reach."""

    def one_seed(together: tuple[pd.DataFrame, ...]) -> list[float]:
        curves = [(run["iteration"].to_numpy(float), _lasting(run)) for run in together]
        gaining = [logs[-1] for _, logs in curves if logs[-1] < logs[0]]
        level = max([ACCURACY, *gaining])
        return [_crossing(t, logs, level) for t, logs in curves]

    return np.array([one_seed(together) for together in zip(*map(seeds, tables), strict=False)]).T


def lead(quick: pd.DataFrame, slow: pd.DataFrame) -> Vector:
    """For each seed: how many times as many iterations `slow` needs as `quick`, for equal accuracy."""
    return ratio(*iterations_needed(slow, quick))


def late_rates(table: pd.DataFrame) -> Vector:
    """For each seed: the decades gained in an iteration, over the second half of the way to 1e-10 or the run's end."""

    def one_seed(run: pd.DataFrame) -> float:
        t, logs = run["iteration"].to_numpy(float), _lasting(run)
        end = min(_crossing(t, logs, max(ACCURACY, logs[-1])), t[-1])
        return float(np.interp(end / 2, t, logs) - np.interp(end, t, logs)) / (end / 2) if end else 0.0

    return np.array(list(map(one_seed, seeds(table))))


def best_steps(table: pd.DataFrame) -> Vector:
    """For each seed: the step that its search chose."""
    return np.array([run.iloc[0].get("tuned step") for run in seeds(table)], dtype=float)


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

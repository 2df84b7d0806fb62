"""Who won. The terminal, a study's page and our report all go by this one rule.

1. The accuracy is the best that some entrant ends at, on all its seeds, and no finer than a `tol` that stopped a
   run. Our report's races state an accuracy of their own.
2. An entrant's cost is what it spent until its error fell that far *and stayed there*. A dip does not count, and a
   run that diverged never gets there.
3. That cost is a range: over the seeds, and over the rows that `score_every` left unscored. It is widened for a
   run whose error goes up and down, since a dip may lie between its scored iterations.
4. An entrant beats another if its whole range lies below the other's, by a tenth or more. If the other never gets
   there, it must end that much lower instead, even at the top of its last swings.
5. The winner is the entrant that beats those of every other method. There may be none. A time that was measured on
   one seed has no range, and decides nothing.

Runs of a model or a non-convex penalty are compared by f itself, which does not tend to 0, so ratios say nothing. In
rule 1 the accuracy then lies a thousandth of the fall of f above the best end, and in rule 4 an entrant must end lower
by a thousandth of its fall.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.arrays import Vector
from aide_repro.experiment.accuracy import spent_until_kept
from aide_repro.plot.grouping import seeds
from aide_repro.plot.measures import (
    cost,
    counted_error,
    final_error,
    finest_accuracy,
    goes_by_objective,
    level_of_f,
    swings_by_nature,
)
from aide_repro.plot.network import network
from aide_repro.plot.wording import rounded

LEAD = 1.1  # a smaller one is a tie
_SAME_END = 1e-3  # of the fall of f, where runs are compared by f itself
_LEAST_DOUBT = 100.0  # times the error, for the unscored rows of a run that goes up and down


class Entrant(NamedTuple):
    """Runs that differ in their seed alone. A method may enter several times, with different settings."""

    label: str
    method: str
    table: pd.DataFrame


class Cost(NamedTuple):
    """What it takes to reach an accuracy and keep it. Infinity stands for never."""

    least: float
    median: float
    most: float

    def __str__(self) -> str:
        """Such as "14", "14–15" or "14–never"."""
        ends = [rounded(end) or "never" for end in (self.least, self.most)]
        return "–".join(dict.fromkeys(ends))


@dataclass(frozen=True, eq=False)
class Standing:
    """How one entrant did."""

    entrant: Entrant
    cost: Cost
    diverged: bool  # on some seed
    final_error: float  # the median over its seeds
    lowest_end: float  # the final error of its best seed
    highest_end: float  # that of its worst, or the top of the swings in which that ends
    is_repeatable: bool  # a time that was measured once is not
    fall: float | None = None  # of f, where runs are compared by f itself

    @property
    def label(self) -> str:
        return self.entrant.label

    def beats(self, other: "Standing") -> bool:
        """Rule 4."""
        if self.cost.most == math.inf:
            return False
        if other.diverged:
            return True
        if other.cost.least == math.inf and self.fall is not None:
            return self.highest_end + _SAME_END * self.fall <= other.lowest_end
        if other.cost.least == math.inf:
            return LEAD * self.highest_end <= other.lowest_end
        if not (self.is_repeatable and other.is_repeatable):
            return False
        return self.cost.most < other.cost.least and LEAD * self.cost.most <= other.cost.least + 1e-9 * self.cost.most


class Contest(NamedTuple):
    """The outcome."""

    accuracy: float | None  # None if no entrant ends below its start
    standings: list[Standing]  # the best first

    @property
    def winner(self) -> Standing | None:
        """Rule 5."""
        for standing in self.standings:
            if all(standing.beats(rival) for rival in self.rivals(standing)):
                return standing if standing.cost.most < math.inf else None
        return None

    @property
    def level_with_the_first(self) -> list[Standing]:
        """Where there is no winner: the first entrant, and the best of each method that it does not beat."""
        first = self.standings[0]
        best_of = {first.entrant.method: first}
        for rival in self.rivals(first):
            if not first.beats(rival):
                best_of.setdefault(rival.entrant.method, rival)
        return list(best_of.values())

    def rivals(self, standing: Standing) -> list[Standing]:
        """The entrants of the other methods, the best first."""
        return [each for each in self.standings if each.entrant.method != standing.entrant.method]


def contest(entrants: Sequence[Entrant], x: str, accuracy: float | None = None) -> Contest:
    """Compare the entrants by the cost `x`, at this accuracy or else at the best that one of them ends at."""
    accuracy = accuracy or _best_accuracy(entrants)
    standings = [standing(entrant, x, accuracy) for entrant in entrants]
    standings.sort(key=lambda each: (each.diverged, each.cost.median, each.cost.most, each.final_error, each.label))
    return Contest(accuracy, standings)


def standing(entrant: Entrant, x: str, accuracy: float | None) -> Standing:
    """How this entrant does by the cost `x`."""
    runs = seeds(entrant.table)
    diverged = _has_diverged(entrant)
    if diverged or accuracy is None:
        spent = Cost(math.inf, math.inf, math.inf)
    else:
        least, median, most = zip(*(_cost_of_run(run, x, accuracy) for run in runs), strict=True)
        spent = Cost(min(least), float(np.median(median)), max(most))
    is_measured_time = x == "seconds" or network(x) is not None
    fall = None
    if goes_by_objective(entrant.table):
        fall = min(float(each[0] - each[-1]) for each in map(counted_error, runs))
    return Standing(
        entrant,
        spent,
        diverged,
        final_error=final_error(entrant.table, counted_error),
        lowest_end=min(counted_error(run)[-1] for run in runs),
        highest_end=max(map(_top_of_the_end, runs)),
        is_repeatable=len(runs) > 1 or not is_measured_time,
        fall=fall,
    )


def _best_accuracy(entrants: Sequence[Entrant]) -> float | None:
    """Rule 1. It is no finer than a `tol` that stopped some run, or than rounding allows."""
    if all(goes_by_objective(entrant.table) for entrant in entrants):
        return _best_level_of_f(entrants)
    ends = []
    finest = 0.0
    for entrant in entrants:
        if _has_diverged(entrant):
            continue
        runs = seeds(entrant.table)
        errors = [counted_error(run) for run in runs]
        finest = max(finest, *map(finest_accuracy, runs))
        if all(each[-1] < each[0] for each in errors):
            ends.append(max(each[-1] for each in errors))
    if not ends:
        return None
    return finest if min(ends) <= finest else _rounded_up(min(ends))


def _best_level_of_f(entrants: Sequence[Entrant]) -> float | None:
    """Rule 1, for runs that are compared by f itself."""
    levels = []
    for entrant in entrants:
        curves = [counted_error(run) for run in seeds(entrant.table)]
        if not _has_diverged(entrant) and all(each[-1] < each[0] for each in curves):
            levels.append(max(level_of_f(each[0], each[-1], _SAME_END) for each in curves))
    return min(levels, default=None)


def _cost_of_run(run: pd.DataFrame, x: str, accuracy: float) -> Cost:
    """Rules 2 and 3, for one seed."""
    spent = cost(run, x)
    errors = counted_error(run)
    (kept,) = spent_until_kept(spent, errors, [accuracy])
    gaps = np.diff(run["iteration"].to_numpy()) > 1
    if not gaps.any():
        return Cost(kept, kept, kept)

    # In a gap the error may have been lower, and `tol` would have stopped the run there; or it may have been higher.
    if goes_by_objective(run):  # measured from below its lowest value, f falls like an error
        below = min(errors.min(), accuracy) - _SAME_END * abs(errors[0] - errors.min())
        errors = errors - below
        accuracy = accuracy - below
    doubt = _doubt(run, errors)
    near = np.flatnonzero(errors <= accuracy * doubt)
    if len(near) == 0:
        return Cost(math.inf, math.inf, math.inf)
    least = spent[max(near[0] - 1, 0)]
    (surely_kept,) = spent_until_kept(spent, errors, [accuracy / doubt])
    most = min(surely_kept, spent[-1]) if kept < math.inf else math.inf
    return Cost(float(least), kept, float(most))


def _doubt(run: pd.DataFrame, errors: Vector) -> float:
    """The factor by which an unscored error may differ from its neighbours'. It is 1 for a run that only falls.

    It is a guess on the safe side: the scored rows are unlikely to show the whole height of the swings.
    """
    lowest_so_far = np.maximum(np.minimum.accumulate(errors), 1e-300)
    rise = float(np.nanmax(errors / lowest_so_far))
    if rise > 1.01 or swings_by_nature(run):
        return max(rise * rise, _LEAST_DOUBT)
    return 1.0


def _top_of_the_end(run: pd.DataFrame) -> float:
    """Its final error, or the highest that it rose to in its last tenth. So a run cannot win by ending in a dip."""
    errors = counted_error(run)
    if run["status"].iloc[0] in ("converged", "stationary"):
        return float(errors[-1])
    late = errors[-max(len(errors) // 10, 5) :]
    peaks = late[1:][late[1:] > late[:-1]]
    return float(peaks.max(initial=errors[-1]))


def _has_diverged(entrant: Entrant) -> bool:
    return bool((entrant.table["status"] == "diverged").any())


def _rounded_up(error: float) -> float:
    """To two digits, so that runs that settle at the same error all reach it."""
    nearest = float(f"{error:.1e}")
    if nearest >= error:
        return nearest
    last_digit = 10.0 ** (math.floor(math.log10(error)) - 1)
    return float(f"{nearest + last_digit:.1e}")

"""What sections 7 and E.1 say of InexactDANE, AIDE and CoCoA+."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from aide_repro.paper.claims.comparing import ACCURACY, SIMILAR, TIE, Arms, arms, each_line, lead, spread
from aide_repro.paper.claims.judging import Case, Claim, case, claim
from aide_repro.plot.grouping import seeds
from aide_repro.plot.measures import smoothed

CLAIMS: list[Claim] = []
_FIGURES = ("fig2", "fig3", "fig4", "fig5", "published")
_TWO, _THREE = ("aide", "inexact_dane"), ("aide", "inexact_dane", "cocoa_plus")


@claim(CLAIMS, "AIDE outperforms InexactDANE where κ > N", "7, E.1", _FIGURES, poster="comparison")
def aide_beats_inexact_dane(table: pd.DataFrame) -> Iterator[Case]:
    """Where κ > N, InexactDANE needs at least 1.1 times AIDE's iterations. Both take two rounds for each."""
    return _acceleration(table[_condition(table) > 1], expected=True)


@claim(CLAIMS, "Acceleration helps only where κ > N", "E.1", _FIGURES)
def no_gain_when_well_conditioned(table: pd.DataFrame) -> Iterator[Case]:
    """Where κ ≤ N, InexactDANE needs less than 1.1 times AIDE's iterations."""
    return _acceleration(table[_condition(table) <= 1], expected=False)


@claim(CLAIMS, "The larger κ, the larger AIDE's lead", "E.1", _FIGURES, poster="comparison")
def lead_grows_with_condition(table: pd.DataFrame) -> Iterator[Case]:
    """The lead at c = 100 is at least 1.1 times that at c = 1, and never shrinks by that factor on the way."""
    series: dict[str, list[Arms]] = {}
    for each in arms(table.sort_values("reg.c", kind="stable"), "algorithm", _TWO):
        series.setdefault(repr(each.setting | {"reg.c": None, "iterations": None}), []).append(each)
    for found in series.values():
        if [each.setting["reg.c"] for each in found] == [1, 10, 100]:
            leads = np.array([lead(each.by["aide"], each.by["inexact_dane"]) for each in found])
            grows = (leads[-1] >= TIE * leads[0]) & (TIE * leads[1:] > leads[:-1]).all(axis=0)
            measured = "AIDE's lead at c = 1, 10, 100: " + ", ".join(map(spread, leads))
            heading = re.sub(r" λ = 1/\(100N\),|, iterations = \d+", "", found[-1].heading)
            yield case(found[-1]._replace(heading=heading), measured, grows, full_length=True)


@claim(CLAIMS, "InexactDANE and AIDE outperform CoCoA+", "7, E.1", _FIGURES, poster="comparison")
def both_beat_cocoa(table: pd.DataFrame) -> Iterator[Case]:
    """CoCoA+ needs at least 1.1 times the iterations of either. The paper counts iterations; CoCoA+'s take one
    round and the others' two, so a lead under 2 is none in rounds."""
    for each in arms(table, "algorithm", _THREE):
        leads = _lead_over_cocoa(each)
        yield case(each, f"CoCoA+ needs {spread(leads)} times the slower one's iterations", leads >= TIE, True)


@claim(CLAIMS, "CoCoA+ reaches modest accuracy, and is slow from there", "E.1", _FIGURES, poster="comparison")
def cocoa_quick_then_slow(table: pd.DataFrame) -> Iterator[Case]:
    """In the first half of its run it gains at least a decade, and more than 1.5 times what it gains in the second.
    It ends above 1e-10."""
    for each in each_line(table, "cocoa_plus"):
        start, middle, end = np.array([_start_middle_and_end(run) for run in seeds(each.table)]).T
        early, late = start - middle, middle - end
        measured = f"{spread(early, '.1f')} decades in its first half, {spread(late, '.1f')} in its second"
        yield case(each, measured, (early >= 1) & (early > SIMILAR * late) & (end > ACCURACY), full_length=True)


@claim(CLAIMS, "Squared loss gives very similar results", "E", ("squared",))
def squared_loss_is_alike(table: pd.DataFrame) -> Iterator[Case]:
    """The order is the paper's: AIDE ties with InexactDANE or leads it, and both lead CoCoA+."""
    for each in arms(table, "algorithm", _THREE):
        aide, both = lead(each.by["aide"], each.by["inexact_dane"]), _lead_over_cocoa(each)
        measured = f"AIDE leads InexactDANE by {spread(aide)}, and both lead CoCoA+ by {spread(both)}"
        yield case(each, measured, (TIE * aide > 1) & (both >= TIE), full_length=True)


def _acceleration(table: pd.DataFrame, expected: bool) -> Iterator[Case]:
    for each in arms(table, "algorithm", _TWO):
        leads = lead(each.by["aide"], each.by["inexact_dane"])
        measured = (
            f"at κ = {_condition(each.table).iloc[0]:.3g}N, InexactDANE needs {spread(leads)} times AIDE's iterations"
        )
        yield case(each, measured, (leads >= TIE) == expected, full_length=True)


def _condition(table: pd.DataFrame) -> pd.Series:
    """κ/N, where κ = L/λ and L is the smoothness of the roughest example."""
    return table["L"] / (table["lam"] * table["n"])


def _start_middle_and_end(run: pd.DataFrame) -> np.ndarray:
    t = run["iteration"].to_numpy(float)
    return np.interp(np.linspace(t[0], t[-1], 3), t, smoothed(run))


def _lead_over_cocoa(each: Arms) -> np.ndarray:
    return np.minimum(*(lead(each.by[name], each.by["cocoa_plus"]) for name in _TWO))

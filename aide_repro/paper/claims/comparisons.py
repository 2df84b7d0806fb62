"""What the paper's experiments say of InexactDANE, AIDE and CoCoA+."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from aide_repro.paper.claims.comparing import (
    ACCURACY,
    SIMILAR,
    TIE,
    Arms,
    arms,
    each_line,
    late_rates,
    lead,
    ratio,
    spread,
)
from aide_repro.paper.claims.judging import Case, Claim, case, claim
from aide_repro.plot.grouping import seeds
from aide_repro.plot.measures import costs_to, smoothed

CLAIMS: list[Claim] = []
_FIGURES = ("fig2", "fig3", "fig4", "fig5", "published")
_TWO = ("aide", "inexact_dane")
_THREE = (*_TWO, "cocoa_plus")
_MODEST = 1e-3  # an error that CoCoA+ reaches before its plateau


@claim(
    CLAIMS,
    "AIDE outperforms InexactDANE, above all on ill-conditioned problems",
    "7",
    _FIGURES,
    "AIDE outperforms both InexactDANE and CoCoA+. … The benefits of AIDE are particularly pronounced in settings with "
    "large condition number κ = L/λ > N",
    poster="comparison",
    changed="It used to demand a lead in every setting with κ > N. The paper says that the lead is pronounced there, "
    "and present only there, but not that κ > N is enough. Its own points failed that rule.",
)
def aide_beats_inexact_dane(table: pd.DataFrame) -> Iterator[Case]:
    """Over c = 1, 10 and 100, AIDE never needs 1.1 times InexactDANE's iterations, and at c = 100 InexactDANE needs at
    least 1.1 times AIDE's. Both take two rounds for each."""
    for whole, series in _by_condition(table):
        leads = np.array([lead(each.by["aide"], each.by["inexact_dane"]) for each in series])
        measured = (
            f"at κ/N = {_conditions(series)}, InexactDANE needs {', '.join(map(spread, leads))} times the iterations"
        )
        yield case(whole, measured, (TIE * leads > 1).all(axis=0) & (leads[-1] >= TIE), full_length=True)


@claim(
    CLAIMS,
    "Acceleration helps only where κ > N",
    "E.1",
    _FIGURES,
    "The benefit of acceleration in AIDE is present only when the condition number κ … > N",
)
def no_gain_when_well_conditioned(table: pd.DataFrame) -> Iterator[Case]:
    """Where κ ≤ N, InexactDANE needs less than 1.1 times AIDE's iterations."""
    for each in arms(table[_condition(table) <= 1], "algorithm", _TWO):
        leads = lead(each.by["aide"], each.by["inexact_dane"])
        measured = f"at κ/N = {_conditions([each])}, InexactDANE needs {spread(leads)} times AIDE's iterations"
        yield case(each, measured, leads < TIE, full_length=True)


@claim(
    CLAIMS,
    "The larger κ, the larger AIDE's lead",
    "E.1",
    _FIGURES,
    "the larger it is, the larger is the gap in performance. This is to be expected, as the acceleration of the fast "
    "stochastic methods changes κ in convergence rates to √(Nκ)",
    poster="comparison",
    changed="It used to compare the iterations to the best accuracy that both methods reach, which at a large κ is a "
    "rough one. The paper speaks of convergence rates.",
)
def lead_grows_with_condition(table: pd.DataFrame) -> Iterator[Case]:
    """A run's rate is the decades that it gains in an iteration, over the second half of its way to 1e-10 or to its
    end. The lead is AIDE's rate over InexactDANE's. At c = 100 it is at least 1.1 times that at c = 1, and it never
    shrinks by that factor on the way."""
    for whole, series in _by_condition(table):
        leads = np.array([ratio(*(late_rates(each.by[name]) for name in _TWO)) for each in series])
        grows = (leads[-1] >= TIE * leads[0]) & (TIE * leads[1:] > leads[:-1]).all(axis=0)
        measured = f"at κ/N = {_conditions(series)}, AIDE's rate is {', '.join(map(spread, leads))} times InexactDANE's"
        yield case(whole, measured, grows, full_length=True)


@claim(
    CLAIMS,
    "InexactDANE and AIDE outperform CoCoA+",
    "7, E.1",
    _FIGURES,
    "Both InexactDANE and AIDE outperform CoCoA+",
    poster="comparison",
)
def both_beat_cocoa(table: pd.DataFrame) -> Iterator[Case]:
    """CoCoA+ needs at least 1.1 times the iterations of either. The paper counts iterations; CoCoA+'s take one
    round and the others' two, so a lead under 2 is none in rounds. A lead that is measured on CoCoA+'s plateau grows
    with the length of the run, so each case also gives the rounds to an error of 1e-3, which decide nothing."""
    for each in arms(table, "algorithm", _THREE):
        leads = _lead_over_cocoa(each)
        measured = f"CoCoA+ needs {spread(leads)} times the slower one's iterations"
        if "rounds" in each.table:  # the authors' points have none
            measured += f"; {_rounds_to_modest(each)}"
        yield case(each, measured, leads >= TIE, full_length=True)


@claim(
    CLAIMS,
    "CoCoA+ reaches modest accuracy, and is slow from there",
    "E.1",
    _FIGURES,
    "the algorithm quickly converges to modest accuracy, and then converges very slowly to higher accuracies",
    poster="comparison",
)
def cocoa_quick_then_slow(table: pd.DataFrame) -> Iterator[Case]:
    """In the first half of its run it gains at least a decade, and more than 1.5 times what it gains in the second.
    It ends above 1e-10."""
    for each in each_line(table, "cocoa_plus"):
        start, middle, end = np.array([_start_middle_and_end(run) for run in seeds(each.table)]).T
        early, late = start - middle, middle - end
        measured = f"{spread(early, '.1f')} decades in its first half, {spread(late, '.1f')} in its second"
        yield case(each, measured, (early >= 1) & (early > SIMILAR * late) & (end > ACCURACY), full_length=True)


@claim(
    CLAIMS,
    "Squared loss gives very similar results",
    "E",
    ("squared",),
    "We omit the experiments for quadratic objectives as the results were very similar to the ones presented here",
)
def squared_loss_is_alike(table: pd.DataFrame) -> Iterator[Case]:
    """The order is the paper's: AIDE ties with InexactDANE or leads it, and both lead CoCoA+."""
    for each in arms(table, "algorithm", _THREE):
        aide, both = lead(each.by["aide"], each.by["inexact_dane"]), _lead_over_cocoa(each)
        measured = f"AIDE leads InexactDANE by {spread(aide)}, and both lead CoCoA+ by {spread(both)}"
        yield case(each, measured, (TIE * aide > 1) & (both >= TIE), full_length=True)


def _by_condition(table: pd.DataFrame) -> Iterator[tuple[Arms, list[Arms]]]:
    """Each problem that was run at c = 1, 10 and 100: as one case, and as its three comparisons."""
    found: dict[str, list[Arms]] = {}
    for each in arms(table.sort_values("reg.c", kind="stable"), "algorithm", _TWO):
        found.setdefault(repr(each.setting | {"reg.c": None, "iterations": None}), []).append(each)
    for series in found.values():
        if [each.setting["reg.c"] for each in series] == [1, 10, 100]:
            heading = re.sub(r" λ = 1/\(100N\),|, iterations = \d+", "", series[-1].heading)
            yield series[-1]._replace(heading=heading), series


def _conditions(series: list[Arms]) -> str:
    return ", ".join(f"{_condition(each.table).iloc[0]:.3g}" for each in series)


def _condition(table: pd.DataFrame) -> pd.Series:
    """κ/N, where κ = L/λ and L is the smoothness of the roughest example."""
    return table["L"] / (table["lam"] * table["n"])


def _start_middle_and_end(run: pd.DataFrame) -> np.ndarray:
    t = run["iteration"].to_numpy(float)
    return np.interp(np.linspace(t[0], t[-1], 3), t, smoothed(run))


def _rounds_to_modest(each: Arms) -> str:
    medians = [np.median(costs_to(each.by[name], "rounds", _MODEST)) for name in _THREE]
    aide, dane, cocoa = (f"{rounds:,.0f}" if rounds < np.inf else "not reached" for rounds in medians)
    return f"rounds to 1e-3: CoCoA+ {cocoa}, InexactDANE {dane}, AIDE {aide}"


def _lead_over_cocoa(each: Arms) -> np.ndarray:
    return np.minimum(*(lead(each.by[name], each.by["cocoa_plus"]) for name in _TWO))

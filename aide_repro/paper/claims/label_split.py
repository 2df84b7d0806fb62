"""What section E.4 says of data that is split by label."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from aide_repro.arrays import Vector
from aide_repro.checks import as_float
from aide_repro.paper.claims.comparing import SETTING, SLIGHT, arms, best_steps, each_line, lead, of_method, spread
from aide_repro.paper.claims.judging import Case, Claim, case, claim
from aide_repro.plot.grouping import seeds
from aide_repro.plot.measures import error, trouble

CLAIMS: list[Claim] = []
_GRID = 1.02  # between the steps in sweeps/best_step.yaml
_LEAST_RATIO = 0.9 / _GRID
_GREATEST_RATIO = 0.95 * _GRID
_FLOOR = 1e-13  # errors below this differ by little more than rounding
_PLOTTED = 20  # iterations, in the authors' plots of the two splits


@claim(
    CLAIMS,
    "Split by label, DANE diverges",
    "E.4",
    ("fig8",),
    "InexactDANE is, compared to DANE, much more robust to arbitrary partitions of the data. … In this setting, DANE "
    "diverges",
    changed="It used to count runs with a tuned μ too. The paper does not give μ here, but the exact DANE of the "
    "authors' code has none, though that code is written for least squares alone.",
)
def dane_diverges(table: pd.DataFrame) -> Iterator[Case]:
    """With μ = 0 it diverges, or it swings without converging. The paper does not tell the two apart. Runs with
    another μ are listed, but do not count."""
    for each in each_line(table[table["partition"] == "label"], "dane"):
        troubles = [trouble(run) for run in seeds(each.table)]
        measured = "it " + " or ".join(sorted({text or "converges" for text in troubles}))
        found = case(each, measured, map(bool, troubles))
        is_undamped = each.table.iloc[0].get("algorithm.mu", 0) == 0
        yield found._replace(counted=found.counted and bool(is_undamped))


@claim(
    CLAIMS,
    "Split by label, InexactDANE suffers only slightly",
    "E.4",
    ("fig8", "published"),
    "the performance of InexactDANE drops down only slightly",
    poster="label_split",
)
def label_split_hurts_slightly(table: pd.DataFrame) -> Iterator[Case]:
    """It needs at most twice the iterations of the random split."""
    for each in arms(of_method(table), "partition", ("random", "label")):
        leads = lead(each.by["random"], each.by["label"])
        yield case(each, f"it needs {spread(leads)} times the iterations", leads <= SLIGHT)


@claim(
    CLAIMS,
    "Split by label, the best step is about 5–10% smaller",
    "E.4",
    ("best_step", "two_nodes"),
    "the optimal stepsize for local SVRG is about 5–10% smaller in the output case, compared to the random case",
    changed="It used to take the best step to be the fastest. The paper does not say what its steps were best for, "
    "and by the error at the end of its plots, a wide range of steps tie on the random split.",
)
def label_split_step_is_a_little_smaller(table: pd.DataFrame) -> Iterator[Case]:
    """On each seed the fastest step is that much smaller, give or take the 2% that lie between the steps that were
    tried. If it is not, the case fails only if another reading of "optimal" cannot give that ratio either: the least
    error after 20 iterations, where the authors' plots end. By that reading all steps tie that are at the rounding
    floor by then. Where the readings disagree, or the step is too small on one seed and too large on another, the case
    is undecided."""
    table = of_method(table)
    for each in arms(_searched_on_a_grid(table), "partition", ("random", "label")):
        by_label = best_steps(each.by["label"])
        at_random = best_steps(each.by["random"])
        ratios = by_label / at_random
        too_small = ratios < _LEAST_RATIO
        too_large = ratios > _GREATEST_RATIO
        measured = f"its fastest step is {spread(ratios)} times that of the random split"
        is_open = too_small.any() and too_large.any()

        tied = _steps_at_the_floor(table, each.by["random"])
        if len(tied) > 1:
            least = np.median(by_label) / tied.max()
            greatest = np.median(by_label) / tied.min()
            measured += f", and {least:.2f} to {greatest:.2f} times the steps that tie there after 20 iterations"
            is_open |= least <= _GREATEST_RATIO and greatest >= _LEAST_RATIO

        found = case(each, measured, ~too_small & ~too_large)
        yield found._replace(passed=None) if is_open and not found.passed else found


def _searched_on_a_grid(table: pd.DataFrame) -> pd.DataFrame:
    """The runs that chose their step from a list. Our usual search is too coarse for this claim."""
    steps = table.reindex(columns=["algorithm.step"])["algorithm.step"]
    return table[steps.astype(str).str.contains(",")]


def _steps_at_the_floor(table: pd.DataFrame, searched: pd.DataFrame) -> Vector:
    """On the problem of the `searched` runs: their step, and each given step, if it is done within the plot."""
    problem = [name for name in SETTING if name != "iterations"]
    same = table[(table[problem] == searched.iloc[0][problem]).all(axis=1)]
    lines = list(same.groupby(same["algorithm.step"].map(as_float).astype(float)))
    lines.append((np.median(best_steps(searched)), searched))
    return np.array([step for step, runs in lines if _is_done_within_the_plot(runs)], float)


def _is_done_within_the_plot(runs: pd.DataFrame) -> bool:
    errors = [error(run[run["iteration"] <= _PLOTTED])[-1] for run in seeds(runs)]
    return bool(np.median(errors) <= _FLOOR)

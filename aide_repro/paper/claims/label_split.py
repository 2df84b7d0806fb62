"""What section E.4 says of data that is split by label."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from aide_repro.paper.claims.comparing import SLIGHT, arms, best_steps, each_line, lead, of_method, spread
from aide_repro.paper.claims.judging import Case, Claim, case, claim
from aide_repro.plot.grouping import seeds
from aide_repro.plot.measures import trouble

CLAIMS: list[Claim] = []
_GRID = 1.02  # between the steps in sweeps/best_step.yaml


@claim(
    CLAIMS,
    "Split by label, DANE diverges",
    "E.4",
    ("fig8",),
    "InexactDANE is, compared to DANE, much more robust to arbitrary partitions of the data. … In this setting, DANE "
    "diverges",
    changed="It used to be tried with μ = 0 alone. The paper makes μ a parameter of DANE and does not give its value "
    "here, so a tuned μ is now a case too.",
)
def dane_diverges(table: pd.DataFrame) -> Iterator[Case]:
    """It diverges, or it swings without converging. The paper does not tell the two apart."""
    for each in each_line(table[table["partition"] == "label"], "dane"):
        troubles = [trouble(run) for run in seeds(each.table)]
        yield case(each, "it " + " or ".join(sorted({text or "converges" for text in troubles})), map(bool, troubles))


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
    ("best_step",),
    "the optimal stepsize for local SVRG is about 5–10% smaller in the output case, compared to the random case",
)
def label_split_step_is_a_little_smaller(table: pd.DataFrame) -> Iterator[Case]:
    """On each seed it is that much smaller, give or take the 2% that lie between the steps that were tried.
    If it is too small on one seed and too large on another, the case is undecided."""
    for each in arms(of_method(table), "partition", ("random", "label")):
        ratios = best_steps(each.by["label"]) / best_steps(each.by["random"])
        if np.isfinite(ratios).all():
            measured = f"its best step is {spread(ratios)} times that of the random split"
            too_small, too_large = ratios < 0.9 / _GRID, ratios > 0.95 * _GRID
            found = case(each, measured, ~too_small & ~too_large)
            yield found._replace(passed=None) if too_small.any() and too_large.any() else found

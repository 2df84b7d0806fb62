"""What section E.4 says of data that is split by label."""

from collections.abc import Iterator

import pandas as pd

from aide_repro.figures.claims.judging import Case, Claim, case, claim
from aide_repro.figures.claims.measures import SETTING, SLIGHT, arms, lead, spread
from aide_repro.figures.curves import groups, runs, trouble

CLAIMS: list[Claim] = []
_GRID = 2 ** (1 / 8)


@claim(CLAIMS, "Split by label, DANE diverges", "E.4", ("fig8",))
def dane_diverges(table: pd.DataFrame) -> Iterator[Case]:
    """It diverges, or it swings without converging. The paper does not tell the two apart."""
    for _, part in groups(table[(table["algorithm"] == "dane") & (table["partition"] == "label")], SETTING):
        troubles = [trouble(run) for run in runs(part)]
        yield case(part, "it " + " or ".join(sorted({each or "converges" for each in troubles})), map(bool, troubles))


@claim(CLAIMS, "Split by label, InexactDANE suffers only slightly", "E.4", ("fig8", "published"))
def label_split_hurts_slightly(table: pd.DataFrame) -> Iterator[Case]:
    """It needs at most twice the iterations of the random split."""
    for part, by in arms(table[table["algorithm"] == "inexact_dane"], "partition", ("random", "label")):
        leads = lead(by["random"], by["label"])
        yield case(part, f"it needs {spread(leads)} times the iterations", leads <= SLIGHT)


@claim(CLAIMS, "Split by label, the best step is about 5–10% smaller", "E.4", ("fig8", "published"))
def label_split_step_is_a_little_smaller(table: pd.DataFrame) -> Iterator[Case]:
    """It is that much smaller, give or take one step of the tuner's grid, which is 9%."""
    for part, by in arms(table[table["algorithm"] == "inexact_dane"], "partition", ("random", "label")):
        random, label = (by[name]["algorithm.step"].iloc[0] for name in ("random", "label"))
        if pd.notna(random):
            yield case(
                part, f"its step is {label:g} against {random:g}", [0.9 / _GRID <= label / random <= 0.95 * _GRID]
            )

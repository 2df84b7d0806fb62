"""The theorems, on small synthetic problems that meet their assumptions. Any such problem counts."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from aide_repro.paper import theorems
from aide_repro.paper.claims.judging import Case, Claim, claim
from aide_repro.plot.wording import describe

CLAIMS: list[Claim] = []
_TOO_LOOSE = 10  # bound ÷ measured, in the median over a case's points


@claim(CLAIMS, "Theorems 1 and 2", "3", ("contraction",), proved=True)
def contraction_bounds(table: pd.DataFrame) -> Iterator[Case]:
    """No iteration contracts less than the bound."""
    return (_within(each, runs.table) for _, runs, each in theorems.contractions(table))


def convergence_bound(name: str, table: pd.DataFrame) -> Iterator[Case]:
    """A case for each run with the settings of the theorem `name`."""
    for _, run in table[table["algorithm.theory"] == name].groupby("key", sort=False):
        yield _within(theorems.convergence_bound(run), run)


CLAIMS += [
    Claim(text, section, "No iterate is above the bound.", ("bounds",), partial(convergence_bound, name), proved=True)
    for name, text, section in (
        ("theorem3", "Theorem 3", "4.1"),
        ("corollary2", "Corollary 2", "4.2"),
        ("theorem4", "Theorem 4", "4.3"),
        ("theorem6", "Theorem 6", "5.2"),
        ("corollary3", "Corollary 3", "5.2"),
    )
]


@claim(CLAIMS, "Rounds grow as (δ/λ)² for InexactDANE and √(δ/λ) for AIDE", "3, 5.1", ("relatedness",), proved=True)
def rounds_grow_as_predicted(table: pd.DataFrame) -> Iterator[Case]:
    """The fitted slope is at most 0.2 above that, which leaves room for the hidden logarithms."""
    for _, lines in theorems.rounds_against_delta(table):
        for runs, line in lines:
            fitted, predicted = theorems.slope(line), theorems.SLOPES_IN_DELTA.get(runs.values["algorithm"])
            if predicted and not np.isnan(fitted):  # else a run was cut short of its accuracy
                yield _case(
                    runs.table, line.label, f"slope {fitted:.2f}, against {predicted:g}", fitted <= predicted + 0.2
                )


@claim(CLAIMS, "Rounds fall as each node gets more samples", "A.3, B.2", ("samples",), proved=True)
def rounds_fall_with_samples(table: pd.DataFrame) -> Iterator[Case]:
    """δ is within its bound; rounds at least halve over the range, and never rise by 25%."""
    for _, lines in theorems.rounds_against(table, "dataset.samples"):
        yield _within(theorems.sampled_delta(lines[0][0].table), lines[0][0].table)
        for runs, line in lines:
            if np.isfinite(rounds := line.y).all():
                falls = rounds[-1] <= rounds[0] / 2 and (rounds[1:] <= 1.25 * rounds[:-1]).all()
                yield _case(runs.table, line.label, "rounds: " + ", ".join(f"{each:.0f}" for each in rounds), falls)


def _within(each: theorems.Bounded, table: pd.DataFrame) -> Case:
    with np.errstate(divide="ignore"):
        room = (each.bound / each.measured)[each.x > 0]
    least, usual = float(room.min()), float(np.median(room))
    measured = f"the bound is {usual:.3g} times the measured value in the median, and at least {least:.4g} times"
    return _case(table, each.theorem + each.case, measured, least >= 1)._replace(loose=usual > _TOO_LOOSE)


def _case(table: pd.DataFrame, what: str, measured: str, passed: object) -> Case:
    return Case(
        table["dataset"].iloc[0], describe(table, what).replace("\n", "; "), measured, bool(passed), counted=True
    )

"""The theorems' bounds, on small synthetic problems that meet their assumptions."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from aide_repro.paper import theorems
from aide_repro.paper.claims.comparing import arms
from aide_repro.paper.claims.judging import Case, Claim, claim, theory_case
from aide_repro.plot.grouping import seeds

CLAIMS: list[Claim] = []
_TOO_LOOSE = 10  # bound ÷ measured, in the median over a case's points
_GAINED_A_CONTROL = "It has gained a control, and counts rounds."


@claim(
    CLAIMS,
    "Theorems 1 and 2",
    "3",
    ("contraction",),
    "Then for all t ≥ 1 we have ‖wᵗ − ŵ‖ ≤ ρ‖wᵗ⁻¹ − ŵ‖",
    proved=True,
    changed="It has gained a control.",
)
def contraction_bounds(table: pd.DataFrame) -> Iterator[Case]:
    """No iteration contracts less than the bound."""
    for _, runs, each in theorems.contractions(table):
        yield from within(each, runs.table)


def convergence_bound(name: str, table: pd.DataFrame) -> Iterator[Case]:
    """A case for each run with the settings of the theorem `name`."""
    for _, run in table[table["algorithm.theory"] == name].groupby("key", sort=False):
        yield from within(theorems.convergence_bound(run), run)


CLAIMS += [
    Claim(
        f"The bound of {theorems.theorem_title(name)}",
        section,
        quote,
        "No iterate is above the bound.",
        ("bounds",),
        partial(convergence_bound, name),
        proved=True,
        changed=_GAINED_A_CONTROL,
    )
    for name, section, quote in (
        ("theorem3", "4.1", "for the iterates of InexactDANE … we have: f(wᵗ) − f(ŵ) ≤ (1 − ρ̃)(f(wᵗ⁻¹) − f(ŵ))"),
        ("corollary2", "4.2", "after s = Õ(L log(1/ε)/ε) iterations satisfy f(wᵗ) ≤ f(ŵ) + O(ε)"),
        ("theorem4", "4.3", "we can obtain O(1/t) convergence rate to a stationary point for nonconvex functions"),
        ("theorem6", "5.2", "after t = Õ(√(L/λ) log(1/ε)) iterations satisfy f(wᵗ) ≤ f(ŵ) + ε"),
        ("corollary3", "5.2", "after t = Õ(√(L/ε) log(1/ε)) iterations satisfy f(wᵗ) ≤ f(ŵ) + O(ε)"),
    )
]


@claim(
    CLAIMS,
    "Algorithm 3 is InexactDANE with SVRG",
    "6",
    ("svrg",),
    "We can obtain an identical sequence of iterates wᵗ by looking at a variation of InexactDANE algorithm",
    proved=True,
)
def algorithm_3_is_inexact_dane(table: pd.DataFrame) -> Iterator[Case]:
    """With μ = 0 and η = 1, the two give the same f to within 1e-12 in every round."""
    for each in arms(table, "algorithm", ("distributed_svrg", "inexact_dane")):
        svrg, dane = (seeds(each.by[name])[0] for name in ("distributed_svrg", "inexact_dane"))
        both, mu = svrg.merge(dane, on="rounds"), dane["algorithm.mu"].iloc[0]
        gap = (both["objective_x"] - both["objective_y"]).abs().max()
        is_control = (mu, dane["algorithm.eta"].iloc[0]) != (0, 1)
        yield theory_case(each.table, f"μ = {mu}", f"f differs by at most {gap:.0e}", gap <= 1e-12, is_control)


def within(each: theorems.Bounded, table: pd.DataFrame) -> Iterator[Case]:
    """The case of a measurement against its bound, and that of its control."""
    for values, is_control in ((each.measured, False), (each.control, True)):
        if values is not None:
            with np.errstate(divide="ignore"):
                room = (each.bound / values)[each.x > 0]
            least, usual = float(room.min()), float(np.median(room))
            measured = f"the bound is {usual:.3g} times this in the median, and at least {least:.4g} times"
            case = theory_case(table, each.theorem + each.case, measured, least >= 1, is_control)
            yield case._replace(loose=usual > _TOO_LOOSE)

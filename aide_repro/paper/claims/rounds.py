"""What the theory says of how the rounds grow. Each rule also runs on a control, which must fail it."""

from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np
import pandas as pd

from aide_repro.paper import growth, theorems
from aide_repro.paper.claims.bounds import within
from aide_repro.paper.claims.judging import Case, Claim, claim, theory_case
from aide_repro.paper.growth import CONTROL, TUNED, Growth
from aide_repro.paper.lower_bound import Series, against_delta, against_smoothness

CLAIMS: list[Claim] = []
_FOR_LOGARITHMS = 0.2  # what a fitted slope may exceed its theory's by, since Õ hides logarithmic factors
_HARD = ("lower_bound",)
_WAS_CIRCULAR = (
    "The earlier experiment took μ and τ from the theorems. Those fix the rounds whatever the nodes hold, so it could "
    "not show an effect of δ."
)

Which = tuple[str, str]  # a method, and how it is set


@claim(
    CLAIMS,
    "AIDE matches the lower bound on communication",
    "1, 5.1",
    _HARD,
    "AIDE, that matches (up to logarithmic factors) these communication complexity lower bounds and can be implemented "
    "using a first-order oracle",
    proved=True,
    changed="It used to be tried where L is about λ + δ. There accelerated gradient descent passes too, though it "
    "makes no use of the nodes' likeness. Now L lies far above δ, and each of the two is varied by itself.",
)
def aide_matches_the_bound(table: pd.DataFrame) -> Iterator[Case]:
    """On log axes, the slope of its rounds is at most 0.2 above the bound's, which leaves room for the logarithms. That
    must be so against δ/λ, where InexactDANE is the control, and against L/λ, where the bound is level and accelerated
    gradient descent is the control. It is a test on the bound's own problem, and on no other."""
    tested = [("aide", "Theorem 5"), ("aide", TUNED)]
    yield from _slopes(against_delta(table), tested, control=("inexact_dane", TUNED))
    yield from _slopes(against_smoothness(table), tested, control=("agd", CONTROL))


@claim(
    CLAIMS,
    "DiSCO matches the lower bound too, and InexactDANE does not",
    "8",
    _HARD,
    "AIDE and DiSCO match the communication complexity lower bound … However, DANE and InexactDANE have a sub-optimal "
    "communication complexity",
    proved=True,
    changed="It is now tried where L lies far above δ, and in the bound's own rounds, of which DiSCO takes two for "
    "each of ours.",
)
def disco_matches_and_inexact_dane_does_not(table: pd.DataFrame) -> Iterator[Case]:
    """Against δ/λ, DiSCO's slope is at most 0.2 above the bound's, and that of the tuned InexactDANE is further
    above. So the same test must give one answer for each, and they are each other's control."""
    for case in _slopes(against_delta(table), [("disco", TUNED)], control=("inexact_dane", TUNED)):
        setting = case.setting.removeprefix("Control: ")
        yield case._replace(setting=setting, passed=case.passed != case.control, counted=True, control=False)


@claim(
    CLAIMS,
    "With Theorem 3's settings, InexactDANE's rounds grow as L/λ",
    "4.1",
    _HARD,
    "we require O((L/λ) log(1/ε)) iterations to achieve a solution",
    proved=True,
)
def theorem_3_grows_linearly(table: pd.DataFrame) -> Iterator[Case]:
    """Every run converges, and the slope is at most 1.2. On this problem L is about λ + δ."""
    return _slopes(against_delta(table), [("inexact_dane", "Theorem 3")], control=("dane", CONTROL), power=1)


@claim(
    CLAIMS,
    "With Theorem 6's settings, AIDE's rounds grow as √(L/λ)",
    "5.2",
    _HARD,
    "the total number of iterations in InexactDANE (Option II) is Õ(√(L/λ) log(1/ε))",
    proved=True,
)
def theorem_6_grows_as_a_root(table: pd.DataFrame) -> Iterator[Case]:
    """Every run converges, and the slope is at most 0.7. On this problem L is about λ + δ."""
    return _slopes(against_delta(table), [("aide", "Theorem 6")], control=("inexact_dane", "Theorem 3"), power=0.5)


@claim(
    CLAIMS,
    "More alike nodes need fewer rounds",
    "3",
    ("relatedness",),
    "the setting where δ is small, which is the case that should allow stronger communication complexity guarantees",
    proved=True,
    changed=f"{_WAS_CIRCULAR} The slopes, which hold for the worst problem, are now judged on that problem.",
)
def rounds_fall_with_delta(table: pd.DataFrame) -> Iterator[Case]:
    """As δ falls and f stays the same, the rounds at least halve, and never rise by 25%."""
    for each in growth.rounds_against_delta(table):
        yield from _falls(each, order=-1)


@claim(
    CLAIMS,
    "Rounds fall as each node gets more samples",
    "3, A.3, B.2",
    ("samples",),
    "Note that, in this case, the communication complexity decreases as n increases",
    proved=True,
    changed=_WAS_CIRCULAR,
)
def rounds_fall_with_samples(table: pd.DataFrame) -> Iterator[Case]:
    """δ is within its bound. The rounds at least halve over the range, and never rise by 25%."""
    for each in growth.rounds_against(table, "dataset.samples"):
        yield from within(theorems.sampled_delta(each.runs[0].table), each.runs[0].table)
        yield from _falls(each, order=1)


def _slopes(every: Iterable[Series], tested: list[Which], control: Which, power: float | None = None) -> Iterator[Case]:
    """Each line's slope against `power`, or else the lower bound's. Runs that were merely cut short make no case."""
    for series, which in product(every, [*tested, control]):
        expected = power or growth.slope(series.bound)
        is_control = which == control
        for runs, line in series.growth.lines(*which):
            what = f"{line.label.removesuffix(f', {CONTROL}')}, against {series.ratio}"
            fitted = growth.slope(line)
            if (runs.table["status"] == "diverged").any():
                yield theory_case(runs.table, what, "it diverges", False, is_control)
            elif not np.isnan(fitted + expected):
                times = series.times_the_bound(line)
                measured = f"slope {fitted:z.2f}, against {expected:z.2f}, with {times} times the bound's rounds"
                yield theory_case(runs.table, what, measured, fitted <= expected + _FOR_LOGARITHMS, is_control)


def _falls(each: Growth, order: int) -> Iterator[Case]:
    for which in (("aide", TUNED), ("inexact_dane", TUNED), ("agd", CONTROL)):
        for runs, line in each.lines(*which):
            if np.isfinite(rounds := line.y[::order]).all():
                falls = rounds[-1] <= rounds[0] / 2 and (rounds[1:] <= 1.25 * rounds[:-1]).all()
                measured = "rounds: " + ", ".join(f"{count:.0f}" for count in rounds)
                yield theory_case(runs.table, line.label, measured, falls, CONTROL in which)

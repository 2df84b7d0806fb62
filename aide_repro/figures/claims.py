"""The paper's claims, each with its rule and the sweeps that test it."""

from functools import partial
from typing import NamedTuple

import pandas as pd

from aide_repro.figures import rules
from aide_repro.figures.rules import Case, Rule

_COMPARISONS = ("fig2", "fig3", "fig4", "fig5")


class Claim(NamedTuple):
    text: str
    section: str
    wording: str  # when a case passes
    rule: Rule
    sweeps: tuple[str, ...]
    proved: bool = False  # one counter-example is enough


class Judgement(NamedTuple):
    claim: Claim
    cases: list[Case]

    @property
    def passed(self) -> int:
        return sum(bool(case.passed) for case in self.cases)

    @property
    def verdict(self) -> str:
        if not self.cases:
            return "not testable on this data"
        share = self.passed / len(self.cases)
        if self.claim.proved:
            return "holds" if share == 1 else "fails"
        return "holds" if share >= 0.9 else "fails" if share <= 0.25 else "in part"


def judge(claim: Claim, tables: dict[str, pd.DataFrame]) -> Judgement:
    table = pd.concat([tables[name] for name in claim.sweeps], ignore_index=True)
    try:
        return Judgement(claim, list(claim.rule(table.drop_duplicates(["key", "iteration"]))))
    except rules.MissingRuns:
        return Judgement(claim, [])


CLAIMS = [
    *(
        Claim(f"{text}, by {unit}", "7, E.1", wording, partial(rule, x=x), _COMPARISONS)
        for text, wording, rule in (
            ("AIDE beats InexactDANE", "AIDE is at least 5% faster.", rules.aide_beats_inexact_dane),
            ("Both beat CoCoA+", "The slower of the two is at least 5% faster than CoCoA+.", rules.both_beat_cocoa),
        )
        for x, unit in (("iteration", "iterations"), ("rounds", "rounds"))
    ),
    Claim(
        "Acceleration helps only when κ > N",
        "E.1",
        "Where κ = L/λ ≤ N, AIDE is less than 5% faster than InexactDANE.",
        rules.no_gain_when_well_conditioned,
        _COMPARISONS,
    ),
    Claim(
        "Acceleration helps more as κ grows",
        "E.1",
        "AIDE's lead is at least 5% larger at c = 100 than at c = 1, and never shrinks by 5% on the way.",
        rules.gain_grows_with_condition,
        _COMPARISONS,
    ),
    Claim(
        "CoCoA+ is quick to modest accuracy, then slow",
        "E.1",
        "It gains two decades in 20 iterations, keeps at most a quarter of that pace after 50, and ends above 1e-10.",
        rules.cocoa_quick_then_slow,
        _COMPARISONS,
    ),
    Claim(
        "Little is gained beyond 4 local passes, except on covtype",
        "7, E.2",
        "8 or 16 passes are less than 25% faster than 4; on covtype, at least 25% faster.",
        rules.little_gain_beyond_four_passes,
        ("passes",),
    ),
    Claim(
        "With one pass, more nodes slow InexactDANE",
        "E.3",
        "4 nodes are at least 5% faster than 64.",
        rules.more_nodes_are_slower,
        ("fig7",),
    ),
    Claim(
        "With one pass, it always converges",
        "E.3",
        "Every run reaches 1e-10, or is below its start and at least halves its error in its second half.",
        rules.always_converges,
        ("fig7",),
    ),
    Claim(
        "With fixed local work, the curves nearly coincide",
        "7, E.3",
        "From 4 to 64 nodes, the fastest is at most 25% faster than the slowest.",
        rules.fixed_work_coincides,
        ("fig7",),
    ),
    Claim(
        "Split by label, DANE diverges",
        "E.4",
        "In its last ten iterations it is still at half its first error or more.",
        rules.dane_diverges_by_label,
        ("fig8",),
    ),
    Claim(
        "Split by label, InexactDANE suffers only slightly",
        "E.4",
        "The random split is at most 25% faster.",
        rules.label_split_hurts_slightly,
        ("fig8",),
    ),
    Claim(
        "Split by label, the best step is 5–10% smaller",
        "E.4",
        "It is 1–14% smaller, which allows for the tuning's finest spacing of 4%.",
        rules.label_split_step_is_a_little_smaller,
        ("fig8",),
    ),
    Claim(
        "Squared loss behaves like the others",
        "E",
        "Who beats whom is the same as for one of the other two losses.",
        rules.squared_loss_is_alike,
        ("squared", "fig2", "fig5"),
    ),
    Claim(
        "Theorems 1 and 2 hold",
        "3",
        "No iteration contracts less than the bound.",
        rules.contraction_bounds,
        ("contraction",),
        proved=True,
    ),
    Claim(
        "Theorems 3, 4 and 6 and Corollaries 2 and 3 hold",
        "4, 5.2",
        "No iterate is above the bound.",
        rules.convergence_bounds,
        ("bounds",),
        proved=True,
    ),
    Claim(
        "Rounds grow as (δ/λ)² for InexactDANE and √(δ/λ) for AIDE",
        "3, 5.1",
        "The fitted slope is at most 0.2 above that, which leaves room for the hidden logarithms.",
        rules.rounds_grow_as_predicted,
        ("relatedness",),
        proved=True,
    ),
    Claim(
        "Rounds fall as each node gets more samples",
        "A.3, B.2",
        "δ is within its bound; rounds at least halve over the range, and never rise by 25%.",
        rules.rounds_fall_with_samples,
        ("samples",),
        proved=True,
    ),
]

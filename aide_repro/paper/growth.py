"""How the rounds grow on the theory's quadratics. The figures and the claims both read these lines.

Each figure has a control: a run that lacks what the theorem relies on, and so must fail the theorem's test.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.paper.entries import THEORY, figure
from aide_repro.paper.theorems import bound_lines, sampled_delta, theorem_title
from aide_repro.plot.curves import along, cost_panels
from aide_repro.plot.grouping import Runs
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.plot.style import Style
from aide_repro.problems.quadratic import fewest_rounds, hard_quadratic

TUNED, CONTROL = "tuned", "the control"
_IN_THE_CAPTION = ("data", "dataset.delta", "iterations", "local_passes", "local_solver")
_IN_THE_CAPTION_OF_METHODS = tuple(f"algorithm.{name}" for name in ("theory", "gamma", "mu", "tau", "step"))
_CONTROL = "The control is accelerated gradient descent, which cannot gain from the nodes' likeness."


class Growth(NamedTuple):
    """The rounds to `tol` against one setting."""

    panel: Panel
    runs: list[Runs]  # of each of the panel's lines

    def lines(self, algorithm: str, variant: str) -> Iterator[tuple[Runs, Line]]:
        """Those of one method, with the settings of a theorem, `TUNED` or as the `CONTROL`."""
        for runs, line in zip(self.runs, self.panel.lines, strict=True):
            if (runs.values["algorithm"], runs.values["variant"]) == (algorithm, variant):
                yield runs, line


def rounds_against(table: pd.DataFrame, setting: str) -> Iterator[Growth]:
    """A panel for each problem, with a line for each method and each way of setting it."""
    variants = {run["key"]: _variant(run) for _, run in table.drop_duplicates("key").iterrows()}
    table, stated = table.assign(variant=table["key"].map(variants)), _IN_THE_CAPTION + _IN_THE_CAPTION_OF_METHODS
    comparisons = along(table, setting, ["algorithm", "variant"], stated=stated)
    for each, panel in zip(comparisons, cost_panels(comparisons, setting, "rounds", table["tol"].max()), strict=True):
        yield Growth(replace(panel, log_x=True, log_y=True), each.lines)


def rounds_against_delta(table: pd.DataFrame) -> Iterator[Growth]:
    """The same against δ/λ."""
    return rounds_against(table.assign(**{"δ/λ": (table["delta"] / table["lam"]).round(9)}), "δ/λ")


def the_bound(growth: Growth) -> Line:
    """The fewest rounds in which any method can reach the accuracy of this panel, on the `hard_quadratic`."""
    at, x = growth.runs[0].table.iloc[0], growth.panel.lines[0].x
    problems = (hard_quadratic(2, at["lam"], dimension=at["d"], delta=ratio * at["lam"]) for ratio in x)
    rounds = np.array([fewest_rounds(problem, at["tol"]) for problem in problems], float)
    return Line("the lower bound", x, rounds, Style("#000000"), costs={"rounds": dict(zip(x, rounds, strict=True))})


def slope(line: Line) -> float:
    """Of the least-squares line on log axes, or NaN if a run did not arrive."""
    can_fit = len(line.x) > 1 and np.isfinite(line.y).all() and line.y.min() > 0
    return float(np.polyfit(np.log(line.x), np.log(line.y), 1)[0]) if can_fit else np.nan


@figure(
    "lower_bound",
    THEORY,
    "The lower bound on communication",
    "On this problem of Arjevani and Shamir (2015), a round can bring only one more coordinate into play, which "
    "gives the fewest rounds that any method needs. The error starts at 1, and L is about λ + δ. A theorem's "
    "settings fix the pace, so the left panel shows that they converge at that pace, and the right one what the "
    "problem itself demands. AIDE and InexactDANE use gradients alone, and when tuned solve to γ = 1/8. The "
    "control is DANE with μ = 0. DiSCO can lie under the bound, since its master computes in the middle of our "
    "round, which Arjevani and Shamir would count as two.",
)
def lower_bound(table: pd.DataFrame, x: str) -> Figure:
    """The abstract's main claim. The theorems' settings are in one panel, and the tuned ones in another."""
    rows, said = [], []
    for growth in rounds_against_delta(table):
        bound, row, pairs = the_bound(growth), [], list(zip(growth.runs, growth.panel.lines, strict=True))
        for heading, is_tuned in (("with the theorems' settings", False), ("tuned", True)):
            own = [line for runs, line in pairs if (runs.values["variant"] == TUNED) is is_tuned]
            title, lines = f"{heading}\n{growth.panel.title}", list(map(_with_slope, [*own, bound]))
            row += [replace(growth.panel, title=title, lines=lines)] * bool(own)
        rows.append(row)
        said += [
            f"{line.label}: {times_the_bound(line, bound)} times the bound's rounds."
            for line in growth.panel.lines
            if not np.isnan(slope(line))
        ]
    return Figure("Rounds on the problem behind the lower bound", rows, " ".join(said))


def times_the_bound(line: Line, bound: Line) -> str:
    """Such as "1.3 to 1.8", from the least δ/λ to the greatest."""
    first, *_, last = (float(f"{ratio:.2g}") for ratio in line.y / bound.y)
    return f"{first:g}" if first == last else f"{first:g} to {last:g}"


@figure(
    "relatedness",
    THEORY,
    "Rounds against δ/λ",
    "f is the same throughout, and only its split changes. A local solve is 20 accelerated gradient steps. μ and τ "
    f"are tuned, since Theorem 2's and 5's would give the same rounds even on identical nodes. {_CONTROL}",
)
def relatedness(table: pd.DataFrame, x: str) -> Figure:
    """Rounds against δ/λ, while f stays the same."""
    return Figure("Rounds against the likeness of the nodes", [[each.panel for each in rounds_against_delta(table)]])


@figure("samples", THEORY, "Rounds against samples", f"μ and τ are tuned, and local solves stop at γ = 1/8. {_CONTROL}")
def samples(table: pd.DataFrame, x: str) -> Figure:
    """Rounds and δ against the samples on each node."""
    rows, label = [], "samples on each node"
    for panel, runs in rounds_against(table, "dataset.samples"):
        deltas = Panel(panel.title, label, "δ", bound_lines([sampled_delta(runs[0].table)]), log_x=True)
        rows.append([replace(panel, x_label=label), replace(deltas, x_ticks=panel.x_ticks)])
    return Figure("Corollaries 4 and 5", rows)


def _with_slope(line: Line) -> Line:
    return line if np.isnan(slope(line)) else replace(line, label=f"{line.label}: slope {slope(line):.2f}")


def _variant(run: pd.Series) -> str:
    if pd.notna(theory := run.get("algorithm.theory")):
        return theorem_title(theory)
    return TUNED if "tune" in (run.get("algorithm.mu"), run.get("algorithm.tau")) else CONTROL

"""How the rounds grow on the theory's quadratics. The figures and the claims both read these lines.

Each figure has a control: a run that lacks what the theorem relies on, and so must fail the theorem's test.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.paper.entries import THEORY, figure
from aide_repro.paper.theorems import bound_lines, sampled_delta, theorem_title
from aide_repro.plot.curves import along, cost_panels
from aide_repro.plot.grouping import Runs
from aide_repro.plot.model import Figure, Line, Panel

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


def rounds_against(table: pd.DataFrame, setting: str, also_stated: Sequence[str] = ()) -> Iterator[Growth]:
    """A panel for each problem, with a line for each method and each way of setting it.

    The caller names the settings `also_stated` itself, so headings and labels leave them out.
    """
    variants = {run["key"]: _variant(run) for _, run in table.drop_duplicates("key").iterrows()}
    table = table.assign(variant=table["key"].map(variants))
    stated = (*_IN_THE_CAPTION, *_IN_THE_CAPTION_OF_METHODS, *also_stated)
    comparisons = along(table, setting, ["algorithm", "variant"], stated=stated)
    for each, panel in zip(comparisons, cost_panels(comparisons, setting, "rounds", table["tol"].max()), strict=True):
        yield Growth(replace(panel, log_x=True, log_y=True), each.lines)


def rounds_against_delta(table: pd.DataFrame) -> Iterator[Growth]:
    """The same against δ/λ."""
    return rounds_against(table.assign(**{"δ/λ": (table["delta"] / table["lam"]).round(9)}), "δ/λ")


def slope(line: Line) -> float:
    """Of the least-squares line on log axes, or NaN if a run did not arrive."""
    can_fit = len(line.x) > 1 and np.isfinite(line.y).all() and line.y.min() > 0
    return float(np.polyfit(np.log(line.x), np.log(line.y), 1)[0]) if can_fit else np.nan


def with_slopes(panel: Panel) -> Panel:
    """With each line's slope in its label."""
    lines = [
        line if np.isnan(slope(line)) else replace(line, label=f"{line.label}: slope {slope(line):z.2f}")
        for line in panel.lines
    ]
    return replace(panel, lines=lines)


@figure(
    "relatedness",
    THEORY,
    "Rounds against δ/λ",
    "f is the same throughout, and only its split changes. A local solve is 20 accelerated gradient steps. μ and τ "
    f"are tuned, since Theorem 2's and 5's would give the same rounds even on identical nodes. {_CONTROL} "
    "AIDE's rounds may grow faster here than the lower bound without breaking Theorem 5. That only limits them from "
    "above, and for other settings than these.",
)
def relatedness(table: pd.DataFrame, x: str) -> Figure:
    """Rounds against δ/λ, while f stays the same."""
    found = list(rounds_against_delta(table))
    said = [sentence for each in found for sentence in _aide_beside_the_control(each)]
    return Figure("Rounds against the likeness of the nodes", [[each.panel for each in found]], " ".join(said))


@figure("samples", THEORY, "Rounds against samples", f"μ and τ are tuned, and local solves stop at γ = 1/8. {_CONTROL}")
def samples(table: pd.DataFrame, x: str) -> Figure:
    """Rounds and δ against the samples on each node."""
    rows, label = [], "samples on each node"
    for panel, runs in rounds_against(table, "dataset.samples"):
        deltas = Panel(panel.title, label, "δ", bound_lines([sampled_delta(runs[0].table)]), log_x=True)
        rows.append([replace(panel, x_label=label), replace(deltas, x_ticks=panel.x_ticks)])
    return Figure("Corollaries 4 and 5", rows)


def _aide_beside_the_control(growth: Growth) -> Iterator[str]:
    for (_, aide), (_, control) in product(growth.lines("aide", TUNED), growth.lines("agd", CONTROL)):
        if not np.isnan(slope(aide) + slope(control)):
            yield (
                f"The tuned AIDE's slope is {slope(aide):z.2f}, where the lower bound's is about 0.5. At δ/λ = "
                f"{aide.x[-1]:g} it needs {aide.y[-1]:,.0f} rounds, and accelerated GD {control.y[-1]:,.0f}."
            )


def _variant(run: pd.Series) -> str:
    if pd.notna(theory := run.get("algorithm.theory")):
        return theorem_title(theory)
    return TUNED if "tune" in (run.get("algorithm.mu"), run.get("algorithm.tau")) else CONTROL

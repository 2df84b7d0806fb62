"""The abstract's main claim: AIDE's rounds grow with δ/λ as the lower bound does, and do not grow with L/λ."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.algorithms import about
from aide_repro.paper.entries import THEORY, figure
from aide_repro.paper.growth import Growth, rounds_against, slope, with_slopes
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.plot.style import Style
from aide_repro.problems.quadratic import fewest_rounds, hard_quadratic

BY_DELTA = "δ/λ"
BY_SMOOTHNESS = "L/λ"


class Series(NamedTuple):
    """The rounds on problems that differ in one ratio alone, beside the fewest that any method can need."""

    ratio: str  # BY_DELTA or BY_SMOOTHNESS
    held: str  # what the problems have in common, in words
    growth: Growth
    bound: Line

    def times_the_bound(self, line: Line) -> str:
        """Such as "1.3 to 1.8", from the least ratio to the greatest."""
        bounds = np.interp(line.x, self.bound.x, self.bound.y)
        first, last = (float(f"{times:.2g}") for times in (line.y / bounds)[[0, -1]])
        return f"{first:g}" if first == last else f"{first:g} to {last:g}"


def against_delta(table: pd.DataFrame) -> Iterator[Series]:
    """For each kind of problem. One that has a shared block is taken at its greatest L."""
    for _, runs in _in_the_bounds_terms(table).groupby("dataset", sort=False):
        greatest = runs[BY_SMOOTHNESS].max()
        if np.isnan(greatest):
            yield from _series(runs, BY_DELTA, "L about λ + δ")
        else:
            yield from _series(runs[runs[BY_SMOOTHNESS] == greatest], BY_DELTA, f"L/λ = {greatest:,g}")


def against_smoothness(table: pd.DataFrame) -> Iterator[Series]:
    """For each δ that was run at several L."""
    for (_, ratio), runs in _in_the_bounds_terms(table).groupby(["dataset", BY_DELTA], sort=False):
        if runs[BY_SMOOTHNESS].nunique() > 1:
            yield from _series(runs, BY_SMOOTHNESS, f"δ/λ = {ratio:,g}")


@figure(
    "lower_bound",
    THEORY,
    "The lower bound on communication",
    "On the problem of Arjevani and Shamir (2015), a round can bring only one more coordinate into play, which gives "
    "the fewest rounds that any method needs. In the top row we add a block of coordinates that both nodes share. It "
    "raises L, and leaves δ and the bound as they are. A method that matches the bound must follow it in both panels. "
    "Accelerated gradient descent ignores how alike the nodes are, so it must fail as L grows, and InexactDANE must "
    "fail as δ grows. The tuned AIDE and InexactDANE solve their subproblems exactly. With Theorem 5's settings AIDE "
    "uses gradients alone. Those settings fix the pace even on identical nodes, so their distance from the bound "
    "measures the theorem's τ, and not the problem. The bottom row has no shared block. It tests Theorems 3 and 6, "
    "with DANE at μ = 0 as a control. Rounds are the bound's own: each of DiSCO's counts as two, since its master "
    "computes in the middle of it. All this is one family of quadratics on two nodes, and says nothing of others.",
    opens_page=True,
)
def lower_bound(table: pd.DataFrame, x: str) -> Figure:
    """A row for each kind of problem."""
    rows: dict[str, list[Panel]] = {}
    said = []
    for series in (*against_delta(table), *against_smoothness(table)):
        panel = series.growth.panel
        problem = series.growth.runs[0].table["dataset"].iloc[0]
        drawn = replace(
            panel,
            title=f"{series.held}\n{panel.title}",
            y_label=f"{panel.y_label}, as the bound counts",
            lines=[*panel.lines, series.bound],
        )
        rows.setdefault(problem, []).append(drawn)
        said.append(_in_words(series))
    # A row shares its legend, so only a panel that stands alone can have its slopes there.
    labelled = [row if len(row) > 1 else [with_slopes(row[0])] for row in rows.values()]
    return Figure("Rounds on the problem behind the lower bound", labelled, " ".join(filter(None, said)))


def _in_the_bounds_terms(table: pd.DataFrame) -> pd.DataFrame:
    """With both ratios as columns, and with the rounds as Arjevani and Shamir count them."""
    smoothness = table.reindex(columns=["dataset.smoothness"])["dataset.smoothness"].astype(float)
    # In the bound's model no node computes in the middle of a round, so a master's step makes it two.
    for_each_of_ours = np.where([about(name).has_master for name in table["algorithm"]], 2, 1)
    columns = {
        BY_DELTA: (table["delta"] / table["lam"]).round(9),
        BY_SMOOTHNESS: (smoothness / table["lam"]).round(9),
        "rounds": for_each_of_ours * table["rounds"],
    }
    return table.assign(**columns)


def _series(table: pd.DataFrame, ratio: str, held: str) -> Iterator[Series]:
    for growth in rounds_against(table, ratio, also_stated=["dataset.smoothness"]):
        problems = pd.concat(runs.table for runs in growth.runs).drop_duplicates(ratio).sort_values(ratio)
        x = problems[ratio].to_numpy(float)
        rounds = np.array([_fewest_rounds(run) for _, run in problems.iterrows()], float)
        costs = {"rounds": dict(zip(x, rounds, strict=True))}
        yield Series(ratio, held, growth, Line("the lower bound", x, rounds, Style("#000000"), costs=costs))


def _fewest_rounds(run: pd.Series) -> int:
    """A shared block needs no round, so the bound is that of the problem without it."""
    chain = hard_quadratic(2, run["lam"], dimension=int(run["dataset.dimension"]), delta=run["delta"])
    return fewest_rounds(chain, run["tol"])


def _in_words(series: Series) -> str:
    lines = [
        f"{slope(line):z.2f} for {line.label}, at {series.times_the_bound(line)} times the bound's rounds"
        for line in series.growth.panel.lines
        if not np.isnan(slope(line))
    ]
    if not lines:
        return ""
    opening = f"Against {series.ratio}, with {series.held}, the bound has the slope {slope(series.bound):z.2f}."
    return f"{opening} The slope is {'; '.join(lines)}."

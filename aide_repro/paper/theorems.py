"""Measurement beside each theorem's bound. The figures and the claims both read these comparisons."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.algorithms import about
from aide_repro.algorithms.paper import theory
from aide_repro.arrays import Vector
from aide_repro.plot import style
from aide_repro.plot.curves import along, cost_panels
from aide_repro.plot.grouping import Runs, split
from aide_repro.plot.measures import error
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.problems.quadratic import related_quadratic

SLOPES_IN_DELTA = {"inexact_dane": 2.0, "aide": 0.5}
_RISK = 0.05  # α of Corollaries 4 and 5

RoundsPanel = tuple[Panel, list[tuple[Runs, Line]]]


class Bounded(NamedTuple):
    """The theorem says that measured ≤ bound at every x."""

    theorem: str
    case: str
    x: Vector
    measured: Vector
    bound: Vector


def contractions(table: pd.DataFrame) -> Iterator[tuple[str, Runs, Bounded]]:
    """The worst ‖wᵗ − ŵ‖/‖wᵗ⁻¹ − ŵ‖ of each run, against γ for Theorem 1 and δ/λ for Theorem 2, with a heading."""
    prescribed = table["algorithm.theory"].notna()
    for number, part, setting in ((1, table[~prescribed], "algorithm.gamma"), (2, table[prescribed], "dataset.delta")):
        for panel in split(part, [], along=setting, stated=["data"]) if len(part) else ():
            points = sorted(_contraction(run) for _, run in panel.table.groupby("key"))
            yield (
                panel.heading(f"Theorem {number}"),
                panel.lines[0],
                Bounded(f"Theorem {number}", "", *np.array(points).T),
            )


def _contraction(run: pd.DataFrame) -> tuple[float, float, float]:
    at, distance = run.iloc[0], run["distance"].to_numpy()
    worst = (distance[1:] / distance[:-1]).max()
    if pd.notna(at["algorithm.theory"]):
        return at["delta"] / at["lam"], worst, theory.theorem2(at["lam"], at["delta"]).rate
    shape = {name: at[f"dataset.{name}"] for name in ("dimension", "smoothness", "delta", "seed")}
    hessians, gamma = related_quadratic(at["nodes"], at["lam"], **shape).hessians, at["algorithm.gamma"]
    return gamma, worst, theory.theorem1(hessians, at["algorithm.mu"], at["algorithm.eta"], gamma)


def convergence_bound(run: pd.DataFrame) -> Bounded:
    """One run's error beside the bound of the theorem whose settings it has."""
    at, t = run.iloc[0], run["iteration"].to_numpy(float)
    name, L, lam, epsilon = at["algorithm.theory"], at["node_smoothness"], at["lam"], at["algorithm.epsilon"]
    title, measured = f"{name[:-1].capitalize()} {name[-1]}", error(run)
    if name == "theorem4":
        # f* is unknown, so the bound takes f(w⁰) − f(wᵗ), as the proof does. That is only tighter.
        fall = at["objective"] - run["objective"].to_numpy()[1:]
        return Bounded(
            title, "", t[1:], np.minimum.accumulate(measured**2)[:-1], fall / (theory.theorem4(L).rate * t[1:])
        )
    bias, case = 0.0, ""
    if name.startswith("corollary"):  # equation 17
        L, lam, bias, case = L + epsilon, epsilon, epsilon / 2 * at["distance"] ** 2, f", ε = {epsilon:g}"
    if at["algorithm"] == "aide":  # the paper gives no constant, so this is Catalyst's own: 8/(√q − ρ)², ρ = 0.9√q
        factor = 800 * L / lam * theory.theorem6(L, lam).rate ** (t + 1)
    else:
        factor = theory.theorem3(L, lam).rate ** t
    return Bounded(title, case, t, measured, bias + factor * measured[0])


def sampled_delta(table: pd.DataFrame) -> Bounded:
    """δ beside its bound, against the samples on each node."""
    each = table.drop_duplicates("dataset.samples")
    n, at = each["dataset.samples"].to_numpy(float), each.iloc[0]
    bounds = [theory.stochastic_delta(at["dataset.smoothness"], size, at["nodes"], at["d"], _RISK) for size in n]
    return Bounded("Corollaries 4 and 5 (i)", "", n, each["delta"].to_numpy(float), np.array(bounds))


def rounds_against(table: pd.DataFrame, setting: str, stated: Collection[str] = ()) -> Iterator[RoundsPanel]:
    """Panels of the rounds to `tol` against a setting, each with its methods' runs and lines."""
    comparisons = along(table, setting, ["algorithm"], stated=["data", *stated])
    for each, panel in zip(comparisons, cost_panels(comparisons, setting, "rounds", table["tol"].max()), strict=True):
        yield replace(panel, log_x=True, log_y=True), list(zip(each.lines, panel.lines, strict=True))


def rounds_against_delta(table: pd.DataFrame) -> Iterator[RoundsPanel]:
    """The same against δ/λ."""
    return rounds_against(table.assign(**{"δ/λ": table["delta"] / table["lam"]}), "δ/λ", ["dataset.delta"])


def slope(line: Line) -> float:
    """Of the least-squares line on log axes."""
    can_fit = np.isfinite(line.y).all() and len(line.x) > 1
    return float(np.polyfit(np.log(line.x), np.log(line.y), 1)[0]) if can_fit else np.nan


def contraction(table: pd.DataFrame, x: str) -> Figure:
    """Theorems 1 and 2."""
    panels = [
        Panel(
            heading,
            "inexactness γ" if each.theorem == "Theorem 1" else "δ/λ",
            "worst contraction of ‖w − ŵ‖",
            _lines([each]),
            log_x=True,
            log_y=False,
            x_ticks={value: f"{value:.3g}" for value in each.x},
        )
        for heading, _, each in contractions(table)
    ]
    return Figure("InexactDANE's contraction in one iteration", [panels])


def bounds(table: pd.DataFrame, x: str) -> Figure:
    """Theorems 3, 4 and 6, and their corollaries."""
    panels = []
    for (name, algorithm), part in table.groupby(["algorithm.theory", "algorithm"], sort=False):
        for panel in split(part, ["algorithm.epsilon", "seed"]):
            each = [convergence_bound(line.table) for line in panel.lines]
            y_label = "least ‖∇f‖² so far" if name == "theorem4" else "f(w) − f*"
            heading = panel.heading(f"{each[0].theorem}: {about(str(algorithm)).title}")
            panels.append(Panel(heading, "iterations", y_label, _lines(each)))
    rows = [panels[at : at + 3] for at in range(0, len(panels), 3)]
    return Figure("The bounds for strongly convex, non-convex and weakly convex problems", rows)


def relatedness(table: pd.DataFrame, x: str) -> Figure:
    """Rounds against δ/λ."""
    panels = [_with_slopes(each, SLOPES_IN_DELTA) for each in rounds_against_delta(table)]
    return Figure("Corollary 1 and Theorem 5", [panels])


def samples(table: pd.DataFrame, x: str) -> Figure:
    """Rounds and δ against the samples on each node."""
    rows, label = [], "samples on each node"
    for panel, lines in rounds_against(table, "dataset.samples"):
        rounds = replace(_with_slopes((panel, lines), {"inexact_dane": -1, "aide": -0.25}), x_label=label)
        rows.append([rounds, Panel(panel.title, label, "δ", _lines([sampled_delta(lines[0][0].table)]), log_x=True)])
    return Figure("Corollaries 4 and 5", rows)


def _with_slopes(measured: RoundsPanel, predicted: dict[str, float]) -> Panel:
    panel, lines = measured[0], []
    for position, (runs, line) in enumerate(measured[1]):
        fitted = slope(line)
        lines.append(line if np.isnan(fitted) else replace(line, label=f"{line.label}: slope {fitted:.2f}"))
        if (power := predicted.get(runs.values["algorithm"])) and np.isfinite(line.y[0]):
            guide = line.y[0] * (line.x / line.x[0]) ** power
            lines.append(Line(f"its theory: slope {power:g}", line.x, guide, _guide(line.style, position)))
    return replace(panel, lines=lines)


def _lines(comparisons: list[Bounded]) -> list[Line]:
    lines = []
    for position, each in enumerate(comparisons):
        look = style.ordered(2 * position, 5)
        lines.append(Line(f"measured{each.case}", each.x, each.measured, look))
        lines.append(Line(f"bound{each.case}", each.x, each.bound, _guide(look, position)))
    return lines


def _guide(look: style.Style, position: int) -> style.Style:
    """A bare broken line in the colour of the measured one."""
    return style.Style(look.colour, "", style.DASHES[1:][position % len(style.DASHES[1:])])

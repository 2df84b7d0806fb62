"""Measurement beside each theorem's bound. The figures and the claims both read these comparisons."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.algorithms.paper import theory
from aide_repro.arrays import Vector
from aide_repro.plot import style
from aide_repro.plot.curves import describe, error, groups
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.problems.quadratic import related_quadratic

SLOPES_IN_DELTA = {"inexact_dane": 2.0, "aide": 0.5}
_RISK = 0.05  # α of Corollaries 4 and 5


class Bounded(NamedTuple):
    """The theorem says that measured ≤ bound at every x."""

    theorem: str
    case: str
    x: Vector
    measured: Vector
    bound: Vector


def contractions(table: pd.DataFrame) -> list[Bounded]:
    """The worst ‖wᵗ − ŵ‖/‖wᵗ⁻¹ − ŵ‖ of each run."""
    first, second = [], []
    for _, run in groups(table, ["key"]):
        at, distance = run.iloc[0], run["distance"].to_numpy()
        worst = (distance[1:] / distance[:-1]).max()
        if pd.notna(at["algorithm.theory"]):
            second.append((at["delta"] / at["lam"], worst, theory.theorem2(at["lam"], at["delta"]).rate))
            continue
        shape = {name: at[f"dataset.{name}"] for name in ("dimension", "smoothness", "delta", "seed")}
        hessians = related_quadratic(at["nodes"], at["lam"], **shape).hessians
        gamma = at["algorithm.gamma"]
        first.append((gamma, worst, theory.theorem1(hessians, at["algorithm.mu"], at["algorithm.eta"], gamma)))
    return [Bounded(f"Theorem {n}", "", *np.array(sorted(rows)).T) for n, rows in ((1, first), (2, second))]


def convergence_bound(run: pd.DataFrame) -> Bounded:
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
    each = table.drop_duplicates("dataset.samples")
    n, at = each["dataset.samples"].to_numpy(float), each.iloc[0]
    bounds = [theory.stochastic_delta(at["dataset.smoothness"], size, at["nodes"], at["d"], _RISK) for size in n]
    return Bounded("Corollaries 4 and 5 (i)", "", n, each["delta"].to_numpy(float), np.array(bounds))


def rounds_needed(table: pd.DataFrame, against: pd.Series) -> dict[str, tuple[Vector, Vector]]:
    """For each method: `against`, and the rounds to `tol`, which are infinite where it was not reached."""
    ends = table.assign(x=against).drop_duplicates("key", keep="last")
    return {
        algorithm: (part["x"].to_numpy(float), np.where(part["status"] == "converged", part["rounds"], np.inf))
        for (algorithm,), part in groups(ends, ["algorithm"])
    }


def slope(x: Vector, y: Vector) -> float:
    """Of the least-squares line on log axes."""
    return float(np.polyfit(np.log(x), np.log(y), 1)[0]) if np.isfinite(y).all() and len(x) > 1 else np.nan


def contraction(table: pd.DataFrame, x: str) -> Figure:
    panels = [
        Panel(
            describe(table, each.theorem),
            label,
            "worst contraction of ‖w − ŵ‖",
            _lines([each]),
            log_x=True,
            log_y=False,
            x_ticks={value: f"{value:.3g}" for value in each.x},
        )
        for each, label in zip(contractions(table), ("inexactness γ", "δ/λ"), strict=True)
    ]
    return Figure("InexactDANE's contraction in one iteration", [panels])


def bounds(table: pd.DataFrame, x: str) -> Figure:
    panels = []
    for (name,), part in groups(table, ["algorithm.theory"]):
        each = [convergence_bound(run) for _, run in groups(part, ["key"])]
        title = describe(part, f"{each[0].theorem}: {style.METHODS[part['algorithm'].iloc[0]][0]}")
        panels.append(
            Panel(title, "iterations", "least ‖∇f‖² so far" if name == "theorem4" else "f(w) − f*", _lines(each))
        )
    return Figure("The bounds for strongly convex, non-convex and weakly convex problems", [panels[:3], panels[3:]])


def relatedness(table: pd.DataFrame, x: str) -> Figure:
    panel = _rounds_panel(table, table["delta"] / table["lam"], "δ/λ", SLOPES_IN_DELTA)
    return Figure("Corollary 1 and Theorem 5", [[panel]])


def samples(table: pd.DataFrame, x: str) -> Figure:
    label = "samples on each node"
    rounds = _rounds_panel(table, table["dataset.samples"], label, {"inexact_dane": -1, "aide": -0.25})
    delta = Panel(describe(table), label, "δ", _lines([sampled_delta(table)]), log_x=True)
    return Figure("Corollaries 4 and 5", [[rounds, delta]])


def _rounds_panel(table: pd.DataFrame, against: pd.Series, x_label: str, predicted: dict[str, float]) -> Panel:
    lines = []
    for algorithm, (x, rounds) in rounds_needed(table, against).items():
        name, look = style.METHODS[algorithm]
        guide = rounds[0] * (x / x[0]) ** predicted[algorithm]
        lines.append(Line(f"{name}: slope {slope(x, rounds):.2f}", x, rounds, look))
        lines.append(Line(f"its theory: slope {predicted[algorithm]:g}", x, guide, _guide(look, len(lines) // 2)))
    return Panel(describe(table), x_label, f"rounds to {table['tol'].iloc[0]:.0e}", lines, log_x=True)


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

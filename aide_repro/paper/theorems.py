"""Measurement beside each theorem's bound. The figures and the claims both read these comparisons."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.algorithms import about
from aide_repro.algorithms.paper import theory
from aide_repro.arrays import Vector
from aide_repro.paper.entries import THEORY, figure
from aide_repro.plot import style
from aide_repro.plot.curves import curve_rows
from aide_repro.plot.grouping import Runs, split
from aide_repro.plot.measures import error
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.plot.wording import AXES
from aide_repro.problems.quadratic import related_quadratic

_RISK = 0.05  # α of Corollaries 4 and 5


class Bounded(NamedTuple):
    """The theorem says that measured ≤ bound at every x."""

    theorem: str
    case: str
    x: Vector
    measured: Vector
    bound: Vector
    control: Vector | None = None  # a measurement of which the theorem is false, so it must rise above the bound


def contractions(table: pd.DataFrame) -> Iterator[tuple[str, Runs, Bounded]]:
    """The worst ‖wᵗ − ŵ‖/‖wᵗ⁻¹ − ŵ‖ of each run, against γ for Theorem 1 and δ/λ for Theorem 2, with a heading.

    The control is a run whose local solves are too rough for either theorem.
    """
    prescribed = table["algorithm.theory"].notna()
    has_gamma = table["algorithm.gamma"].notna() & ~prescribed
    control = max((_worst_contraction(run) for _, run in table[~has_gamma & ~prescribed].groupby("key")), default=None)
    for number, part, setting in ((1, table[has_gamma], "algorithm.gamma"), (2, table[prescribed], "dataset.delta")):
        for panel in split(part, [], along=setting, stated=["data"]) if len(part) else ():
            points = sorted(_contraction(run) for _, run in panel.table.groupby("key"))
            x, measured, bound = np.array(points).T
            name, level = f"Theorem {number}", None if control is None else np.full(len(x), control)
            yield panel.heading(name), panel.lines[0], Bounded(name, "", x, measured, bound, level)


def _worst_contraction(run: pd.DataFrame) -> float:
    distance = run["distance"].to_numpy()
    return float((distance[1:] / distance[:-1]).max())


def _contraction(run: pd.DataFrame) -> tuple[float, float, float]:
    at, worst = run.iloc[0], _worst_contraction(run)
    if pd.notna(at["algorithm.theory"]):
        return at["delta"] / at["lam"], worst, theory.theorem2(at["lam"], at["delta"]).rate
    shape = {name: at[f"dataset.{name}"] for name in ("dimension", "smoothness", "delta", "seed")}
    hessians, gamma = related_quadratic(at["nodes"], at["lam"], **shape).hessians, at["algorithm.gamma"]
    return gamma, worst, theory.theorem1(hessians, at["algorithm.mu"], at["algorithm.eta"], gamma)


def convergence_bound(run: pd.DataFrame) -> Bounded:
    """One run's error beside the bound of the theorem whose settings it has, against the rounds.

    The control is the same run if it made no progress after its first iteration.
    """
    at, t, rounds = run.iloc[0], run["iteration"].to_numpy(float), run["rounds"].to_numpy(float)
    name, L, lam, epsilon = at["algorithm.theory"], at["node_smoothness"], at["lam"], at["algorithm.epsilon"]
    title, measured = theorem_title(name), error(run)
    if name == "theorem4":
        # f* is unknown, so the bound takes f(w⁰) − f(wᵗ), as the proof does. That is only tighter.
        fall = at["objective"] - run["objective"].to_numpy()[1:]
        least = np.minimum.accumulate(measured**2)[:-1]
        return Bounded(title, "", rounds[1:], least, fall / (theory.theorem4(L).rate * t[1:]), _stalled(least))
    bias, case = 0.0, ""
    if name.startswith("corollary"):  # equation 17
        L, lam, bias, case = L + epsilon, epsilon, epsilon / 2 * at["distance"] ** 2, f", ε = {epsilon:g}"
    if at["algorithm"] == "aide":  # the paper gives no constant, so this is Catalyst's own: 8/(√q − ρ)², ρ = 0.9√q
        factor = 800 * L / lam * theory.theorem6(L, lam).rate ** (t + 1)
    else:
        factor = theory.theorem3(L, lam).rate ** t
    return Bounded(title, case, rounds, measured, bias + factor * measured[0], _stalled(measured))


def _stalled(values: Vector) -> Vector:
    return values[np.minimum(np.arange(len(values)), 1)]


def sampled_delta(table: pd.DataFrame) -> Bounded:
    """δ beside its bound, against the samples on each node."""
    each = table.drop_duplicates("dataset.samples")
    n, at = each["dataset.samples"].to_numpy(float), each.iloc[0]
    bounds = [theory.stochastic_delta(at["dataset.smoothness"], size, at["nodes"], at["d"], _RISK) for size in n]
    return Bounded("Corollaries 4 and 5 (i)", "", n, each["delta"].to_numpy(float), np.array(bounds))


@figure(
    "contraction",
    THEORY,
    "Theorems 1 and 2",
    "ŵ is the minimiser, and γ the inexactness of a local solve. The control takes a single gradient "
    "step for a local solve, which is rougher than the theorems allow, so it must break their bounds.",
)
def contraction(table: pd.DataFrame, x: str) -> Figure:
    """Theorems 1 and 2."""
    panels = [
        Panel(
            heading,
            "inexactness γ" if each.theorem == "Theorem 1" else "δ/λ",
            "worst contraction of ‖w − ŵ‖",
            bound_lines([each]),
            log_x=True,
            log_y=False,
            x_ticks={value: f"{value:.3g}" for value in each.x},
        )
        for heading, _, each in contractions(table)
    ]
    return Figure("InexactDANE's contraction in one iteration of two rounds", [panels])


@figure(
    "bounds",
    THEORY,
    "Theorems 3, 4 and 6",
    "Each run has its theorem's settings. ε is the perturbation that makes f strongly convex. The paper gives "
    "AIDE's rates without a constant, so those bounds take Catalyst's (Lin, Mairal and Harchaoui, 2015). An "
    "iteration of AIDE takes 80 rounds here. The control is the same run if it stalled after its first iteration.",
)
def bounds(table: pd.DataFrame, x: str) -> Figure:
    """Theorems 3, 4 and 6, and their corollaries."""
    panels = []
    for (name, algorithm), part in table.groupby(["algorithm.theory", "algorithm"], sort=False):
        for panel in split(part, ["algorithm.epsilon", "seed"]):
            each = [convergence_bound(line.table) for line in panel.lines]
            y_label = "least ‖∇f‖² so far" if name == "theorem4" else "f(w) − f*"
            heading = panel.heading(f"{each[0].theorem}: {about(str(algorithm)).title}")
            panels.append(Panel(heading, AXES["rounds"], y_label, bound_lines(each)))
    rows = [panels[at : at + 3] for at in range(0, len(panels), 3)]
    return Figure("The bounds for strongly convex, non-convex and weakly convex problems", rows)


@figure(
    "svrg",
    THEORY,
    "Section 6: distributed SVRG",
    "The two methods share no local solver in our code, and draw the same rows. The run with μ above 0 is the control.",
)
def svrg(table: pd.DataFrame, x: str) -> Figure:
    """Section 6."""
    return Figure("Algorithm 3 beside InexactDANE with SVRG", curve_rows(table, ["algorithm"], ["data"], "rounds"))


def theorem_title(name: str) -> str:
    """Such as "Theorem 3", for a value of `algorithm.theory`."""
    return f"{name[:-1].capitalize()} {name[-1]}"


def bound_lines(comparisons: list[Bounded]) -> list[Line]:
    """Each measurement, with its bound and its control in the same colour."""
    lines = []
    for position, each in enumerate(comparisons):
        look = style.ordered(2 * position, 5)
        lines.append(Line(f"measured{each.case}", each.x, each.measured, look))
        lines.append(Line(f"bound{each.case}", each.x, each.bound, style.Style(look.colour, "", "--")))
        if each.control is not None:
            lines.append(Line(f"control{each.case}", each.x, each.control, style.Style(look.colour, "", ":")))
    return lines

"""AIDE's iterations against τ, with the values that the tuner, our rule and Theorem 5 choose."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.algorithms.ours.auto_tau import tau_by_rule
from aide_repro.algorithms.paper import theory
from aide_repro.paper.entries import FINDINGS, figure
from aide_repro.plot.curves import along, cost_panels
from aide_repro.plot.grouping import Comparison
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.plot.style import Style
from aide_repro.plot.wording import AS_WORD

TUNED, OURS, THEOREM = "the tuned τ", "our rule's τ, with restarts", "Theorem 5's τ"
_TAU = "algorithm.tau"
_LOOKS = {TUNED: Style("#000000", "*", ""), OURS: Style("#117733", "D", ""), THEOREM: Style("#882255", "", ":")}


class TauChoices(NamedTuple):
    """One problem's panel, and each way of choosing τ on it."""

    runs: Comparison
    panel: Panel
    tau: dict[str, float]
    iterations: dict[str, float]  # Theorem 5's are read off the curve


def choices(table: pd.DataFrame) -> Iterator[TauChoices]:
    """For each problem."""
    comparisons = along(table, _TAU, ["algorithm"], ["data"]) if _TAU in table else []
    panels = cost_panels(comparisons, _TAU, "iteration", table["tol"].max()) if comparisons else []
    for each, panel in zip(comparisons, panels, strict=True):
        lines, taus, iterations = [], {}, {}
        delta = each.table.reindex(columns=["measured delta"]).astype(float).median().iloc[0]
        for (_, values, runs), line in zip(each.lines, panel.lines, strict=True):
            at, word = runs.iloc[0], values.get(_TAU + AS_WORD)
            if word:
                name = TUNED if word == "tune" else OURS
                taus[name], iterations[name] = at["tuned tau"] if name == TUNED else _by_rule(at), line.y[0]
                line = replace(line, label=name, x=np.array([taus[name]]), y=line.y[:1], style=_LOOKS[name], band=None)
            elif values["algorithm"] == "aide" and (tau := theory.theorem5(at["lam"], delta).settings["tau"]) > 0:
                taus[THEOREM], iterations[THEOREM] = tau, _read_off(line, tau)
            lines.append(line)
        shown = [y for line in lines for y in line.y if y < np.inf]
        if THEOREM in taus and shown:
            lines.append(Line(THEOREM, np.full(2, taus[THEOREM]), np.array([min(shown), max(shown)]), _LOOKS[THEOREM]))
        drawn = replace(panel, title=f"{_step(each.table)}\n{panel.title}", x_label="τ", lines=lines)
        yield TauChoices(each, drawn, taus, iterations)


@figure(
    "tau",
    FINDINGS,
    "Choosing τ",
    "The paper leaves open whether a simple rule can set τ. Every run here takes the same step, which is not tuned, "
    "so the tuned τ can be slower than the fully tuned AIDE of Figures 2 and 4, and InexactDANE may not arrive where "
    "it does there. All seeds share one split. Theorem 5 is about quadratics; here its τ takes the δ that is "
    "measured at the minimiser, and its iterations are read off the curve. The constant of our rule was chosen on "
    "real data that includes the rcv1 subset and a sample of covtype.",
)
def tau(table: pd.DataFrame, x: str) -> Figure:
    """Always by iteration, since all its methods take two rounds for one."""
    found = list(choices(table))
    said = [f"On {each.runs.name}, {_step(each.runs.table)}, {_in_words(each)}." for each in found if each.tau]
    return Figure("AIDE's iterations against τ", [[each.panel for each in found]], " ".join(said))


def _in_words(each: TauChoices) -> str:
    """What each choice of τ needs."""
    most = f"over {each.runs.table['iterations'].max():,.0f}"
    return "; ".join(
        f"{name} ({each.tau[name]:.1e}) needs {f'{count:,.0f}' if count < np.inf else most} iterations"
        for name in _LOOKS
        if (count := each.iterations.get(name)) is not None
    )


def _step(table: pd.DataFrame) -> str:
    step = table["algorithm.step"].iloc[0]
    if isinstance(step, str):
        return "with tuned steps"
    return f"with the step fixed at {step:g}/L"


def _by_rule(run: pd.Series) -> float:
    step = run["tuned step"] if run["algorithm.step"] == "tune" else run["algorithm.step"]
    return float(tau_by_rule(step / run["L"], run["local_passes"] * run["n"] / run["nodes"], run["lam"]))


def _read_off(line: Line, tau: float) -> float:
    """On log axes. It is infinite next to a run that did not arrive, and beyond the ends it is the nearest run's."""
    with np.errstate(invalid="ignore"):
        return float(
            np.nan_to_num(np.exp(np.interp(np.log(tau), np.log(line.x), np.log(line.y))), nan=np.inf, posinf=np.inf)
        )

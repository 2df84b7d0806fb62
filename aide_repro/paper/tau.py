"""AIDE's iterations against τ at a fixed step, beside AIDE with nothing to tune and the fully tuned AIDE."""

from dataclasses import replace

import numpy as np
import pandas as pd

from aide_repro.algorithms.ours.auto_tau import tau_by_rule
from aide_repro.algorithms.paper import theory
from aide_repro.paper.entries import FINDINGS, figure
from aide_repro.plot.curves import along, cost_panels
from aide_repro.plot.grouping import Comparison
from aide_repro.plot.measures import costs_to
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.plot.style import Style
from aide_repro.plot.wording import AS_WORD

_STEP = "algorithm.step"
_TAU = "algorithm.tau"

UNTUNED = "AIDE with nothing to tune (ours)"
FULLY_TUNED = "the fully tuned AIDE"
TUNED = "the tuned τ"
OURS = "our rule's τ, with restarts"
THEOREM = "Theorem 5's τ"

_LEVELS = {UNTUNED: "auto", FULLY_TUNED: "tune"}  # the word that each has for both its step and its τ
_LOOKS = {
    UNTUNED: Style("#117733", "", "-"),
    FULLY_TUNED: Style("#000000", "", "-."),
    TUNED: Style("#000000", "*", ""),
    OURS: Style("#117733", "D", ""),
    THEOREM: Style("#882255", "", ":"),
}


@figure(
    "tau",
    FINDINGS,
    "Choosing τ and the step",
    "The paper leaves open whether a simple rule can set τ. AIDE with nothing to tune takes both its step and τ from "
    "our rules, and the fully tuned AIDE is that of Figures 2 and 4. Their lines are level. All other runs take one "
    "fixed step on one split, so InexactDANE may not arrive where it does in those figures. Theorem 5 is about "
    "quadratics; here its τ takes the δ that is measured at the minimiser, and its iterations are read off the curve. "
    "The rules were developed on real data that includes the rcv1 subset, and that for τ on a sample of covtype too.",
)
def tau(table: pd.DataFrame, x: str) -> Figure:
    """Always by iteration, since all its methods take two rounds for one."""
    title = "AIDE's iterations against τ"
    if _TAU not in table:
        return Figure(title, [[]])
    accuracy = table["tol"].max()
    has_fixed_step = table["partition_seed"].notna()  # the sweep gives those runs alone one split for all seeds
    comparisons = along(table[has_fixed_step], _TAU, ["algorithm"], ["data"])
    panels = cost_panels(comparisons, _TAU, "iteration", accuracy)

    drawn = []
    said = []
    for each, panel in zip(comparisons, panels, strict=True):
        same_data = table["data"] == each.table["data"].iloc[0]
        lines, choices = _with_choices_of_tau(each, panel)
        levels = _levels(table[same_data & ~has_fixed_step], panel.lines, accuracy)
        lines += levels
        if THEOREM in choices:
            lines += _upright(THEOREM, choices[THEOREM][0], lines)
        drawn.append(replace(panel, x_label=f"τ, {_step(each.table)}", lines=lines))
        said.append(_in_words(each, levels, choices))
    return Figure(title, [drawn], " ".join(filter(None, said)))


def _with_choices_of_tau(each: Comparison, panel: Panel) -> tuple[list[Line], dict[str, tuple[float, float]]]:
    """The panel's lines, with a point for each run whose τ was a word; and each choice's τ and iterations."""
    delta = each.table.reindex(columns=["measured delta"]).astype(float).median().iloc[0]
    lines = []
    choices = {}
    for (_, values, runs), line in zip(each.lines, panel.lines, strict=True):
        run = runs.iloc[0]
        word = values.get(_TAU + AS_WORD)
        if word:
            name = TUNED if word == "tune" else OURS
            chosen = run["tuned tau"] if word == "tune" else _by_rule(run)
            choices[name] = chosen, line.y[0]
            line = replace(line, label=name, x=np.array([chosen]), y=line.y[:1], style=_LOOKS[name], band=None)
        elif values["algorithm"] == "aide":
            chosen = theory.theorem5(run["lam"], delta).settings["tau"]
            if chosen > 0:
                choices[THEOREM] = chosen, _read_off(line, chosen)
        lines.append(line)
    return lines, choices


def _levels(table: pd.DataFrame, beside: list[Line], accuracy: float) -> list[Line]:
    """The runs whose step is not the fixed one, as level lines that are as wide as those `beside` them."""
    taus = np.concatenate([line.x for line in beside])
    ends = np.array([taus.min(), taus.max()])
    lines = []
    for name, word in _LEVELS.items():
        runs = table[(table[_STEP] == word) & (table[_TAU] == word)]
        if len(runs):
            counts = costs_to(runs, "iteration", accuracy)
            level = np.full(2, np.median(counts))
            band = np.full(2, counts.min()), np.full(2, counts.max())
            lines.append(Line(name, ends, level, _LOOKS[name], band, seeds=len(counts)))
    return lines


def _upright(name: str, tau: float, beside: list[Line]) -> list[Line]:
    """A line at τ that is as tall as those `beside` it, if any of them arrives."""
    shown = [y for line in beside for y in line.y if y < np.inf]
    if not shown:
        return []
    return [Line(name, np.full(2, tau), np.array([min(shown), max(shown)]), _LOOKS[name])]


def _in_words(each: Comparison, levels: list[Line], choices: dict[str, tuple[float, float]]) -> str:
    """What each way of choosing needs on one problem."""

    def needs(count: float) -> str:
        if count < np.inf:
            return f"needs {count:,.0f} iterations"
        return f"needs over {each.table['iterations'].max():,.0f} iterations"

    sentences = []
    if levels:
        both = ", and ".join(f"{line.label} {needs(line.y[0])}" for line in levels)
        sentences.append(f"On {each.name}, {both}.")
    if choices:
        named = [name for name in _LOOKS if name in choices]
        every = "; ".join(f"{name} ({choices[name][0]:.1e}) {needs(choices[name][1])}" for name in named)
        where = "There" if levels else f"On {each.name}"
        sentences.append(f"{where}, {_step(each.table)}, {every}.")
    return " ".join(sentences)


def _step(table: pd.DataFrame) -> str:
    step = table[_STEP].iloc[0]
    if isinstance(step, str):
        return f"with algorithm.step={step}"
    return f"with the step fixed at {step:g}/L"


def _by_rule(run: pd.Series) -> float:
    """The τ of `tau=auto`. With `step=auto` it changes as the run goes on, and is NaN here."""
    step = run["tuned step"] if run[_STEP] == "tune" else pd.to_numeric(run[_STEP], errors="coerce")
    local_steps = run["local_passes"] * run["n"] / run["nodes"]
    return float(tau_by_rule(step / run["L"], local_steps, run["lam"]))


def _read_off(line: Line, tau: float) -> float:
    """On log axes. It is infinite next to a run that did not arrive, and beyond the ends it is the nearest run's."""
    with np.errstate(invalid="ignore"):
        count = np.exp(np.interp(np.log(tau), np.log(line.x), np.log(line.y)))
    return float(np.nan_to_num(count, nan=np.inf, posinf=np.inf))

"""What each search saw: the speed of its trials against each setting's value, with the choice marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.errors import UserError
from aide_repro.experiment.result import Result
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.plot.style import Style
from aide_repro.plot.wording import run_labels

_COLUMNS, _MOST_PANELS = 4, 120
_UNITS = {"rounds": ("round", 1), "bytes": ("kB", 1e3), "bytes_up": ("kB sent", 1e3)}
_WHOLE, _CUT, _CHECK = "a trial", "a trial that was cut short", "the check on other seeds"
_LOOKS = {
    _WHOLE: Style("#0072B2", "o", ""),
    _CUT: Style("#888888", "o", "", hollow=True),
    _CHECK: Style("#009E73", "^", "", hollow=True),
}


def searches(results: Sequence[Result]) -> Figure:
    """A panel for each tuned setting of each run. Runs that share one search, as seeds may, are shown once."""
    distinct = {repr([each.asked["algorithm"], each.tuning.search]): each for each in results if each.tuning.search}
    if not distinct:
        raise UserError("These runs have no search to show. Leave a setting at `tune`, or give it a list of values.")
    named = run_labels(list(distinct.values()))
    panels = [_panel(each, name, named(each)) for each in distinct.values() for name in each.tuning.search[0]["params"]]
    if len(panels) > _MOST_PANELS:
        raise UserError(f"That makes {len(panels)} panels. Name one job's directory, or a smaller sweep.")
    return Figure("What the searches saw", [panels[at : at + _COLUMNS] for at in range(0, len(panels), _COLUMNS)])


def _panel(result: Result, name: str, run: str) -> Panel:
    """With several settings, trials at one value of this setting differ in the others."""
    trials = result.tuning.search
    x = np.array([trial["params"][name] for trial in trials], dtype=float)
    y, y_label, ends = _what_decided(result)
    kinds = np.array([_kind(trial, trials[0]["seed"]) for trial in trials])
    lines = []
    for kind, look in _LOOKS.items():
        among = kinds == kind
        if among.any():
            lines.append(Line(kind, x[among], y[among], look))
    chosen = np.full(2, float(result.params[name]))
    lines.append(Line("the choice", chosen, np.array(ends), Style("#D55E00", "", "--")))
    data = "" if result.asked["data"] in run else f"{result.asked['data']}, "
    title = f"{run}\n{data}seed {trials[0]['seed']}\nchosen: {result.tuning}"
    return Panel(title, name, y_label, lines, log_x=bool(x.min() > 0), log_y=False)


def _what_decided(result: Result) -> tuple[Vector, str, tuple[float, float]]:
    """The number by which each trial was ranked, the words for it, and the ends of its range."""
    trials = result.tuning.search
    if all("level" in trial for trial in trials):
        start = float(result.curve["objective"].iloc[0])
        levels = np.array([trial["level"] for trial in trials], dtype=float)  # NaN where a trial diverged
        shown = np.fmin(levels, start)
        return shown, "f at the end, at most f(w⁰)", (shown.min(), start)
    unit, size = _UNITS[result.tuning.unit]
    speeds = size * np.array([trial["speed"] for trial in trials], dtype=float)
    gain = "fall of f" if result.optimum.by_objective else "decades"
    return speeds, f"speed: {gain} for each {unit}", (0, 1.08 * speeds.max())


def _kind(trial: dict[str, Any], own_seed: int) -> str:
    if trial["seed"] != own_seed:
        return _CHECK
    return _CUT if trial["status"] == "dropped" else _WHOLE

"""What each search saw: the speed of its trials against each setting's value, with the choice marked."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from aide_repro.errors import UserError
from aide_repro.experiment.naming import tuned_values
from aide_repro.plot.curves import run_labels
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.plot.style import Style

_COLUMNS, _MOST_PANELS = 4, 120
_UNITS = {"rounds": ("round", 1), "bytes": ("kB", 1e3), "bytes_up": ("kB sent", 1e3)}
_WHOLE, _CUT, _CHECK = "a trial", "a trial that was cut short", "the check on other seeds"
_LOOKS = {
    _WHOLE: Style("#0072B2", "o", ""),
    _CUT: Style("#888888", "o", "", hollow=True),
    _CHECK: Style("#009E73", "^", "", hollow=True),
}


def searches(summaries: Sequence[dict[str, Any]]) -> Figure:
    """A panel for each tuned setting of each run. Runs that share one search, as seeds may, are shown once."""
    distinct: dict[str, dict[str, Any]] = {}
    for summary in summaries:
        if trials := trials_of(summary):
            distinct.setdefault(repr([summary["algorithm"], trials]), summary)
    if not distinct:
        raise UserError("These runs have no search to show. Leave a setting at `tune`, or give it a list of values.")
    named = run_labels(list(distinct.values()))
    panels = [_panel(each, name, named(each)) for each in distinct.values() for name in trials_of(each)[0]["params"]]
    if len(panels) > _MOST_PANELS:
        raise UserError(f"That makes {len(panels)} panels. Name one job's directory, or a smaller sweep.")
    return Figure("What the searches saw", [panels[at : at + _COLUMNS] for at in range(0, len(panels), _COLUMNS)])


def trials_of(summary: dict[str, Any]) -> list[dict[str, Any]]:
    """Older results have only the trials that they ran themselves, and the oldest have no speeds."""
    tuning = summary["tuning"]
    return [trial for trial in tuning.get("search") or tuning["trials"] if trial.get("speed") is not None]


def _panel(summary: dict[str, Any], name: str, run: str) -> Panel:
    """With several settings, trials at one value of this setting differ in the others."""
    trials, lines = trials_of(summary), []
    kinds = [_CHECK if t["seed"] != trials[0]["seed"] else _CUT if t["status"] == "dropped" else _WHOLE for t in trials]
    unit, size = _UNITS[summary["tuning"].get("unit", "rounds")]
    x, y = np.array([(trial["params"][name], size * trial["speed"]) for trial in trials], dtype=float).T
    for kind, look in _LOOKS.items():
        if (among := np.array(kinds) == kind).any():
            lines.append(Line(kind, x[among], y[among], look))
    chosen = np.full(2, float(summary["params"][name]))
    lines.append(Line("the choice", chosen, np.array([0, 1.08 * y.max()]), Style("#D55E00", "", "--")))
    data = "" if summary["data"] in run else f"{summary['data']}, "
    title = f"{run}\n{data}seed {trials[0]['seed']}\nchosen: {tuned_values(summary)}"
    return Panel(title, name, f"speed: decades for each {unit}", lines, log_x=bool(x.min() > 0), log_y=False)

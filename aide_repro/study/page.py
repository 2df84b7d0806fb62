"""The figures and the report of a user's own study.

index.html                        the report: which method won, also as `winners.csv`; the figures and their
                                  tables; the tuned and the fixed settings; the tuner's notes; and the searches
NAME.pdf, .png, .csv              the curves against the budget, or against `--x`. That axis is logarithmic where
                                  one method ends at 30 times another's cost
NAME_by_rounds, NAME_by_bytes_up  the same curves against those costs, unless that is the first figure's axis
NAME_against_KEY                  the cost against each numeric setting that the study sweeps. The error to reach
                                  is the lowest of the tables', down to 1e-6, that half of the runs reach
NAME_tuning                       each search's trials
"""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aide_repro.errors import UserError
from aide_repro.experiment.naming import varying_keys
from aide_repro.experiment.result import Result
from aide_repro.experiment.store import write_whole
from aide_repro.experiment.table import MEASURE
from aide_repro.plot.draw import save
from aide_repro.plot.grouping import OBJECTIVE, seeds
from aide_repro.plot.measures import accuracies, counted_error
from aide_repro.plot.model import Figure
from aide_repro.plot.positions import layout
from aide_repro.plot.searches import searches
from aide_repro.plot.tables import cost_names, cost_tables
from aide_repro.plot.view import View, numeric_settings
from aide_repro.plot.wording import AXES, budget, label, run_labels
from aide_repro.study.reporting import choices, forget_stale, make_way, render, tuning_notes
from aide_repro.study.winners import Winners, budget_units

_TOO_FAR_APART = 30  # where one line ends this many times later than another, the x axis is logarithmic


def write(
    path: Path, name: str, results: list[Result], table: pd.DataFrame, command: str, x: str | None
) -> Path | None:
    """Draw the figures beside `path`, and write the page. Returns the main picture, if there is one."""
    figures = {}
    views = {stem: partial(_figure, name, view, table) for stem, view in _views(name, results, table, x).items()}
    for stem, make in (views | {f"{name}_tuning": partial(searches, results)}).items():
        try:
            figures[stem] = make()
        except UserError as error:  # nothing was tuned, or there is too much for one picture
            print(f"The report lacks {stem}.png. For `aide-repro plot`: {error}")
    make_way(path, figures)
    path.unlink(missing_ok=True)  # it must not show the new pictures above its old tables, even if this is cut short
    forget_stale(
        path.parent, name, [file for stem, figure in figures.items() for file in save(figure, path.parent / stem)]
    )
    runs, shown = table.drop_duplicates("key"), {stem: _shown(stem, figure) for stem, figure in figures.items()}
    winners = Winners(table, results)
    winners.write(path.parent)
    page = render(
        "study.html",
        name=name,
        command=command,
        data=[run for _, run in runs.drop_duplicates(["data", "n"]).iterrows()],
        splits=[label({"partition": each}, {}) for each in runs["partition"].unique()],
        seeds=sorted(runs["seed"].unique()),
        tuning_seeds=sorted(set(runs["tuning_seed"].dropna().astype(int)) - set(runs["seed"])),
        budgets=list(dict.fromkeys(budget(run) for _, run in runs.iterrows())),
        units=[AXES[unit] for unit in budget_units(table)],
        cautions=[*winners.cautions, *dict.fromkeys(text for each in results for text in each.warnings)],
        contests=winners.shown,
        was_tuned=any(result.tuning.params for result in results),
        searches=shown.pop(f"{name}_tuning", None),
        figures=shown.values(),
        settings=_settings(results),
    )
    write_whole(path, page)
    return path.with_name(f"{name}.png") if name in figures else None


def _views(name: str, results: list[Result], table: pd.DataFrame, x: str | None) -> dict[str, View]:
    """By their files' names: curves against `x` or the budget, rounds and bytes, and costs against what is swept."""
    unit = budget_units(table)[0]
    axes = dict.fromkeys([x or unit, "rounds", "bits_up" if x == "bits_up" else "bytes_up"])
    views = {f"{name}_by_{axis}" if position else name: View(x=axis) for position, axis in enumerate(axes)}
    runs, best = table.drop_duplicates("key"), np.median([counted_error(run).min() for run in seeds(table)])
    if MEASURE in table and len(runs.reindex(columns=OBJECTIVE).drop_duplicates()) > 1:
        return views  # no value of f is a fair goal for runs that minimise different functions
    # The highest accuracy, down to the usual one, that half of the runs reach.
    to = min((level for level in accuracies(table) if level >= max(best, 1e-6)), default=accuracies(table)[0])
    swept = [key for key in varying_keys(results) if key in numeric_settings(table) and runs[key].nunique() > 1]
    return views | {f"{name}_against_{key}": View(x=key, y=unit, to=to) for key in swept if not key.endswith("seed")}


def _figure(name: str, view: View, table: pd.DataFrame) -> Figure:
    figure = view.figure(table)
    if not view.to and _is_lopsided(figure):
        figure = replace(view, log_x=True).figure(table)
    return replace(figure, title=name + figure.seeds_note)


def _shown(stem: str, figure: Figure) -> dict[str, Any]:
    shown = {"name": stem, "figure": figure, "layout": layout(figure), "panel": figure.rows[0][0]}
    cost = next(iter(cost_names(figure)), "")
    return shown | {"cost": cost, "tables": list(cost_tables(figure, cost))}


def _settings(results: list[Result]) -> pd.DataFrame:
    rows = []
    for name, runs in choices(results, run_labels(results)):
        tuning, params = runs[0].tuning, runs[0].params
        fixed = {key: value for key, value in params.items() if key not in tuning.params and value is not None}
        words = " ".join(f"{key}={value:{'g' if isinstance(value, float) else ''}}" for key, value in fixed.items())
        search = (
            f"{tuning.cost['trials']} trials, {tuning.cost['rounds']:,} rounds" if tuning.cost.get("trials") else ""
        )
        rows.append((name, str(tuning), words, search, tuning_notes(runs)))
    return pd.DataFrame(rows, columns=["run", "tuned", "fixed", "search", "notes"])


def _is_lopsided(figure: Figure) -> bool:
    ends = [[line.x[-1] for line in panel.lines if line.x[-1] > 0] for row in figure.rows for panel in row]
    return any(each and max(each) > _TOO_FAR_APART * min(each) for each in ends)

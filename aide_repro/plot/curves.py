"""From the panels and lines that `split` finds, to what is drawn: convergence curves, or a cost against a setting."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from aide_repro.arrays import Vector
from aide_repro.checks import as_float
from aide_repro.experiment.naming import fraction
from aide_repro.experiment.table import LOGARITHMIC, VERSIONS
from aide_repro.plot import style
from aide_repro.plot.grouping import Comparison, seeds, split
from aide_repro.plot.measures import (
    accuracies,
    cost,
    costs_at,
    costs_to,
    counted_in,
    dips,
    error,
    goes_by_objective,
    stopped_before,
    trouble,
)
from aide_repro.plot.model import Line, Panel
from aide_repro.plot.wording import AS_WORD, axis_title, budget, number

_MOST_IN_A_ROW = 4
_SETTING_AXES = {"nodes": "nodes K", "local_passes": "local passes", "reg.c": "c, where λ = 1/(cN)", "reg.lam": "λ"}


def curve_rows(
    table: pd.DataFrame,
    lines: Sequence[str],
    panels: Sequence[str],
    x: str,
    also: str = "",
    stated: Collection[str] = (),
) -> list[list[Panel]]:
    """Convergence curves, with the last key of `panels` running along each row. See `split` for the arguments."""
    comparisons = split(table, lines, panels, stated=stated) if len(table) else []
    return in_rows(comparisons, curve_panels(comparisons, x, also=also), panels[-1])


def curve_panels(comparisons: Sequence[Comparison], x: str, y: str | None = None, also: str = "") -> list[Panel]:
    """The error, or the column `y`, against the cost `x`. Each heading gains the words `also`."""
    looks = _looks(comparisons)
    by_error = [each.table for each in comparisons if not goes_by_objective(each.table)]
    shared_levels = sorted({level for table in by_error for level in accuracies(table)}, reverse=True)
    panels = []
    for each in comparisons:
        certified = each.table["f_star"].notna().any()
        by_objective = goes_by_objective(each.table)
        levels = accuracies(each.table) if by_objective else shared_levels
        lines = []
        for label, _, table in each.lines:
            note = ""
            if not y and not by_objective and goes_by_objective(table):
                note = " (shows f)"
            elif not y and certified and table["f_star"].isna().all():
                note = " (shows ‖∇f‖)"
            lines.append(replace(_curve(table, x, y, levels, looks[label]), label=label + note))
        y_label = "f(w) − f*" if certified else "‖∇f(w)‖ (no certified f*)"
        log_y = True
        if y:
            y_label = y.removeprefix("curve.")
            log_y = _spans_decades(y, lines)
        elif by_objective:
            y_label = "f(w) (not convex: no f*)"
            log_y = _falls_tenfold(lines)
        notes = _about_the_measure(each.table)
        panel = Panel(each.heading(also), axis_title(x), y_label, lines, log_y=log_y, table_notes=notes)
        panels.append(replace(panel, by_objective=by_objective and not y))
    return panels


def cost_panels(
    comparisons: Sequence[Comparison], setting: str, y: str, accuracy: float, also: str = ""
) -> list[Panel]:
    """The cost `y` of reaching an accuracy, against the numeric `setting` along which the runs were split.

    A line that has no number for the setting is level. The cost is infinite where a run does not get there.
    """
    looks = _looks(comparisons)
    level_lines: dict[str, int] = {}  # their numbers, by their labels
    every = np.unique([value for each in comparisons for value in _numbers(each.table, setting).dropna()])
    panels = []
    for each in comparisons:
        own = np.unique(_numbers(each.table, setting).dropna())
        lines = []
        for label, _, table in each.lines:
            points: dict[Any, pd.DataFrame] = dict(iter(table.groupby(_numbers(table, setting))))
            look = looks[label]
            if not points:
                points = dict.fromkeys(own if len(own) else every, table)
                look = style.level(look, level_lines.setdefault(label, len(level_lines)))
            lines.append(_cost_line(label, table, points, y, accuracy, look))

        x_label = each.table.attrs.get(setting) or _SETTING_AXES.get(setting, setting.removeprefix("algorithm."))
        y_label = f"{axis_title(y).removeprefix('communication ')} to {accuracy:.6g}"
        if measure := counted_in(each.table).replace("the bound ", "").replace(" itself", ""):
            y_label += f" in {measure}" if each.table["f_star"].isna().all() else f" (some in {measure})"
        log_x = bool(every[0] > 0 and every[-1] >= 8 * every[0])
        ticks = {
            value: fraction(value) if 0.1 < value < 1 and setting == "local_passes" else number(value)
            for value in every
        }
        shown = np.concatenate([line.y[np.isfinite(line.y)] for line in lines])
        log_y = bool(len(shown) and shown.min() > 0 and shown.max() > 4 * shown.min())
        notes = _about_the_measure(each.table) + tuple(
            f"Runs stopped at tol={tol:g}, before they reached {accuracy:.3g}. Run them with a lower tol."
            for tol in sorted(stopped_before(each.table, accuracy))
        )
        panel = Panel(each.heading(also), x_label, y_label, lines, log_x, log_y, ticks)
        panels.append(replace(panel, accuracy=accuracy, table_notes=notes))
    return panels


def _cost_line(
    label: str, table: pd.DataFrame, points: dict[float, pd.DataFrame], y: str, accuracy: float, look: style.Style
) -> Line:
    """`points` has the runs of the line's `table` by their value of the setting."""
    x = np.array(list(points), float)
    spent = [costs_to(runs, y, accuracy) for runs in points.values()]
    least, median, greatest = (np.array(list(map(over, spent))) for over in (np.min, np.median, np.max))
    count = max(map(len, spent))
    band = (least, greatest) if count > 1 else None
    row = {y: dict(zip(x, median, strict=True))}
    dipped = {value: lost for value, runs in points.items() for lost in dips(seeds(runs), [accuracy]).values()}
    return Line(label, x, median, look, band, count, row, *search_of(table), dips=dipped)


def along(
    table: pd.DataFrame, setting: str, lines: Sequence[str], panels: Sequence[str] = (), **how: Any
) -> list[Comparison]:
    """`split`, for `cost_panels`. Runs whose setting is a word, such as tau=tune, get lines of their own.

    So do runs of another version of a file, though the version may go along with the setting.
    """
    has_it = table[setting].notna().groupby(table["algorithm"]).transform("any")
    words = table[setting].astype(object).fillna("null").where(has_it & _numbers(table, setting).isna())
    apart = dict.fromkeys([*lines, setting + AS_WORD, *VERSIONS.values()])
    return split(table.assign(**{setting + AS_WORD: words}), list(apart), panels, along=setting, **how)


def in_rows(comparisons: Sequence[Comparison], panels: Sequence[Panel], across: str | None) -> list[list[Panel]]:
    """A row has the panels that differ in the setting `across` alone."""
    rows: dict[str, list[Panel]] = {}
    for each, panel in zip(comparisons, panels, strict=True):
        rows.setdefault(repr(each.place | {across: None}), []).append(
            replace(panel, one_for_each_data_set=across == "data")
        )
    return [row[at : at + _MOST_IN_A_ROW] for row in rows.values() for at in range(0, len(row), _MOST_IN_A_ROW)]


def _curve(table: pd.DataFrame, x: str, y: str | None, levels: Sequence[float], look: style.Style) -> Line:
    """The median and the range over seeds. A run that stopped early keeps its last value."""
    each = seeds(table)
    values = [run[y].to_numpy(float) if y else error(run) for run in each]
    padded = np.array([np.pad(own, (0, max(map(len, values)) - len(own)), mode="edge") for own in values])
    end = int(np.ceil(np.median([len(run) for run in each])))
    shown = np.flatnonzero(~np.isnan(padded[:, :end]).all(axis=0)) if y else np.arange(end)  # a column may have gaps
    least, median, greatest = (
        over(padded[:, shown], axis=0)
        for over in ((np.nanmin, np.nanmedian, np.nanmax) if y else (np.min, np.median, np.max))
    )
    spent = np.maximum.accumulate(pd.DataFrame([pd.Series(cost(run, x)) for run in each]).median().to_numpy())
    rows = {
        name: dict(zip(levels, np.median([costs_at(run, name, levels) for run in each], axis=0), strict=True))
        for name in dict.fromkeys([] if y else [x, "rounds"])
    }
    band = (least, greatest) if len(each) > 1 else None
    worst = min(filter(None, map(trouble, each)), default="")
    return Line(
        "", spent[shown], median, look, band, len(each), rows, *search_of(table), worst, dips=dips(each, levels)
    )


def search_of(table: pd.DataFrame) -> tuple[str, float]:
    """What the runs were tuned for, and the median of the rounds that their searches took."""
    runs = [table.iloc[row] for row in np.flatnonzero(~table["key"].duplicated())]
    tuned = [run for run in runs if run["tuning_trials"] != 0 and run.filter(like="tuned ").notna().any()]
    rounds = np.array([run["tuning_rounds"] for run in tuned], float)
    return "; or ".join(dict.fromkeys(map(budget, tuned))), float(np.median(rounds)) if tuned else 0


def _about_the_measure(table: pd.DataFrame) -> tuple[str, ...]:
    measure = counted_in(table)
    return (f"Where there is no f*, the accuracy is that of {measure}.",) if measure else ()


def _numbers(table: pd.DataFrame, setting: str) -> pd.Series:
    return table[setting].map(as_float).astype(float)


def _spans_decades(column: str, lines: list[Line]) -> bool:
    """Whether a column wants a logarithmic axis: ours that tend to 0, and a method's own that falls or grows as far."""
    values: Vector = np.concatenate([line.y[np.isfinite(line.y)] for line in lines])
    return column in LOGARITHMIC or bool(len(values) and values.min() > 0 and values.max() > 1e3 * values.min())


def _falls_tenfold(lines: list[Line]) -> bool:
    """Whether f wants a logarithmic axis. It may be negative, or fall by a few per cent in all."""
    lowest = min(line.y.min() for line in lines)
    return bool(lowest > 0 and max(line.y[0] for line in lines) > 10 * lowest)


def _looks(comparisons: Sequence[Comparison]) -> dict[str, style.Style]:
    """The look of each line, by its label, which is the same in all these panels."""
    methods = {line.label: line.values.get("algorithm") for each in comparisons for line in each.lines}
    if None in methods.values():
        return {text: style.ordered(position, len(methods)) for position, text in enumerate(methods)}
    return dict(zip(methods, style.of_methods(list(map(str, methods.values()))), strict=True))

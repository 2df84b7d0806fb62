"""The figures and the report of a study: a user's own sweep."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from aide_repro.experiment.naming import RENAMED
from aide_repro.plot.curves import AXES, label, run_labels, seeds_note
from aide_repro.plot.grouped import grouped, with_log_x
from aide_repro.plot.latex import rounded
from aide_repro.plot.layout import layout
from aide_repro.plot.model import Figure
from aide_repro.plot.tables import cost_table, costs
from aide_repro.solver.driver import BUDGETS
from aide_repro.study.html import Summary, render, settings_table

_TOO_FAR_APART = 30  # where one line ends this many times later than another, the x axis is logarithmic


def study_figures(name: str, table: pd.DataFrame, x: str | None) -> dict[str, Figure]:
    """By their files' names. The first is drawn against `x` or the budget, and the others against rounds and bytes."""
    main, figures = x or _budgets(table)[0], {}
    for axis in dict.fromkeys([main, "rounds", "bits_up" if main == "bits_up" else "bytes_up"]):
        figure = grouped(table, _lines(table), [], axis)
        figure = replace(figure, title=name + seeds_note(table))
        figures[name if axis == main else f"{name}_by_{axis}"] = with_log_x(figure) if _is_lopsided(figure) else figure
    return figures


def cautions(table: pd.DataFrame) -> list[str]:
    """What makes the comparison less than fair."""
    budgets = table.reindex(columns=[RENAMED[name] for name in BUDGETS])
    if table["algorithm"].nunique() > 1 and budgets.isna().all(axis=1).any():
        return [
            "The methods were run and tuned for a number of iterations, which cost some of them more than others. "
            "Set rounds or bytes_up to give all the same budget."
        ]
    return []


def write_study(
    path: Path, name: str, figures: dict[str, Figure], table: pd.DataFrame, summaries: list[Summary], command: str
) -> None:
    """`figures` may hold the searches too, under the name NAME_tuning."""
    runs = table.drop_duplicates("key")
    shown = {stem: _shown(stem, figure) for stem, figure in figures.items()}
    page = render(
        "study.html",
        name=name,
        command=command,
        data=[run for _, run in runs.drop_duplicates(["data", "n"]).iterrows()],
        splits=[label(["partition"], [each]) for each in runs["partition"].unique()],
        seeds=sorted(runs["seed"].unique()),
        tuning_seeds=sorted(set(runs["tuning_seed"].dropna().astype(int)) - set(runs["seed"])),
        budgets=list(dict.fromkeys(_in_words(run) for _, run in runs.iterrows())),
        units=[AXES[unit] for unit in _budgets(table)],
        cautions=[*cautions(table), *dict.fromkeys(text for each in summaries for text in each.get("warnings", []))],
        searches=shown.pop(f"{name}_tuning", None),
        figures=shown.values(),
        settings=settings_table(summaries, run_labels(summaries)),
    )
    path.write_text(page, encoding="utf-8")


def _lines(table: pd.DataFrame) -> list[str]:
    """A study of one method has a line for each value of its first setting that varies."""
    keys = ["algorithm", *table.filter(regex=r"^(algorithm\.|local_)")]
    return [next((key for key in keys if table[key].nunique() > 1), "algorithm")]


def _shown(stem: str, figure: Figure) -> dict[str, Any]:
    panel, shown = figure.rows[0][0], {"name": stem, "figure": figure, "layout": layout(figure)}
    if panel.cost not in costs(figure):
        return shown
    numbers = cost_table(figure, panel.cost).map(lambda cell: cell if isinstance(cell, str) else rounded(cell))
    return shown | {"cost": panel.cost, "words": panel.x_label, "costs": numbers.rename(columns={"line": "to reach"})}


def _budgets(table: pd.DataFrame) -> list[str]:
    """The costs that the tuner counted: each run's first budget, or else its rounds."""
    limits = table.drop_duplicates("key").reindex(columns=[RENAMED[name] for name in BUDGETS]).notna().to_numpy()
    return list(dict.fromkeys(BUDGETS[row.argmax()] if row.any() else "rounds" for row in limits))


def _in_words(run: pd.Series) -> str:
    limits = {AXES[name]: run.get(RENAMED[name]) for name in BUDGETS} | {"iterations": run["iterations"]}
    words = " or ".join(f"{float(limit):,.0f} {unit}" for unit, limit in limits.items() if pd.notna(limit))
    return words + (f", or until the error was below {float(run['tol']):g}" if run["tol"] else "")


def _is_lopsided(figure: Figure) -> bool:
    ends = [[line.x[-1] for line in panel.lines if line.x[-1] > 0] for row in figure.rows for panel in row]
    return any(each and max(each) > _TOO_FAR_APART * min(each) for each in ends)

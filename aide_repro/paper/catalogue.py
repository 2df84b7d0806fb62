"""Every figure, by the name of its file in sweeps/. They are found by their decorator, `figure` in entries.py."""

import importlib
import pkgutil
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from aide_repro import paper
from aide_repro.paper.entries import ENTRIES, USUAL_PAGES, FigureEntry
from aide_repro.paper.numbered import subject
from aide_repro.plot.model import Figure, Panel


def _all_figures() -> dict[str, FigureEntry]:
    """In the order of the report, whatever the order in which their files were imported."""
    for module in pkgutil.iter_modules(paper.__path__):
        if not module.ispkg:
            importlib.import_module(f"{paper.__name__}.{module.name}")

    def place(name: str) -> tuple[object, ...]:
        entry = ENTRIES[name]
        page = USUAL_PAGES.index(entry.page) if entry.page in USUAL_PAGES else len(USUAL_PAGES)
        line = entry.build.__code__.co_firstlineno
        return page, entry.page.name, not entry.opens_page, entry.build.__module__, line, name

    return {name: ENTRIES[name] for name in sorted(ENTRIES, key=place)}


FIGURES = _all_figures()
PAGES = list(dict.fromkeys(entry.page for entry in FIGURES.values()))
BY_DEFAULT = [name for name, entry in FIGURES.items() if entry.page.by_default]


def title(name: str, table: pd.DataFrame | None = None) -> str:
    """Before a figure has runs, its subject is left out."""
    text = FIGURES[name].title
    if table is None:
        return text.replace(": {subject}", "")
    return text.replace("{subject}", subject(table))


def build(name: str, table: pd.DataFrame, x: str, missing: Mapping[str, str] = {}) -> Figure | None:
    """None if the figure has nothing to show. `missing` gives the reason for each data set that the table lacks."""
    figure = FIGURES[name].build(table, x)
    blanks = [Panel(data, "", "", [], absence=reason) for data, reason in missing.items()]
    rows = [row + blanks if row[0].one_for_each_data_set else row for row in figure.rows if row]
    if not rows:
        return None

    heading = figure.title + figure.seeds_note
    if name.startswith("fig"):
        heading = f"Figure {name.removeprefix('fig')}. {heading}"
    if missing:
        heading += f". Missing: {'; '.join(missing)}"
    return replace(figure, title=heading, rows=rows)

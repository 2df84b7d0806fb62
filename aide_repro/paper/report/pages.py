"""The report's pages: the front page, those of the other figures, and one each for claims, tables and searches.

    claims.html            each claim in the paper's words, with our rule for it, how the rules were set, and its
                           cases
    tables.html            each figure's rounds to each accuracy, and its other numbers
    searches.html          each tuned value, and the trials behind it
    verdicts.csv           each case on which a claim was judged: `claim`, `dataset`, `setting`, `measured`, `passed`
                           (`true`, `false` or `undecided`), and `counted` (towards the verdict, which a theorem's
                           control is not)
    NAME.pdf, .png, .csv   a figure, and its points. The report links to a compressed copy of those, `NAME.csv.gz`
    NAME_rounds.csv, .tex  the rounds to each accuracy. `NAME_iteration` and so on count what the x axis counts
    methods_table.csv      the costs of reaching 1e-6 in that figure, and likewise `subspace_table.csv`
    published_gaps.csv     each of the authors' points, ours, and the gap in powers of ten

If you name figures, they all stand on `selection.html`, and the first four files above begin with `selection_`. A
page only ever shows one command's results. If a selection draws a figure that the whole report shows, that gets its
own copy in `index_files/`, and likewise the other way round. A table that an earlier command wrote for a figure, and
that no longer belongs to it, is deleted unless you have changed it.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from aide_repro.experiment.store import write_whole
from aide_repro.paper import catalogue
from aide_repro.paper.claims import (
    CLAIMS,
    MAIN_CLAIMS,
    VERDICTS,
    Claim,
    Judgement,
    judge,
    on_the_poster,
    write_verdicts,
)
from aide_repro.paper.entries import PAPER, Page
from aide_repro.paper.report import facts
from aide_repro.plot.model import Figure
from aide_repro.plot.positions import Positions, layout
from aide_repro.plot.tables import cost_tables
from aide_repro.study.reporting import render
from aide_repro.study.study import Study

_SELECTION = Page("selection", "The figures")


class Shown(NamedTuple):
    """A figure in the report, and the runs that it shows."""

    figure: Figure
    study: Study


class _Section(NamedTuple):
    """All that the pages show of one figure."""

    name: str
    title: str
    caption: str
    figure: Figure
    layout: Positions
    rounds: str  # its tables as HTML, which is too slow to make anew each time that the pages are written
    tuned: list[dict[str, Any]]
    first_rows: pd.DataFrame  # of its runs


def front_page(asked: list[str]) -> str:
    """The file that a report on these figures, or else on the usual ones, opens with.

    Part of the figures must not replace the report on all of them, nor part of a study that study's page.
    """
    if not asked:
        return f"{PAPER.name}.html"
    page = catalogue.FIGURES[asked[0]].page
    on_that_page = {name for name, entry in catalogue.FIGURES.items() if entry.page == page}
    is_a_study = not page.by_default and set(asked) == on_that_page
    return f"{page.name if is_a_study else _SELECTION.name}.html"


class Report:
    """It can be written again and again as figures come in, and judges anew only the claims that rest on those.

    With the `path` index.html, each figure stands on its own `Page`. With any other, all stand on the front page, and
    the names of the other files begin with the front page's.
    """

    def __init__(self, path: Path, suite: str, command: Callable[[Iterable[str]], str]) -> None:
        """`command` gives the line that reruns some figures."""
        self.path = path
        self.suite = suite
        self.command = command
        self.is_whole = path.stem == PAPER.name
        self.shown: dict[str, Shown] = {}
        self._sections: dict[str, _Section] = {}
        self.judgements: dict[Claim, Judgement] = {}
        self._front = next((page for page in catalogue.PAGES if page.name == path.stem), _SELECTION)

    def update(self, new: dict[str, Shown]) -> None:
        """Take in new figures, by their names. A claim is judged once it has one of its figures."""
        self.shown |= new
        self._sections |= {name: _section(name, each) for name, each in new.items()}
        tables = {name: each.study.table for name, each in self.shown.items()}
        self.judgements |= {claim: judge(claim, tables) for claim in CLAIMS if new.keys() & set(claim.figures)}

    def write(self, missing: dict[tuple[str, str], str]) -> None:
        """`missing` gives the reason for each (figure, data set) without runs."""
        figures = [self._sections[name] for name in catalogue.FIGURES if name in self._sections]
        judgements = [self.judgements[claim] for claim in CLAIMS if claim in self.judgements]
        pages: dict[Page, list[_Section]] = {}
        for each in figures:
            pages.setdefault(self._page_of(each.name), []).append(each)

        gaps = self.shown["published"].figure.gaps if "published" in self.shown else None
        values = facts.basis([each.first_rows for each in figures], judgements) | {
            "suite": self.suite,
            "front": self._front,
            "is_whole": self.is_whole,
            "has_whole": self.path.with_stem(PAPER.name).exists(),
            "pages": pages,
            "studies": self._studies(),
            "figures": figures,
            "titles": {each.name: each.title for each in figures},
            "missing": _absences(missing),
            "closeness": facts.closeness(gaps),
            "judgements": judgements,
            "main": {claim: self.judgements.get(claim) for claim in MAIN_CLAIMS},
            "verdict_words": VERDICTS,
            "on_the_poster": on_the_poster,
            "command": self.command,
            "beside": self._beside,
            "anchor": lambda claim: f"claim{CLAIMS.index(claim) + 1}",
            "link_to": lambda name: f"{self._page_of(name).name}.html#{name}",
        }

        write_verdicts(self.path.with_name(self._beside("verdicts.csv")), judgements)
        appendices = ["tables.html", "searches.html"]
        if judgements:
            appendices.append("claims.html")
        for name in appendices:
            write_whole(self.path.with_name(self._beside(name)), render(f"report/{name}", **values))
        for page in pages.keys() - {self._front}:
            write_whole(self.path.with_stem(page.name), render("report/figures.html", page=page, **values))
        write_whole(self.path, render("report/front.html", **values))  # last, so that its links lead somewhere

    def _page_of(self, figure: str) -> Page:
        return catalogue.FIGURES[figure].page if self.is_whole else self._front

    def _beside(self, name: str) -> str:
        return name if self.is_whole else f"{self.path.stem}_{name}"

    def _studies(self) -> list[Page]:
        """Those that were drawn by name into the same folder."""
        named = [page for page in catalogue.PAGES if not page.by_default]
        return [page for page in named if self.is_whole and self.path.with_stem(page.name).exists()]


def _section(name: str, shown: Shown) -> _Section:
    return _Section(
        name,
        catalogue.title(name, shown.study.table),
        catalogue.FIGURES[name].caption,
        shown.figure,
        layout(shown.figure),
        render("report/rounds.html", tables=list(cost_tables(shown.figure, "rounds"))).decode(),
        facts.searches(shown.study.results),
        shown.study.table.drop_duplicates("key"),
    )


def _absences(missing: dict[tuple[str, str], str]) -> dict[tuple[str, str], list[str]]:
    """The figures that lack each data set, by that and the reason."""
    found: dict[tuple[str, str], list[str]] = {}
    for (name, data), reason in missing.items():
        found.setdefault((data, reason), []).append(catalogue.title(name).partition(":")[0])
    return found

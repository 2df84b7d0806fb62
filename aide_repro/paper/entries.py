"""The decorator that makes a function one of our figures, and the pages of the report on which a figure can stand."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from aide_repro.plot.model import Figure

Builder = Callable[[pd.DataFrame, str], Figure]


class Page(NamedTuple):
    """A page of the report. A study that wants a page of its own makes one beside its figures."""

    name: str  # of its file, without .html, and of the link to it in every page's bar
    title: str
    introduction: str = ""
    by_default: bool = False  # otherwise its figures are drawn only when they are named
    fixed_problems: bool = False  # its runs are the same whatever the suite, --seeds and --skip


PAPER = Page("index", "The paper's figures", by_default=True)
POSTER = Page(
    "poster",
    "Beside the authors' curves",
    "The authors' poster of July 2016 shows some of their own curves. Ours are laid over them here.",
    by_default=True,
)
THEORY = Page(
    "theory",
    "The theory",
    "The theorems are tested on small synthetic problems that meet their assumptions, whatever the suite.",
    by_default=True,
    fixed_problems=True,
)
FINDINGS = Page(
    "findings",
    "Why the curves look as they do",
    "Each of these experiments changes one thing about the paper's runs.",
    by_default=True,
)
FURTHER = Page(
    "further",
    "Further experiments",
    "These go beyond the paper, to more local work, another loss, other methods and modelled networks.",
    by_default=True,
)
USUAL_PAGES = (PAPER, POSTER, THEORY, FINDINGS, FURTHER)


class FigureEntry(NamedTuple):
    """How a figure is made from its runs, and what the report says of it."""

    build: Builder
    page: Page
    title: str
    caption: str
    opens_page: bool
    tunes_each_seed: bool


ENTRIES: dict[str, FigureEntry] = {}


def figure(
    name: str, page: Page, title: str, caption: str, *, opens_page: bool = False, tunes_each_seed: bool = False
) -> Callable[[Builder], Builder]:
    """Make the decorated function, in any file of `paper/`, the figure of the runs in sweeps/`name`.yaml.

    The function takes the table of those runs and the name of the cost for the x axis. The sweep may take its data
    from the suite, as ${suite.rcv1}, or name any data set itself. Once it is written, `make retune ARGS=NAME` records
    its tuned settings, with `DATA=demo` and with `DATA=subsets`.

    In the `title`, ": {subject}" stands for the figure's data and nodes. The `caption` may use the terms that the front
    page explains. A page has its figures in the order of their files and lines, after the one that `opens_page`.
    With --seeds, one seed tunes for all, unless the tuned value is itself measured and the figure `tunes_each_seed`.
    """

    def add(build: Builder) -> Builder:
        if name in ENTRIES:
            raise ValueError(f"Two figures are called {name}.")
        ENTRIES[name] = FigureEntry(build, page, title, caption, opens_page, tunes_each_seed)
        return build

    return add

"""Our tuned curves over the authors' own.

`published_points.csv` holds 138 points, model-read from the ten plots of the authors' poster of July 2016
(posters/Poster-AIDE.pdf in the repository PeterRichtarik/PeterRichtarik.github.io). `within` is their accuracy in
decades. The tuner never sees them.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.paper.entries import POSTER, figure
from aide_repro.paper.numbered import FIXED_WORK, fixed_work
from aide_repro.plot import style
from aide_repro.plot.curves import curve_panels
from aide_repro.plot.grouping import Comparison, seeds, split
from aide_repro.plot.measures import smoothed
from aide_repro.plot.model import Figure, Line, Panel

# The two splits may share a legend with the four numbers of nodes.
_SPLITS = style.Style("#117733", "", style.DASHES[4]), style.Style("#882255", "", style.DASHES[5])


class Plot(NamedTuple):
    """One of the poster's plots, and our runs of it."""

    figure: str
    panel: str
    ours: Comparison
    by: str  # the column that tells its curves apart


@cache
def points() -> pd.DataFrame:
    """All the authors' points."""
    return pd.read_csv(Path(__file__).with_name("published_points.csv"))


@figure(
    "published",
    POSTER,
    "Our curves over the authors' points",
    "Lines are our runs. Hollow circles were model-read from the authors' poster of July 2016, to within 0.15 of "
    "a decade, or a whole one for CoCoA+. Our tuner never sees them.",
    opens_page=True,
)
def published(table: pd.DataFrame, x: str) -> Figure:
    """Always by iteration, as the poster is."""
    plots = list(_plots(real_data(table)))
    rows = [[overlaid(plot) for plot in plots if plot.figure == name] for name in points()["figure"].unique()]
    rows[1] = [replace(each, one_for_each_data_set=True) for each in rows[1]]  # the only row that has all four
    if all(len(row) <= 1 for row in rows[1:]):
        rows = [rows[0], rows[1] + rows[2]]
    return Figure("Our tuned curves over the authors' points", rows, gaps=gaps(plots))


def real_data(table: pd.DataFrame) -> pd.DataFrame:
    """Without the synthetic stand-ins, whose curves say nothing of the authors'."""
    return table[table.reindex(columns=["dataset.generator"]).isna().all(axis=1)]


def comparisons(table: pd.DataFrame) -> list[Plot]:
    """Our runs of the poster's three plots of the methods."""
    hinge = table[(table["loss"] == "smoothed_hinge") & (table["nodes"] == 8) & table["reg.c"].isin([1, 10, 100])]
    found = split(hinge, ["algorithm"], ["reg.c"]) if len(hinge) else []
    return [Plot("comparison", f"c={each.place['reg.c']:g}", each, "algorithm") for each in found]


def plots_of(figure: str, panel: str, table: pd.DataFrame) -> list[Plot]:
    """Our runs of the poster's "fixed_work" or "label_split", for the data that it calls `panel`."""
    by, stated = ("nodes", ["local_passes"]) if figure == "fixed_work" else ("partition", [])
    return [
        Plot(figure, panel, each, by)
        for each in (split(table, [by], ["algorithm"], stated=stated) if len(table) else [])
    ]


def overlaid(plot: Plot, work: str = FIXED_WORK) -> Panel:
    """Ours as bare lines, which differ in their dashes, and theirs as markers of the same colours."""
    (drawn,), ours, theirs = curve_panels([plot.ours], "iteration", also=work * (plot.figure == "fixed_work")), [], []
    for position, (line, (_, own)) in enumerate(zip(drawn.lines, _curves(plot), strict=True)):
        look = line.style._replace(dashes=style.DASHES[position % len(style.DASHES)])
        look = _SPLITS[position] if plot.by == "partition" and position < len(_SPLITS) else look
        ours.append(replace(line, style=look._replace(marker="")))
        x, y = own["iteration"].to_numpy(float), 10 ** own["log10_suboptimality"].to_numpy(float)
        theirs.append(Line(f"{line.label} (the authors' poster)", x, y, look, published=True))
    last = max((line.x.max(initial=0) for line in theirs), default=0)
    limit = None if plot.figure == "comparison" else last
    return replace(drawn, lines=ours + [line for line in theirs if len(line.x)], x_limit=limit)


def gaps(plots: list[Plot]) -> pd.DataFrame:
    """Each point beside our median there. A run that has converged keeps its last value, and CoCoA+ is smoothed."""
    rows = []
    for plot in plots:
        for part, own in _curves(plot):
            each = seeds(part)
            own = own[(own["iteration"] <= part["iterations"].iloc[0])]
            ours = np.median([np.interp(own["iteration"], run["iteration"], smoothed(run)) for run in each], axis=0)
            ended = own["iteration"] > np.median([run["iteration"].iloc[-1] for run in each])
            theirs = own.rename(columns={"log10_suboptimality": "published"})
            gap = (ours - theirs["published"]).round(2)
            rows.append(theirs.assign(data=plot.ours.name, ours=ours.round(2), gap=gap, ours_had_stopped=ended))
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()


def _plots(table: pd.DataFrame) -> Iterator[Plot]:
    yield from comparisons(table[table["dataset"].str.startswith("covtype_unscaled")])
    logistic = table[(table["loss"] == "logistic") & (table["algorithm"] == "inexact_dane") & (table["reg.c"] == 1)]
    for kind, part in (("fixed_work", fixed_work(logistic)), ("label_split", logistic[logistic["nodes"] == 2])):
        for name in points().loc[points()["figure"] == kind, "panel"].unique():
            yield from plots_of(kind, name, part[part["dataset"].str.startswith(name)])


def _curves(plot: Plot) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Our runs of each curve, and the authors' points."""
    theirs = points()[(points()["figure"] == plot.figure) & (points()["panel"] == plot.panel)]
    for _, values, part in plot.ours.lines:
        yield part, theirs[theirs["curve"] == (f"K={values['nodes']}" if plot.by == "nodes" else values[plot.by])]

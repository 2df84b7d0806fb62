"""A figure as PDF and PNG, beside its tables."""

from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.figure
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from aide_repro.figures.layout import BELOW, LEFT, PLOT_HEIGHT, PLOT_WIDTH, layout, title
from aide_repro.figures.model import POSTER, Figure, Line, Panel
from aide_repro.figures.tables import write_tables

_SETTINGS = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "text.parse_math": False,  # names of users' files are text, dollar signs and all
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e8e8e8",
    "axes.formatter.limits": (-3, 5),
}
_TROUBLE = {"diverges": "X", "swings without converging": "P"}
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def save(figure: Figure, stem: Path) -> None:
    write_tables(figure, stem)
    width, height, rows = layout(figure)
    with matplotlib.style.context(["default", _SETTINGS]):  # whatever the user's matplotlibrc says
        canvas = matplotlib.figure.Figure((width, height))
        canvas.text(0.1 / width, 1 - 0.1 / height, figure.title, va="top", size=10, weight="bold")
        for row, (boxes, beside) in zip(figure.rows, rows, strict=True):
            legend: dict[str, Artist] = {}
            for panel, box in zip(row, boxes, strict=True):
                left, bottom = box.left + LEFT, height - box.top - box.height + BELOW
                axes = canvas.add_axes((left / width, bottom / height, PLOT_WIDTH / width, PLOT_HEIGHT / height))
                legend |= _draw_panel(axes, panel)
            names = sorted(legend, key=lambda name: name in (POSTER, *_TROUBLE))
            anchor = (beside.left / width, 1 - (beside.top + beside.height / 2) / height)
            entries = [legend[name] for name in names], names
            canvas.legend(*entries, loc="center left", bbox_to_anchor=anchor, frameon=False, handlelength=2.8)
        canvas.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
        canvas.savefig(f"{stem}.png", dpi=125)


def _draw_panel(axes: Axes, panel: Panel) -> dict[str, Artist]:
    axes.set_title(title(panel), y=1)
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    axes.xaxis.set_label_coords(0.5, -0.3 / PLOT_HEIGHT)
    axes.yaxis.set_label_coords(-0.47 / PLOT_WIDTH, 0.5)
    starts = [line.y[0] for line in panel.lines if line.rounds is not None]
    ceiling = 1e4 * max(starts) if starts else np.inf  # a run that explodes leaves by the top
    legend: dict[str, Artist] = {}
    for position, line in enumerate(panel.lines):
        y = np.minimum(line.y, ceiling)
        if line.published:
            axes.plot(line.x, y, "o", color=line.style.colour, mfc="white", ms=5, mew=1.3, zorder=4)
            legend[line.entry] = Line2D([], [], linestyle="", marker="o", color="#555555", mfc="white", ms=5)
        else:
            legend[line.entry] = _draw_line(axes, line, y, ceiling, position / len(panel.lines))
        if line.trouble:
            mark = _TROUBLE[line.trouble]
            (legend[line.trouble],) = axes.plot(line.x[-1:], y[-1:], mark, ms=9, mfc="black", mec="white", zorder=5)
    for axis, logarithmic in (("x", panel.log_x), ("y", panel.log_y)):
        _scale(axes, axis, logarithmic)
    if panel.x_ticks:
        axes.set_xticks(list(panel.x_ticks), list(panel.x_ticks.values()))
    if panel.x_limit and axes.get_xlim()[1] > panel.x_limit:
        axes.set_xlim(-0.03 * panel.x_limit, 1.03 * panel.x_limit)
    return legend


def _draw_line(axes: Axes, line: Line, y: np.ndarray, ceiling: float, phase: float) -> Artist:
    colour, marker, dashes = line.style
    if line.band:
        axes.fill_between(line.x, *np.minimum(line.band, ceiling), color=colour, alpha=0.2, linewidth=0)
    gap = len(y) // 6 if len(y) > 12 else 1  # staggered, so that curves which coincide all show
    every = (int(phase * gap), gap)
    jagged = len(y) > 300 and np.mean(y[1:] > 1.1 * y[:-1]) > 0.2  # it would be a blot that hides the others
    weight: dict[str, Any] = {"lw": 0.4, "zorder": 1.9} if jagged else {"lw": 1.3}
    weight["ms"] = 4 if len(y) > 1 else 7
    return axes.plot(line.x, y, color=colour, marker=marker, linestyle=dashes, markevery=every, **weight)[0]


def _scale(axes: Axes, name: str, logarithmic: bool) -> None:
    axis = axes.xaxis if name == "x" else axes.yaxis
    if not logarithmic:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        return
    axes.set(**{f"{name}scale": "log"})
    low, high = axis.get_view_interval()
    if high / low < 100:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low > 8 else (1, 1.5, 2, 3, 5, 7)))
        axis.set_major_formatter(
            FuncFormatter(lambda v, _: f"{v:g}" if v > 9e-4 else f"{v:.1e}".replace(".0e-0", "e-"))
        )
    else:
        axis.set_major_locator(LogLocator(numticks=8))
        axis.set_major_formatter(FuncFormatter(lambda v, _: "10" + str(round(np.log10(v))).translate(_SUPERSCRIPT)))
    axis.set_minor_locator(NullLocator())

"""A figure as PDF and PNG, beside its tables."""

import io
import math
from pathlib import Path
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Canvas
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullLocator
from PIL import Image

from aide_repro.plot.model import MISSED, POSTER, Figure, Line, Panel
from aide_repro.plot.positions import BELOW, GUTTER, LEFT, LEGEND_LETTERS, PLOT_HEIGHT, TITLE_LETTERS, layout
from aide_repro.plot.tables import write_tables
from aide_repro.plot.wording import MATH, wrap

Legend = dict[str, Artist]

_SETTINGS = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "text.parse_math": False,  # names of users' files are text, dollar signs and all
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "legend.handlelength": 3.2,
    "grid.color": "#e8e8e8",
    "axes.formatter.limits": (-3, 5),
}
_IN_A_PAPER = {
    "font.size": 8,
    "axes.titlesize": 8,
    "figure.constrained_layout.w_pad": 0.02,
    "legend.handlelength": 2.6,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    "legend.columnspacing": 1.0,
    "legend.borderpad": 0,
}
_NARROWEST_PANEL, _TEXT_LINE = 1.6, 0.13  # inches
_TROUBLE = {"diverges": "X", "swings without converging": "P"}
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def save(figure: Figure, stem: Path, width: float | None = None) -> list[Path]:
    """Write STEM.pdf, STEM.png and the tables, and return those files.

    With a `width` in inches, the figure is set for a paper: it has no heading, and its legend is under it.
    """
    files = write_tables(figure, stem)
    with matplotlib.style.context(["default", _SETTINGS, _IN_A_PAPER if width else {}]):  # whatever matplotlibrc says
        canvas = _for_a_paper(figure, width) if width else _for_a_screen(figure)
        _share_scales(canvas, figure)
        _set_formulas(canvas)
        canvas.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
        if width:
            canvas.savefig(f"{stem}.png", dpi=300)
        else:
            _save_small_png(canvas, Path(f"{stem}.png"))
    return [*files, Path(f"{stem}.pdf"), Path(f"{stem}.png")]


def _save_small_png(canvas: Canvas, path: Path, dpi: int = 125) -> None:
    """A palette of 256 colours looks the same on a screen, and takes under half of the bytes."""
    full = io.BytesIO()
    canvas.savefig(full, format="png", dpi=dpi, pil_kwargs={"compress_level": 0})
    colours = Image.open(full).convert("RGB")
    colours.quantize(256).save(path, dpi=(dpi, dpi))


def _share_scales(canvas: Canvas, figure: Figure) -> None:
    panels, alike = [panel for row in figure.rows for panel in row], dict[tuple[str, bool], list[Axes]]()
    for panel, axes in zip(panels, canvas.axes[-len(panels) :], strict=True):
        if panel.scale and axes.lines:
            alike.setdefault((panel.scale, panel.log_y), []).append(axes)
    for (_, log_y), same in alike.items():
        limits = [limit for axes in same for limit in axes.get_ylim()]
        for axes in same:
            axes.set_ylim(min(limits), max(limits))
            _scale(axes, "y", log_y)


def _set_formulas(artist: Artist) -> None:
    for text in artist.findobj(Text):
        if MATH in text.get_text():
            text.set(text=text.get_text().replace("$", r"\$").replace(MATH, "$"), parse_math=True)


def _for_a_screen(figure: Figure) -> Canvas:
    width, height, rows, above = layout(figure)
    canvas = Canvas((width, height))
    canvas.text(0.1 / width, 1 - 0.1 / height, figure.title, va="top", size=10, weight="bold")
    if figure.board and above:
        bottom = 1 - (above.top + above.height) / height
        figure.board.draw(canvas.add_axes((0, bottom, above.width / width, above.height / height)))
    for row, (boxes, beside, columns) in zip(figure.rows, rows, strict=True):
        legend: Legend = {}
        for panel, box in zip(row, boxes, strict=True):
            left, bottom = box.left + LEFT, height - box.top - box.height + BELOW
            plot_width = box.width - LEFT - GUTTER
            axes = canvas.add_axes((left / width, bottom / height, plot_width / width, PLOT_HEIGHT / height))
            axes.set_title(wrap(panel.title, TITLE_LETTERS), y=1)
            axes.xaxis.set_label_coords(0.5, -0.3 / PLOT_HEIGHT)
            axes.yaxis.set_label_coords(-0.5 / plot_width, 0.5)
            legend |= _draw_panel(axes, panel)
        anchor = (beside.left / width, 1 - (beside.top + beside.height / 2) / height)
        _add_legend(canvas, legend, LEGEND_LETTERS, loc="center left", bbox_to_anchor=anchor, ncols=columns)
    return canvas


def _for_a_paper(figure: Figure, width: float) -> Canvas:
    """Text keeps its size, so panels that would be too narrow go on to further rows."""
    panels = [panel for row in figure.rows for panel in row]
    fitting = min(max(map(len, figure.rows)), max(int(width / _NARROWEST_PANEL), 1))
    columns = next(count for count in range(fitting, 0, -1) if len(panels) % count == 0 or count == 2)
    rows, each_width = math.ceil(len(panels) / columns), width / columns
    # What all the panels' titles say, such as the data, is said once above them.
    parts = [panel.title.splitlines() for panel in panels]
    shared = [part for part in parts[0] if all(part in each for each in parts)]
    above = _packed(shared, _letters(width + 0.5))
    headings = [_packed([part for part in each if part not in shared], _letters(each_width)) for each in parts]
    each_height = (
        np.clip(0.55 * each_width, 1.3, 2.4) + 0.5 + _TEXT_LINE * max(len(text.splitlines()) for text in headings)
    )
    height = rows * each_height + _TEXT_LINE * len(above.splitlines())
    canvas, legend = Canvas((width, height), layout="constrained"), Legend()
    if above:
        canvas.suptitle(above, size="medium")
    for position, (panel, heading) in enumerate(zip(panels, headings, strict=True), start=1):
        axes = canvas.add_subplot(rows, columns, position)
        axes.set_title(heading)
        legend |= _draw_panel(axes, panel)
    for depth in range(1, len(legend) + 1):  # as few rows as the width allows
        count = math.ceil(len(legend) / depth)
        drawn = _add_legend(canvas, legend, _letters(width), loc="outside lower center", ncols=count)
        box = drawn.get_window_extent()
        if box.width / canvas.dpi <= width - 0.05 or count == 1:
            canvas.set_figheight(height + box.height / canvas.dpi)
            break
        drawn.remove()
    return canvas


def _packed(parts: list[str], letters: int) -> str:
    """The parts of a heading, on as few lines as hold them."""
    lines: list[str] = []
    for part in parts:
        fits = lines and len(lines[-1]) + 2 + len(part) <= letters
        lines.append(f"{lines.pop()}; {part}" if fits else part)
    return wrap("\n".join(lines), letters)


def _letters(inches: float) -> int:
    """How many fit on a line above a panel of this width."""
    return int(15.5 * (inches - 0.6))


def _add_legend(canvas: Canvas, legend: Legend, letters: int, **place: Any) -> Artist:
    names = sorted(legend, key=lambda name: name in (POSTER, MISSED, *_TROUBLE))
    drawn = canvas.legend(
        [legend[name] for name in names], [wrap(name, letters) for name in names], frameon=False, **place
    )
    _set_formulas(drawn)
    return drawn


def _draw_panel(axes: Axes, panel: Panel) -> Legend:
    if not any(np.isfinite(line.band[0] if line.band else line.y).any() for line in panel.lines):
        absence = panel.absence or (f"no run reaches {panel.accuracy:g}" if panel.accuracy else "nothing to show")
        axes.set(xticks=[], yticks=[], facecolor="#f2f2f2")
        axes.spines[:].set_visible(False)
        axes.text(0.5, 0.5, absence, ha="center", va="center", size=11, color="#555555")
        return {}
    axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
    ceiling = _ceiling(panel)
    legend, misses = Legend(), 0
    for position, whole in enumerate(panel.lines):
        line = whole.without_start() if panel.log_x else whole
        y = np.minimum(line.y, ceiling)
        if line.published:
            axes.plot(line.x, y, "o", color=line.style.colour, mfc="white", ms=5, mew=1.3, zorder=4)
            legend[line.entry] = Line2D([], [], linestyle="", marker="o", color="#555555", mfc="white", ms=5)
        else:
            legend[line.entry] = _draw_line(axes, line, y, ceiling, position / len(panel.lines), panel.log_x)
        if panel.accuracy and (missed := ~np.isfinite(line.band[1] if line.band else line.y)).any():
            top = np.full(missed.sum(), 0.97 - 0.06 * misses)
            axes.plot(line.x[missed], top, "X", c=line.style.colour, mec="white", transform=axes.get_xaxis_transform())
            legend[MISSED], misses = Line2D([], [], linestyle="", marker="X", color="#555555", mec="white"), misses + 1
        if line.trouble:
            mark = _TROUBLE[line.trouble]
            (legend[line.trouble],) = axes.plot(line.x[-1:], y[-1:], mark, ms=9, mfc="black", mec="white", zorder=5)
    for axis, logarithmic in (("x", panel.log_x), ("y", panel.log_y)):
        _scale(axes, axis, logarithmic)
    if misses:  # their marks get room of their own above the lines
        axes.set_ylim(top=axes.transData.inverted().transform(axes.transAxes.transform((0, 1.03 + 0.06 * misses)))[1])
    if panel.x_ticks and _are_apart(axes, panel.x_ticks):
        axes.set_xticks(list(panel.x_ticks), list(panel.x_ticks.values()))
    if panel.x_limit and axes.get_xlim()[1] > panel.x_limit:
        axes.set_xlim(-0.03 * panel.x_limit, 1.03 * panel.x_limit)
    return legend


def _are_apart(axes: Axes, ticks: dict[float, str]) -> bool:
    """Whether the texts of these ticks leave each other room on the x axis."""
    places = axes.transData.transform([(x, axes.get_ylim()[1]) for x in ticks])[:, 0] / axes.figure.dpi
    widths = 0.07 * np.array([len(text) + 1 for text in ticks.values()])
    return bool(np.all(np.abs(np.diff(places)) >= (widths[1:] + widths[:-1]) / 2))


def _ceiling(panel: Panel) -> float:
    """The highest value that is shown, so that a run that explodes leaves by the top."""
    starts = [line.y[0] for line in panel.lines if line.costs and len(line.y) and not panel.accuracy]
    if not starts:
        return np.inf
    if not panel.by_objective:
        return 1e4 * max(starts)
    fall = max(starts) - min(line.y.min() for line in panel.lines)
    return max(starts) + (fall or abs(max(starts)))


def _draw_line(axes: Axes, line: Line, y: np.ndarray, ceiling: float, phase: float, log_x: bool) -> Artist:
    if line.band:
        axes.fill_between(line.x, *np.minimum(line.band, ceiling), color=line.style.colour, alpha=0.2, linewidth=0)
    jagged = len(y) > 300 and np.mean(y[1:] > 1.1 * y[:-1]) > 0.2  # it would be a blot that hides the others
    weight: dict[str, Any] = {"lw": 0.4, "zorder": 1.9, "linestyle": "-"} if jagged else {"lw": 1.3}
    points = marked(np.log(line.x) if log_x else line.x, np.isfinite(y), phase) if line.style.dashes else None
    return axes.plot(line.x, y, markevery=points, **line.style.keywords(4 if len(y) > 1 else 7) | weight)[0]


def marked(x: np.ndarray, is_shown: np.ndarray, phase: float) -> list[int]:
    """The points that get a marker: six along the axis, staggered by `phase` so that curves which coincide all show."""
    shown = np.flatnonzero(is_shown)
    if len(shown) <= 12:
        return shown.tolist()
    places = x[shown[0]] + (np.arange(6) + 0.1 + 0.9 * phase) / 6 * (x[shown[-1]] - x[shown[0]])
    return sorted({int(shown[np.abs(x[shown] - place).argmin()]) for place in places})


def _scale(axes: Axes, name: str, logarithmic: bool) -> None:
    axis = axes.xaxis if name == "x" else axes.yaxis
    if not logarithmic:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        if axis.get_view_interval()[1] >= 1e5:  # such as 200k, in place of a factor in the corner
            axis.set_major_formatter(EngFormatter(sep=""))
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

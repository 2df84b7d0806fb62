"""Where a figure's parts lie, in inches from its top left. A fixed layout takes a third of the time of Matplotlib's."""

import math
import warnings
from typing import NamedTuple

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from aide_repro.plot.model import MISSED, Figure
from aide_repro.plot.wording import wrap

PLOT_WIDTH, PLOT_HEIGHT, LEFT, BELOW, GUTTER = 2.75, 2.15, 0.67, 0.6, 0.18
TITLE_LETTERS, LEGEND_LETTERS = 46, 44
_HEADING, _TITLE_LINE = 0.4, 0.15
_MOST_STRETCH = 1.5


class Box(NamedTuple):
    """A rectangle, in inches from the figure's top left."""

    left: float
    top: float
    width: float
    height: float


class RowPlaces(NamedTuple):
    """The places of a row of panels and of its legend."""

    panels: list[Box]  # each with its title and its axes' labels
    legend: Box
    legend_columns: int


class Positions(NamedTuple):
    """A figure's size, and the places of its rows."""

    width: float
    height: float
    rows: list[RowPlaces]
    board: Box | None


def layout(figure: Figure) -> Positions:
    """A row with fewer panels has wider ones, so that all rows end together, unless that would distort them."""
    rows, top, usual = [], _HEADING, LEFT + PLOT_WIDTH + GUTTER
    most = max(map(len, figure.rows))
    board = Box(0, top, *figure.board.size) if figure.board else None
    top += board.height if board else 0
    for row in figure.rows:
        heading = max(wrap(panel.title, TITLE_LETTERS).count("\n") + 1 for panel in row)
        height = 0.1 + _TITLE_LINE * heading + PLOT_HEIGHT + BELOW
        names = {entry for panel in row for line in panel.lines for entry in (line.entry, line.trouble) if entry}
        texts = [
            text
            for name in names | {MISSED for panel in row if panel.accuracy}
            for text in wrap(name, LEGEND_LETTERS).splitlines()
        ]
        columns = max(math.ceil(len(texts) / 14), 1)  # as many as keep the legend within the height of its row
        tall = 0.15 + 0.18 * math.ceil(len(texts) / columns)
        middle = top + height - BELOW - PLOT_HEIGHT / 2
        stretch = most / len(row)
        step, widest = usual * (stretch if stretch <= _MOST_STRETCH else 1), max([0.5, *map(_inches, texts)])
        legend = Box(len(row) * step, middle - tall / 2, columns * (0.8 + widest), tall)
        rows.append(RowPlaces([Box(column * step, top, step, height) for column in range(len(row))], legend, columns))
        top += height
    rights = [box.left + box.width for box in (board, *(row.legend for row in rows)) if box]
    return Positions(max(0.2 + _inches(figure.title, 10, "bold"), *rights), top, rows, board)


def _inches(text: str, points: float = 8.5, weight: str = "normal") -> float:
    font = FontProperties(family="DejaVu Sans", size=points, weight=weight)
    with warnings.catch_warnings(action="ignore"):  # of glyphs that the font lacks
        return 1.03 * text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72

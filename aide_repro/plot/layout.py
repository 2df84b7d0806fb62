"""Where a figure's parts lie, in inches from its top left. A fixed layout takes a third of the time of Matplotlib's."""

import math
import textwrap
from typing import NamedTuple

from aide_repro.plot.model import Figure, Panel

PLOT_WIDTH, PLOT_HEIGHT, LEFT, BELOW, GUTTER = 2.75, 2.15, 0.67, 0.6, 0.18
_HEADING, _TITLE_LINE, _LETTER = 0.4, 0.15, 0.066
_MOST_STRETCH = 1.5


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float


class Row(NamedTuple):
    panels: list[Box]  # each with its title and its axes' labels
    legend: Box


class Layout(NamedTuple):
    width: float
    height: float
    rows: list[Row]
    board: Box | None


def layout(figure: Figure) -> Layout:
    """A row with fewer panels has wider ones, so that all rows end together, unless that would distort them."""
    rows, top, usual = [], _HEADING, LEFT + PLOT_WIDTH + GUTTER
    most = max(map(len, figure.rows))
    board = Box(0, top, *figure.board.size) if figure.board else None
    top += board.height if board else 0
    for row in figure.rows:
        height = 0.1 + _TITLE_LINE * max(title(panel).count("\n") + 1 for panel in row) + PLOT_HEIGHT + BELOW
        lines = [line for panel in row for line in panel.lines]
        entries = {entry for line in lines for entry in (line.entry, line.trouble) if entry}
        columns = legend_columns(len(entries))
        tall = 0.15 + 0.18 * math.ceil(len(entries) / columns)
        middle = top + height - BELOW - PLOT_HEIGHT / 2
        stretch = most / len(row)
        step, letters = usual * (stretch if stretch <= _MOST_STRETCH else 1), max([8, *map(len, entries)])
        legend = Box(len(row) * step, middle - tall / 2, columns * (0.75 + _LETTER * letters), tall)
        rows.append(Row([Box(column * step, top, step, height) for column in range(len(row))], legend))
        top += height
    rights = [box.left + box.width for box in (board, *(row.legend for row in rows)) if box]
    return Layout(max(0.09 * len(figure.title), *rights), top, rows, board)


def legend_columns(entries: int) -> int:
    """As many as keep a legend within the height of its row."""
    return max(math.ceil(entries / 14), 1)


def title(panel: Panel, letters: int = 46) -> str:
    return "\n".join(textwrap.fill(part, letters) for part in panel.title.splitlines())

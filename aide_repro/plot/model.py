"""A figure as plain data. The pictures, the CSV and the tables are all made from it."""

from dataclasses import dataclass, replace

import pandas as pd

from aide_repro.arrays import Vector
from aide_repro.plot.board import Board
from aide_repro.plot.style import Style

POSTER = "the authors' poster"


@dataclass(frozen=True)
class Line:
    label: str
    x: Vector
    y: Vector
    style: Style
    band: tuple[Vector, Vector] | None = None  # the least and the greatest over seeds
    rounds: Vector | None = None  # for a convergence curve
    trouble: str = ""  # "diverges" or "swings without converging"
    published: bool = False  # the authors' points, not our run

    @property
    def entry(self) -> str:
        """In the legend."""
        return POSTER if self.published else self.label

    def without_start(self) -> "Line":
        """From the first point that has cost something, which a logarithmic axis can show."""
        kept = self.x > 0
        band, rounds = self.band and (self.band[0][kept], self.band[1][kept]), self.rounds
        return replace(self, x=self.x[kept], y=self.y[kept], band=band, rounds=None if rounds is None else rounds[kept])


@dataclass(frozen=True)
class Panel:
    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    log_x: bool = False
    log_y: bool = True
    x_ticks: dict[float, str] | None = None
    x_limit: float | None = None
    cost: str = ""  # the name of the x axis, where that is one of a run's costs
    one_for_each_data_set: bool = False  # true of all the panels in its row
    absence: str = ""  # why it has no lines


@dataclass(frozen=True)
class Figure:
    title: str
    rows: list[list[Panel]]  # each row has a legend of its own
    finding: str = ""  # what its runs show, in words
    gaps: pd.DataFrame | None = None  # from the authors' points
    table: pd.DataFrame | None = None  # shown under it, in parts by its first column
    board: Board | None = None  # drawn above the rows

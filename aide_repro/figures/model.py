"""A figure as plain data. The pictures, the CSV and the tables are all made from it."""

from dataclasses import dataclass, replace

import pandas as pd

from aide_repro.arrays import Vector
from aide_repro.figures.style import Style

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
        band, rounds = self.band and (self.band[0][1:], self.band[1][1:]), self.rounds
        return replace(self, x=self.x[1:], y=self.y[1:], band=band, rounds=None if rounds is None else rounds[1:])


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


@dataclass(frozen=True)
class Figure:
    title: str
    rows: list[list[Panel]]  # each row has a legend of its own
    finding: str = ""  # what its runs show, in words
    gaps: pd.DataFrame | None = None  # from the authors' points
    table: pd.DataFrame | None = None  # shown under it, in parts by its first column

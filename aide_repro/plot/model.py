"""A figure as plain data. The pictures, the CSV and the tables are all made from it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import pandas as pd

from aide_repro.arrays import Vector
from aide_repro.plot.board import Board
from aide_repro.plot.style import Style

POSTER = "the authors' poster"
MISSED = "a run did not arrive"


@dataclass(frozen=True)
class Line:
    """Points with a label. Most are the median over the seeds of one setting."""

    label: str
    x: Vector
    y: Vector
    style: Style
    band: tuple[Vector, Vector] | None = None  # the least and the greatest over seeds
    seeds: int = 0  # how many runs each point stands for
    # Its rows in the figure's tables: for each kind of cost, the median by accuracy, or by the value of a setting.
    costs: dict[str, dict[float, float]] = field(default_factory=dict)
    tuned_for: str = ""  # the budget of its search, if it had one
    search_rounds: float = 0  # what that search spent; NaN where an older result does not say
    trouble: str = ""  # "diverges" or "swings without converging"
    published: bool = False  # the authors' points, not our run
    # The columns of its rows that count a dip, which its runs do not keep. True says that they also end above it.
    dips: dict[float, bool] = field(default_factory=dict)

    @property
    def entry(self) -> str:
        """In the legend."""
        return POSTER if self.published else self.label

    def without_start(self) -> "Line":
        """From the first point that has cost something, which a logarithmic axis can show."""
        kept = self.x > 0
        return replace(
            self, x=self.x[kept], y=self.y[kept], band=self.band and (self.band[0][kept], self.band[1][kept])
        )


@dataclass(frozen=True)
class Panel:
    """One pair of axes."""

    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    log_x: bool = False
    log_y: bool = True
    x_ticks: dict[float, str] | None = None
    x_limit: float | None = None
    accuracy: float | None = None  # set where y is the cost of reaching it, and x a setting
    scale: str = ""  # panels with the same name here get the same range of y
    one_for_each_data_set: bool = False  # true of all the panels in its row
    absence: str = ""  # why it has no lines
    table_notes: tuple[str, ...] = ()  # what a reader of its tables of costs must know
    by_objective: bool = False  # y is f itself, and the columns of its tables are values of f


@dataclass(frozen=True)
class Figure:
    """Rows of panels, and what goes with them in a report."""

    title: str
    rows: list[list[Panel]]  # each row has a legend of its own
    finding: str = ""  # what its runs show, in words
    gaps: pd.DataFrame | None = None  # from the authors' points
    table: pd.DataFrame | None = None  # shown under it, in parts by its first column
    board: Board | None = None  # drawn above the rows

    def lines(self) -> Iterator[tuple[Panel, Line]]:
        """Every line, with its panel."""
        return ((panel, line) for row in self.rows for panel in row for line in panel.lines)

    @property
    def seeds_note(self) -> str:
        """For its title."""
        counts = sorted({line.seeds for _, line in self.lines()} - {0})
        span = " to ".join(map(str, dict.fromkeys(counts[:1] + counts[-1:])))
        return f" (median and range of {span} seeds)" if counts[-1:] > [1] else ""

"""A scoreboard: a row for each method and a column for each problem, shaded by how far a cost is from the best."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from aide_repro.arrays import Vector

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CELL_WIDTH, _CELL_HEIGHT, _NAMES, _GAP, _HEADING = 1.45, 0.215, 2.5, 0.2, 4.6  # inches; the last two in cells
_PALEST = 30  # times the best cost


class CostBlock(NamedTuple):
    """One kind of cost on a scoreboard."""

    title: str
    costs: Vector  # by method and problem; not finite where the method did not get there, or was not run
    texts: list[list[str]]


class Board(NamedTuple):
    """A scoreboard, which a figure shows above its panels."""

    methods: list[str]
    problems: list[str]
    blocks: list[CostBlock]  # side by side, one for each kind of cost

    @property
    def size(self) -> tuple[float, float]:
        """In inches."""
        return _NAMES + _CELL_WIDTH * self._cells_across, _CELL_HEIGHT * (_HEADING + len(self.methods) + 1)

    @property
    def _cells_across(self) -> float:
        return len(self.blocks) * (len(self.problems) + _GAP)

    def draw(self, axes: "Axes") -> None:
        """On axes of that size."""
        from matplotlib import colormaps

        axes.set(xlim=(-_NAMES / _CELL_WIDTH, self._cells_across), ylim=(len(self.methods) + 1, -_HEADING))
        axes.set_axis_off()
        for row, name in enumerate(self.methods):
            axes.text(-0.06, row + 0.55, name, ha="right", va="center")
        for position, (title, costs, texts) in enumerate(self.blocks):
            left, across = position * (len(self.problems) + _GAP), len(self.problems)
            axes.text(left + across / 2, 1 - _HEADING, title, ha="center", weight="bold", size=9.5)
            for column, problem in enumerate(self.problems):
                axes.text(left + column + 0.5, -0.2, problem, ha="center", va="bottom", size=7.5)
            best = np.where(np.isfinite(costs), costs, np.inf).min(axis=0)
            with np.errstate(all="ignore"):
                shades = np.where(np.isfinite(costs), np.fmax(1 - np.log(costs / best) / np.log(_PALEST), 0.08), 0)
            edges = left + np.arange(across + 1), np.arange(len(self.methods) + 1)
            axes.pcolormesh(*edges, shades, cmap=colormaps["Blues"], vmin=0, vmax=1.1, edgecolors="white", lw=0.8)
            for (row, column), cost in np.ndenumerate(costs):
                ink = "white" if shades[row, column] > 0.66 else "black" if np.isfinite(cost) else "#666666"
                weight = "bold" if np.isfinite(cost) and cost == best[column] else "normal"
                place = left + column + 0.5, row + 0.55
                axes.text(*place, texts[row][column], ha="center", va="center", color=ink, weight=weight)

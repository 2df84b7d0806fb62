"""A figure's numbers: what is plotted, and what it costs to reach each accuracy.

`STEM.csv` has the points. Unless you give `--y`, tables of the cost at which each line first reaches each accuracy
are added, as `.csv` and as `.tex` that needs no package. `STEM_rounds` counts rounds, and `STEM_bits_up`, say,
counts what the x axis counts.

A cell is the median of the seeds' costs. The accuracies are every second power of ten until `tol`, or until 1e-10.
Runs that are compared by f itself get the costs of 50%, 90%, 99% and 99.9% of the best run's fall of f. A star marks
a dip, after which the error rises above that accuracy again, and the CSV lists such cells in its column `not_kept`.
The LaTeX table also says what the runs were tuned for, and how many rounds the searches took.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.plot.latex import tabular
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.plot.wording import DIP, MATH, axis_title, rounded


class CostTable(NamedTuple):
    """One panel's costs of one kind: a row for each line, and a column for each accuracy or value of the setting."""

    title: str
    counted: str  # the kind of cost, in words
    setting: str | None  # whose values the columns are; with None they are accuracies
    cells: pd.DataFrame  # the median over seeds, which is infinite where it does not get there
    lines: list[Line]
    dips: pd.DataFrame  # like `cells`: True for a first touch that the runs do not keep
    remarks: list[str]  # on the cells

    @property
    def notes(self) -> list[str]:
        """The remarks, what its lines were tuned for, and what their searches cost."""
        tuned = [line for line in self.lines if line.tuned_for]
        if not tuned:
            return [*self.remarks, "No setting was tuned."]
        budgets = "; or for ".join(dict.fromkeys(line.tuned_for for line in tuned))
        searches = "; ".join(f"{line.label}: {rounded(line.search_rounds) or 'unknown'}" for line in tuned)
        return [*self.remarks, f"Tuned for {budgets}.", f"Further rounds for the search: {searches}."]

    @property
    def text(self) -> pd.DataFrame:
        """As a reader sees it."""
        texts = self.cells.map(rounded)
        texts = texts.mask(self.dips, texts + DIP).mask(self.cells.isna(), "not run")
        return texts.rename_axis(self.setting or "to reach").reset_index()


def cost_names(figure: Figure) -> list[str]:
    """The kinds of cost that a figure has tables for. The first is that on its axes."""
    return list(dict.fromkeys(name for _, line in figure.lines() for name in line.costs))


def cost_tables(figure: Figure, cost: str) -> Iterator[CostTable]:
    """One for each panel."""
    for row in figure.rows:
        for panel in row:
            if any(cost in line.costs for line in panel.lines):
                yield _cost_table(panel, cost)


def _cost_table(panel: Panel, cost: str) -> CostTable:
    lines = [line for line in panel.lines if cost in line.costs]
    cells = pd.DataFrame([line.costs[cost] for line in lines], [line.label for line in lines])
    if panel.accuracy:
        cells = cells.sort_index(axis=1)
        headings = {value: (panel.x_ticks or {}).get(value, value) for value in cells.columns}
    elif panel.by_objective:
        headings = {level: f"f ≤ {level:.10g}" for level in cells.columns}
    else:
        headings = {level: _accuracy(level) for level in cells.columns}
    dips = pd.DataFrame([[column in line.dips for column in headings] for line in lines], cells.index, cells.columns)

    remarks = list(panel.table_notes)
    if dips.any(axis=None):
        remarks.append(f"{DIP} marks a dip: the error rises above that accuracy again.")
    for line in lines:
        lost = [str(heading) for column, heading in headings.items() if line.dips.get(column)]
        if lost and panel.accuracy:
            remarks.append(f"{line.label} ends above it at {', '.join(lost)}.")
        elif lost:
            remarks.append(f"{line.label} ends above {lost[0]}.")

    counted = panel.y_label if panel.accuracy else axis_title(cost)
    setting = panel.x_label if panel.accuracy else None
    cells, dips = (each.rename(columns=headings) for each in (cells, dips))
    return CostTable(_title(panel), counted, setting, cells, lines, dips, remarks)


def write_tables(figure: Figure, stem: Path) -> list[Path]:
    """Write STEM.csv with the points, and a CSV and a LaTeX table for each kind of cost. Returns the files."""
    points = pd.concat(_points(panel, line) for panel, line in figure.lines())
    texts = {".csv": points.to_csv(index=False, float_format="%.9g")}
    for suffix, table in (("_gaps.csv", figure.gaps), ("_table.csv", figure.table)):
        if table is not None:
            texts[suffix] = as_csv(table)
    for cost in cost_names(figure):
        tables = list(cost_tables(figure, cost))
        texts[f"_{cost}.csv"] = as_csv(pd.concat(map(_rows, tables)))
        texts[f"_{cost}.tex"] = "\n".join(tabular(*each[:4], each.dips, each.notes) for each in tables)
    for suffix, text in texts.items():
        Path(f"{stem}{suffix}").write_text(text, encoding="utf-8")
    return [Path(f"{stem}{suffix}") for suffix in texts]


def as_csv(table: pd.DataFrame) -> str:
    """With users' text kept from being taken for a spreadsheet's formula."""
    return table.map(_as_text).to_csv(index=False)


def _rows(table: CostTable) -> pd.DataFrame:
    """A median over seeds may be no whole number."""
    cells = [[_exact(cell) for cell in row] for row in table.cells.to_numpy()]
    rows = pd.DataFrame(cells, columns=table.cells.columns, dtype=object)
    if table.setting:
        rows["tuning_rounds"] = pd.Series([_exact(line.search_rounds) for line in table.lines], dtype=object)
    if table.dips.any(axis=None):
        rows["not_kept"] = [" ".join(map(str, table.dips.columns[row])) for row in table.dips.to_numpy()]
    return pd.concat([pd.DataFrame({"panel": table.title, "line": table.cells.index}), rows], axis=1)


def _exact(cost: float) -> float | str:
    return "" if not cost < np.inf else int(cost) if float(cost).is_integer() else float(f"{cost:.9g}")


def _accuracy(level: float) -> str:
    return np.format_float_scientific(level, trim="-")


def _title(panel: Panel) -> str:
    return panel.title.replace("\n", "; ")


def _points(panel: Panel, line: Line) -> pd.DataFrame:
    low, high = line.band or (np.nan, np.nan)
    names = {"panel": _title(panel), "line": line.label, "x_axis": panel.x_label, "y_axis": panel.y_label}
    numbers = {"x": line.x, "y": line.y, "y_least": low, "y_greatest": high, "diverged": line.trouble == "diverges"}
    points = pd.DataFrame({column: _as_text(text) for column, text in names.items()} | numbers)
    return points.replace(np.inf, np.nan) if panel.accuracy else points


def _as_text(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    return "'" * cell.startswith(("=", "+", "-", "@", "\t", "\r")) + cell.replace(MATH, "$")


def aligned(table: pd.DataFrame) -> str:
    """For a terminal."""
    rows = [
        [
            "-" if cell is None else f"{cell:g}" if isinstance(cell, float) else str(cell).replace(MATH, "$")
            for cell in row
        ]
        for row in [table.columns, *table.to_numpy()]
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

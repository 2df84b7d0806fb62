"""A figure's numbers: what is plotted, and what it costs to reach each accuracy."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from aide_repro.plot.latex import tabulars
from aide_repro.plot.model import Figure, Line, Panel

ACCURACIES = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)


def write_tables(figure: Figure, stem: Path) -> None:
    plotted = pd.concat(_points(title, panel, line) for title, panel, line in _lines(figure))
    plotted.to_csv(f"{stem}.csv", index=False, float_format="%.9g")
    if figure.gaps is not None:
        figure.gaps.map(as_text).to_csv(f"{stem}_gaps.csv", index=False)
    if figure.table is not None:
        figure.table.map(as_text).to_csv(f"{stem}_table.csv", index=False)
    for cost, words in costs(figure).items():
        table = cost_table(figure, cost)
        table.map(as_text).to_csv(f"{stem}_{cost}.csv", index=False)
        Path(f"{stem}_{cost}.tex").write_text(tabulars(table, words), encoding="utf-8")


def costs(figure: Figure) -> dict[str, str]:
    """What a figure's tables count, by name and in words: rounds, and whatever its curves' x axis counts."""
    axes = {panel.cost: panel.x_label for _, panel, line in _lines(figure) if line.rounds is not None}
    return {cost: words for cost, words in (axes | {"rounds": "communication rounds"}).items() if cost and axes}


def cost_table(figure: Figure, cost: str) -> pd.DataFrame:
    """The cost at which each line first reaches each accuracy. It is blank where the line never does."""
    return pd.DataFrame(
        (
            {"panel": title, "line": line.label}
            | {
                f"{each:.0e}": _first((line.x if cost == panel.cost else line.rounds)[line.y <= each])
                for each in ACCURACIES
            }
            for title, panel, line in _lines(figure)
            if line.rounds is not None and cost in ("rounds", panel.cost)
        ),
        dtype=object,
    )


def _first(spent: np.ndarray) -> float | str:
    """A median over seeds may be no whole number."""
    return "" if not len(spent) else int(spent[0]) if spent[0].is_integer() else float(f"{spent[0]:.9g}")


def _lines(figure: Figure) -> Iterator[tuple[str, Panel, Line]]:
    for row in figure.rows:
        for panel in row:
            yield from ((panel.title.replace("\n", "; "), panel, line) for line in panel.lines)


def _points(title: str, panel: Panel, line: Line) -> pd.DataFrame:
    low, high = line.band or (np.nan, np.nan)
    names = {"panel": title, "line": line.label, "x_axis": panel.x_label, "y_axis": panel.y_label}
    numbers = {"x": line.x, "y": line.y, "y_least": low, "y_greatest": high, "diverged": line.trouble == "diverges"}
    return pd.DataFrame({column: as_text(text) for column, text in names.items()} | numbers)


def as_text(cell: object) -> object:
    """A spreadsheet would take some texts for formulas."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell

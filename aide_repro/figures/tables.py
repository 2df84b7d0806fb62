"""A figure's numbers: what is plotted, and the rounds to each accuracy."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from aide_repro.figures.model import Figure, Line, Panel

ACCURACIES = (1e-2, 1e-4, 1e-6, 1e-8, 1e-10)
_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "λ": r"$\lambda$", "δ": r"$\delta$"}
)


def write_tables(figure: Figure, stem: Path) -> None:
    plotted = pd.concat(_points(title, panel, line) for title, panel, line in _lines(figure))
    plotted.to_csv(f"{stem}.csv", index=False, float_format="%.9g")
    if figure.gaps is not None:
        figure.gaps.map(as_text).to_csv(f"{stem}_gaps.csv", index=False)
    if figure.table is not None:
        figure.table.map(as_text).to_csv(f"{stem}_table.csv", index=False)
    rounds = rounds_table(figure)
    if not rounds.empty:
        rounds.map(as_text).to_csv(f"{stem}_rounds.csv", index=False)
        Path(f"{stem}_rounds.tex").write_text(_latex(rounds), encoding="utf-8")


def rounds_table(figure: Figure) -> pd.DataFrame:
    """Blank where the accuracy was not reached."""
    return pd.DataFrame(
        {"panel": title, "line": line.label}
        | {f"{accuracy:.0e}": next(iter(line.rounds[line.y <= accuracy].astype(int)), "") for accuracy in ACCURACIES}
        for title, _, line in _lines(figure)
        if line.rounds is not None
    )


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


def _latex(rounds: pd.DataFrame) -> str:
    """One tabular for each panel."""
    header = " & ".join(["rounds to", *(f"$10^{{{round(np.log10(a))}}}$" for a in ACCURACIES)])
    text = ""
    for title, part in rounds.groupby("panel", sort=False):
        rows = [" & ".join(str(cell).translate(_LATEX) or "--" for cell in row[1:]) for row in part.to_numpy()]
        text += (
            f"\\begin{{tabular}}{{l{'r' * len(ACCURACIES)}}}\n"
            f"\\multicolumn{{{len(ACCURACIES) + 1}}}{{l}}{{{str(title).translate(_LATEX)}}} \\\\ \\hline\n"
            f"{header} \\\\ \\hline\n" + "".join(f"{row} \\\\\n" for row in rows) + "\\hline\n\\end{tabular}\n\n"
        )
    return text

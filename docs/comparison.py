"""Draw the README's picture: the two ends of the top row of `published`, from the report on real data."""

import shutil
import tempfile
from pathlib import Path

import pandas as pd

from aide_repro.algorithms import about
from aide_repro.plot.draw import save
from aide_repro.plot.model import POSTER, Figure, Line, Panel
from aide_repro.plot.style import DASHES, LOOKS

DOCS = Path(__file__).parent
POINTS = DOCS.parent / "paper_figures" / "subsets" / "published.csv.gz"
METHODS = ("inexact_dane", "aide", "cocoa_plus")


def panel(title: str, points: pd.DataFrame) -> Panel:
    """Our median of each method, and the authors' points."""
    lines = []
    for name, dashes in zip(METHODS, DASHES, strict=False):
        label = about(name).title
        look = LOOKS[name]._replace(marker="", dashes=dashes)
        ours = points[points["line"] == label]
        theirs = points[points["line"] == f"{label} ({POSTER})"]
        lines.append(Line(label, ours["x"].to_numpy(), ours["y"].to_numpy(), look))
        lines.append(Line(label, theirs["x"].to_numpy(), theirs["y"].to_numpy(), look, published=True))
    heading = title.replace("; ", "\n").replace(", λ", "\nλ").replace(", K", "\nK")
    return Panel(heading, "iterations", "f(w) − f*", lines)


def main() -> None:
    points = pd.read_csv(POINTS)
    top_row = points[points["panel"].str.contains("smoothed hinge")]
    panels = [panel(str(title), part) for title, part in top_row.groupby("panel", sort=False)]
    ends = [panels[0], panels[-1]]  # a third panel would be too small on a phone
    with tempfile.TemporaryDirectory() as folder:
        save(Figure("", [ends]), Path(folder) / "comparison", width=4.6)
        shutil.copy(Path(folder) / "comparison.png", DOCS)


if __name__ == "__main__":
    main()

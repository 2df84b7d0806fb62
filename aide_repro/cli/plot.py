"""`aide-repro plot`: draw any finished run or sweep."""

import argparse
from pathlib import Path

from aide_repro.checks import one_of
from aide_repro.cli.figures import AXIS_HELP
from aide_repro.errors import UserError


def main(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("aide-repro plot", description="Draw a run or sweep as PDF, PNG and CSV.")
    parser.add_argument("sweep", nargs="?", type=Path, help="its directory; default: the latest in outputs")
    parser.add_argument("--lines", default="algorithm", help="config keys, with commas; default: algorithm")
    parser.add_argument("--panels", default="", help="config keys; default: whatever else the sweep varies")
    parser.add_argument("--x", default="iteration", help=AXIS_HELP)
    parser.add_argument("--y", help="any column of curve.csv, such as test_accuracy; default: suboptimality")
    parser.add_argument("--out", type=Path, help="the files' path without a suffix; default: SWEEP/plot")
    given = parser.parse_args(arguments)

    from aide_repro.experiment.table import sweep_table
    from aide_repro.figures.curves import AXES
    from aide_repro.figures.draw import save
    from aide_repro.figures.grouped import grouped

    folder = given.sweep or _latest()
    lines, panels = ([key.strip() for key in text.split(",") if key.strip()] for text in (given.lines, given.panels))
    figure = grouped(sweep_table(folder.expanduser()), lines, panels, one_of("axis", given.x, AXES), given.y)
    stem = (given.out or folder / "plot").expanduser()
    stem = stem.with_suffix("") if stem.suffix in (".png", ".pdf", ".csv") else stem
    stem.parent.mkdir(parents=True, exist_ok=True)
    save(figure, stem)
    print(f"Wrote {stem}.png, .pdf and .csv")


def _latest() -> Path:
    """Hydra names both kinds of directory by their time. One where nothing finished is passed over."""
    folders = [folder for kind in ("runs", "sweeps") for folder in Path("outputs", kind).glob("*")]
    for folder in sorted(folders, key=lambda folder: folder.name, reverse=True):
        if any(folder.rglob("summary.json")):
            return folder
    raise UserError("There is no finished run or sweep in outputs. Name the directory that `run` printed.")

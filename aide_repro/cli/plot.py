"""`aide-repro plot`: draw any finished run or sweep."""

import argparse
from pathlib import Path

from aide_repro.checks import one_of, positive
from aide_repro.cli.figures import AXIS_HELP
from aide_repro.errors import UserError

_WIDTHS = 1.5, 40  # inches


def main(arguments: list[str]) -> None:
    parser = _parser()
    given = parser.parse_args(arguments)
    for name in ("lines", "panels", "x", "y", "log_x", "label") if given.tuning else ():
        if getattr(given, name) != parser.get_default(name):
            raise UserError(f"--tuning draws the searches on axes of their own. Leave out --{name.replace('_', '-')}.")
    width, labels = _width(given.width), dict(map(_label, given.label))

    from aide_repro.experiment.table import asked_table, runs_in
    from aide_repro.plot.curves import AXES
    from aide_repro.plot.draw import save
    from aide_repro.plot.grouped import grouped, relabelled, with_log_x
    from aide_repro.plot.searches import searches
    from aide_repro.plot.tables import costs

    folder, x = (given.sweep or _latest()).expanduser(), one_of("axis", given.x, AXES)
    lines, panels = ([key.strip() for key in text.split(",") if key.strip()] for text in (given.lines, given.panels))
    runs = runs_in(folder)
    if given.tuning:
        figure = searches([summary for summary, _ in runs])
    else:
        figure = grouped(relabelled(asked_table(runs), labels), lines, panels, x, given.y)
    stem = (given.out or folder / ("tuning" if given.tuning else "plot")).expanduser()
    stem = stem.with_suffix("") if stem.suffix in (".png", ".pdf", ".csv") else stem
    stem.parent.mkdir(parents=True, exist_ok=True)
    save(with_log_x(figure) if given.log_x else figure, stem, width)
    table = f", and the table {stem}_{x}.tex" if x in costs(figure) else ""
    print(f"Wrote {stem}.png, .pdf and .csv{table}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("aide-repro plot", description="Draw a run or sweep as PDF, PNG and CSV.")
    parser.add_argument("sweep", nargs="?", type=Path, help="its directory; default: the latest in outputs")
    parser.add_argument("--lines", default="algorithm", help="config keys, with commas; default: algorithm")
    parser.add_argument("--panels", default="", help="config keys; default: whatever else the sweep varies")
    parser.add_argument("--x", default="iteration", help=AXIS_HELP)
    parser.add_argument("--y", help="any column of curve.csv, such as test_accuracy; default: suboptimality")
    parser.add_argument("--log-x", action="store_true", help="make the x axis logarithmic")
    parser.add_argument("--width", metavar="INCHES", help="set the figure for a paper; a column is about 3.3")
    parser.add_argument("--label", action="append", default=[], metavar="NAME=TITLE", help="rename a method or data")
    parser.add_argument("--tuning", action="store_true", help="draw the trials of each search, as SWEEP/tuning")
    parser.add_argument("--out", type=Path, help="the files' path without a suffix; default: SWEEP/plot")
    return parser


def _width(text: str | None) -> float | None:
    if text is not None and not _WIDTHS[0] <= positive("--width", text) <= _WIDTHS[1]:
        raise UserError(f"--width is in inches, from {_WIDTHS[0]} to {_WIDTHS[1]}, but is {text}. A column is 3.3.")
    return None if text is None else positive("--width", text)


def _label(text: str) -> tuple[str, str]:
    name, _, title = text.partition("=")
    if not (name and title.strip()):
        raise UserError(f"--label takes a name and a title, such as gd=Descent, but got {text!r}.")
    return name, title


def _latest() -> Path:
    """Hydra names both kinds of directory by their time. One where nothing finished is passed over."""
    folders = [folder for kind in ("runs", "sweeps") for folder in Path("outputs", kind).glob("*")]
    for folder in sorted(folders, key=lambda folder: folder.name, reverse=True):
        if any(folder.rglob("summary.json")):
            return folder
    raise UserError("There is no finished run or sweep in outputs. Name the directory that `run` printed.")

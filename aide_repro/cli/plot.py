"""`aide-repro plot`: draw any finished runs or sweeps."""

import argparse
from pathlib import Path

from aide_repro.checks import positive
from aide_repro.cli.figures import AXIS_HELP
from aide_repro.errors import UserError

_WIDTHS = 1.5, 40  # inches


def main(arguments: list[str]) -> None:
    """Parse the flags into a `View`, and have a `Study` of the folders draw it."""
    parser = _parser()
    given = parser.parse_intermixed_args(arguments)
    for name in ("lines", "panels", "x", "y", "to", "where", "log_x", "label") if given.tuning else ():
        if getattr(given, name) != parser.get_default(name) and (name, given.lines) != ("lines", "algorithm"):
            raise UserError(f"--tuning draws the searches on axes of their own. Leave out --{name.replace('_', '-')}.")
    width, labels = (
        _width(given.width),
        dict(_pair("--label", "a name and a title", "gd=Descent", w) for w in given.label),
    )
    where = [_pair("--where", "a key and its values", "nodes=4,8", word) for word in given.where]
    to = None if given.to is None else positive("--to", given.to)

    from aide_repro.plot.searches import searches
    from aide_repro.plot.tables import aligned, cost_names, cost_tables
    from aide_repro.plot.view import View
    from aide_repro.study.study import Study

    folders = [folder.expanduser() for folder in given.sweep or [_latest()]]
    lines, filters = None if given.lines is None else _words(given.lines), [(k, _words(text)) for k, text in where]
    view = View(lines, _words(given.panels), given.x, given.y, to=to, log_x=given.log_x, where=filters, labels=labels)
    study = Study.from_folders(folders)
    stem = (given.out or folders[0] / ("tuning" if given.tuning else "plot")).expanduser()
    stem = stem.with_suffix("") if stem.suffix in (".png", ".pdf", ".csv") else stem
    figure = study.draw((lambda _: searches(study.results)) if given.tuning else view.figure, stem, width)
    for table in cost_tables(figure, cost_names(figure)[0]) if to else ():
        print(f"{table.counted}; {table.title}", aligned(table.text), *table.notes, "", sep="\n")
    tables = [f", and the table {stem}_{cost}.tex" for cost in cost_names(figure)[:1]]
    print(f"Wrote {stem}.png, .pdf and .csv{''.join(tables)}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("aide-repro plot", description="Draw runs or sweeps as PDF, PNG and CSV.")
    add = parser.add_argument
    add("sweep", nargs="*", type=Path, help="their directories; default: the latest in outputs")
    add("--lines", help="config keys, with commas; default: algorithm, or a swept setting of a single method")
    add("--panels", default="", help="config keys; default: whatever else the sweep varies")
    add("--x", default="iteration", help=f"{AXIS_HELP}. With --to, any numeric setting, such as nodes")
    add("--y", help="any column of curve.csv; default: suboptimality. With --to, a cost; default: rounds")
    add("--to", metavar="ERROR", help="draw the cost of reaching this error, such as 1e-6, against the setting --x")
    add("--where", action="append", default=[], metavar="KEY=V1,V2", help="only the runs that match; repeatable")
    add("--log-x", action="store_true", help="make the x axis logarithmic")
    add("--width", metavar="INCHES", help="set the figure for a paper; a column is about 3.3")
    add("--label", action="append", default=[], metavar="NAME=TITLE", help="rename a method, data set or setting")
    add("--tuning", action="store_true", help="draw the trials of each search, as SWEEP/tuning")
    add("--out", type=Path, help="the files' path without a suffix; default: plot, in the first directory")
    return parser


def _width(text: str | None) -> float | None:
    if text is not None and not _WIDTHS[0] <= positive("--width", text) <= _WIDTHS[1]:
        raise UserError(f"--width is in inches, from {_WIDTHS[0]} to {_WIDTHS[1]}, but is {text}. A column is 3.3.")
    return None if text is None else positive("--width", text)


def _pair(flag: str, takes: str, example: str, text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (name and value.strip(" ,")):
        raise UserError(f"{flag} takes {takes}, such as {example}, but got {text!r}.")
    return name, value


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _latest() -> Path:
    """Hydra names both kinds of directory by their time. One where nothing finished is passed over."""
    folders = [folder for kind in ("runs", "sweeps") for folder in Path("outputs", kind).glob("*")]
    for folder in sorted(folders, key=lambda folder: folder.name, reverse=True):
        if any(folder.rglob("summary.json")):
            return folder
    raise UserError("There is no finished run or sweep in outputs. Name the directory that `run` printed.")

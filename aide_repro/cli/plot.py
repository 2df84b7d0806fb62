"""`aide-repro plot`: draw any finished runs or sweeps."""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from aide_repro.checks import positive
from aide_repro.cli.figures import AXIS_HELP
from aide_repro.errors import UserError

_WIDTHS = 1.5, 40  # inches

_OUR_HEADER = b"panel,line,"  # how the table of a figure's points begins


def _words(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


def _pair(flag: str, takes: str, example: str, text: str) -> tuple[str, str]:
    name, _, value = text.partition("=")
    if not (name and value.strip(" ,")):
        raise UserError(f"{flag} takes {takes}, such as {example}, but got {text!r}.")
    return name, value


def _filters(texts: list[str]) -> list[tuple[str, list[str]]]:
    pairs = [_pair("--where", "a key and its values", "nodes=4,8", text) for text in texts]
    return [(key, _words(values)) for key, values in pairs]


def _labels(texts: list[str]) -> dict[str, str]:
    return dict(_pair("--label", "a name and a title", "gd=Descent", text) for text in texts)


class _ViewFlag:
    """A flag that sets the field of `View` that has its name, or else the field `dest`.

    `read` makes the field's value of what was typed. The other keywords are argparse's.
    """

    def __init__(self, name: str, read: Callable[[Any], Any] = lambda given: given, **keywords: Any) -> None:
        self.name = name
        self.field = keywords.get("dest", name.removeprefix("--").replace("-", "_"))
        self.read = read
        self.keywords = keywords


_VIEW_FLAGS = [
    _ViewFlag(
        "--lines", _words, help="config keys, with commas; default: algorithm, or a swept setting of a single method"
    ),
    _ViewFlag("--panels", _words, default="", help="config keys; default: whatever else the sweep varies"),
    _ViewFlag("--x", default="iteration", help=f"{AXIS_HELP}. With --to, any numeric setting, such as nodes"),
    _ViewFlag("--y", help="any column of curve.csv; default: suboptimality. With --to, a cost; default: rounds"),
    _ViewFlag(
        "--to",
        partial(positive, "--to"),
        metavar="ERROR",
        help="draw the cost of reaching this error, such as 1e-6, against the setting --x",
    ),
    _ViewFlag(
        "--where",
        _filters,
        action="append",
        metavar="KEY=V1,V2",
        help="only the runs that match, and methods that lack the setting; repeatable",
    ),
    _ViewFlag("--log-x", action="store_true", help="make the x axis logarithmic, which leaves out the start"),
    _ViewFlag(
        "--label",
        _labels,
        dest="labels",
        action="append",
        metavar="NAME=TITLE",
        help=r"rename a method, data set or setting, perhaps by a formula such as 'tau=$\tau$'; repeatable",
    ),
]


def main(arguments: list[str]) -> None:
    """Parse the flags into a `View`, and have a `Study` of the folders draw it."""
    parser = make_parser()
    given = parser.parse_intermixed_args(arguments)
    view_fields = _view_fields(parser, given)
    width = _width(given.width)

    # Imported here so that --help does not wait for them.
    from aide_repro.plot.searches import searches
    from aide_repro.plot.tables import aligned, cost_names, cost_tables
    from aide_repro.plot.view import View
    from aide_repro.study.study import Study

    folders = [folder.expanduser() for folder in given.sweep or [_latest()]]
    study = Study.from_folders(folders)
    view = View(**view_fields)
    if given.tuning:
        stem = _stem(given.out or folders[0] / "tuning")
        figure = study.draw(lambda _: searches(study.results), stem, width)
    else:
        stem = _stem(given.out or folders[0] / "plot")
        figure = study.draw(view.figure, stem, width)

    costs = cost_names(figure)
    if view.to:
        for table in cost_tables(figure, costs[0]):
            print(f"{table.counted}; {table.title}", aligned(table.text), *table.notes, "", sep="\n")
    and_table = f", and the table {stem}_{costs[0]}.tex" if costs else ""
    print(f"Wrote {stem}.png, .pdf and .csv{and_table}")


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("aide-repro plot", description="Draw runs or sweeps as PDF, PNG and CSV.")
    add = parser.add_argument
    add("sweep", nargs="*", type=Path, help="their directories; default: the latest in outputs")
    for flag in _VIEW_FLAGS:
        add(flag.name, **flag.keywords)
    add(
        "--width",
        metavar="INCHES",
        help="set the figure for a paper: exactly so wide, in 8-point type, with the legend underneath. "
        "A column is about 3.3",
    )
    add("--tuning", action="store_true", help="draw the trials of each search, as SWEEP/tuning")
    add("--out", type=Path, help="the files' path without a suffix; default: plot, in the first directory")
    return parser


def _view_fields(parser: argparse.ArgumentParser, given: argparse.Namespace) -> dict[str, Any]:
    """The fields of `View` that the flags change."""
    changed = {}
    for flag in _VIEW_FLAGS:
        typed = getattr(given, flag.field)
        if typed == parser.get_default(flag.field):
            continue
        if given.tuning and (flag.name, typed) != ("--lines", "algorithm"):
            raise UserError(f"--tuning draws the searches on axes of their own. Leave out {flag.name}.")
        changed[flag.field] = flag.read(typed)
    return changed


def _width(text: str | None) -> float | None:
    if text is None:
        return None
    width = positive("--width", text)
    least, most = _WIDTHS
    if not least <= width <= most:
        raise UserError(f"--width is in inches, from {least} to {most}, but is {text}. A column is 3.3.")
    return width


def _stem(path: Path) -> Path:
    """The files' path without a suffix. A figure is often named after its data, which its own CSV must not replace."""
    path = path.expanduser()
    stem = path.with_suffix("") if path.suffix in (".png", ".pdf", ".csv") else path
    table = Path(f"{stem}.csv")
    if table.is_file():
        with table.open("rb") as file:
            start = file.read(len(_OUR_HEADER))
        if start and start != _OUR_HEADER:
            raise UserError(f"The figure's table would replace {table}, which is no figure's. Give --out another name.")
    return stem


def _latest() -> Path:
    """Hydra names both kinds of directory by their time. One where nothing finished is passed over."""
    folders = [folder for kind in ("runs", "sweeps") for folder in Path("outputs", kind).glob("*")]
    for folder in sorted(folders, key=lambda folder: folder.name, reverse=True):
        if any(folder.rglob("summary.json")):
            return folder
    raise UserError("There is no finished run or sweep in outputs. Name the directory that `run` printed.")

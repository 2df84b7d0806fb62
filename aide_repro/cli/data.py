"""`aide-repro data`: list the data sets, fetch one, or show how a file is understood."""

import argparse
import math
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING

from aide_repro.errors import UserError, unknown
from aide_repro.paths import CONF

if TYPE_CHECKING:
    from aide_repro.data import Source
    from aide_repro.data.raw import Raw

# The settings of a data set that `info` takes as options.
_SETTINGS = (
    "label",
    "header",
    "delimiter",
    "decimal",
    "encoding",
    "drop",
    "missing",
    "gaps",
    "clients",
    "empty_rows",
    "normalize",
)
_SETTING = re.compile(rf"dataset\.({'|'.join(_SETTINGS)})\b")
_MOST_LIKELY_CLASSES = 100  # among labels that are numbers
_LEAST_ROWS_IN_A_CLASS = 5


def main(argv: list[str]) -> None:
    """`info` also takes its options as `run` spells them, since that is how its warnings give their remedies."""
    args = make_parser().parse_args([re.sub(f"^{_SETTING.pattern}(?==)", _as_option, word) for word in argv])
    args.run(args)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="aide-repro data", description="List, fetch and inspect data.")
    commands = parser.add_subparsers(required=True, metavar="{list,fetch,info}")
    listing = commands.add_parser("list", help="the named data sets, and which of them are at hand")
    listing.set_defaults(run=_list)

    fetch = commands.add_parser("fetch", help="download and verify a named data set")
    fetch.set_defaults(run=_fetch)
    fetch.add_argument("name", metavar="NAME")

    info = commands.add_parser("info", help="show what is understood of a file")
    info.set_defaults(run=_info)
    info.add_argument(
        "path",
        metavar="PATH",
        help="a LIBSVM, CSV, TSV, Parquet, .npz, .mat or LEAF file, or a folder of Parquet or LEAF",
    )
    info.add_argument("--label", type=_name_or_position, help="the label column: a name, or a position from 0")
    info.add_argument("--header", choices=["true", "false"], help="whether a table has one")
    info.add_argument("--delimiter", help="a table's: comma, semicolon, tab, bar, space, or another sign")
    info.add_argument("--decimal", choices=["point", "comma"], help="a table's decimal mark")
    info.add_argument("--encoding", help="such as cp1251")
    info.add_argument("--drop", type=_columns, help="columns to leave out, such as 0,name")
    info.add_argument("--missing", choices=["refuse", "drop"], help="what to do with rows that miss a value")
    info.add_argument("--gaps", type=_gaps, help="further values that mark a gap, such as --gaps=-999,unknown")
    info.add_argument("--clients", type=_name_or_position, help="the column that says which node each row is on")
    info.add_argument("--empty-rows", choices=["drop", "keep"], help="what to do with all-zero rows")
    info.add_argument("--normalize", help="as dataset.normalize, on which a warning depends")

    for command in (listing, fetch):
        command.add_argument("--data-dir", help="default: $AIDE_REPRO_DATA, else the user's cache folder")
    return parser


def _list(args: argparse.Namespace) -> None:
    from aide_repro.data.locating import find_data_folder

    sources = _sources()
    width = max(len(source.caption) for source in sources.values()) + 2
    print(f"{'name':<24}{'rows':>10}{'features':>11}  {'title':<{width}}where")
    for name, source in sources.items():
        shape = f"{source.rows or 0:>10,}{source.features or 0:>11,}"
        print(f"{name:<24}{shape}  {source.caption:<{width}}{_whereabouts(source, args.data_dir)}")
    print(f"\ndata_dir is {find_data_folder(args.data_dir)}. For your own data: dataset=file dataset.path=PATH")


def _whereabouts(source: "Source", data_dir: str | None) -> str:
    from aide_repro.data.locating import expected_path, find_recipe

    if source.generator or source.embedded:
        return "generated" if source.generator else "embedded"
    missing = [each for each in _list_files(source) if not os.path.exists(expected_path(each, data_dir))]
    if not missing:
        return "in data_dir"
    return "downloaded on first use" if missing[0].url or find_recipe(source) else f"put {source.file} in data_dir"


def _list_files(source: "Source") -> list["Source"]:
    """Each file of a named data set, with those of its test rows."""
    from aide_repro.data.locating import list_originals

    return [file for part in (source, source.test_file) if part for file in list_originals(part)]


def _fetch(args: argparse.Namespace) -> None:
    from aide_repro.data.locating import hash_and_verify, locate

    sources = _sources()
    if args.name not in sources:
        raise unknown("data set", args.name, sources)
    source = sources[args.name]
    if source.generator:
        print(f"{args.name} is generated: there is nothing to fetch.")
        return
    for file in _list_files(source):
        path = locate(file, args.data_dir)
        hash_and_verify(file, path, None)
        print(path)


def _info(args: argparse.Namespace) -> None:
    from aide_repro.data import Source
    from aide_repro.data.loading import load_raw

    given = {name: value for name in _SETTINGS if (value := getattr(args, name)) is not None}
    if "header" in given:
        given["header"] = given["header"] == "true"
    with tempfile.TemporaryDirectory(prefix="aide-repro-", ignore_cleanup_errors=True) as scratch:
        try:
            source = Source("file", path=args.path, **given)
            raw = load_raw(source, None, Path(scratch))
        except UserError as error:  # here, the settings are options
            raise UserError(_SETTING.sub(_as_option, str(error))) from None
        for key, fact in _facts(raw, source):
            print(f"{key:<14}{fact}")


def _facts(raw: "Raw", source: "Source") -> Iterator[tuple[str, object]]:
    import numpy as np

    from aide_repro.data import Dataset
    from aide_repro.data.preprocessing.preparation import choose_labels
    from aide_repro.data.preprocessing.scaling import Scaling
    from aide_repro.data.preprocessing.targets import Labels, format_labels, is_text, may_be_classes
    from aide_repro.data.tables.advice import Penalty, find_warnings

    layout, kept = raw.layout, raw.rows_kept(source.empty_rows)
    codes, counts = np.unique(raw.codes[kept], return_counts=True)
    shown = [
        f"{format_labels(raw.classes[[code]])} ({count:,} rows)" for code, count in zip(codes[:8], counts, strict=False)
    ]
    gaps = f", {layout.incomplete:,} (missing values)" if layout.incomplete else ""
    yield "format", layout.format
    yield "rows", f"{kept.sum():,}"
    yield "rows dropped", f"{np.sum(~kept):,} (all zero){gaps}"
    yield "features", f"{layout.features:,} ({len(raw.columns):,} in use)"
    yield "non-zeros", f"{len(raw.values):,}"
    yield "index base", layout.index_base if layout.format == "LIBSVM" else "none"
    yield "values", f"{raw.values.min():.6g} to {raw.values.max():.6g}, mean {raw.values.mean():.10g}"
    yield "labels", ", ".join(shown) + (f", ... ({len(counts):,} in all)" if len(counts) > 8 else "")
    # No loss is chosen yet. Text, and a few whole numbers that recur, are likely classes.
    found_labels = raw.classes[codes]
    recur = len(codes) <= _MOST_LIKELY_CLASSES and np.median(counts) >= _LEAST_ROWS_IN_A_CLASS
    multiclass = len(codes) > 2 and may_be_classes(found_labels) and not layout.several_labels
    multiclass = multiclass and bool(is_text(found_labels) or recur)
    if multiclass:
        yield "classes", f"{len(codes):,} for loss=softmax, of {counts.min():,} to {counts.max():,} rows"
    else:
        try:
            labels = choose_labels(raw, kept, source, classification=True)
            assert isinstance(labels, Labels)
            yield "positive", format_labels(labels.positive)
        except UserError as error:
            yield "positive", f"none. {error}"
    usual_codes = len(codes) <= 3 and {*found_labels.tolist()} <= {-1, 0, 1, 2}
    regression = not (multiclass or usual_codes or is_text(found_labels))
    data = None
    with suppress(UserError):
        labels = choose_labels(raw, kept, source, classification=not regression, multiclass=multiclass)
        scaling = Scaling.fit(raw, np.flatnonzero(kept), source.normalize, source.bias)
        data = Dataset.labelled(raw, scaling, labels, kept)
    if clients := Dataset(raw, kept=kept).clients:
        shown = [f"{name!r} ({size:,} rows)" for name, size in list(clients.sizes.items())[:8]]
        yield "clients", ", ".join(shown) + (f", ... ({len(clients.names):,} in all)" if len(clients.names) > 8 else "")
    yield from (("note", note) for note in layout.notes)
    found = find_warnings(raw, source, regression=regression, data=data, penalty=Penalty())
    yield from (("warning", caution) for caution in found)


def _as_option(setting: re.Match[str]) -> str:
    return "--" + setting[1].replace("_", "-")


def _sources() -> dict[str, "Source"]:
    """The configs that name data of their own."""
    from aide_repro.data import Source, named_settings

    configs = {path.stem: named_settings(path.stem) for path in sorted(CONF.glob("dataset/*.yaml"))}
    known = {field.name for field in fields(Source)}
    return {
        name: Source(**config)
        for name, config in configs.items()
        if known >= set(config) and ("file" in config or "generator" in config)
    }


def _name_or_position(text: str) -> str | int:
    return int(text) if text.removeprefix("-").isdecimal() else text


def _columns(text: str) -> list[str | int]:
    return [_name_or_position(cell.strip()) for cell in text.removeprefix("[").removesuffix("]").split(",") if cell]


def _gaps(text: str) -> list[str | float]:
    from aide_repro.data.readers.streams import as_number

    cells = [str(cell).strip("\"'") for cell in _columns(text)]
    return [cell if math.isnan(as_number(cell)) else float(cell) for cell in cells]

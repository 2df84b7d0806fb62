"""`aide-repro data`: list the data sets, fetch one, or show how a file is understood."""

import argparse
import os
import re
import tempfile
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from aide_repro.errors import UserError, unknown
from aide_repro.paths import CONF

if TYPE_CHECKING:
    from aide_repro.data import Source


def main(argv: list[str]) -> None:
    args = _parser().parse_args(argv)
    args.run(args)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="aide-repro data", description="List, fetch and inspect data.")
    commands = parser.add_subparsers(required=True, metavar="{list,fetch,info}")
    listing = commands.add_parser("list", help="the named data sets, and which of them are at hand")
    listing.set_defaults(run=_list)

    fetch = commands.add_parser("fetch", help="download and verify a named data set")
    fetch.set_defaults(run=_fetch)
    fetch.add_argument("name", metavar="NAME")

    info = commands.add_parser("info", help="show what is understood of a file")
    info.set_defaults(run=_info)
    info.add_argument("path", metavar="PATH", help="a LIBSVM, CSV, TSV or .npz file")
    info.add_argument("--label", type=_name_or_position, help="the label column: a name, or a position from 0")
    info.add_argument("--header", choices=["true", "false"], help="whether a table has one")
    info.add_argument("--decimal", choices=["point", "comma"], help="a table's decimal mark")
    info.add_argument("--encoding", help="such as cp1251")

    for command in (listing, fetch):
        command.add_argument("--data-dir", help="default: $AIDE_REPRO_DATA, else the user's cache folder")
    return parser


def _list(args: argparse.Namespace) -> None:
    from aide_repro.data.locating import data_folder

    print(f"{'name':<24}{'rows':>10}{'features':>11}  {'title':<27}where")
    for name, source in _sources().items():
        shape = f"{source.rows or 0:>10,}{source.features or 0:>11,}"
        print(f"{name:<24}{shape}  {source.caption:<27}{_whereabouts(source, args.data_dir)}")
    print(f"\ndata_dir is {data_folder(args.data_dir)}. For your own data: dataset=file dataset.path=PATH")


def _whereabouts(source: "Source", data_dir: str | None) -> str:
    from aide_repro.data.locating import expected_path

    if source.generator or source.embedded:
        return "generated" if source.generator else "embedded"
    if os.path.exists(expected_path(source, data_dir)):
        return "in data_dir"
    return "downloaded on first use" if source.url else f"put {source.file} in data_dir"


def _fetch(args: argparse.Namespace) -> None:
    from aide_repro.data.locating import locate, verified_digest

    sources = _sources()
    if args.name not in sources:
        raise unknown("data set", args.name, sources)
    source = sources[args.name]
    if source.generator:
        print(f"{args.name} is generated: there is nothing to fetch.")
        return
    path = locate(source, args.data_dir)
    verified_digest(source, path, None)
    print(path)


def _info(args: argparse.Namespace) -> None:
    import numpy as np

    from aide_repro.data import Source
    from aide_repro.data.loading import load_raw
    from aide_repro.data.preprocessing.labels import listing, positive_classes

    header = None if args.header is None else args.header == "true"
    source = Source(
        "file", path=args.path, label=args.label, header=header, decimal=args.decimal, encoding=args.encoding
    )
    with tempfile.TemporaryDirectory(prefix="aide-repro-", ignore_cleanup_errors=True) as scratch:
        try:
            raw = load_raw(source, None, Path(scratch))
        except UserError as error:  # here, the settings are options
            raise UserError(re.sub(r"dataset\.(label|header|decimal|encoding)\b", r"--\1", str(error))) from None
        counts = np.bincount(raw.codes)
        labels = [f"{listing(raw.classes[k : k + 1])} ({count:,} rows)" for k, count in enumerate(counts[:8])]
        try:
            positive = listing(raw.classes[positive_classes(raw.classes, None, True, source.caption)])
        except UserError as error:
            positive = f"none. {error}"
        facts: dict[str, Any] = {
            "format": raw.layout.format,
            "rows": f"{len(raw.codes):,}",
            "rows dropped": f"{raw.dropped:,} (all zero)",
            "features": f"{raw.layout.features:,} ({len(raw.columns):,} in use)",
            "non-zeros": f"{len(raw.values):,}",
            "index base": raw.layout.index_base if raw.layout.format == "LIBSVM" else "none",
            "values": f"{raw.values.min():.6g} to {raw.values.max():.6g}, mean {raw.values.mean():.10g}",
            "labels": ", ".join(labels) + (f", ... ({len(counts):,} in all)" if len(counts) > 8 else ""),
            "positive": positive,
        }
    for key, fact in [*facts.items(), *(("note", note) for note in raw.layout.notes)]:
        print(f"{key:<14}{fact}")


def _sources() -> dict[str, "Source"]:
    """The configs that name data of their own."""
    from omegaconf import OmegaConf

    from aide_repro.data import Source

    configs: dict[str, Any] = {path.stem: OmegaConf.load(path) for path in sorted(CONF.glob("dataset/*.yaml"))}
    known = {field.name for field in fields(Source)}
    return {
        name: Source(**config)
        for name, config in configs.items()
        if known >= set(config) and ("file" in config or "generator" in config)
    }


def _name_or_position(text: str) -> str | int:
    return int(text) if text.removeprefix("-").isdecimal() else text

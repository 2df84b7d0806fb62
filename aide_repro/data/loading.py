"""From a configured source to its examples."""

import logging
import os
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from aide_repro.data import copies
from aide_repro.data.dataset import Dataset
from aide_repro.data.layout import Layout
from aide_repro.data.locating import locate, verified_digest
from aide_repro.data.named import covtype, synthetic
from aide_repro.data.preprocessing.examples import examples
from aide_repro.data.raw import Block, Raw
from aide_repro.data.readers.filters import wanted_indices
from aide_repro.data.readers.formats import read_blocks
from aide_repro.data.source import Source
from aide_repro.errors import UserError
from aide_repro.files import digest

log = logging.getLogger(__name__)

VERSION = 1  # raise it when the preprocessing changes, or what is read from a named data set
READERS_VERSION = 2  # raise it when only users' own files may read differently
_SLOW_TO_READ = 5_000_000  # bytes


def identity(source: Source, data_dir: str | None, cache_dir: Path) -> dict[str, Any]:
    """Everything that decides the numbers that `load` gives, found without parsing the data."""
    found = _content(source, data_dir, cache_dir) | source.changed("empty_rows", "targets")
    if test := source.test_file:
        found["test"] = _content(test, data_dir, cache_dir)["digest"]
    elif source.test:
        found |= {"test": source.test, "seed": source.seed}
    return found | {
        "normalize": source.normalize,
        "bias": source.bias,
        "positive": source.positive and list(source.positive),
    }


def load(source: Source, data_dir: str | None, cache_dir: Path, *, classification: bool) -> Dataset:
    """The source, preprocessed. It is parsed once into a binary copy under `cache_dir`, and then mapped."""
    raw, test = load_raw(source, data_dir, cache_dir), source.test_file
    test_file = load_raw(test, data_dir, cache_dir, like=raw.layout) if test else None
    return examples(raw, test_file, source, classification=classification)


def load_raw(source: Source, data_dir: str | None, cache_dir: Path, like: Layout | None = None) -> Raw:
    """The mapped binary copy, which does not depend on the preprocessing. A test file is read `like` its training."""
    key = _content(source, data_dir, cache_dir) | {"copy": copies.VERSION, "like": like and asdict(like)}
    folder, layout = Path(cache_dir).absolute() / digest(key)[:32], Layout()
    raw = copies.open_or_build(folder, blocks(source, data_dir, layout, like), layout, source.caption)
    if source.file and source.rows not in (None, len(raw.codes)):
        raise UserError(f"{locate(source, data_dir)} has {len(raw.codes):,} rows, not {source.rows:,}. Replace it.")
    return raw


def blocks(source: Source, data_dir: str | None, layout: Layout, like: Layout | None = None) -> Iterator[Block]:
    """The source's rows as they stand."""
    if source.generator or _is_packed(source):
        made = synthetic.generate(source, layout) if source.generator else covtype.unpack(source.rows, layout)
        yield from wanted_indices(source.caption, [made], source.dialect, layout)
        return
    path = locate(source, data_dir)
    if os.path.getsize(path) > _SLOW_TO_READ:
        log.info("Reading %s", path)
    yield from read_blocks(path, replace(source.dialect, like=like), layout)
    if source.features:  # a sample need not reach the last feature of the whole set
        if layout.features > source.features:
            raise UserError(f"{path} has {layout.features:,} features, not {source.features:,}. Replace it.")
        layout.features = source.features


def _content(source: Source, data_dir: str | None, cache_dir: Path) -> dict[str, Any]:
    """What decides the rows as they stand. Recorded tuning is keyed by it, so later settings count only if set."""

    def settings(*names: str) -> dict[str, Any]:
        return {name: getattr(source, name) for name in names}

    found = {"version": VERSION} | source.changed("drop", "missing")
    if source.generator:
        shape = {"generator_version": synthetic.VERSION}
        shape |= settings("generator", "seed", "noise", "rows", "features", "nonzeros")
        return {"digest": digest(shape)} | found | shape
    found = {"digest": verified_digest(source, locate(source, data_dir), Path(cache_dir))} | found
    if _is_packed(source):
        return found | settings("rows")
    found |= settings("features", "label", "header", "decimal", "encoding")
    return found | {"readers": READERS_VERSION} if source.path else found


def _is_packed(source: Source) -> bool:
    return source.embedded and source.file == covtype.PACKED.name

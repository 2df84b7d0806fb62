"""From a configured source to its examples."""

import logging
import os
from collections.abc import Iterable, Iterator
from dataclasses import asdict, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from aide_repro.data import cache
from aide_repro.data.dataset import Dataset
from aide_repro.data.layout import Layout
from aide_repro.data.locating import hash_and_verify, list_originals, locate, stat_files
from aide_repro.data.named import covtype, fashion_mnist, synthetic
from aide_repro.data.preprocessing.preparation import choose_rows, prepare_examples
from aide_repro.data.raw import Raw, RowBlock
from aide_repro.data.readers.filters import drop_features
from aide_repro.data.readers.formats import read_blocks
from aide_repro.data.readers.leaf import is_leaf
from aide_repro.data.source import FolderCells, Source, named_settings
from aide_repro.data.tables.advice import Penalty
from aide_repro.errors import UserError
from aide_repro.files import digest
from aide_repro.paths import CONF

log = logging.getLogger(__name__)

VERSION = 1  # raise it when the preprocessing changes, or what is read from a named data set
READERS_VERSION = 4  # raise it when only users' own files may read differently
FOLDERS_VERSION = 1  # and this one when only their folders may
_SLOW_TO_READ = 5_000_000  # bytes


def identity(source: Source, data_dir: str | None, cache_dir: Path) -> dict[str, Any]:
    """Everything that decides the numbers that `load` gives, found without parsing the data.

    It enters the keys of stored results and of recorded settings. The arguments are those of `load`.
    """
    found = identify_rows(source, data_dir, cache_dir)
    if test := source.test_file:
        found["test"] = identify_rows(test, data_dir, cache_dir)["digest"]
    elif source.test:
        found |= {"test": source.test, "seed": source.seed}
    return found | identify_preparation(source)


def identify_preparation(source: Source) -> dict[str, Any]:
    """What decides how the rows become examples."""
    return source.changed("empty_rows", "targets") | {
        "normalize": source.normalize,
        "bias": source.bias,
        "positive": source.positive and list(source.positive),
    }


def load(
    source: Source,
    data_dir: str | None,
    cache_dir: Path,
    *,
    classification: bool,
    multiclass: bool = False,
    penalty: Penalty | None = None,
    expected: dict[str, Any] | None = None,
) -> Dataset:
    """The source, preprocessed. It is parsed once into a binary copy under `cache_dir`, and then mapped.

    Named data sets are looked for in `data_dir`. For `classification` the labels must become -1 and +1, and with
    `multiclass` the numbers of their classes from 0. One warning depends on the run's `penalty`.
    `expected` is the identity under which the caller will store its result.
    """
    known, test = expected or {}, source.test_file
    raw = load_raw(source, data_dir, cache_dir, expected=known.get("digest"))
    test_file = load_raw(test, data_dir, cache_dir, raw.layout, known.get("test")) if test else None
    penalty = penalty or Penalty()
    return prepare_examples(raw, test_file, source, penalty, classification=classification, multiclass=multiclass)


def has_clients(source: Source) -> bool:
    """Whether the data says which node each row is on: in the column dataset.clients, or as LEAF's users."""
    if source.clients is not None:
        return source.clients is not False
    try:
        return bool(source.path) and is_leaf(locate(source, None))
    except (UserError, OSError):  # loading reports it
        return False


def count_clients(source: Source, data_dir: str | None, cache_dir: Path) -> int:
    """How many nodes the clients make: one for each client that has a row to train on."""
    raw = load_raw(source, data_dir, cache_dir)
    assert raw.clients is not None
    return len(np.unique(raw.clients[choose_rows(raw, source)[0]]))


def load_raw(
    source: Source,
    data_dir: str | None,
    cache_dir: Path,
    like: Layout | None = None,
    expected: str | None = None,
    folder_cells: FolderCells = (),
) -> Raw:
    """The mapped binary copy, which does not depend on the preprocessing. A test file is read `like` its training."""
    path = None if source.generator else locate(list_originals(source)[0], data_dir)
    before, content = path and stat_files(path), identify_rows(source, data_dir, cache_dir)
    changed = UserError(f"{path} changed while this run was reading it. Run again once it is written.")
    if expected not in (None, content["digest"]):
        raise changed

    def unchanged_blocks() -> Iterator[RowBlock]:
        """A copy is kept under the file's digest, so it must hold the very bytes that were hashed."""
        yield from read_source(source, data_dir, layout, like, folder_cells)
        if path and stat_files(path) != before:
            raise changed

    key = content | {"copy": cache.VERSION, "like": like and asdict(like)}
    if folder_cells:
        key["folder_cells"] = folder_cells
    folder, layout = Path(cache_dir).absolute() / digest(key)[:32], Layout()
    raw = cache.open_or_build(folder, unchanged_blocks(), layout, source.caption)
    if source.file and source.rows not in (None, found := len(raw.codes) + raw.layout.incomplete):
        raise UserError(f"{path} has {found:,} rows, not {source.rows:,}. Replace it, or leave dataset.rows as it was.")
    return raw


def read_source(
    source: Source, data_dir: str | None, layout: Layout, like: Layout | None = None, folder_cells: FolderCells = ()
) -> Iterator[RowBlock]:
    """The source's rows as they stand, which fill in the `layout`. A test file is read `like` its training file."""
    if source.generator or source.is_packed:
        yield from drop_features(source.caption, _make_rows(source, data_dir, layout), source.dialect, layout)
        return
    path = locate(source, data_dir)
    if os.path.getsize(path) > _SLOW_TO_READ:
        log.info("Reading %s", path)
    blocks = read_blocks(path, replace(source.dialect, like=like, folder_cells=folder_cells), layout)
    if source.clients is False:
        blocks = (block._replace(clients=None) for block in blocks)
    yield from blocks
    if source.features:  # a sample need not reach the last feature of the whole set
        if layout.features > source.features:
            raise UserError(f"{path} has {layout.features:,} features, not {source.features:,}. Replace it.")
        layout.features = source.features


def identify_rows(source: Source, data_dir: str | None, cache_dir: Path) -> dict[str, Any]:
    """What decides the rows as they stand. Recorded tuning is keyed by it, so later settings count only if set."""

    def settings(*names: str) -> dict[str, Any]:
        return {name: getattr(source, name) for name in names}

    found = {"version": VERSION} | source.changed("drop", "missing", "gaps", "clients", "delimiter")
    if source.generator:
        shape = {"generator_version": synthetic.VERSION}
        shape |= settings("generator", "seed", "noise", "rows", "features", "nonzeros")
        return {"digest": digest(shape)} | found | shape
    digests = [hash_and_verify(each, locate(each, data_dir), Path(cache_dir)) for each in list_originals(source)]
    found = {"digest": digests[0]} | found  # any further file has one possible content
    if source.is_packed:
        return found | settings("rows")
    found |= settings("features", "label", "header", "decimal", "encoding")
    if source.path and locate(source, data_dir).is_dir():
        found["folders"] = FOLDERS_VERSION
    if source.path or source.gaps:
        return found | {"readers": READERS_VERSION}
    # Loading checks the number of rows. One that is not ours must not find a result that was stored without it.
    ours = (source.file, source.rows) == _look_up_declared(source.name)
    return found if ours else found | settings("rows") | {"readers": READERS_VERSION}


@lru_cache
def _look_up_declared(name: str) -> tuple[str | None, int | None]:
    """The file and the number of rows of our data set of this name."""
    ours = named_settings(name) if (CONF / "dataset" / f"{name}.yaml").is_file() else {}
    return ours.get("file"), ours.get("rows")


def _make_rows(source: Source, data_dir: str | None, layout: Layout) -> Iterable[RowBlock]:
    """Those of generated data, or of a named data set in a format of its own."""
    if source.generator:
        return [synthetic.generate(source, layout)]
    if source.embedded:
        return [covtype.unpack(source.rows, layout, seven_classes=source.file == covtype.CLASSES.name)]
    images, labels = (locate(each, data_dir) for each in list_originals(source))
    return fashion_mnist.unpack(images, labels, source.rows, layout)

"""The ways in: from a configured source, from a file, and from arrays."""

import logging
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from aide_repro.data.copies import open_or_build
from aide_repro.data.dataset import Dataset
from aide_repro.data.locating import locate, verified_digest
from aide_repro.data.named import covtype, synthetic
from aide_repro.data.preprocessing.labels import is_text, listing, positive_classes
from aide_repro.data.raw import Block, Layout, Raw, collect
from aide_repro.data.source import Source, check_preprocessing
from aide_repro.errors import UserError
from aide_repro.files import digest

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

log = logging.getLogger(__name__)

VERSION = 1  # raise it when a reader's results, the preprocessing or the binary copy's layout change
_SLOW_TO_READ = 5_000_000  # bytes


def identity(source: Source, data_dir: str | None, cache_dir: Path) -> dict[str, Any]:
    """Everything that decides the numbers that `load` gives, found without parsing the data."""
    return _content(source, data_dir, cache_dir) | {
        "normalize": source.normalize,
        "bias": source.bias,
        "positive": source.positive and list(source.positive),
    }


def load(source: Source, data_dir: str | None, cache_dir: Path, *, classification: bool) -> Dataset:
    """The source, preprocessed. It is parsed once into a binary copy under `cache_dir`, and then mapped."""
    raw, name = load_raw(source, data_dir, cache_dir), source.caption
    if raw.layout.label_guessed and not classification:
        raise UserError(f"{name}: the first or the last column may be the target. Set dataset.label=0 or -1.")
    positive = positive_classes(raw.classes, source.positive, classification, name)

    for note in raw.layout.notes:
        log.info("%s: %s", name, note)
    if raw.layout.label_guessed:
        log.warning("%s: took the first column as the labels, for its two values. See dataset.label", name)
    if raw.dropped:
        log.info("%s: dropped %d all-zero rows", name, raw.dropped)
    if positive is not None:
        plus, minus = listing(raw.classes[positive]), listing(raw.classes[~positive])
        log.info("%s: label %s is positive, %s negative", name, plus, minus)
    return Dataset(raw, source.normalize, source.bias, positive)


def load_raw(source: Source, data_dir: str | None, cache_dir: Path) -> Raw:
    """The mapped binary copy, which does not depend on the preprocessing."""
    folder = Path(cache_dir).absolute() / digest(_content(source, data_dir, cache_dir))[:32]
    layout = Layout()
    raw = open_or_build(folder, _blocks(source, data_dir, layout), layout, source.caption)
    if source.file and source.rows not in (None, rows := len(raw.codes) + raw.dropped):
        raise UserError(f"{locate(source, data_dir)} has {rows:,} rows, not {source.rows:,}. Replace it.")
    return raw


def from_arrays(X: Any, y: Any, *, classification: bool) -> Dataset:
    """Arrays as they are: nothing is scaled, added or dropped. Only classes change, to -1 and +1."""
    raw = _gather(X, y, drop_empty=False)
    if not classification and not is_text(raw.classes):
        return Dataset(raw, "none", False, None)
    if len(raw.classes) > 2:
        raise UserError(
            f"y has {len(raw.classes):,} different labels ({listing(raw.classes)}), not two. "
            "Pass y == the positive label, or numbers with loss='squared' for regression."
        )
    return Dataset(raw, "none", False, positive_classes(raw.classes, None, True, "y"))


def preprocess(X: Any, y: Any, normalize: str = "mean_norm", bias: bool = True) -> tuple["csr_matrix", NDArray[Any]]:
    """The paper's preprocessing: drop all-zero rows, scale, and append a column of ones.

    `mean_norm` divides X by the root of the mean squared row norm, `unit_rows` each row by its own norm.
    The labels of the rows that are kept come back unchanged.
    """
    check_preprocessing(normalize, bias)
    raw = _gather(X, y, drop_empty=True)
    if raw.dropped:
        log.info("Dropped %d all-zero rows", raw.dropped)
    return _as_csr(raw, normalize, bias), raw.classes[raw.codes]


def read(
    path: str | os.PathLike[str],
    *,
    label: str | int | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> tuple["csr_matrix", NDArray[Any]]:
    """The features and labels of a LIBSVM, CSV, TSV or .npz file as they stand, with no preprocessing."""
    source = Source("file", path=path, label=label, header=header, decimal=decimal, encoding=encoding)
    layout = Layout()
    raw = collect(_blocks(source, None, layout), layout, str(path), drop_empty=False)
    for note in layout.notes:
        log.info("%s: %s", path, note)
    return _as_csr(raw, "none", False), raw.classes[raw.codes]


def _content(source: Source, data_dir: str | None, cache_dir: Path) -> dict[str, Any]:
    """What decides the binary copy."""
    if source.generator:
        settings = {"generator_version": synthetic.VERSION} | {
            key: getattr(source, key) for key in ("generator", "seed", "noise", "rows", "features", "nonzeros")
        }
        return {"digest": digest(settings), "version": VERSION} | settings
    found = verified_digest(source, locate(source, data_dir), Path(cache_dir))
    if _is_packed(source):
        return {"digest": found, "version": VERSION, "rows": source.rows}
    return {"digest": found, "version": VERSION, "features": source.features} | asdict(source.dialect)


def _is_packed(source: Source) -> bool:
    return source.embedded and source.file == covtype.PACKED.name


def _blocks(source: Source, data_dir: str | None, layout: Layout) -> Iterator[Block]:
    from aide_repro.data.readers.formats import read_blocks

    if source.generator:
        yield synthetic.generate(source, layout)
        return
    if _is_packed(source):
        yield covtype.unpack(source.rows or covtype.ROWS, layout)
        return
    path = locate(source, data_dir)
    if os.path.getsize(path) > _SLOW_TO_READ:
        log.info("Reading %s", path)
    yield from read_blocks(path, source.dialect, layout)
    if source.features:  # a sample need not reach the last feature of the whole set
        if layout.features > source.features:
            raise UserError(f"{path} has {layout.features:,} features, not {source.features:,}. Replace it.")
        layout.features = source.features


def _gather(X: Any, y: Any, *, drop_empty: bool) -> Raw:
    from aide_repro.data.readers.matrices import as_block

    layout = Layout("arrays")
    return collect([as_block(X, y, layout)], layout, "X", drop_empty=drop_empty)


def _as_csr(raw: Raw, normalize: str, bias: bool) -> "csr_matrix":
    from scipy.sparse import csr_matrix

    data = Dataset(raw, normalize, bias, None)
    shard = data.take(np.arange(data.n))
    features = np.append(raw.columns, np.uint32(raw.layout.features))
    return csr_matrix((shard.values, features[shard.indices], shard.indptr), shape=(data.n, data.d))

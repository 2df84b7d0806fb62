"""Examples as they were read, in the one form that every format is brought to."""

import zlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Indices, Mask, Vector
from aide_repro.data.layout import Layout
from aide_repro.errors import UserError

MAX_FEATURES = 100_000_000  # 30 times url's; the weights alone then take 800 MB
MAX_CLASSES = 1000  # as many as ImageNet has
MAX_NORM = 1e150  # of a row, whose square must stay finite


class NoRows(UserError):
    """A file is empty, or has nothing below its header."""


class RowBlock(NamedTuple):
    """Consecutive rows. Indices ascend within a row, and no value is zero."""

    lengths: Indices
    indices: NDArray[np.uint32]
    values: Vector
    labels: NDArray[Any]  # numbers or text
    clients: Indices | None = None  # positions in Layout.client_names, or -1 for a gap

    def entries(self, kept: Mask) -> "RowBlock":
        """The same rows, with only the entries that are `kept`."""
        if kept.all():
            return self
        rows = np.repeat(np.arange(len(self.lengths)), self.lengths)
        lengths = np.bincount(rows[kept], minlength=len(self.lengths))
        return self._replace(lengths=lengths, indices=self.indices[kept], values=self.values[kept])

    def rows(self, kept: Mask) -> "RowBlock":
        """Only the rows that are `kept`."""
        entries, clients = np.repeat(kept, self.lengths), None if self.clients is None else self.clients[kept]
        return RowBlock(self.lengths[kept], self.indices[entries], self.values[entries], self.labels[kept], clients)


@dataclass(frozen=True, eq=False)
class Raw:
    """A CSR matrix over the columns in use, with its labels. The arrays are read-only."""

    indptr: NDArray[np.int64]
    indices: NDArray[np.uint32]  # into `columns`
    values: Vector
    norms: Vector
    columns: NDArray[np.uint32]  # the features that some row uses, from 0
    classes: NDArray[Any]  # the distinct labels, sorted
    codes: NDArray[np.uint32]  # each row's label, as a position in `classes`
    layout: Layout
    clients: NDArray[np.uint32] | None = field(default=None, kw_only=True)  # as in RowBlock

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False  # as mapped ones are, so that kernels compile once

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Raw, **vars(self)), ()

    @property
    def empty(self) -> Mask:
        """The rows whose features are all zero."""
        return np.diff(self.indptr) == 0

    def rows_kept(self, empty_rows: str) -> Mask:
        """Which rows stay under this value of dataset.empty_rows."""
        return ~self.empty | (empty_rows == "keep")

    def fingerprint(self) -> int:
        """A number that the same rows give in any order and format. The parts' add up to the whole's, modulo 2⁶⁴."""
        from aide_repro.data.kernels import hash_rows

        labels = np.array([zlib.crc32(label.encode()) for label in as_text(self.classes).tolist()], np.uint32)
        features = self.columns.astype(np.int64)
        return int(hash_rows(self.indptr, self.indices, self.values.view(np.uint64), features, labels[self.codes]))

    def release(self) -> None:
        """Let go of the memory that can be had again from a file."""


def measure_blocks(
    blocks: Iterable[RowBlock],
    layout: Layout,
    name: str,
    keep: Callable[[RowBlock], object],
    *,
    allow_zero: bool = False,
) -> dict[str, NDArray[Any]]:
    """Hand each block to `keep`, and return the arrays of a `Raw`, all but the indices and the values.

    `name` is what messages call the data. Data without any non-zero is refused, unless `allow_zero`.
    """
    from aide_repro.data.kernels import measure_rows

    used = np.zeros(MAX_FEATURES + 1, np.bool_)  # pages that are never written cost nothing
    per_row, clients = [], []
    for block in blocks:
        lengths = block.lengths.astype(np.int64)
        per_row.append((lengths, measure_rows(lengths, block.indices, block.values, used), block.labels))
        clients += [] if block.clients is None else [block.clients.astype(np.uint32)]
        keep(block)
    if not any(len(labels) for _, _, labels in per_row):
        raise NoRows(f"{name}: there are no rows of data. Check that this is the right input.")
    if layout.several_labels:  # those blocks have text, and the others numbers
        per_row = [(lengths, norms, as_text(labels)) for lengths, norms, labels in per_row]
    lengths, norms, labels = map(np.concatenate, zip(*per_row, strict=True))
    if not lengths.any() and not allow_zero:
        raise UserError(f"{name}: every feature of every row is zero or absent. Add features to the labels.")
    if norms.max() > MAX_NORM:
        raise UserError(f"{name}: row {norms.argmax() + 1} has a norm past {MAX_NORM:g}. Rescale the data.")

    classes, codes = np.unique(labels, return_inverse=True)
    return {
        "indptr": np.concatenate([[0], np.cumsum(lengths)]),
        "norms": norms,
        "columns": np.flatnonzero(used[layout.index_base :][: layout.features]).astype(np.uint32),
        "classes": classes,
        "codes": codes.astype(np.uint32),
    } | ({"clients": np.concatenate(clients)} if clients else {})


def as_text(labels: NDArray[Any]) -> NDArray[Any]:
    """The labels as text, with numbers spelt as in a file."""
    return labels if labels.dtype.kind == "U" else np.char.mod("%.15g", labels)


def map_used_columns(columns: Indices, layout: Layout) -> NDArray[np.uint32]:
    """The table from an index as it was read to its position in `columns`."""
    table = np.zeros(layout.index_base + layout.features, np.uint32)
    table[layout.index_base :][columns] = np.arange(len(columns))
    return table


def collect(blocks: Iterable[RowBlock], layout: Layout, name: str, *, allow_zero: bool = False) -> Raw:
    """Gather blocks in memory. The arguments are those of `measure_blocks`."""
    kept: list[RowBlock] = []
    arrays = measure_blocks(blocks, layout, name, kept.append, allow_zero=allow_zero)
    table = map_used_columns(arrays["columns"], layout)
    arrays["indices"] = np.concatenate([table[block.indices] for block in kept])
    arrays["values"] = np.concatenate([block.values for block in kept])
    return Raw(**arrays, layout=layout)

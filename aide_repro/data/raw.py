"""Examples as they were read, in the one form that every format is brought to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Indices, Vector
from aide_repro.errors import UserError

MAX_FEATURES = 100_000_000  # 30 times url's; the weights alone then take 800 MB
MAX_NORM = 1e150  # of a row, whose square must stay finite


class Block(NamedTuple):
    """Consecutive rows. Indices ascend within a row, and no value is zero."""

    lengths: Indices
    indices: NDArray[np.uint32]
    values: Vector
    labels: NDArray[Any]  # numbers or text


@dataclass
class Layout:
    """What a reader understood of its input. It is complete once the last block is out."""

    format: str = ""
    features: int = 0
    index_base: int = 0
    label_guessed: bool = False  # the label column was taken for having two values
    notes: list[str] = field(default_factory=list)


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
    dropped: int  # all-zero rows

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False  # as mapped ones are, so that kernels compile once

    def __reduce__(self) -> tuple[Any, ...]:
        return Raw, tuple(getattr(self, each.name) for each in fields(self))

    def release(self) -> None:
        """Let go of the memory that can be had again from a file."""


def survey(
    blocks: Iterable[Block], layout: Layout, name: str, keep: Callable[[Block], object], *, drop_empty: bool
) -> tuple[dict[str, NDArray[Any]], int]:
    """Hand each block to `keep`. Return Raw's arrays but for the entries, and the number of rows dropped."""
    from aide_repro.data.kernels import measure_rows

    used = np.zeros(MAX_FEATURES + 1, np.bool_)  # pages that are never written cost nothing
    per_row = []
    for block in blocks:
        lengths = block.lengths.astype(np.int64)
        per_row.append((lengths, measure_rows(lengths, block.indices, block.values, used), block.labels))
        keep(block)
    if not any(len(labels) for _, _, labels in per_row):
        raise UserError(f"{name}: there are no rows of data. Check that this is the right input.")
    lengths, norms, labels = map(np.concatenate, zip(*per_row, strict=True))
    if not lengths.any():
        raise UserError(f"{name}: every feature of every row is zero or absent. Add features to the labels.")
    if norms.max() > MAX_NORM:
        raise UserError(f"{name}: row {norms.argmax() + 1} has a norm past {MAX_NORM:g}. Rescale the data.")

    kept = lengths > 0 if drop_empty else slice(None)
    classes, codes = np.unique(labels[kept], return_inverse=True)
    arrays = {
        "indptr": np.concatenate([[0], np.cumsum(lengths[kept])]),
        "norms": norms[kept],
        "columns": np.flatnonzero(used[layout.index_base :][: layout.features]).astype(np.uint32),
        "classes": classes,
        "codes": codes.astype(np.uint32),
    }
    return arrays, len(lengths) - len(codes)


def compact_numbers(columns: Indices, layout: Layout) -> NDArray[np.uint32]:
    """The table from an index as it was read to its position in `columns`."""
    table = np.zeros(layout.index_base + layout.features, np.uint32)
    table[layout.index_base :][columns] = np.arange(len(columns))
    return table


def collect(blocks: Iterable[Block], layout: Layout, name: str, *, drop_empty: bool) -> Raw:
    """Gather blocks in memory."""
    kept: list[Block] = []
    arrays, dropped = survey(blocks, layout, name, kept.append, drop_empty=drop_empty)
    table = compact_numbers(arrays["columns"], layout)
    arrays["indices"] = np.concatenate([table[block.indices] for block in kept])
    arrays["values"] = np.concatenate([block.values for block in kept])
    return Raw(**arrays, layout=layout, dropped=dropped)

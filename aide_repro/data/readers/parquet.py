"""Parquet: a table like any other, whose columns have types."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import parquet, types

from aide_repro.data.layout import Layout
from aide_repro.data.raw import Block
from aide_repro.data.readers.columns import assign
from aide_repro.data.readers.filters import MEND_GAP
from aide_repro.data.source import Dialect
from aide_repro.errors import UserError

_CELLS_AT_ONCE = 1 << 20
_SAMPLE_ROWS = 1000
_NUMBERS = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null)
_TEXT = (types.is_string, types.is_large_string, types.is_string_view)


def read_parquet(path: Path, file: IO[bytes], dialect: Dialect, layout: Layout) -> Iterator[Block]:
    layout.format, done = "Parquet", 0
    try:
        table = parquet.ParquetFile(file)
        for batch in table.iter_batches(max(_CELLS_AT_ONCE // max(len(table.schema_arrow), 1), _SAMPLE_ROWS)):
            if not done:
                _assign(path, batch, dialect, layout)
            assert layout.label is not None
            columns = {column: _as_array(batch[column]) for column in [*layout.columns, layout.label]}
            for column, cells in columns.items() if dialect.missing == "refuse" else ():
                if len(gaps := np.flatnonzero(cells == "" if cells.dtype.kind == "U" else ~np.isfinite(cells))):
                    where = f"{path}, row {done + gaps[0] + 1}: {layout.called(column)}"
                    raise UserError(f"{where} is missing or not finite. {MEND_GAP}")
            labels = columns.pop(layout.label)
            yield Block.from_dense(np.column_stack(list(columns.values())), labels)
            done += len(batch)
    except (pa.ArrowException, OSError, UnicodeError):
        raise UserError(f"{path}: the Parquet file is truncated or damaged. Save or copy it again.") from None


def _assign(path: Path, batch: pa.RecordBatch, dialect: Dialect, layout: Layout) -> None:
    def sample(column: int) -> list[str]:
        return ["" if cell is None else str(cell) for cell in batch[column][:_SAMPLE_ROWS].to_pylist()]

    layout.header, layout.width = [name.strip() for name in batch.schema.names], batch.num_columns
    assign(path, dialect, layout, sample, (batch.schema.pandas_metadata or {}).get("index_columns", []))
    kinds = batch.schema.types
    if others := [column for column in layout.columns if not _is(kinds[column], _NUMBERS)]:
        label = f" If it holds the labels, set dataset.label={layout.key(others[0])}." if layout.label_guessed else ""
        raise UserError(
            f"{path}: {layout.called(others[0])} holds {kinds[others[0]]}. "
            f"Encode it as columns of numbers, or set {layout.dropping(others)}.{label}"
        )
    assert layout.label is not None
    if not _is(kind := kinds[layout.label], _NUMBERS + _TEXT):
        raise UserError(f"{path}: {layout.called(layout.label)} holds {kind}, not labels. Set dataset.label.")


def _is(kind: pa.DataType, tests: tuple[Any, ...]) -> bool:
    return any(test(kind.value_type if types.is_dictionary(kind) else kind) for test in tests)


def _as_array(column: pa.Array) -> NDArray[Any]:
    """A gap becomes NaN, or empty text."""
    if _is(column.type, _TEXT):
        return np.array([(cell or "").strip() for cell in column.to_pylist()])
    return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)

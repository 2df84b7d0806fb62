"""Parquet: one file, or a folder of parts as Spark, Hive and pandas write them.

Subfolders such as `site=north` give a column. A column of lists or of Spark's vectors gives a feature for each
entry. pandas' index is skipped, and the pages' checksums are verified. A Delta, Iceberg, Hudi or Paimon table is
refused, since its files may hold deleted rows.
"""

import math
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import pyarrow as pa
from pyarrow import parquet

from aide_repro.data.layout import Layout
from aide_repro.data.raw import NoRows
from aide_repro.data.readers.streams import list_files, open_seekable, parse_folder_names
from aide_repro.data.source import Dialect
from aide_repro.data.tables.batches import Batch, Table, cast_string_views, holds_numbers, holds_text, holds_vectors
from aide_repro.data.tables.cells import is_gap, parse_number
from aide_repro.data.tables.column_roles import assign_roles
from aide_repro.errors import UserError

_CELLS_AT_ONCE = 1 << 20
_SAMPLE_ROWS = 1000


def open_parquet(path: Path, dialect: Dialect, layout: Layout) -> Table:
    """The table in a Parquet file, or in a folder of them."""
    layout.format = "Parquet"
    with closing(_read_batches(path, dialect)) as parts:
        _, _, first = next(parts, (path, 0, None))
    if first is None:
        raise NoRows(f"{path}: there are no rows of data. Check that this is the right input.")
    names, kinds = first.schema.names, first.schema.types

    def sample(column: int) -> list[str]:
        return ["" if cell is None else str(cell) for cell in first[column][:_SAMPLE_ROWS].to_pylist()]

    def batches() -> Generator[Batch, None, None]:
        for file, done, batch in _read_batches(path, dialect):
            if sorted(batch.schema.names) != sorted(names):
                raise UserError(f"{file} has other columns than the first file of {path}. Keep one table in a folder.")
            columns = batch.columns if batch.schema.names == names else batch.select(names).columns
            yield Batch([*map(cast_string_views, columns)], f"{file}, row", range(done + 1, done + len(batch) + 1))

    layout.header, layout.width = [name.strip() for name in names], len(names)
    assign_roles(path, dialect, layout, sample, (first.schema.pandas_metadata or {}).get("index_columns", []))
    assert layout.label is not None
    if not holds_numbers(kind := kinds[layout.label]) and not holds_text(kind):
        raise UserError(f"{path}: {layout.called(layout.label)} holds {kind}, not labels. Set dataset.label.")
    if layout.clients is not None and pa.types.is_nested(kinds[layout.clients]):
        raise UserError(f"{path}: {layout.called(layout.clients)} holds no ids. Set dataset.clients to another column.")
    # The name of a folder such as label=10 is text, whatever type the column had.
    folder_cells = [_find_folder_cells(file, path, dialect) for file in list_files(path)]
    in_names = [cells[names[layout.label]] for cells in folder_cells if names[layout.label] in cells]
    known = [value for value in in_names if not is_gap(value) and value not in dialect.gaps.words]
    text_labels = not known or any(math.isnan(parse_number(value, "point")) for value in known)
    return Table(batches, holds_text(kind) and text_labels)


def _read_batches(path: Path, dialect: Dialect) -> Generator[tuple[Path, int, pa.RecordBatch], None, None]:
    """Each batch, after its file and the number of that file's earlier rows."""
    for file in list_files(path):
        with _refuse_damage(file), open_seekable(file) as stream:
            part = parquet.ParquetFile(stream, pre_buffer=False, buffer_size=1 << 20, page_checksum_verification=True)
            done = 0
            cells = _find_folder_cells(file, path, dialect)
            keys = {name: value for name, value in cells.items() if name not in part.schema_arrow.names}
            for batch in part.iter_batches(_rows_at_once(part), use_threads=False):
                for name, value in keys.items():
                    batch = batch.append_column(name, pa.repeat(value, len(batch)))
                if len(batch):
                    yield file, done, batch
                done += len(batch)


def _rows_at_once(part: parquet.ParquetFile) -> int:
    if any(map(holds_vectors, part.schema_arrow.types)):  # a cell may hold thousands of numbers
        return _SAMPLE_ROWS
    return max(_CELLS_AT_ONCE // max(len(part.schema_arrow), 1), _SAMPLE_ROWS)


def _find_folder_cells(file: Path, folder: Path, dialect: Dialect) -> dict[str, str]:
    """The columns that a file of this folder has in the names of the folders above it."""
    return dict([*dialect.folder_cells, *parse_folder_names(file.relative_to(folder).parts[:-1])])


@contextmanager
def _refuse_damage(file: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeError):
        raise UserError(f"{file}: the Parquet file is truncated or damaged. Save or copy it again.") from None

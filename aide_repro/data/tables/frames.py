"""DataFrames and Arrow tables that hold text or vectors, which become features as a file's do."""

from collections.abc import Generator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy import sparse

from aide_repro.data.layout import Layout, get_column_names
from aide_repro.data.source import Dialect
from aide_repro.data.tables.batches import Batch, Table, cast_string_views, holds_numbers
from aide_repro.data.tables.features import read_table


def encode_frame(X: Any, like: Layout | None, layout: Layout) -> Any:
    """The features of a DataFrame or an Arrow table as a sparse matrix, or X itself if it holds numbers alone.

    The categories are entered in `layout`. New rows take those of the training data, which they are read `like`.
    """
    if isinstance(X, pd.DataFrame):
        if not like and all(kind.kind in "biufc" for kind in X.dtypes):
            return X
        columns = [_as_arrow(column) for _, column in X.items()]
    else:
        columns = [_as_one_array(column) for column in pa.table(X).columns]
    if not len(X) or (not like and all(holds_numbers(column.type) for column in columns)):
        return X

    def batches() -> Generator[Batch, None, None]:
        yield Batch(columns, "X, row", range(len(X)))

    layout.header, layout.width = [str(name) for name in get_column_names(X) or []], len(columns)
    layout.columns = list(range(layout.width))
    (block,) = read_table(Table(batches), Dialect(like=like), layout)
    entries = block.values, block.indices, np.append(0, np.cumsum(block.lengths))
    return sparse.csr_matrix(entries, shape=(len(X), layout.features))


def _as_one_array(column: pa.ChunkedArray) -> pa.Array:
    return (pa.chunked_array([*map(cast_string_views, column.chunks)]) if column.chunks else column).combine_chunks()


def _as_arrow(column: pd.Series) -> pa.Array:
    try:
        array = pa.array(column.to_numpy(), from_pandas=True)
    except pa.ArrowException:  # its objects are of several types
        array = pa.array(column.astype(str).where(column.notna()).to_numpy(), from_pandas=True)
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    return array.cast(pa.string()).dictionary_encode() if column.dtype == "category" else array

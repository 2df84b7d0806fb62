"""Arrays, DataFrames and sparse matrices, checked and copied into a block."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aide_repro.arrays import Mask
from aide_repro.data.layout import Layout, get_column_names
from aide_repro.data.raw import MAX_FEATURES, RowBlock
from aide_repro.errors import UserError

MAX_ROWS = 250_000_000  # a sparse matrix can declare any shape at no cost, until it is converted


def read_arrays(X: Any, y: Any, layout: Layout) -> RowBlock:
    """The features X and the labels y as one block, whose shape is entered in `layout`. Without y, all labels are 0."""
    matrix = as_float_csr(X)
    if not layout.parts:  # else X is a table's features, and the layout knows its columns
        layout.features = layout.width = matrix.shape[1]
        layout.header = [str(name) for name in get_column_names(X) or []]
    block = as_block(matrix, np.zeros(matrix.shape[0]) if y is None else as_labels(y))
    return refuse_gaps(block, layout, "Fill it in or remove the row.")


def as_block(matrix: sparse.csr_matrix, labels: NDArray[Any]) -> RowBlock:
    """A matrix from `as_float_csr`, with a label for each row."""
    if matrix.shape[0] != len(labels):
        raise UserError(f"X has {matrix.shape[0]:,} rows but y has {len(labels):,} labels. Give one per row.")
    return RowBlock(np.diff(matrix.indptr), matrix.indices.astype(np.uint32), matrix.data, labels)


def refuse_gaps(block: RowBlock, layout: Layout, remedy: str) -> RowBlock:
    """The block, if all its numbers are finite. Otherwise the error names the first gap, and the `remedy`."""
    if len(bad := np.flatnonzero(~np.isfinite(block.values))):
        row, column = np.searchsorted(np.cumsum(block.lengths), bad[0], "right"), layout.column(block.indices[bad[0]])
        name = f", in {layout.called(column)}" if layout.header else ""
        raise UserError(f"X[{row}, {column}] is {block.values[bad[0]]}{name}. {remedy}")
    if block.labels.dtype.kind == "f" and len(bad := np.flatnonzero(~np.isfinite(block.labels))):
        raise UserError(f"y[{bad[0]}] is {block.labels[bad[0]]}. {remedy}")
    return block


def as_float_csr(X: Any) -> sparse.csr_matrix:
    """A copy in canonical form: float64 values, sorted indices, no repeats and no zeros."""
    if hasattr(X, "columns") and hasattr(X, "sparse"):  # a DataFrame of sparse columns
        X = X.sparse.to_coo() if all(dtype.fill_value == 0 for dtype in X.dtypes) else X.sparse.to_dense()
    if not sparse.issparse(X):
        X = _as_numbers(X)
    if X.ndim != 2:
        raise UserError(f"X has the shape {X.shape}. It needs a row per example and a column per feature.")
    if X.shape[0] > MAX_ROWS or X.shape[1] > MAX_FEATURES:
        limits = f"{MAX_ROWS:,} rows and {MAX_FEATURES:,} features"
        raise UserError(f"X has the shape {X.shape}, past the limit of {limits}. Leave out the unused ones.")
    if X.dtype.kind not in "biuf":
        raise UserError(f"X holds values of type {X.dtype}. Give real numbers.")

    # Floats first: repeated entries add up, which would overflow a small integer type.
    matrix = sparse.csr_matrix(_copy_as_floats(X) if sparse.issparse(X) else X)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _copy_as_floats(X: Any) -> Any:
    """A float64 copy. The caller's matrix is only read: even SciPy's `astype` may reorder it."""
    try:
        X = X.copy()
        if hasattr(X, "check_format"):  # SciPy's compiled code trusts the indices
            X.check_format(full_check=True)
    except ValueError as error:
        raise UserError(f"X is not a valid sparse matrix: {error}. Build it again.") from None
    if X.format in ("lil", "dok"):
        X = X.tocsr()
    X.data = X.data.astype(np.float64, copy=False)
    return X


def _as_numbers(X: Any) -> NDArray[Any]:
    if np.ma.is_masked(X):
        raise UserError("X has masked entries. Fill them in or remove their rows.")
    if hasattr(X, "column_names") and hasattr(X, "to_pandas"):  # Arrow's
        X = X.to_pandas(ignore_metadata=True)
    if hasattr(X, "select_dtypes"):
        for name, column in X.select_dtypes(exclude=["number", "bool"]).items():
            if column.dropna().infer_objects().dtype.kind not in "biuf":
                raise UserError(
                    f"Column {name!r} of X is not numeric. Encode it, as Preprocessing does, or leave it out."
                )
    if isinstance(X, list | tuple) and any(getattr(part, "ndim", 0) > 1 for part in X):
        raise UserError("X is a list of matrices. Stack them, and give each row's client with partition=ids.")
    try:
        array = np.asarray(X)
        if array.dtype.kind not in "biufcO":
            raise ValueError(f"its type is {array.dtype}")
        return array if array.dtype.kind == "c" else _gaps_as_nan(array).astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise UserError(f"X is not a table of numbers ({error}). Encode text and fill in gaps.") from None


def as_labels(y: Any) -> NDArray[Any]:
    """y as a vector of floats or of text."""
    labels = np.asarray(y.toarray() if sparse.issparse(y) else y)
    if labels.ndim == 2 and 1 in labels.shape:
        labels = labels.ravel()
    if labels.ndim != 1:
        raise UserError(f"y has the shape {labels.shape}. It needs one label per row.")
    if labels.dtype.kind == "S":
        return np.char.decode(labels, "latin-1")
    if labels.dtype.kind in "UOT" and all(isinstance(label, str) for label in labels):
        return np.array(labels.tolist(), dtype=str)
    try:
        if labels.dtype.kind not in "biufO" or np.ma.is_masked(y):
            raise TypeError
        return _gaps_as_nan(labels).astype(np.float64)
    except (TypeError, ValueError):
        gaps = np.flatnonzero(np.ma.getmaskarray(y) if np.ma.is_masked(y) else _is_gap(labels))
        first = f"y[{gaps[0]}] is missing. " if len(gaps) else ""
        raise UserError(f"{first}y must be all real numbers or all text, with no label missing.") from None


def _gaps_as_nan(array: NDArray[Any]) -> NDArray[Any]:
    return np.where(_is_gap(array), np.nan, array) if array.dtype.kind == "O" else array


def _is_gap(array: NDArray[Any]) -> Mask:
    """None, NaN and pandas' own NA."""
    import pandas as pd

    return pd.isna(array)

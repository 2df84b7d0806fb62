"""Files of named arrays: NumPy's and SciPy's .npz, and MATLAB's .mat.

A file holds a dense or sparse matrix `X` and labels `y`, or `A` and `b`, or else only two arrays that fit each
other. The examples may be the matrix's columns. Of arrays or structs that are marked for training and testing
(`X_train`, `Xte`, `train.X`), `dataset.path` takes the first kind and `dataset.test` the second, so name such a file
twice.

An `.npz` may also hold CSR parts (`data`, `indices`, `indptr`, `shape`), or come from `scipy.sparse.save_npz`.
MATLAB's format 7.3 must be saved again with `-v7`, and a `table` as CSV. A cell array of matrices must be stacked
into one. These files are read whole, so they must fit in memory.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np
from scipy import io, sparse

from aide_repro.data.layout import ROLES, Layout, find_role, split_camel_case
from aide_repro.data.partitions import number_clients
from aide_repro.data.raw import RowBlock
from aide_repro.data.readers.filters import MEND_GAP
from aide_repro.data.readers.matrices import as_block, as_float_csr, as_labels, refuse_gaps
from aide_repro.data.source import Dialect
from aide_repro.data.tables.column_roles import check_width, find_column, find_dropped, keep_features
from aide_repro.errors import UserError, unknown

_FEATURE_NAMES = ("x", "features", "data", "arr_0")
_LABEL_NAMES = ("y", "labels", "label", "target", "arr_1")


def read_npz(path: Path, file: IO[bytes], dialect: Dialect, layout: Layout) -> Iterator[RowBlock]:
    """The rows of the open .npz `file`, as one block."""
    layout.format = "npz"
    arrays: dict[str, Any] = {}
    with _refuse_damage(path), np.load(file, allow_pickle=False) as archive:
        for name in archive.files:
            try:
                arrays[name] = archive[name]
            except ValueError as error:  # a pickled array does no harm unless it is needed
                if _stem(name) in (*_FEATURE_NAMES, *_LABEL_NAMES) or "allow_pickle" not in str(error):
                    raise
        if "format" in arrays:
            file.seek(0)
            arrays = _replace_sparse_parts(sparse.load_npz(file), arrays)
        elif {"data", "indptr", "indices", "shape"} <= arrays.keys():
            parts = arrays["data"], arrays["indices"], arrays["indptr"]
            arrays = _replace_sparse_parts(sparse.csr_matrix(parts, shape=tuple(arrays["shape"])), arrays)
    yield _make_block(path, arrays, dialect, layout)


def read_mat(path: Path, file: IO[bytes], dialect: Dialect, layout: Layout) -> Iterator[RowBlock]:
    """The rows of the open .mat `file`, as one block."""
    layout.format = "MATLAB"
    arrays: dict[str, Any] = {}
    with _refuse_damage(path):
        for name, value in io.loadmat(file, simplify_cells=True).items():
            arrays |= _flatten_struct(name, value)
    arrays = _drop_objects(path, arrays)
    for name, value in arrays.items():
        if isinstance(value, np.ndarray) and value.dtype.kind == "U":  # the rows of a char matrix are padded
            arrays[name] = np.char.strip(value)
    yield _make_block(path, _drop_cell_arrays(path, arrays), dialect, layout)


def _drop_objects(path: Path, arrays: dict[str, Any]) -> dict[str, Any]:
    """Only MATLAB can open its tables and other objects. They are refused if the data is not beside them."""
    objects = {name: value for name, value in arrays.items() if isinstance(value, io.matlab.MatlabOpaque)}
    plain = {name: value for name, value in arrays.items() if name not in objects}
    if objects and not any(
        getattr(value, "ndim", 0) > 1 or _stem(name) in _FEATURE_NAMES for name, value in plain.items()
    ):
        fields = next(iter(objects.values())).ravel()[0].tolist()
        kind = fields[-2]  # SciPy's versions differ in what comes before the class and its data
        kind = kind.decode(errors="replace") if isinstance(kind, bytes) else kind
        raise UserError(
            f"{path} holds a MATLAB {kind}, which only MATLAB can read. "
            "Save it as CSV with writetable, or save a matrix X and a vector y, as from table2array."
        )
    return plain


def _drop_cell_arrays(path: Path, arrays: dict[str, Any]) -> dict[str, Any]:
    """Cell arrays and struct arrays of matrices, as for one client each, are refused if they seem to hold the data."""

    def is_nested(value: Any) -> bool:
        is_list = isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype.kind == "O")
        parts = (value if isinstance(value, list) else value.flat) if is_list else ()
        return any(not np.isscalar(part) and getattr(part, "size", 2) > 1 for part in parts)  # a struct has no size

    nested = [name for name, value in arrays.items() if is_nested(value)]
    plain = {name: value for name, value in arrays.items() if name not in nested}
    lacking = [usual for usual in (_FEATURE_NAMES, _LABEL_NAMES) if not any(_stem(name) in usual for name in plain)]
    needed = [name for name in nested if any(_stem(name) in usual for usual in lacking)]
    if _FEATURE_NAMES in lacking and not any(getattr(value, "ndim", 0) > 1 for value in plain.values()):
        needed = needed or nested
    if needed:
        raise UserError(
            f"{path}: {needed[0]!r} is a cell array or struct array of {len(arrays[needed[0]]):,} parts. Stack them "
            "with vertcat into one matrix X and one vector y. To keep each part on its own node, save a vector with "
            "each row's part too, and name it in dataset.clients."
        )
    return plain


def _flatten_struct(name: str, value: Any) -> dict[str, Any]:
    """The fields of a struct count too, under names such as train.X."""
    if not isinstance(value, dict):
        return {name: value}
    return {
        key: leaf for field, inner in value.items() for key, leaf in _flatten_struct(f"{name}.{field}", inner).items()
    }


@contextmanager
def _refuse_damage(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise UserError(f"{path} does not fit in memory. Save it as LIBSVM or Parquet, which are streamed.") from None
    except Exception as error:  # NumPy and SciPy raise a dozen kinds on damaged files
        if "allow_pickle" in str(error):
            raise UserError(
                f"{path} holds pickled objects, which are unsafe to load. "
                "Save arrays of numbers or strings, and a sparse matrix with scipy.sparse.save_npz."
            ) from None
        raise UserError(f"{path}: the file is truncated or damaged. Save or copy it again.") from None


def _replace_sparse_parts(matrix: Any, arrays: dict[str, Any]) -> dict[str, Any]:
    parts = ("data", "indices", "indptr", "shape", "format", "row", "col", "coords", "offsets")
    return {name: array for name, array in arrays.items() if name not in parts} | {"X": matrix}


def _make_block(path: Path, arrays: dict[str, Any], dialect: Dialect, layout: Layout) -> RowBlock:
    """A dense or sparse matrix, with its labels in an array of their own or in one of its columns."""
    arrays = _choose_part({name: each for name, each in arrays.items() if hasattr(each, "shape")}, dialect)
    ids = None if dialect.clients is None or dialect.like else _take_clients(path, arrays, dialect.clients)
    X, y = _choose_arrays(path, arrays, dialect.label)
    if arrays[X].ndim > 2 and y and arrays[y].size == len(arrays[X]):  # such as images
        arrays[X] = arrays[X].reshape(len(arrays[X]), -1)
    layout.notes.append(f"the features are {X!r}" + (f", and the labels {y!r}" if y else ""))
    with _name_file_in_errors(path):
        matrix = as_float_csr(arrays[X][:, None] if arrays[X].ndim == 1 else arrays[X])
        labels = as_labels(arrays[y]) if y else np.empty(0)
    if matrix.shape[0] != len(labels) == matrix.shape[1]:
        matrix = matrix.T.tocsr()
        layout.notes.append("the examples are the matrix's columns")
    elif len(labels) == matrix.shape[1] and layout.format == "MATLAB":
        layout.warnings.append("the matrix is square. If its columns are the examples, save its transpose.")

    layout.features = layout.width = matrix.shape[1]
    check_width(path, dialect.like, layout)
    layout.dropped = find_dropped(path, dialect, layout)
    label = find_column(path, "label", dialect.label, layout) if isinstance(dialect.label, int) else None
    if label is not None or layout.dropped:
        keep_features(path, label, np.delete(np.arange(layout.width), layout.dropped).tolist(), layout)
        matrix, labels = matrix[:, layout.columns], labels if y else as_labels(matrix[:, label])
    with _name_file_in_errors(path):
        block = as_block(matrix, labels)
        if ids is not None:
            layout.client_names, clients = number_clients(ids, len(labels), "dataset.clients")
            block = block._replace(clients=clients)
        block = block if dialect.missing == "drop" else refuse_gaps(block, layout, MEND_GAP)

    def marked(values: Any, name: str) -> Any:
        """Only here is it known in which precision the file holds them."""
        return dialect.gaps.marked(values, arrays[name].dtype) if arrays[name].dtype.kind == "f" else values

    return block._replace(values=marked(block.values, X), labels=marked(block.labels, y or X))


def _choose_part(arrays: dict[str, Any], dialect: Dialect) -> dict[str, Any]:
    """Of a file with both training and test arrays, the part that it is read for."""
    parts: dict[str, dict[str, Any]] = {}
    for name, array in arrays.items():
        parts.setdefault(find_role(name), {})[name] = array
    # A part has a matrix, or else two vectors. What is less, such as a list of test rows, is none.
    whole = [kind for kind, part in parts.items() if sum(sum(n > 1 for n in a.shape) for a in part.values()) > 1]
    wanted = ["test", "val"] if dialect.like else [find_role(name) for name in arrays if name == dialect.label]
    usual = [find_role(name) for name in arrays if _stem(name) in _FEATURE_NAMES and find_role(name) in ("train", "")]
    chosen = next((kind for kind in [*wanted, *sorted(usual), "train", ""] if kind in whole), None)
    if chosen is None or len(whole) == 1:
        return arrays
    return parts[chosen]


def _stem(name: str) -> str:
    """A name without its struct, and without its mark of training or test: x for X_train and for data.X."""
    stem = split_camel_case(name.rpartition(".")[2])
    for mark in ROLES.values():
        stem = mark.sub("", stem)
    return stem.strip("_").lower()


def _take_clients(path: Path, arrays: dict[str, Any], wanted: str | int) -> Any:
    for name in arrays:
        if wanted in (name, name.rpartition(".")[2]):
            return arrays.pop(name)
    raise UserError(f"{path}: {unknown('dataset.clients', wanted, arrays)}")


def _choose_arrays(path: Path, arrays: dict[str, Any], label: str | int | None) -> tuple[str, str | None]:
    """The names of the features and the labels: the usual ones, or else those of the only arrays that fit."""

    def called(*wanted: str) -> list[str]:
        exact = [name for each in wanted for name in arrays if name.lower() == each.lower()]
        alike = [[name for name in arrays if _stem(name) == _stem(each)] for each in wanted]
        return exact[:1] or next(filter(None, alike), [])  # several, if several structs have such a field

    sizes = {name: [size for size in array.shape if size > 1] for name, array in arrays.items()}
    held = ", ".join(f"{name!r} ({'×'.join(map(str, arrays[name].shape))})" for name in list(arrays)[:12])
    matrices, others = called(*_FEATURE_NAMES), [name for name in arrays if len(sizes[name]) == 2]
    solution = matrices if matrices and len(sizes[matrices[0]]) < 2 and {*called("A")} & {*others} else []  # Ax = b
    matrices = called("A") if solution else matrices or others
    vectors = called(label) if isinstance(label, str) else []
    if label is None:
        fitting = [[size] for name in matrices for size in sizes[name]]
        vectors = [name for name in arrays if sizes[name] in fitting and name not in [*matrices, *solution]]
        vectors = called(*_LABEL_NAMES) or [name for name in called("b") if name in vectors] or vectors
    if matrices and len(vectors) != 1 and not isinstance(label, int):
        raise UserError(
            f"{path} has no array of labels named {label or 'y'!r}, but {held}. "
            "Set dataset.label to an array's name, or to the position of the label column."
        )
    if len(matrices) > 1 and vectors:
        matrices = [name for name in matrices if {*sizes[vectors[0]]} <= {*sizes[name]}]
        struct = vectors[0].rpartition(".")[0]
        matrices = [name for name in matrices if name.rpartition(".")[0] == struct] or matrices
    if len(matrices) != 1:
        raise UserError(f"{path} has no matrix named X, but {held or 'nothing'}. Save the features under that name.")
    return matrices[0], vectors[0] if vectors else None


@contextmanager
def _name_file_in_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except UserError as error:
        raise UserError(f"{path}: {error}") from None

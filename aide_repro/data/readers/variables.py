"""NumPy's and SciPy's .npz files."""

import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from scipy import sparse

from aide_repro.data.raw import Block, Layout
from aide_repro.data.readers.matrices import as_block, float_csr
from aide_repro.data.readers.sniffing import checked_position
from aide_repro.errors import UserError

_FEATURE_KEYS = ("x", "features", "data", "arr_0")
_LABEL_KEYS = ("y", "labels", "label", "target", "arr_1")
# What NumPy, SciPy and zipfile raise on a damaged archive.
_DAMAGE = (zipfile.BadZipFile, zlib.error, TokenError, SyntaxError, EOFError, OSError, RuntimeError)
_MISFIT = (ValueError, KeyError, TypeError, AttributeError, OverflowError, MemoryError)


def read_npz(path: Path, label: str | int | None, layout: Layout) -> Block:
    """A dense or sparse matrix, with its labels in an array of their own or in one of its columns."""
    layout.format = "npz"
    X, y = _arrays(path, label)
    if y is None and not isinstance(label, int):
        raise UserError(
            f"{path} has no array of labels named '{label or 'y'}'. "
            "Save one, or set dataset.label to an array's name or to the position of the label column."
        )
    if isinstance(label, int):
        label = checked_position(path, label, X.shape[-1] if X.ndim else 0)
    try:
        if isinstance(label, int):
            matrix = float_csr(X)
            X, y = sparse.hstack([matrix[:, :label], matrix[:, label + 1 :]]), matrix[:, label]
        return as_block(X, y, layout)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None


def _arrays(path: Path, label: str | int | None) -> tuple[Any, Any]:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            keys = {key.lower(): key for key in archive.files}
            features = next((keys[key] for key in _FEATURE_KEYS if key in keys), None)
            names = [label.lower()] if isinstance(label, str) else _LABEL_KEYS
            y = next((np.asarray(archive[keys[key]]) for key in names if key in keys), None)
            if "format" in keys:
                return sparse.load_npz(path), y
            if {"indptr", "indices", "shape"} <= keys.keys():
                parts = archive["data"], archive["indices"], archive["indptr"]
                return sparse.csr_matrix(parts, shape=tuple(archive["shape"])), y
            if features and "indices" not in keys:
                return np.asarray(archive[features]), y
    except _DAMAGE + _MISFIT as error:
        if "allow_pickle" in str(error):
            raise UserError(
                f"{path} holds pickled objects, which are unsafe to load. "
                "Save arrays of numbers or strings, and a sparse matrix with scipy.sparse.save_npz."
            ) from None
        raise UserError(f"{path}: the archive is truncated or damaged. Save or copy it again.") from None
    raise UserError(f"{path} is a zip file with no array named X. Unpack it, or export a spreadsheet as CSV.")

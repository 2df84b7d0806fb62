"""Data in Python: reading a file into arrays, preprocessing arrays, and handing them to a solver.

Users' pickles name `Preprocessing` and `Columns` by this module, so they stay here.
"""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Vector
from aide_repro.checks import switch
from aide_repro.data.dataset import Dataset
from aide_repro.data.layout import Layout, get_column_names
from aide_repro.data.loading import read_source
from aide_repro.data.partitions import number_clients
from aide_repro.data.preprocessing.preparation import explain_several_labels, warn
from aide_repro.data.preprocessing.scaling import Scaling
from aide_repro.data.preprocessing.targets import (
    Labelling,
    format_labels,
    is_text,
    match_final_points,
    may_be_classes,
    number_classes,
    split_classes,
)
from aide_repro.data.raw import Raw, collect
from aide_repro.data.source import Source, check_preprocessing
from aide_repro.data.tables.advice import check_label_column, find_reading_warnings
from aide_repro.errors import UserError

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

log = logging.getLogger(__name__)


def read(
    path: str | os.PathLike[str],
    *,
    label: str | int | None = None,
    header: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    drop: Sequence[str | int] | str | int = (),
    missing: str = "refuse",
    gaps: Sequence[str | float] | str | float = (),
    delimiter: str | None = None,
    like: str | os.PathLike[str] | None = None,
) -> tuple["csr_matrix", NDArray[Any]]:
    """The features and labels of a LIBSVM, CSV, TSV, Parquet, .npz, .mat or LEAF file as they stand.

    A table's column of categories gives a feature for each. The settings are those of `dataset=file`. A test file is
    read `like` its training file, whose columns, categories, width and index base it then gets.
    """
    text: dict[str, Any] = {"header": header, "decimal": decimal, "encoding": encoding, "delimiter": delimiter}
    source = Source("file", path=path, label=label, drop=drop, missing=missing, gaps=gaps, **text)
    training, layout = None if like is None else Layout(), Layout()
    known = (
        [np.unique(each.labels) for each in read_source(replace(source, path=like), None, training)] if training else []
    )
    raw = collect(read_source(source, None, layout, training), layout, str(path))
    if layout.several_labels:
        raise explain_several_labels(path, layout, "Fit each in turn, with dataset=file and dataset.positive.")
    classes, respelt = match_final_points(raw.classes, np.concatenate(known)) if known else (raw.classes, [])
    for note in [*layout.notes, *respelt]:
        log.info("%s: %s", path, note)
    warn(f"{path}: {caution}" for caution in [*find_reading_warnings(raw), *check_label_column(raw)])
    return Dataset(raw).matrix(), classes[raw.codes]


def preprocess(
    X: Any, y: Any, normalize: str = "mean_norm", bias: bool = True, *, empty_rows: str = "drop"
) -> tuple["csr_matrix", NDArray[Any]]:
    """The paper's preprocessing: drop all-zero rows, scale, and append a column of ones.

    The labels of the rows that are kept come back unchanged, and a DataFrame's column of categories gives a feature
    for each. To treat further data in the same way, see `Preprocessing`. `normalize` is one of these:

        mean_norm  divides X by the root of its mean squared row norm
        columns    divides each column by its root mean square, and then goes on as `mean_norm`
        standard   is `columns`, after taking the mean out of each column that is non-zero in over half the rows.
                   Categories and constants are not centred, so sparse data stays sparse. With c set to the number of
                   features, the penalty is then scikit-learn's default
        unit_rows  divides each row by its norm
        none       changes nothing
    """
    raw = _gather(X, y, encode=True)
    kept, scaling = _fit(raw, normalize, bias, empty_rows)
    if not kept.all():
        log.info("Dropped %d all-zero rows", np.sum(~kept))
    return Dataset(raw, scaling, kept=kept).matrix(), raw.classes[raw.codes[kept]]


@dataclass(frozen=True)
class Preprocessing:
    """The categories, scale and bias that `preprocess` finds, kept for other rows: `Preprocessing.fit(X).apply(Z)`."""

    _scaling: Scaling
    _columns: "Columns" = field(repr=False)

    @classmethod
    def fit(
        cls, X: Any, normalize: str = "mean_norm", bias: bool = True, *, empty_rows: str = "drop"
    ) -> "Preprocessing":
        """The settings are those of `preprocess`."""
        raw = _gather(X, None, encode=True)
        columns = Columns(raw.layout.width, get_column_names(X), raw.layout if raw.layout.parts else None)
        return cls(_fit(raw, normalize, bias, empty_rows)[1], columns)

    @overload
    def apply(self, X: Any) -> "csr_matrix": ...

    @overload
    def apply(self, X: Any, y: Any) -> tuple["csr_matrix", NDArray[Any]]: ...

    def apply(self, X: Any, y: Any = None) -> Any:
        """The preprocessed X, or the pair if `y` is given. Every row is kept, so that each gets a prediction."""
        raw = self._columns.gather(X, y)
        matrix = Dataset(raw, self._scaling).matrix()
        return matrix if y is None else (matrix, raw.classes[raw.codes])


@dataclass(frozen=True)
class Columns:
    """The columns that a model or a `Preprocessing` was fitted on, and that new data must have."""

    count: int
    names: list[Any] | None
    encoded: Layout | None = None  # how the columns became features, if some held categories

    @classmethod
    def of(cls, X: Any, count: int) -> "Columns":
        """Those of X, which has `count` columns of numbers."""
        return cls(count, get_column_names(X))

    def gather(self, X: Any, y: Any = None) -> Raw:
        """New rows X and their labels y, after a check that X has these columns."""
        names = get_column_names(X)
        if self.encoded and names is None:
            raise UserError("X has no named columns, but the training data had categories. Give a DataFrame.")
        if names is not None:
            self._check(len(names), names)
        raw = _gather(X, y, allow_zero=True, encode=bool(self.encoded), like=self.encoded)
        self._check(raw.layout.width, names)
        return raw

    def _check(self, count: int, names: list[Any] | None) -> None:
        if count != self.count:
            raise UserError(
                f"X has {count:,} columns, but the training data had {self.count:,}. "
                "Preprocess both alike, and read a test file with read(path, like=training_path)."
            )
        if self.names and names and names != self.names:
            found, wanted = next(pair for pair in zip(names, self.names, strict=True) if pair[0] != pair[1])
            raise UserError(f"X has the column {found!r} where the training data had {wanted!r}. Order both alike.")


def from_arrays(X: Any, y: Any, *, classification: bool, multiclass: bool = False, clients: Any = None) -> Dataset:
    """Arrays as they are: nothing is scaled, added or dropped. Only classes change, to -1 and +1.

    With `multiclass` they change to their numbers from 0.
    `clients` has an id for each row, if the rows are to be split by those.
    """
    raw = gather_labelled(X, y)
    if clients is not None:
        raw.layout.client_names, ids = number_clients(clients, len(raw.codes), "partition")
        raw = replace(raw, clients=ids.astype(np.uint32))
        warn(_check_pairing(X, clients, "partition"))
    labels = choose_array_labels(raw.classes, raw.layout, classification=classification, multiclass=multiclass)
    return Dataset.labelled(raw, Scaling(), labels)


def gather_labelled(X: Any, y: Any, *, allow_zero: bool = False) -> Raw:
    """The rows that `solve` was given."""
    if y is None:
        raise UserError("y is None. Give a label for each row.")
    return _gather(X, y, allow_zero=allow_zero)


def choose_array_labels(classes: NDArray[Any], layout: Layout, *, classification: bool, multiclass: bool) -> Labelling:
    """The two sides of y's distinct labels, or their classes with `multiclass`, or None if they stay numbers."""
    if multiclass:
        return number_classes(classes, layout.features, "y")
    if not classification and not is_text(classes):
        return None
    if len(classes) > 2:
        start = "Use loss='softmax', or pass" if may_be_classes(classes) else "Pass"
        raise UserError(
            f"y has {len(classes):,} different labels ({format_labels(classes)}), not two. "
            f"{start} y == the positive label, or numbers with loss='squared' for regression."
        )
    return split_classes(classes, None, True, "y")


def labels_as_given(y: Any, targets: Vector) -> dict[float, NDArray[Any]]:
    """For each class among the rows' `targets`, in order, the entry of y that stands for it, as an array of one."""
    from scipy.sparse import issparse

    given = np.ravel(y.toarray() if issparse(y) else y)
    distinct, first_rows = np.unique(targets, return_index=True)
    return {float(target): given[[row]] for target, row in zip(distinct, first_rows, strict=True)}


def _fit(raw: Raw, normalize: str, bias: bool, empty_rows: str) -> tuple[NDArray[np.bool_], Scaling]:
    check_preprocessing(normalize, empty_rows)
    kept = raw.rows_kept(empty_rows)
    return kept, Scaling.fit(raw, np.flatnonzero(kept), normalize, switch("dataset.bias", bias))


def _gather(X: Any, y: Any, *, allow_zero: bool = False, encode: bool = False, like: Layout | None = None) -> Raw:
    """With `encode`, a table's text becomes features: `like` those of the training data, if that is given."""
    from aide_repro.data.readers.matrices import read_arrays

    layout = Layout("arrays")
    if encode and get_column_names(X) is not None:
        from aide_repro.data.tables.frames import encode_frame

        features = encode_frame(X, like, layout)
    else:
        features = X
    raw = collect([read_arrays(features, y, layout)], layout, "X", allow_zero=allow_zero)
    for note in layout.notes:
        log.info("X: %s", note)
    warn([*_check_pairing(X, y, "y"), *(f"X: {each}" for each in layout.warnings)])
    return raw


def _check_pairing(X: Any, other: Any, name: str) -> Iterator[str]:
    indexes = [each.index for each in (X, other) if hasattr(each, "iloc")]
    if len(indexes) == 2 and not indexes[0].equals(indexes[1]) and set(indexes[0]) == set(indexes[1]):
        yield (
            f"the indexes of X and {name} differ in order, and rows are paired by position. "
            f"Pass {name}.loc[X.index] to pair them by index, or {name}.to_numpy() if the positions are right."
        )

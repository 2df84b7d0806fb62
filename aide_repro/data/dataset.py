"""Preprocessed examples, handed out a node's share at a time."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Indices, Mask, Vector
from aide_repro.data.layout import Layout
from aide_repro.data.partitions import Clients
from aide_repro.data.preprocessing.scaling import Scaling
from aide_repro.data.preprocessing.targets import Classes, Labelling
from aide_repro.data.raw import Raw

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_RESIDENT_ENTRIES = 1 << 20  # 12 MB: how much of a mapped copy `take` passes over before letting it go


class Shard(NamedTuple):
    """Some rows in CSR form. `indices` point into `columns`, the compact columns that these rows use."""

    indptr: NDArray[np.uint64]
    indices: NDArray[np.uint32]
    values: Vector
    y: Vector
    columns: NDArray[np.uint32]


class Targets(NamedTuple):
    """What the scores need to know of some rows' targets."""

    n: int
    counts: tuple[int, ...]  # the rows of each class; for one output, those up to 0 and those above it
    mean: float
    variance: float

    @classmethod
    def of(cls, y: Vector, outputs: int = 1) -> "Targets":
        """With several `outputs`, y holds the classes' numbers, and a row with -1 is in no class."""
        if outputs == 1:
            counts = np.bincount(y > 0, minlength=2)
        else:
            counts = np.bincount(y[y >= 0].astype(np.int64), minlength=outputs)
        return cls(len(y), tuple(counts.tolist()), float(np.mean(y)), float(np.var(y)))

    @classmethod
    def joined(cls, parts: list["Targets"]) -> "Targets":
        """Those of all these rows together."""
        sizes, counts, means, variances = map(np.array, zip(*parts, strict=True))
        mean = float(np.average(means, weights=sizes))
        variance = float(np.average(variances + (means - mean) ** 2, weights=sizes))
        return cls(int(sizes.sum()), tuple(counts.sum(axis=0).tolist()), mean, variance)

    def baseline(self, training: "Targets") -> float:
        """The accuracy on these rows of always answering with the commonest class of the `training` rows."""
        return self.counts[int(np.argmax(training.counts))] / self.n


@dataclass(eq=False, repr=False)
class Dataset:
    """`n` examples in `d` dimensions, of which the file uses `width`. The counts include the bias.

    Solvers work in the compact coordinates: the used columns in the file's order, then the bias.
    Scaling and the bias are applied by `take`, so that one binary copy serves every choice of them.
    """

    raw: Raw
    scaling: Scaling = field(default_factory=Scaling)
    positive: Mask | None = None  # which of raw's classes are +1; None if the labels stay as they are
    kept: Mask | None = None  # which of raw's rows are examples; None is all
    test: "Dataset | None" = None  # in the same d dimensions, but with compact coordinates of its own
    warnings: list[str] = field(default_factory=list)
    classes: NDArray[Any] | None = None  # for a loss on many classes, their labels in the order of their numbers
    class_numbers: Indices | None = None  # then the number of each of raw's classes, or -1 if training lacks it

    @classmethod
    def labelled(
        cls, raw: Raw, scaling: Scaling, labels: Labelling, kept: Mask | None = None, spelt: NDArray[Any] | None = None
    ) -> "Dataset":
        """The `kept` rows, with the targets that `labels` gives them. It reads raw's classes as `spelt`."""
        found = raw.classes if spelt is None else spelt
        if labels is None:
            return cls(raw, scaling, None, kept)
        if isinstance(labels, Classes):
            return cls(raw, scaling, None, kept, classes=labels.labels, class_numbers=labels.numbers(found))
        return cls(raw, scaling, labels.among(found), kept)

    def __post_init__(self) -> None:
        raw, bias = self.raw, self.scaling.bias
        self.rows = np.arange(len(raw.codes)) if self.kept is None else np.flatnonzero(self.kept)
        self.n = len(self.rows)
        self.d = raw.layout.features + bias
        centre = self.scaling.centre  # it fills a column even if these rows have nothing in it
        self._columns = (
            raw.columns if centre is None else np.union1d(raw.columns, centre.nonzero()[0]).astype(np.uint32)
        )
        self.width = len(self._columns) + bias
        self.nonzeros = int(np.diff(raw.indptr)[self.rows].sum()) + bias * self.n
        targets = raw.classes
        if self.class_numbers is not None:
            targets = self.class_numbers.astype(np.float64)
        elif self.positive is not None:
            targets = np.where(self.positive, 1.0, -1.0)
        self.y: Vector = targets[raw.codes[self.rows]]

    def __reduce__(self) -> tuple[Any, ...]:
        return Dataset, tuple(getattr(self, each.name) for each in fields(self))

    @property
    def coordinates(self) -> NDArray[np.uint32]:
        """Where each compact coordinate lies among all `d`."""
        return np.append(self._columns, np.uint32(self.d - 1)) if self.scaling.bias else self._columns

    @cached_property
    def clients(self) -> Clients | None:
        """Which client each example belongs to, if the data says so."""
        ids = self.raw.clients
        return None if ids is None else Clients.of(self.raw.layout.client_names, ids[self.rows])

    @property
    def recipe(self) -> dict[str, Any]:
        """How to apply weights to raw data."""
        raw = self.raw
        held_out = self.test.n if self.test and self.test.kept is not None else 0
        positive = None if self.positive is None else raw.classes[self.positive]
        recipe = describe_weights(raw.layout, self.scaling, positive, self.classes, len(raw.codes) - self.n - held_out)
        return recipe | ({"clients": self.clients.sizes} if self.clients else {})

    @property
    def has_classes(self) -> bool:
        """Whether the targets stand for classes, be they two or many."""
        return self.positive is not None or self.classes is not None

    @property
    def outputs(self) -> int:
        """How many scores a model gives a row: one for each of many classes, and else one."""
        return 1 if self.classes is None else len(self.classes)

    @property
    def targets(self) -> dict[str, Targets]:
        """Those of its own rows and of any test rows, under the prefixes of their scores."""
        found = {"": Targets.of(self.y, self.outputs)}
        if self.test:
            found["test_"] = Targets.of(self.test.y, self.outputs)
        return found

    @property
    def test_share(self) -> Callable[..., tuple["csr_matrix", Vector]] | None:
        """A function from some nodes, and the number of all, to their test rows.

        These are in the compact coordinates, or with `compact=False` in all `d` columns.
        """
        return partial(_share_of, self.test, self.coordinates) if self.test else None

    def expand(self, w: Vector) -> Vector:
        """Spread compact weights over all `d` columns, in the file's order with the bias last: see `expanded`."""
        return expanded(w, self.coordinates, self.d, self.outputs)

    def matrix(self, rows: Indices | None = None) -> "csr_matrix":
        """The preprocessed rows with these ascending numbers, or all, in all `d` columns."""
        from scipy.sparse import csr_matrix

        shard = self.take(np.arange(self.n) if rows is None else rows)
        indices = self.coordinates[shard.columns][shard.indices]
        return csr_matrix((shard.values, indices, shard.indptr), shape=(len(shard.y), self.d))

    def take(self, rows: Indices) -> Shard:
        """Fresh arrays of the preprocessed rows with these ascending numbers."""
        from aide_repro.data.kernels import copy_rows, renumber

        rows = np.asarray(rows, np.int64)
        if len(rows) and rows.min() < 0:
            raise IndexError("Row numbers start at 0.")
        raw, bias, y, rows = self.raw, self.scaling.bias, self.y[rows], self.rows[rows]
        starts = raw.indptr[rows]
        indptr = np.zeros(len(rows) + 1, np.uint64)
        indptr[1:] = np.cumsum(raw.indptr[rows + 1] - starts + bias)
        indices, values = np.empty(indptr[-1], np.uint32), np.empty(indptr[-1])
        divisors = self.scaling.row_divisors(raw.norms[rows])

        source, table = (raw.indices, raw.values), np.zeros(len(raw.columns) + bias, np.uint32)
        cuts = np.flatnonzero(np.diff(starts // _RESIDENT_ENTRIES)) + 1
        for first, stop in pairwise([0, *cuts, len(rows)]):
            target = (indptr[first:], indices, values)
            copy_rows(source, starts[first:stop], divisors[first:stop], bias, target, table)
            if len(raw.values) > _RESIDENT_ENTRIES:
                raw.release()
        if self.scaling.centre is not None:
            indptr, indices, values = self._less(self.scaling.centre, indptr, indices, values)
            table = np.zeros(self.width, np.uint32)
            table[indices] = 1
        if isinstance(self.scaling.scale, np.ndarray):
            values /= np.append(self.scaling.scale[self._columns], 1.0)[indices]

        columns = np.flatnonzero(table).astype(np.uint32)
        if len(columns) < self.width:
            table[columns] = np.arange(len(columns))
            renumber(indices, table)
        return Shard(indptr, indices, values, y, columns)

    def _less(self, centre: Vector, indptr: Indices, indices: Indices, values: Vector) -> tuple[Any, Any, Vector]:
        """These rows of the raw columns and the bias, less the centre, in the compact coordinates."""
        from scipy.sparse import csr_matrix

        places = np.append(np.searchsorted(self._columns, self.raw.columns), self.width - 1)
        rows = csr_matrix((values, places[indices], indptr), shape=(len(indptr) - 1, self.width))
        shift = csr_matrix(np.append(centre[self._columns], 0.0)[: self.width])
        rows = rows - shift[np.zeros(rows.shape[0], np.int64)]
        return rows.indptr.astype(np.uint64), rows.indices.astype(np.uint32), rows.data


def expanded(w: Vector, coordinates: Indices, d: int, outputs: int = 1) -> Vector:
    """The vector of `d` entries that has w at these coordinates, and 0 elsewhere.

    With C `outputs`, w has the weight of coordinate j for class c at j·C + c, and the result has the shape (d, C).
    """
    full = np.zeros((d, outputs))
    full[coordinates] = np.reshape(w, (-1, outputs))
    return full[:, 0] if outputs == 1 else full


def describe_weights(
    layout: Layout, scaling: Scaling, positive: NDArray[Any] | None, classes: NDArray[Any] | None, empty: int
) -> dict[str, Any]:
    """How to apply weights to raw data, as summary.json has it. `empty` all-zero rows were dropped."""
    return {
        "formula": scaling.formula,
        "normalize": scaling.normalize,
        "scale": None if scaling.normalize == "unit_rows" else np.asarray(scaling.scale).tolist(),
        **({} if scaling.centre is None else {"centre": scaling.centre.tolist()}),
        "bias": scaling.bias,
        "index_base": layout.index_base,
        "columns": layout.feature_names or None,
        "positive": None if positive is None else positive.tolist(),
        **({} if classes is None else {"classes": classes.tolist()}),
        "rows_dropped": empty + layout.incomplete,
        "notes": list(layout.notes),
    }


def _share_of(
    test: Dataset, coordinates: Indices, nodes: list[int], count: int, compact: bool = True
) -> tuple["csr_matrix", Vector]:
    shares = np.array_split(np.arange(test.n), count)
    rows = np.concatenate([shares[node] for node in nodes])
    X = test.matrix(rows)
    if compact:
        X = X[:, coordinates]
    return X, test.y[rows]

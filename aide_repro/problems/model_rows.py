"""Rows in the form in which a `Model` gets them, and what it makes of many rows."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from aide_repro.arrays import Indices, Vector
from aide_repro.data import Shard
from aide_repro.problems.model import Model

_CHUNK = 1024  # the most rows in one call, since a network keeps the values of all its units for each row


class ModelRows(NamedTuple):
    """X in all the data's columns, dense or sparse as the model asks, and the targets."""

    X: Any
    y: Any

    @classmethod
    def of(cls, model: Model, X: csr_matrix, y: Vector) -> "ModelRows":
        """Dense rows are made once, here, and not for each batch."""
        return cls(X if model.sparse else X.toarray(), y.astype(np.int64) if model.classification else y)

    @classmethod
    def of_shard(cls, model: Model, shard: Shard, coordinates: Indices, d: int) -> "ModelRows":
        """`coordinates` says where the data's compact columns lie among all `d`."""
        indices = coordinates[shard.columns][shard.indices]
        X = csr_matrix((shard.values, indices, shard.indptr), shape=(len(shard.y), d))
        return cls.of(model, X, shard.y)

    def take(self, rows: Indices | slice) -> "ModelRows":
        if isinstance(self.X, np.ndarray) and not isinstance(rows, slice):
            return ModelRows(self.X.take(rows, axis=0), self.y.take(rows))  # far quicker than indexing
        return ModelRows(self.X[rows], self.y[rows])

    def chunks(self) -> Iterator[tuple[float, "ModelRows"]]:
        """A few rows at a time, each with their share of all."""
        count = len(self.y)
        for first in range(0, count, _CHUNK):
            chunk = self if count <= _CHUNK else self.take(slice(first, first + _CHUNK))
            yield len(chunk.y) / count, chunk

    def value_and_gradient(self, model: Model, w: Vector) -> tuple[float, Vector]:
        """Of the mean loss."""
        value = 0.0
        gradient = np.zeros(len(w))
        for share, (X, y) in self.chunks():
            own_value, own_gradient = model.value_and_gradient(w, X, y)
            value += share * float(own_value)
            gradient += share * np.asarray(own_gradient, dtype=float)
        return value, gradient

    def hessian_times(self, times: Callable[..., Vector], w: Vector, v: Vector) -> Vector:
        """Of the mean loss, from the model's own method for that."""
        product = np.zeros(len(w))
        for share, (X, y) in self.chunks():
            product += share * np.asarray(times(w, X, y, v), dtype=float)
        return product

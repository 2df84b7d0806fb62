"""What nodes may send, what it costs, and how it adds up."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from aide_repro.arrays import Mask, Vector
from aide_repro.checks import positive
from aide_repro.errors import UserError
from aide_repro.problems.node import Node

# A vector, a `Sparse` or `Quantised` one, a number, a list or array of numbers, a tuple of any of those, or None.
Message = Any

_FLOAT_BITS, _INDEX_BITS = 64, 32


@dataclass(frozen=True)
class Sparse:
    """The vector that has these values at these positions, and 0 elsewhere. An entry costs 12 bytes."""

    indices: ArrayLike
    values: ArrayLike


@dataclass(frozen=True)
class Quantised:
    """A vector, dense or `Sparse`, as it is decoded. Each of its values costs `bits` in place of 64."""

    vector: Vector | Sparse
    bits: float


class Space(NamedTuple):
    """The vectors of a run."""

    shape: tuple[int, ...]  # the columns in use, and then the lanes if there are any
    d: int  # all the columns, for which a dense vector pays

    def check(self, w: Vector) -> None:
        """The kernels check no bounds."""
        if np.shape(w) != self.shape:
            raise UserError(f"A vector has shape {np.shape(w)}, where cluster.zeros() has {self.shape[0]}.")


@dataclass
class _Part:
    total: Any
    entries: int  # that it pays for when dense
    support: Mask | None  # the entries that were sent, while every sender is sparse

    @property
    def bits(self) -> int:
        dense = _FLOAT_BITS * self.entries
        return dense if self.support is None else min(dense, (_FLOAT_BITS + _INDEX_BITS) * int(self.support.sum()))


class Sum:
    """Of the messages of one round. With `own_columns`, a vector may leave out what its node does not use."""

    def __init__(self, space: Space, own_columns: bool = False) -> None:
        self.senders = 0
        self.sent = 0  # bytes, by all of them
        self._space, self._own_columns = space, own_columns
        self._parts: list[_Part] = []
        self._is_tuple = False

    def add(self, node: Node, message: Message) -> Self:
        if message is None:
            return self
        pieces = message if isinstance(message, tuple) else (message,)
        if not self.senders:
            self._is_tuple, self._parts = isinstance(message, tuple), [self._blank(piece) for piece in pieces]
        if len(pieces) != len(self._parts):
            raise _unlike()
        bits = 0.0
        for part, piece in zip(self._parts, pieces, strict=True):
            bits += self._add(part, piece, node, _FLOAT_BITS)
        self.senders += 1
        self.sent += math.ceil(bits / 8)
        return self

    def merged(self, other: "Sum") -> "Sum":
        """With another process's."""
        if not (self.senders and other.senders):
            return self if self.senders else other
        if [part.total.shape for part in self._parts] != [part.total.shape for part in other._parts]:
            raise _unlike()
        for own, theirs in zip(self._parts, other._parts, strict=True):
            own.total += theirs.total
            own.support = None if own.support is None or theirs.support is None else own.support | theirs.support
        self.senders += other.senders
        self.sent += other.sent
        return self

    def flat(self) -> Vector:
        return np.concatenate([part.total.ravel() for part in self._parts])

    def take(self, flat: Vector, senders: int) -> None:
        """Become the sum of this many messages like those so far."""
        for part, values in zip(
            self._parts, np.split(flat, np.cumsum([part.total.size for part in self._parts])), strict=False
        ):
            part.total = values.reshape(part.total.shape)
        self.sent, self.senders = self.sent * senders // self.senders, senders

    def mean(self) -> Message:
        """In the form of a message, with every vector dense."""
        means = tuple(part.total / self.senders for part in self._parts)
        return means if self._is_tuple else next(iter(means), None)

    @property
    def mean_bytes(self) -> int:
        return sum(part.bits for part in self._parts) // 8

    def _blank(self, piece: Message) -> _Part:
        shape, d = self._space
        if isinstance(piece, Quantised):
            return self._blank(piece.vector)
        if isinstance(piece, Sparse):
            return _Part(np.zeros(shape), d, np.zeros(shape, bool))
        given = self._as_array(piece).shape
        if self._own_columns and isinstance(piece, np.ndarray) and len(given) == len(shape):
            given = shape
        are_vectors = given[-len(shape) :] == shape and not (isinstance(piece, list) and given == shape)
        return _Part(
            np.zeros(given), math.prod(given) // math.prod(shape) * d if are_vectors else math.prod(given), None
        )

    @staticmethod
    def _as_array(piece: Message) -> Vector:
        if not isinstance(piece, (np.ndarray, list, float, int, np.number, np.bool_)):
            raise UserError(
                f"A message cannot hold a {type(piece).__name__}. Send a vector, a Sparse or Quantised one, a number, "
                "a list of numbers, or a tuple of those."
            )
        try:
            return np.asarray(piece, dtype=float)
        except (TypeError, ValueError):
            raise UserError(
                "A list in a message must hold numbers alone. Send parts of several kinds as a tuple."
            ) from None

    def _add(self, part: _Part, piece: Message, node: Node, bits: float) -> float:
        """Returns the bits that it took."""
        if isinstance(piece, Quantised):
            return self._add(part, piece.vector, node, positive("Quantised's bits", piece.bits))
        if isinstance(piece, Sparse):
            return (bits + _INDEX_BITS) * self._add_sparse(part, piece)
        part.support, total = None, part.total
        if isinstance(piece, float):  # the usual number, for which NumPy's shapes would take the most time
            shape: tuple[int, ...] = ()
        else:
            shape = (piece := self._as_array(piece)).shape
        if shape == total.shape:
            total += piece
        elif self._own_columns and total.shape == self._space.shape and shape == node.columns.shape + total.shape[1:]:
            node.add_to(total, piece)
        else:
            raise _unlike()
        return bits * part.entries

    def _add_sparse(self, part: _Part, piece: Sparse) -> int:
        indices, values, width = np.ravel(piece.indices), np.ravel(piece.values), self._space.shape[0]
        if part.total.shape != self._space.shape:
            raise _unlike()
        if len(indices) != len(values):
            raise UserError(f"A Sparse has {len(indices)} indices and {len(values)} values. Send v[indices].")
        if len(indices):
            if indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= width:
                raise UserError(f"A Sparse needs whole indices from 0 to {width - 1}: positions in cluster.zeros().")
            np.add.at(part.total, indices, values)
            if part.support is not None:
                part.support[indices] = True
        return len(indices)


def _unlike() -> UserError:
    return UserError(
        "The messages of one round differ in their parts or lengths. Let every node send the same kinds, or None."
    )

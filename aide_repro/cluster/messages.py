"""What nodes may send, what it costs, and how it adds up.

A task or a master's step returns one of these:

    a vector   one like `cluster.zeros()`, or each such row of an array, costs 8d bytes for data of d columns, unused
               ones included
    Sparse     an entry costs 64 bits for its value, and `index_bits` for its position
    Quantised  costs what its vector would, with `bits` for each value in place of 64
    numbers    a number, a list of numbers, or an array of another shape costs 8 bytes for each. Their mean is an
               array
    a tuple    costs the sum of its parts. The mean is a tuple too
    None       costs nothing. The node is absent, and the mean is over the others, of which there must be one. In a
               `gather`, its place in the list holds None

Vectors always arrive dense, and numbers as floats. A node's message is rounded up to whole bytes. In an `average`
all messages must have the same parts and lengths. In a `gather` they may differ, and the master holds all K at once.

`bytes_down` charges every node, absent or not, for the master's message, or else for the mean at full precision. A
mean of sparse messages costs the entries that any of them has, at the highest `index_bits` among them, and never
more than a dense one. To compress what the nodes receive, return a `Sparse` or a `Quantised` from the master.
"""

import copy
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from aide_repro.arrays import Mask, Vector
from aide_repro.checks import non_negative, positive, whole
from aide_repro.errors import UserError
from aide_repro.problems.node import Node

# A vector, a `Sparse` or `Quantised` one, a number, a list or array of numbers, a tuple of any of those, or None.
Message = Any

_FLOAT_BITS = 64


@dataclass(frozen=True)
class Sparse:
    """The vector that has these values at these positions, and 0 elsewhere.

    It is as long as w, unless `size` gives another length. An entry costs 64 bits for its value and `index_bits` for
    its position.

    That may be 0 if the positions follow from seeds that all know.
    """

    indices: ArrayLike
    values: ArrayLike
    size: int | None = None
    index_bits: float = 32


@dataclass(frozen=True)
class Quantised:
    """A vector, dense or `Sparse`, as it is decoded. Each of its values costs `bits` in place of 64.

    Send any scale as a number beside it.
    """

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
    index_bits: float = 0  # the most that any of them paid for a position

    def bits(self, entries: int) -> float:
        """What it costs to send the mean, if a dense one has so many entries."""
        dense = _FLOAT_BITS * entries
        return dense if self.support is None else min(dense, (_FLOAT_BITS + self.index_bits) * int(self.support.sum()))


class Sum:
    """Adds up the nodes' messages in one round, and counts their bytes.

    A message pays for all d columns, but only those in use are ever *carried* by a link.
    """

    def __init__(self, space: Space) -> None:
        self.senders = 0
        self.sent = 0  # bytes, by all of them
        self.carried = 0.0  # bytes
        self.carried_up = 0.0  # the same without those of node 0, which is the master and needs no link to itself
        self.is_compressed = False  # some part is sparse or quantised
        self.is_partial = False  # it counts messages whose numbers are still with their senders
        self._space = space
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
            paid, carried = self._add(part, piece, _FLOAT_BITS)
            bits += paid
            self.carried += carried / 8
            self.carried_up += carried / 8 if node.index else 0
            self.is_compressed |= isinstance(piece, (Sparse, Quantised))
        self.senders += 1
        self.sent += math.ceil(bits / 8)
        return self

    def merged(self, other: "Sum") -> "Sum":
        """Take in the sum of another process."""
        if not (self.senders and other.senders):
            return self if self.senders else other
        if [part.total.shape for part in self._parts] != [part.total.shape for part in other._parts]:
            raise _unlike()
        for own, theirs in zip(self._parts, other._parts, strict=True):
            own.total += theirs.total
            own.support = None if own.support is None or theirs.support is None else own.support | theirs.support
            own.index_bits = max(own.index_bits, theirs.index_bits)
        self.senders += other.senders
        self.sent += other.sent
        self.carried += other.carried
        self.carried_up += other.carried_up
        self.is_compressed |= other.is_compressed
        self.is_partial |= other.is_partial
        return self

    @property
    def totals(self) -> list[Vector]:
        return [part.total for part in self._parts]

    def outline(self) -> "Sum":
        """The same counts and shapes, with zeros for the numbers."""
        return self.filled([np.zeros_like(total) for total in self.totals], is_partial=True)

    def filled(self, totals: list[Vector], is_partial: bool = False) -> "Sum":
        """The same with these numbers."""
        twin = copy.copy(self)
        twin._parts = [replace(part, total=total) for part, total in zip(self._parts, totals, strict=True)]
        twin.is_partial = is_partial
        return twin

    def mean(self) -> Message:
        """The mean in the form of a message, with every vector dense."""
        means = tuple(part.total / self.senders for part in self._parts)
        return means if self._is_tuple else next(iter(means), None)

    @property
    def mean_bytes(self) -> int:
        return math.ceil(sum(part.bits(part.entries) for part in self._parts) / 8)

    @property
    def carried_mean(self) -> float:
        return sum(part.bits(part.total.size) for part in self._parts) / 8

    def _blank(self, piece: Message) -> _Part:
        shape, d = self._space
        if isinstance(piece, Quantised):
            return self._blank(piece.vector)
        if isinstance(piece, Sparse):
            own = self._shape(piece)
            return _Part(np.zeros(own), d if own == shape else own[0], np.zeros(own, bool))
        given = self._as_array(piece).shape
        are_vectors = given[-len(shape) :] == shape and not (isinstance(piece, list) and given == shape)
        numbers = math.prod(given[:-1] if len(shape) > 1 else given)  # each lane sends a message of its own
        return _Part(np.zeros(given), numbers // shape[0] * d if are_vectors else numbers, None)

    @staticmethod
    def _as_array(piece: Message) -> Vector:
        if not isinstance(piece, (np.ndarray, list, float, int, np.number, np.bool_)):
            raise UserError(
                f"A message cannot hold a {type(piece).__name__}. Send a vector, a Sparse or Quantised one, a number, "
                "a list of numbers, or a tuple of those."
            )
        if not (isinstance(piece, list) and any(each is None for each in piece)):  # NumPy would make that NaN
            try:
                return np.asarray(piece, dtype=float)
            except (TypeError, ValueError):
                pass
        raise UserError("A list in a message must hold numbers alone. Send parts of several kinds as a tuple.")

    def _shape(self, piece: Sparse) -> tuple[int, ...]:
        return self._space.shape if piece.size is None else (whole("Sparse's size", piece.size),)

    def _add(self, part: _Part, piece: Message, bits: float) -> tuple[float, float]:
        """Returns the bits that it pays for, and those that are carried."""
        if isinstance(piece, Quantised):
            return self._add(part, piece.vector, positive("Quantised's bits", piece.bits))
        if isinstance(piece, Sparse):
            index_bits = non_negative("Sparse's index_bits", piece.index_bits)
            part.index_bits = max(part.index_bits, index_bits)
            paid = (bits + index_bits) * self._add_sparse(part, piece)
            return paid, paid
        if (piece := self._as_array(piece)).shape != part.total.shape:
            raise _unlike()
        part.total += piece
        part.support = None
        return bits * part.entries, bits * part.total.size

    def _add_sparse(self, part: _Part, piece: Sparse) -> int:
        indices, values = np.ravel(piece.indices), np.ravel(piece.values)
        if part.total.shape != self._shape(piece):
            raise _unlike()
        if values.dtype.kind not in "biuf":
            raise UserError(
                "A Sparse's values must be real numbers. To quantise them, send Quantised(Sparse(...), bits)."
            )
        if len(indices) != len(values):
            raise UserError(f"A Sparse has {len(indices)} indices and {len(values)} values. Send v[indices].")
        if len(indices):
            if indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= len(part.total):
                hint = "as its size says" if piece.size else "as in cluster.zeros(). For another length, give size="
                raise UserError(f"A Sparse needs whole indices from 0 to {len(part.total) - 1}, {hint}.")
            np.add.at(part.total, indices, values)
            if part.support is not None:
                part.support[indices] = True
        return len(indices)


class DenseSum:
    """Adds up the messages of our own methods, which need none of `Sum`'s checks.

    Every node sends the same dense parts. The first may be a vector on the node's own columns.
    """

    def __init__(self, space: Space) -> None:
        self._space = space
        self.totals: list[Any] = []

    def add(self, node: Node, message: Message) -> None:
        self._is_tuple = isinstance(message, tuple)
        first, *others = message if self._is_tuple else (message,)
        if not self.totals:
            self._has_vector = first.ndim == len(self._space.shape)
            self.totals = [np.zeros(self._space.shape if self._has_vector else first.shape), *(0.0 for _ in others)]
        if self._has_vector:
            node.add_to(self.totals[0], first)
        else:
            self.totals[0] += first
        for position, number in enumerate(others, start=1):
            self.totals[position] += number

    def mean(self, senders: int) -> Message:
        means = tuple(total / senders for total in self.totals)
        return means if self._is_tuple else means[0]

    @property
    def bytes_each(self) -> int:
        """What one node sent. A vector pays for all d columns, and so does each row of a matrix.

        Lanes are trials that each send their own message, so they pay as one.
        """
        first, *others = self.totals
        return 8 * (first.size // math.prod(self._space.shape) * self._space.d + len(others))

    @property
    def carried_each(self) -> int:
        return 8 * (self.totals[0].size + len(self.totals) - 1)


class Inbox:
    """Keeps the nodes' messages in one round apart, each as it is decoded, and counts their bytes."""

    def __init__(self, space: Space) -> None:
        self.messages: list[Message] = []
        self.sent, self.carried_up, self.is_compressed = 0, 0.0, False  # as in a `Sum`
        self._space = space

    def add(self, node: Node, message: Message) -> None:
        alone = Sum(self._space).add(node, message)
        self.messages.append(alone.mean())
        self.sent += alone.sent
        self.carried_up += alone.carried_up
        self.is_compressed |= alone.is_compressed


def _unlike() -> UserError:
    return UserError(
        "The messages of one round differ in their parts or lengths. Let every node send the same kinds or None, "
        "or use cluster.gather."
    )

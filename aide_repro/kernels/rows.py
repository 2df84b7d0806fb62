"""A node's rows as the kernels hold them, and the operations on one row."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from aide_repro.arrays import Indices, Vector
from aide_repro.data import Shard
from aide_repro.kernels.compiled import inlined, kernel, prefetch
from aide_repro.kernels.lanes import Number, anywhere, load, store, where

_WORTH_CODING = 1 << 16  # entries; fewer stay in the cache as they are
_CODES = 1 << 16
_MOST_PADDING = 1.1
_SHORT = 24  # entries in a row
_ZERO, _ONE, _TWO = np.arange(3, dtype=np.uint64)  # with unsigned indices Numba skips its test for negative ones


class Rows(NamedTuple):
    """CSR, as narrow as is exact, because the kernels wait for memory more than for arithmetic."""

    indptr: Indices
    indices: Indices
    values: Any  # floats; or, where few are distinct, their positions in `table`
    table: Vector
    y: Vector
    # Where rows are short and alike, the compiler learns their shape from these tuples' lengths and unrolls its loops.
    width: tuple[int, ...] = ()  # an entry for each of every row's
    dense: tuple[int, ...] = ()  # an entry for each of the first columns that every row has


def narrowed(shard: Shard) -> Rows:
    """A node's rows in as few bytes as hold them exactly."""
    indptr, indices, values = shard.indptr, shard.indices, shard.values
    if len(shard.columns) <= 1 << 16:
        indices = indices.astype(np.uint16)
    if len(values) >= _WORTH_CODING:
        codes, table = np.empty(len(values), np.uint16), np.zeros(_CODES)
        if count := _encode(values, values.view(np.uint64), np.zeros(4 * _CODES, np.uint32), table, codes):
            return _padded(Rows(indptr, indices, codes, table[:count].copy(), shard.y))
    return Rows(indptr, indices, values, np.empty(0), shard.y)


def _padded(rows: Rows) -> Rows:
    """Short rows of nearly one length are filled up with zeros, so that all have one shape."""
    n, lengths = len(rows.y), np.diff(rows.indptr).astype(np.int64)
    if lengths.max() > _SHORT or rows.indices.dtype != np.uint16:
        return rows
    dense = int(np.argmin(np.append(np.bincount(rows.indices) * _MOST_PADDING >= n, False)))
    owner, leading = np.repeat(np.arange(n), lengths), rows.indices < dense
    lead = np.bincount(owner[leading], minlength=n)
    width = dense + int((lengths - lead).max())
    if width * n > _MOST_PADDING * len(rows.values):
        return rows
    # A leading entry's place in its row is its column. The others follow in their order.
    after = np.arange(len(owner)) - (rows.indptr[:-1].astype(np.int64) + lead - dense)[owner]
    places = width * owner + np.where(leading, rows.indices, after)
    indices, codes = np.zeros((2, width * n), np.uint16)
    indices[places], codes[places] = rows.indices, rows.values
    indptr = np.arange(0, width * n + 1, width, dtype=np.uint64)
    return Rows(indptr, indices, codes, rows.table, rows.y, (0,) * width, (0,) * dense)


@kernel
def _encode(values: Vector, bits: Indices, slots: Indices, table: Vector, codes: Indices) -> int:
    """Number the distinct values from 1 with a hash table. Returns how many codes are in use, or 0 if too many."""
    count = 1
    for p in range(len(values)):
        slot = np.int64((bits[p] * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(46))
        while slots[slot] and table[slots[slot]] != values[p]:
            slot = (slot + 1) % len(slots)
        if not slots[slot]:
            if count == len(table):
                return 0
            slots[slot], table[count] = count, values[p]
            count += 1
        codes[p] = slots[slot]
    return count


def squared_norms(rows: Rows) -> Vector:
    """‖xᵢ‖² for each row."""
    norms = np.zeros(len(rows.y))
    _squared_norms(rows, norms)
    return norms


@kernel
def _squared_norms(rows: Rows, norms: Vector) -> None:
    for i in range(len(norms)):
        for p in range(rows.indptr[i], rows.indptr[i + 1]):
            norms[i] += entry(rows, p) ** 2


def entry(rows: Rows, p: Any) -> float:
    """The value of the non-zero at position `p`."""
    return rows.table[rows.values[p]] if len(rows.table) else rows.values[p]


@overload(entry, jit_options={"forceinline": True}, strict=False)
def _entry(rows: Any, p: Any) -> Any:
    if rows[Rows._fields.index("values")].dtype == types.float64:
        return lambda rows, p: rows.values[p]
    return lambda rows, p: rows.table[rows.values[p]]


@inlined
def row_span(rows: Rows, i: int) -> tuple[Any, Any]:
    """Where row i starts, and its length."""
    row, width = np.uint64(i), np.uint64(len(rows.width))
    if width:
        return row * width, width
    return rows.indptr[row], rows.indptr[row + _ONE] - rows.indptr[row]


@inlined
def row_term(rows: Rows, start: Any, k: Any) -> tuple[float, Any]:
    """A row's k-th value, and its column."""
    return entry(rows, start + k), k if k < np.uint64(len(rows.dense)) else np.uint64(rows.indices[start + k])


@inlined
def row_dot(rows: Rows, i: int, w: Vector) -> Number:
    """xᵢᵀw, as two sums that do not wait for each other."""
    start, length = row_span(rows, i)
    k = _ZERO
    even = odd = 0.0
    while k + _ONE < length:
        x, j = row_term(rows, start, k)
        even += x * load(w, j)
        x, j = row_term(rows, start, k + _ONE)
        odd += x * load(w, j)
        k += _TWO
    if k < length:
        x, j = row_term(rows, start, k)
        even += x * load(w, j)
    return even + odd


@inlined
def row_add(rows: Rows, i: int, factor: Number, w: Vector, stride: Any = _ONE) -> None:
    """w += factor·xᵢ"""
    start, length = row_span(rows, i)
    k = _ZERO
    while k < length:
        x, j = row_term(rows, start, k)
        store(w, stride * j, load(w, stride * j) + factor * x)
        k += _ONE


@inlined
def worth_adding(rows: Rows, factor: Number) -> bool:
    """Whether to add factor·xᵢ. Adding nothing to a short row is quicker than guessing wrong about it."""
    return len(rows.width) > 0 or len(rows.values) < _SHORT * len(rows.y) or anywhere(factor != 0.0)


Pair = Vector  # two vectors, interleaved so that one cache line serves both
V, G = slice(0, None, 2), slice(1, None, 2)


def paired(v: Vector | float, g: Vector) -> Pair:
    """v and G in one array, with their entries alternating, so that a step finds both in one cache line."""
    pair = np.empty((2 * len(g), *g.shape[1:]))
    pair[V], pair[G] = v, g
    return pair


@inlined
def pair_dot(rows: Rows, i: int, a: Number, b: Number, pair: Pair) -> Number:
    """xᵢᵀ(a·v + b·g), without forming that vector."""
    start, length = row_span(rows, i)
    k = _ZERO
    even_v = even_g = odd_v = odd_g = 0.0
    while k + _ONE < length:
        x, j = row_term(rows, start, k)
        even_v += x * load(pair, _TWO * j)
        even_g += x * load(pair, _TWO * j + _ONE)
        x, j = row_term(rows, start, k + _ONE)
        odd_v += x * load(pair, _TWO * j)
        odd_g += x * load(pair, _TWO * j + _ONE)
        k += _TWO
    if k < length:
        x, j = row_term(rows, start, k)
        even_v += x * load(pair, _TWO * j)
        even_g += x * load(pair, _TWO * j + _ONE)
    return b * (even_g + odd_g) + a * (even_v + odd_v)


@inlined
def pair_add(rows: Rows, i: int, factor: Number, pair: Pair) -> None:
    """v += factor·xᵢ"""
    row_add(rows, i, factor, pair, _TWO)


@inlined
def rescaled(a: Number, pair: Pair) -> Number:
    """The scalar of a lazy product a·v, folded into v before it can underflow."""
    tiny = abs(a) <= 1e-100
    if not anywhere(tiny):
        return a
    for j in range(0, len(pair), 2):
        store(pair, j, load(pair, j) * where(tiny, a, 1.0))
    return where(tiny, 1.0, a)


@inlined
def prefetch_ahead(rows: Rows, samples: Indices, t: int, per_row: Vector, also_per_row: Vector) -> None:
    """Start loading the rows sampled shortly after step t: random access is the cost of a local pass."""
    if t + 16 >= len(samples):
        return
    far = samples[np.uint64(t + 16)]
    if not len(rows.width):
        prefetch(rows.indptr, far)
    prefetch(rows.y, far)
    prefetch(per_row, far)
    prefetch(also_per_row, far)
    start, length = row_span(rows, samples[np.uint64(t + 8)])
    k = _ZERO
    prefetch(rows.values, start + length - _ONE)
    prefetch(rows.indices, start + length - _ONE)
    while k < length:
        prefetch(rows.values, start + k)
        prefetch(rows.values, start + k + np.uint64(8))
        prefetch(rows.indices, start + k)
        k += np.uint64(16)

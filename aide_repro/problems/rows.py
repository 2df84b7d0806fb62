"""A node's rows as the kernels hold them, and the operations on one row."""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from aide_repro.arrays import Indices, Vector
from aide_repro.data import Shard
from aide_repro.problems.compiled import inlined, kernel, prefetch
from aide_repro.problems.lanes import Number, anywhere, load, store, where

_WORTH_CODING = 1 << 16  # entries; fewer stay in the cache as they are
_CODES = 1 << 16
_MOST_PADDING = 1.1
_ONE, _TWO = np.uint64(1), np.uint64(2)  # with unsigned indices Numba skips its test for negative ones


class Rows(NamedTuple):
    """CSR, as narrow as is exact, because the kernels wait for memory more than for arithmetic."""

    indptr: Indices
    indices: Indices
    values: Any  # floats; or, where few are distinct, their positions in `table`
    table: Vector
    y: Vector


def narrowed(shard: Shard) -> Rows:
    indptr, indices, values = shard.indptr, shard.indices, shard.values
    if len(shard.columns) <= 1 << 16:
        indices = indices.astype(np.uint16)
    if len(values) >= _WORTH_CODING:
        codes, table = np.empty(len(values), np.uint16), np.zeros(_CODES)
        if count := _encode(values, values.view(np.uint64), np.zeros(4 * _CODES, np.uint32), table, codes):
            return _evened(Rows(indptr, indices, codes, table[:count].copy(), shard.y))
    return Rows(indptr, indices, values, np.empty(0), shard.y)


def _evened(rows: Rows) -> Rows:
    """Rows of nearly one length are filled up with zeros, so that the processor can predict where each ends."""
    lengths = np.diff(rows.indptr).astype(np.int64)
    longest = lengths.max()
    if longest * len(lengths) > _MOST_PADDING * len(rows.values):
        return rows
    used = (np.arange(longest) < lengths[:, None]).ravel()
    indices, codes = np.zeros(len(used), rows.indices.dtype), np.zeros(len(used), np.uint16)
    indices[used], codes[used] = rows.indices, rows.values
    return rows._replace(indptr=np.arange(0, len(used) + 1, longest, dtype=np.uint64), indices=indices, values=codes)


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


def entry(rows: Rows, p: Any) -> float:
    return rows.table[rows.values[p]] if len(rows.table) else rows.values[p]


@overload(entry, jit_options={"forceinline": True}, strict=False)
def _entry(rows: Any, p: Any) -> Any:
    if rows[Rows._fields.index("values")].dtype == types.float64:
        return lambda rows, p: rows.values[p]
    return lambda rows, p: rows.table[rows.values[p]]


@inlined
def _span(rows: Rows, i: int) -> tuple[Any, Any]:
    return rows.indptr[np.uint64(i)], rows.indptr[np.uint64(i) + _ONE]


@inlined
def row_dot(rows: Rows, i: int, w: Vector) -> Number:
    """xᵢᵀw, as two sums that do not wait for each other."""
    columns, (p, end) = rows.indices, _span(rows, i)
    even = odd = 0.0
    while p + _ONE < end:
        even += entry(rows, p) * load(w, columns[p])
        odd += entry(rows, p + _ONE) * load(w, columns[p + _ONE])
        p += _TWO
    if p < end:
        even += entry(rows, p) * load(w, columns[p])
    return even + odd


@inlined
def row_add(rows: Rows, i: int, factor: Number, w: Vector) -> None:
    """w += factor·xᵢ"""
    p, end = _span(rows, i)
    while p < end:
        j = rows.indices[p]
        store(w, j, load(w, j) + factor * entry(rows, p))
        p += _ONE


@inlined
def matters(rows: Rows, factor: Number) -> bool:
    """Whether to add factor·xᵢ. Adding nothing to a short row is quicker than guessing wrong about it."""
    return len(rows.values) < 24 * len(rows.y) or anywhere(factor != 0.0)


Pair = Vector  # two vectors, interleaved so that one cache line serves both
V, G = slice(0, None, 2), slice(1, None, 2)


def paired(v: Vector | float, g: Vector) -> Pair:
    pair = np.empty((2 * len(g), *g.shape[1:]))
    pair[V], pair[G] = v, g
    return pair


@inlined
def pair_dot(rows: Rows, i: int, a: Number, b: Number, pair: Pair) -> Number:
    """xᵢᵀ(a·v + b·g), without forming that vector."""
    columns, (p, end) = rows.indices, _span(rows, i)
    even_v = even_g = odd_v = odd_g = 0.0
    while p + _ONE < end:
        x, j = entry(rows, p), _TWO * columns[p]
        even_v, even_g = even_v + x * load(pair, j), even_g + x * load(pair, j + _ONE)
        x, j = entry(rows, p + _ONE), _TWO * columns[p + _ONE]
        odd_v, odd_g = odd_v + x * load(pair, j), odd_g + x * load(pair, j + _ONE)
        p += _TWO
    if p < end:
        x, j = entry(rows, p), _TWO * columns[p]
        even_v, even_g = even_v + x * load(pair, j), even_g + x * load(pair, j + _ONE)
    return b * (even_g + odd_g) + a * (even_v + odd_v)


@inlined
def pair_add(rows: Rows, i: int, factor: Number, pair: Pair) -> None:
    """v += factor·xᵢ"""
    p, end = _span(rows, i)
    while p < end:
        j = _TWO * rows.indices[p]
        store(pair, j, load(pair, j) + factor * entry(rows, p))
        p += _ONE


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
    prefetch(rows.indptr, far)
    prefetch(rows.y, far)
    prefetch(per_row, far)
    prefetch(also_per_row, far)
    p, end = _span(rows, samples[np.uint64(t + 8)])
    prefetch(rows.values, end - _ONE)
    prefetch(rows.indices, end - _ONE)
    while p < end:
        prefetch(rows.values, p)
        prefetch(rows.values, p + np.uint64(8))
        prefetch(rows.indices, p)
        p += np.uint64(16)

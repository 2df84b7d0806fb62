"""What every compiled kernel is made of: the decorator, and operations on one sparse row."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from aide_repro.arrays import Indices, Vector
from aide_repro.data import Shard

# Numba notices edits to a kernel's own file only, so the cache name carries a digest of what gets inlined.
_INLINED = [Path(__file__).with_name(name) for name in ("compiled.py", "elementary.py", "losses.py")]
_STAMP = hashlib.sha256(b"".join(map(Path.read_bytes, _INLINED))).hexdigest()[:8]


# Without Numba's runtime a kernel cannot allocate, and in return counts no references in its inner loop.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}, "_nrt": False}
inlined = njit(forceinline=True, **_OPTIONS)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile on first use and cache on disk. The GIL is released, so nodes can run in threads."""
    function.__qualname__ += f"_{_STAMP}"
    return njit(cache=True, nogil=True, **_OPTIONS)(function)


Pair = Any  # an array of _PAIR records
_PAIR = np.dtype([("v", float), ("g", float)], align=True)
_ONE, _TWO = np.uint64(1), np.uint64(2)  # with unsigned indices Numba skips its test for negative ones


@inlined
def row_dot(rows: Shard, i: int, w: Vector) -> float:
    """xᵢᵀw, as two sums that do not wait for each other."""
    x, columns, p, end = rows.values, rows.indices, rows.indptr[i], rows.indptr[i + 1]
    even = odd = 0.0
    while p + _ONE < end:
        even += x[p] * w[columns[p]]
        odd += x[p + _ONE] * w[columns[p + _ONE]]
        p += _TWO
    return even + odd + (x[p] * w[columns[p]] if p < end else 0.0)


@inlined
def row_add(rows: Shard, i: int, factor: float, w: Vector) -> None:
    """w += factor·xᵢ"""
    for p in range(rows.indptr[i], rows.indptr[i + 1]):
        w[rows.indices[p]] += factor * rows.values[p]


def paired(v: Vector | float, g: Vector) -> Pair:
    """v and g side by side, as the fields of one array, so that one cache line serves both."""
    pair = np.empty(len(g), _PAIR)
    pair["v"], pair["g"] = v, g
    return pair


@inlined
def pair_dot(rows: Shard, i: int, a: float, b: float, pair: Pair) -> float:
    """xᵢᵀ(a·v + b·g), without forming that vector."""
    x, columns, p, end = rows.values, rows.indices, rows.indptr[i], rows.indptr[i + 1]
    even_v = even_g = odd_v = odd_g = 0.0
    while p + _ONE < end:
        even, odd = pair[columns[p]], pair[columns[p + _ONE]]
        even_v, even_g = even_v + x[p] * even.v, even_g + x[p] * even.g
        odd_v, odd_g = odd_v + x[p + _ONE] * odd.v, odd_g + x[p + _ONE] * odd.g
        p += _TWO
    if p < end:
        even_v, even_g = even_v + x[p] * pair[columns[p]].v, even_g + x[p] * pair[columns[p]].g
    return b * (even_g + odd_g) + a * (even_v + odd_v)


@inlined
def pair_add(rows: Shard, i: int, factor: float, pair: Pair) -> None:
    """v += factor·xᵢ"""
    for p in range(rows.indptr[i], rows.indptr[i + 1]):
        pair[rows.indices[p]].v += factor * rows.values[p]


@inlined
def rescaled(a: float, pair: Pair) -> float:
    """The scalar of a lazy product a·v, folded into v before it can underflow."""
    if abs(a) > 1e-100:
        return a
    for entry in pair:
        entry.v *= a
    return 1.0


def _prefetch(_typing: Any, array: Any, index: Any) -> Any:
    """Ask the processor to load array[index] into its cache. An index past the end is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(start, [arguments[1]]), cgutils.voidptr_t)
        flag = ir.IntType(32)
        hint = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, hint, "llvm.prefetch.p0")
        builder.call(function, [address, flag(0), flag(3), flag(1)])

    return types.void(array, types.intp), generate


prefetch: Any = intrinsic(_prefetch)


@inlined
def prefetch_ahead(rows: Shard, samples: Indices, t: int, per_row: Vector, also_per_row: Vector) -> None:
    """Start loading the rows sampled shortly after step t: random access is the cost of a local pass."""
    if t + 8 >= len(samples):
        return
    far, near = samples[t + 8], samples[t + 4]
    prefetch(rows.indptr, far)
    prefetch(rows.y, far)
    prefetch(per_row, far)
    prefetch(also_per_row, far)
    start = types.intp(rows.indptr[near])
    prefetch(rows.values, start)
    prefetch(rows.indices, start)
    for p in range(start + 8, max(types.intp(rows.indptr[near + 1]), start + 24), 16):
        prefetch(rows.values, p)
        prefetch(rows.values, p + 8)
        prefetch(rows.indices, p + 8)

"""The operations on one row of softmax regression, which has C numbers where other losses have one.

The weight of column j for class c is w[j·C + c], and anything with C numbers for each row is laid out alike. So one
non-zero of a row meets C neighbouring weights, which the kernels handle as one SIMD value. The slopes of a row are the
derivatives of its loss in its C predictions: the probabilities, less 1 at its own class.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numba.extending import lower_builtin, type_callable

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.compiled import inlined, prefetch
from aide_repro.kernels.elementary import exp_of_minus_abs
from aide_repro.kernels.lanes import Number
from aide_repro.kernels.rows import Rows, prefetch_ahead, row_span, row_term
from aide_repro.kernels.simd import FLOAT, Simd

_WIDEST_SPAN = 32  # classes in one SIMD value; more would not fit in the registers
_CACHED_WEIGHTS = 1 << 16  # half a megabyte
_ZERO, _ONE, _TWO = np.arange(3, dtype=np.uint64)  # with unsigned indices Numba skips its test for negative ones


class Classes(NamedTuple):
    """The C classes, in *spans* of one width. If that does not divide C, the last span overlaps the one before."""

    number: int
    span: tuple[int, ...]  # the compiler learns the width from this tuple's length, ...
    spans: tuple[int, ...]  # ... and how many spans there are from this one's

    @classmethod
    def of(cls, number: int) -> "Classes":
        spans = math.ceil(number / _WIDEST_SPAN)
        width = math.ceil(number / spans)
        return cls(number, (0,) * width, (0,) * spans)


def load_span(span: tuple[int, ...], vector: Vector, start: Any) -> Number:
    """So many entries from `start` on, as one value."""
    return vector[start : start + len(span)].copy()


def store_span(span: tuple[int, ...], vector: Vector, start: Any, value: Number) -> None:
    """Set those entries."""
    vector[start : start + len(span)] = value


type_callable(load_span)(lambda _context: lambda span, vector, start: Simd(FLOAT, len(span)))
type_callable(store_span)(lambda _context: lambda span, vector, start, value: types.void)


@lower_builtin(load_span, types.UniTuple, types.Array, types.Integer)
def _load_span(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_span_address(context, builder, signature, values), align=8)


@lower_builtin(store_span, types.UniTuple, types.Array, types.Integer, types.Any)
def _store_span(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = context.cast(builder, values[3], signature.args[3], Simd(FLOAT, len(signature.args[0])))
    builder.store(value, _span_address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


def _span_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    span_type, vector_type = signature.args[:2]
    vector = context.make_array(vector_type)(context, builder, values[1])
    first = builder.gep(vector.data, [values[2]])
    return builder.bitcast(first, Simd(FLOAT, len(span_type)).llvm.as_pointer())


@inlined
def class_count(classes: Classes) -> Any:
    """C, which is a constant to the compiler if there is one span."""
    return np.uint64(len(classes.span) if len(classes.spans) == 1 else classes.number)


@inlined
def first_class(classes: Classes, s: int) -> Any:
    """Where span s begins."""
    width = np.uint64(len(classes.span))
    return min(np.uint64(s) * width, class_count(classes) - width)


@njit(inline="always")  # without its runtime, Numba lets no function return a view
def of_row(classes: Classes, numbers: Vector, i: Any) -> Vector:
    """Row i's C numbers."""
    start = np.uint64(i) * class_count(classes)
    return numbers[start : start + class_count(classes)]


@inlined
def _span_dot(classes: Classes, first: Any, rows: Rows, i: Any, w: Vector) -> Number:
    """xᵢᵀw for the span of classes from `first` on, as two sums that do not wait for each other."""
    start, length = row_span(rows, i)
    k = _ZERO
    even = odd = 0.0
    while k + _ONE < length:
        x, j = row_term(rows, start, k)
        even += x * load_span(classes.span, w, j * class_count(classes) + first)
        x, j = row_term(rows, start, k + _ONE)
        odd += x * load_span(classes.span, w, j * class_count(classes) + first)
        k += _TWO
    if k < length:
        x, j = row_term(rows, start, k)
        even += x * load_span(classes.span, w, j * class_count(classes) + first)
    return even + odd


@inlined
def predict(classes: Classes, rows: Rows, i: Any, w: Vector, z: Vector) -> None:
    """z = xᵢᵀw, for every class."""
    for s in range(len(classes.spans)):
        first = first_class(classes, s)
        store_span(classes.span, z, first, _span_dot(classes, first, rows, i, w))


@inlined
def predict_lazily(
    classes: Classes, rows: Rows, i: Any, anchor_z: Vector, a: float, v: Vector, b: float, g: Vector, z: Vector
) -> None:
    """z = xᵢᵀ(anchor + a·v + b·g), without forming that vector."""
    for s in range(len(classes.spans)):
        first = first_class(classes, s)
        at_anchor = load_span(classes.span, anchor_z, np.uint64(i) * class_count(classes) + first)
        moved = b * _span_dot(classes, first, rows, i, g) + a * _span_dot(classes, first, rows, i, v)
        store_span(classes.span, z, first, at_anchor + moved)


@inlined
def add_row(classes: Classes, rows: Rows, i: Any, scale: float, factors: Vector, w: Vector) -> None:
    """Add scale·factors[c]·xᵢ to the weights of each class c. This uses up the factors."""
    start, length = row_span(rows, i)
    for s in range(len(classes.spans)):
        first = first_class(classes, s)
        factor = scale * load_span(classes.span, factors, first)
        if len(classes.spans) > 1:
            store_span(classes.span, factors, first, 0.0)  # or the classes in an overlap would be added twice
        k = _ZERO
        while k < length:
            x, j = row_term(rows, start, k)
            place = j * class_count(classes) + first
            store_span(classes.span, w, place, load_span(classes.span, w, place) + x * factor)
            k += _ONE


@inlined
def softmax_slopes(classes: Classes, z: Vector, y: float, slopes: Vector) -> tuple[float, float]:
    """Write the slopes of a row whose class is y. Returns m = max z and s, with log Σ exp(z) = m + log s."""
    top = z[0]
    for c in range(class_count(classes)):
        top = max(top, z[c])
    for s in range(len(classes.spans)):
        first = first_class(classes, s)
        store_span(classes.span, slopes, first, exp_of_minus_abs(load_span(classes.span, z, first) - top))
    total = 0.0
    for c in range(class_count(classes)):
        total += slopes[c]
    share = 1.0 / total
    own = np.uint64(y)
    for c in range(class_count(classes)):
        slopes[c] = share * slopes[c] - (np.uint64(c) == own)
    return top, total


@inlined
def rescaled(a: float, v: Vector) -> float:
    """The scalar of a lazy product a·v, folded into v before it can underflow."""
    if abs(a) > 1e-100 or math.isnan(a):
        return a
    for j in range(len(v)):
        v[j] *= a
    return 1.0


@inlined
def prefetch_classes(classes: Classes, j: Any, w: Vector) -> None:
    """Start loading the first span of the C numbers from w[j·C] on."""
    width = len(classes.span)
    for c in range(0, width + 7, 8):  # eight numbers fill a cache line
        prefetch(w, np.uint64(j) * class_count(classes) + np.uint64(min(c, width - 1)))


@inlined
def prefetch_stored(classes: Classes, rows: Rows, samples: Indices, t: int, z: Vector, slopes: Vector) -> None:
    """Start loading what is stored about the rows that are sampled shortly after step t."""
    prefetch_ahead(rows, samples, t, rows.y, rows.y)
    if t + 8 < len(samples):
        prefetch_classes(classes, samples[t + 8], z)
        prefetch_classes(classes, samples[t + 8], slopes)


@inlined
def prefetch_weights(classes: Classes, rows: Rows, i: Any, w: Vector) -> None:
    """Start loading the weights of row i's columns, if there are too many weights for the cache."""
    if len(w) < _CACHED_WEIGHTS:
        return
    start, length = row_span(rows, i)
    for k in range(length):
        _, j = row_term(rows, start, np.uint64(k))
        prefetch_classes(classes, j, w)

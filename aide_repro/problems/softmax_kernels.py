"""The compiled loops of softmax regression.

The weight of column j for class c is w[j·C + c], and anything with C numbers for each row is laid out alike. So one
non-zero of a row meets C neighbouring weights, which the kernels handle as one SIMD value. The slopes of a row are the
derivatives of its loss in its C predictions: the probabilities, less 1 at its own class.

The first half has the operations on one row, and the second the passes over a node's rows.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numba.extending import lower_builtin, type_callable

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.compiled import inlined, kernel, prefetch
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
def _count(classes: Classes) -> Any:
    """C, which is a constant to the compiler if there is one span."""
    return np.uint64(len(classes.span) if len(classes.spans) == 1 else classes.number)


@inlined
def _first_class(classes: Classes, s: int) -> Any:
    """Where span s begins."""
    width = np.uint64(len(classes.span))
    return min(np.uint64(s) * width, _count(classes) - width)


@njit(inline="always")  # without its runtime, Numba lets no function return a view
def _of_row(classes: Classes, numbers: Vector, i: Any) -> Vector:
    """Row i's C numbers."""
    start = np.uint64(i) * _count(classes)
    return numbers[start : start + _count(classes)]


@inlined
def _span_dot(classes: Classes, first: Any, rows: Rows, i: Any, w: Vector) -> Number:
    """xᵢᵀw for the span of classes from `first` on, as two sums that do not wait for each other."""
    start, length = row_span(rows, i)
    k = _ZERO
    even = odd = 0.0
    while k + _ONE < length:
        x, j = row_term(rows, start, k)
        even += x * load_span(classes.span, w, j * _count(classes) + first)
        x, j = row_term(rows, start, k + _ONE)
        odd += x * load_span(classes.span, w, j * _count(classes) + first)
        k += _TWO
    if k < length:
        x, j = row_term(rows, start, k)
        even += x * load_span(classes.span, w, j * _count(classes) + first)
    return even + odd


@inlined
def _predict(classes: Classes, rows: Rows, i: Any, w: Vector, z: Vector) -> None:
    """z = xᵢᵀw, for every class."""
    for s in range(len(classes.spans)):
        first = _first_class(classes, s)
        store_span(classes.span, z, first, _span_dot(classes, first, rows, i, w))


@inlined
def _predict_lazily(
    classes: Classes, rows: Rows, i: Any, anchor_z: Vector, a: float, v: Vector, b: float, g: Vector, z: Vector
) -> None:
    """z = xᵢᵀ(anchor + a·v + b·g), without forming that vector."""
    for s in range(len(classes.spans)):
        first = _first_class(classes, s)
        at_anchor = load_span(classes.span, anchor_z, np.uint64(i) * _count(classes) + first)
        moved = b * _span_dot(classes, first, rows, i, g) + a * _span_dot(classes, first, rows, i, v)
        store_span(classes.span, z, first, at_anchor + moved)


@inlined
def _add_row(classes: Classes, rows: Rows, i: Any, scale: float, factors: Vector, w: Vector) -> None:
    """Add scale·factors[c]·xᵢ to the weights of each class c. This uses up the factors."""
    start, length = row_span(rows, i)
    for s in range(len(classes.spans)):
        first = _first_class(classes, s)
        factor = scale * load_span(classes.span, factors, first)
        if len(classes.spans) > 1:
            store_span(classes.span, factors, first, 0.0)  # or the classes in an overlap would be added twice
        k = _ZERO
        while k < length:
            x, j = row_term(rows, start, k)
            place = j * _count(classes) + first
            store_span(classes.span, w, place, load_span(classes.span, w, place) + x * factor)
            k += _ONE


@inlined
def _softmax(classes: Classes, z: Vector, y: float, slopes: Vector) -> tuple[float, float]:
    """Write the slopes of a row whose class is y. Returns m = max z and s, with log Σ exp(z) = m + log s."""
    top = z[0]
    for c in range(_count(classes)):
        top = max(top, z[c])
    for s in range(len(classes.spans)):
        first = _first_class(classes, s)
        store_span(classes.span, slopes, first, exp_of_minus_abs(load_span(classes.span, z, first) - top))
    total = 0.0
    for c in range(_count(classes)):
        total += slopes[c]
    share = 1.0 / total
    own = np.uint64(y)
    for c in range(_count(classes)):
        slopes[c] = share * slopes[c] - (np.uint64(c) == own)
    return top, total


@inlined
def _rescaled(a: float, v: Vector) -> float:
    """The scalar of a lazy product a·v, folded into v before it can underflow."""
    if abs(a) > 1e-100 or math.isnan(a):
        return a
    for j in range(len(v)):
        v[j] *= a
    return 1.0


@inlined
def _prefetch_classes(classes: Classes, j: Any, w: Vector) -> None:
    """Start loading the first span of the C numbers from w[j·C] on."""
    width = len(classes.span)
    for c in range(0, width + 7, 8):  # eight numbers fill a cache line
        prefetch(w, np.uint64(j) * _count(classes) + np.uint64(min(c, width - 1)))


@inlined
def _prefetch_ahead(classes: Classes, rows: Rows, samples: Indices, t: int, z: Vector, slopes: Vector) -> None:
    """Start loading what is stored about the rows that are sampled shortly after step t."""
    prefetch_ahead(rows, samples, t, rows.y, rows.y)
    if t + 8 < len(samples):
        _prefetch_classes(classes, samples[t + 8], z)
        _prefetch_classes(classes, samples[t + 8], slopes)


@inlined
def _prefetch_weights(classes: Classes, rows: Rows, i: Any, w: Vector) -> None:
    """Start loading the weights of row i's columns, if there are too many weights for the cache."""
    if len(w) < _CACHED_WEIGHTS:
        return
    start, length = row_span(rows, i)
    for k in range(length):
        _, j = row_term(rows, start, np.uint64(k))
        _prefetch_classes(classes, j, w)


# The passes. `room` and `more_room` each hold C numbers, since a kernel cannot allocate.


@kernel
def gather(classes: Classes, w: Vector, features: Indices, own: Vector) -> None:
    """Copy the weights of these features."""
    for place, j in enumerate(features):
        _prefetch_classes(classes, features[min(place + 8, len(features) - 1)], w)
        for s in range(len(classes.spans)):
            first = _first_class(classes, s)
            weights = load_span(classes.span, w, np.uint64(j) * _count(classes) + first)
            store_span(classes.span, own, np.uint64(place) * _count(classes) + first, weights)


@kernel
def scatter(classes: Classes, total: Vector, features: Indices, own: Vector) -> None:
    """Add to the weights of these features."""
    for place, j in enumerate(features):
        _prefetch_classes(classes, features[min(place + 8, len(features) - 1)], total)
        sums = _of_row(classes, total, j)
        terms = _of_row(classes, own, place)
        for c in range(_count(classes)):
            sums[c] += terms[c]


@kernel
def evaluate(
    classes: Classes, rows: Rows, weight: float, w: Vector, z: Vector, slopes: Vector, gradient: Vector, room: Vector
) -> float:
    """Write each row's predictions and slopes, and add up the gradient. Returns the weighted sum of the losses."""
    total = lost = 0.0
    for i in range(len(rows.y)):
        own_z = _of_row(classes, z, i)
        own_slopes = _of_row(classes, slopes, i)
        _prefetch_weights(classes, rows, i, gradient)
        _predict(classes, rows, i, w, own_z)
        _prefetch_weights(classes, rows, min(i + 1, len(rows.y) - 1), w)
        top, exponentials = _softmax(classes, own_z, rows.y[i], own_slopes)
        loss = (top - own_z[np.uint64(rows.y[i])]) + math.log(exponentials)
        term = loss - lost  # Kahan's sum: curves are read down to 1e-15
        lost = ((total + term) - total) - term
        total = total + term
        for c in range(_count(classes)):
            room[c] = own_slopes[c]
        _add_row(classes, rows, i, weight, room, gradient)
    return weight * total


@kernel
def batch_gradient(
    classes: Classes, rows: Rows, samples: Indices, w: Vector, gradient: Vector, room: Vector, more_room: Vector
) -> None:
    """Add up the mean gradient of the sampled rows."""
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, rows.y, rows.y)
        _predict(classes, rows, i, w, room)
        _softmax(classes, room, rows.y[i], more_room)
        _add_row(classes, rows, i, 1.0 / len(samples), more_room, gradient)


@kernel
def hessian_times(
    classes: Classes, rows: Rows, weight: float, probabilities: Vector, v: Vector, product: Vector, room: Vector
) -> None:
    """Add up the product with v of Σ (diag(pᵢ) − pᵢpᵢᵀ) ⊗ xᵢxᵢᵀ, where pᵢ has row i's probabilities."""
    for i in range(len(rows.y)):
        p = _of_row(classes, probabilities, i)
        _prefetch_weights(classes, rows, i, product)
        _predict(classes, rows, i, v, room)
        _prefetch_weights(classes, rows, min(i + 1, len(rows.y) - 1), v)
        mean = 0.0
        for c in range(_count(classes)):
            mean += p[c] * room[c]
        for c in range(_count(classes)):
            room[c] = p[c] * (room[c] - mean)
        _add_row(classes, rows, i, weight, room, product)


@kernel
def hessian_diagonal(classes: Classes, rows: Rows, weight: float, probabilities: Vector, diagonal: Vector) -> None:
    """Add up the diagonal of that matrix."""
    for i in range(len(rows.y)):
        p = _of_row(classes, probabilities, i)
        start, length = row_span(rows, i)
        for k in range(length):
            x, j = row_term(rows, start, np.uint64(k))
            own = _of_row(classes, diagonal, j)
            for c in range(_count(classes)):
                own[c] += weight * x * x * p[c] * (1.0 - p[c])


@kernel
def hessian_blocks(
    classes: Classes, rows: Rows, weight: float, probabilities: Vector, blocks: Vector, curvature: Vector
) -> None:
    """Add up half of that matrix, as a block of C·C numbers for each pair of columns. `curvature` is room for one."""
    count = _count(classes)
    for i in range(len(rows.y)):
        p = _of_row(classes, probabilities, i)
        for c in range(count):
            line = _of_row(classes, curvature, c)
            for other in range(count):
                line[other] = -weight * p[c] * p[other]
            line[c] += weight * p[c]
        start, length = row_span(rows, i)
        for k in range(length):
            x, j = row_term(rows, start, np.uint64(k))
            for earlier in range(k + 1):  # each pair of non-zeros once, so one with itself counts half
                other_x, other_j = row_term(rows, start, np.uint64(earlier))
                factor = 0.5 * x * x if earlier == k else x * other_x
                block = blocks[j, other_j]
                for place in range(count * count):
                    block[place] += factor * curvature[place]


@kernel
def svrg(
    classes: Classes,
    rows: Rows,
    anchor_z: Vector,
    anchor_slopes: Vector,
    gradient: Vector,
    samples: Indices,
    h: float,
    curvature: float,
    weight: float,
    u: Vector,
    room: Vector,
    more_room: Vector,
) -> None:
    """From u = 0, repeat u ← u − h(xᵢ·δ + G + curvature·u), where δ is the change in row i's slopes since the anchor.

    u is kept as a·v + b·G, so that a step touches xᵢ's non-zeros alone. Until the end, the array `u` holds v.
    """
    delta = more_room
    a = 1.0
    b = 0.0
    for t, i in enumerate(samples):
        _prefetch_ahead(classes, rows, samples, t, anchor_z, anchor_slopes)
        _predict_lazily(classes, rows, i, anchor_z, a, u, b, gradient, room)
        following = samples[min(t + 1, len(samples) - 1)]
        _prefetch_weights(classes, rows, following, u)
        _prefetch_weights(classes, rows, following, gradient)
        _softmax(classes, room, rows.y[i], delta)
        at_anchor = _of_row(classes, anchor_slopes, i)
        for c in range(_count(classes)):
            delta[c] -= at_anchor[c]
        a = _rescaled((1.0 - h * curvature) * a, u)
        b = (1.0 - h * curvature) * b - h
        _add_row(classes, rows, i, -h * weight / a, delta, u)
    for j in range(len(u)):
        u[j] = a * u[j] + b * gradient[j]


@kernel
def saga(
    classes: Classes,
    rows: Rows,
    anchor_z: Vector,
    slopes: Vector,
    mean: Vector,
    samples: Indices,
    h: float,
    curvature: float,
    weight: float,
    u: Vector,
    room: Vector,
    more_room: Vector,
) -> None:
    """The same steps from any u, but row i's stored slopes become the new ones, and the `mean` gradient follows."""
    delta = more_room
    n = len(rows.y)
    a = 1.0
    b = 0.0
    for t, i in enumerate(samples):
        _prefetch_ahead(classes, rows, samples, t, anchor_z, slopes)
        _predict_lazily(classes, rows, i, anchor_z, a, u, b, mean, room)
        _softmax(classes, room, rows.y[i], delta)
        stored = _of_row(classes, slopes, i)
        for c in range(_count(classes)):
            new = delta[c]
            delta[c] = room[c] = new - stored[c]  # twice, since each addition below uses its factors up
            stored[c] = new
        a = _rescaled((1.0 - h * curvature) * a, u)
        b = (1.0 - h * curvature) * b - h
        _add_row(classes, rows, i, -(h + b / n) * weight / a, delta, u)
        _add_row(classes, rows, i, weight / n, room, mean)
    for j in range(len(u)):
        u[j] = a * u[j] + b * mean[j]


@kernel
def sgd(
    classes: Classes, rows: Rows, samples: Indices, h: float, shrink: float, v: Vector, room: Vector, more_room: Vector
) -> float:
    """Repeat w ← shrink·w − h·xᵢ·(row i's slopes). w is kept as a·v, and a is returned."""
    a = 1.0
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, rows.y, rows.y)
        _predict(classes, rows, i, v, room)
        for c in range(_count(classes)):
            room[c] *= a
        _softmax(classes, room, rows.y[i], more_room)
        a = _rescaled(shrink * a, v)
        _add_row(classes, rows, i, -h / a, more_room, v)
    return a

"""The passes of softmax regression over a node's rows, compiled. kernels/classes.py explains the layout.

A kernel cannot allocate, so the caller passes `room` and `more_room`, which each hold C numbers.
"""

import math

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.classes import (
    Classes,
    add_row,
    class_count,
    first_class,
    load_span,
    of_row,
    predict,
    predict_lazily,
    prefetch_classes,
    prefetch_stored,
    prefetch_weights,
    rescaled,
    softmax_slopes,
    store_span,
)
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.rows import Rows, prefetch_ahead, row_span, row_term


@kernel
def gather(classes: Classes, w: Vector, features: Indices, own: Vector) -> None:
    """Copy the weights of these features."""
    for place, j in enumerate(features):
        prefetch_classes(classes, features[min(place + 8, len(features) - 1)], w)
        for s in range(len(classes.spans)):
            first = first_class(classes, s)
            weights = load_span(classes.span, w, np.uint64(j) * class_count(classes) + first)
            store_span(classes.span, own, np.uint64(place) * class_count(classes) + first, weights)


@kernel
def scatter(classes: Classes, total: Vector, features: Indices, own: Vector) -> None:
    """Add to the weights of these features."""
    for place, j in enumerate(features):
        prefetch_classes(classes, features[min(place + 8, len(features) - 1)], total)
        sums = of_row(classes, total, j)
        terms = of_row(classes, own, place)
        for c in range(class_count(classes)):
            sums[c] += terms[c]


@kernel
def evaluate(
    classes: Classes, rows: Rows, weight: float, w: Vector, z: Vector, slopes: Vector, gradient: Vector, room: Vector
) -> float:
    """Write each row's predictions and slopes, and add up the gradient. Returns the weighted sum of the losses."""
    total = lost = 0.0
    for i in range(len(rows.y)):
        own_z = of_row(classes, z, i)
        own_slopes = of_row(classes, slopes, i)
        prefetch_weights(classes, rows, i, gradient)
        predict(classes, rows, i, w, own_z)
        prefetch_weights(classes, rows, min(i + 1, len(rows.y) - 1), w)
        top, exponentials = softmax_slopes(classes, own_z, rows.y[i], own_slopes)
        loss = (top - own_z[np.uint64(rows.y[i])]) + math.log(exponentials)
        term = loss - lost  # Kahan's sum: curves are read down to 1e-15
        lost = ((total + term) - total) - term
        total = total + term
        for c in range(class_count(classes)):
            room[c] = own_slopes[c]
        add_row(classes, rows, i, weight, room, gradient)
    return weight * total


@kernel
def batch_gradient(
    classes: Classes, rows: Rows, samples: Indices, w: Vector, gradient: Vector, room: Vector, more_room: Vector
) -> None:
    """Add up the mean gradient of the sampled rows."""
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, rows.y, rows.y)
        predict(classes, rows, i, w, room)
        softmax_slopes(classes, room, rows.y[i], more_room)
        add_row(classes, rows, i, 1.0 / len(samples), more_room, gradient)


@kernel
def hessian_times(
    classes: Classes, rows: Rows, weight: float, probabilities: Vector, v: Vector, product: Vector, room: Vector
) -> None:
    """Add up the product with v of Σ (diag(pᵢ) − pᵢpᵢᵀ) ⊗ xᵢxᵢᵀ, where pᵢ has row i's probabilities."""
    for i in range(len(rows.y)):
        p = of_row(classes, probabilities, i)
        prefetch_weights(classes, rows, i, product)
        predict(classes, rows, i, v, room)
        prefetch_weights(classes, rows, min(i + 1, len(rows.y) - 1), v)
        mean = 0.0
        for c in range(class_count(classes)):
            mean += p[c] * room[c]
        for c in range(class_count(classes)):
            room[c] = p[c] * (room[c] - mean)
        add_row(classes, rows, i, weight, room, product)


@kernel
def hessian_diagonal(classes: Classes, rows: Rows, weight: float, probabilities: Vector, diagonal: Vector) -> None:
    """Add up the diagonal of that matrix."""
    for i in range(len(rows.y)):
        p = of_row(classes, probabilities, i)
        start, length = row_span(rows, i)
        for k in range(length):
            x, j = row_term(rows, start, np.uint64(k))
            own = of_row(classes, diagonal, j)
            for c in range(class_count(classes)):
                own[c] += weight * x * x * p[c] * (1.0 - p[c])


@kernel
def hessian_blocks(
    classes: Classes, rows: Rows, weight: float, probabilities: Vector, blocks: Vector, curvature: Vector
) -> None:
    """Add up half of that matrix, as a block of C·C numbers for each pair of columns. `curvature` is room for one."""
    count = class_count(classes)
    for i in range(len(rows.y)):
        p = of_row(classes, probabilities, i)
        for c in range(count):
            line = of_row(classes, curvature, c)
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
        prefetch_stored(classes, rows, samples, t, anchor_z, anchor_slopes)
        predict_lazily(classes, rows, i, anchor_z, a, u, b, gradient, room)
        following = samples[min(t + 1, len(samples) - 1)]
        prefetch_weights(classes, rows, following, u)
        prefetch_weights(classes, rows, following, gradient)
        softmax_slopes(classes, room, rows.y[i], delta)
        at_anchor = of_row(classes, anchor_slopes, i)
        for c in range(class_count(classes)):
            delta[c] -= at_anchor[c]
        a = rescaled((1.0 - h * curvature) * a, u)
        b = (1.0 - h * curvature) * b - h
        add_row(classes, rows, i, -h * weight / a, delta, u)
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
        prefetch_stored(classes, rows, samples, t, anchor_z, slopes)
        predict_lazily(classes, rows, i, anchor_z, a, u, b, mean, room)
        softmax_slopes(classes, room, rows.y[i], delta)
        stored = of_row(classes, slopes, i)
        for c in range(class_count(classes)):
            new = delta[c]
            delta[c] = room[c] = new - stored[c]  # twice, since each addition below uses its factors up
            stored[c] = new
        a = rescaled((1.0 - h * curvature) * a, u)
        b = (1.0 - h * curvature) * b - h
        add_row(classes, rows, i, -(h + b / n) * weight / a, delta, u)
        add_row(classes, rows, i, weight / n, room, mean)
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
        predict(classes, rows, i, v, room)
        for c in range(class_count(classes)):
            room[c] *= a
        softmax_slopes(classes, room, rows.y[i], more_room)
        a = rescaled(shrink * a, v)
        add_row(classes, rows, i, -h / a, more_room, v)
    return a

"""A node of a linear model with one output: Dₖ(w) = (K/N) Σ φ(xᵢᵀw, yᵢ) over its examples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.data import Shard
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.lanes import Number, blank, load, per_lane, store, zeros
from aide_repro.kernels.rows import G, Rows, V, entry, narrowed, paired, row_add, row_dot, squared_norms, worth_adding
from aide_repro.problems import linear_passes
from aide_repro.problems.losses import Formulas
from aide_repro.problems.node import Hessian, Node, Point
from aide_repro.problems.row_curvatures import Sums, sums_of
from aide_repro.problems.work import Work

_BLOCK = 64


class Predictions(NamedTuple):
    """What the gradient pass leaves behind for the local solvers."""

    z: Vector  # xᵢᵀw
    slopes: Vector  # φ′(xᵢᵀw)


class LinearNode(Node):
    """A node that holds some rows of a linear model, its `shard`. Each row's loss counts with this `weight`."""

    def __init__(self, index: int, shard: Shard, loss: Formulas, weight: float) -> None:
        super().__init__(index, shard.columns, len(shard.y))
        self.rows = narrowed(shard)
        self.loss = loss
        self.weight = weight  # K/N
        self.sample_weight = weight * self.size
        self.squared_norms = squared_norms(self.rows)
        trace = weight * float(self.squared_norms.sum())
        self.smoothness = loss.most_curvature * trace
        self.convexity = loss.least_curvature * trace
        self.example_smoothness = loss.most_curvature * float(self.squared_norms.max())

    def evaluate(self, w: Vector) -> Point:
        return self.evaluate_terms(w, blank(w, _BLOCK))

    def evaluate_terms(self, w: Vector, terms: Vector) -> Point:
        """`terms` gets each row's loss. If it is only one block long, every block writes over the last."""
        self.examples_seen += self.size
        free = Predictions(blank(w, self.size), blank(w, self.size))
        gradient = zeros(w, len(w))
        value = per_lane(w, 0.0)
        _evaluate(self.loss, self.rows, self.weight, w, free, gradient, value, terms)
        return Point(w, value[0], gradient, free)

    def hessian(self, at: Point) -> Hessian:
        curvatures = self.curvatures(at.extra.z)
        d = len(self.columns)

        def sweep(compute: Callable[..., None], result: Vector, *arguments: Vector) -> Vector:
            self.examples_seen += self.size
            compute(self.rows, curvatures, *arguments, result)
            return result

        return Hessian(
            times=lambda v: sweep(_hessian_times, np.zeros(d), v),
            diagonal=lambda: sweep(_hessian_diagonal, np.zeros(d)),
            matrix=lambda: sweep(_hessian_matrix, np.zeros((d, d))),
        )

    def most_curvature_times(self, v: Vector) -> Vector:
        product = np.zeros(len(v))
        _hessian_times(self.rows, np.full(self.size, self.weight * self.loss.most_curvature), v, product)
        return product

    def curvatures(self, z: Vector) -> Vector:
        """(K/N)·φ″ for each example."""
        curvatures = np.empty(self.size)
        _curvatures(self.loss, z, self.rows.y, self.weight, curvatures)
        return curvatures

    def curvature_sums(self, at: Point) -> Sums:
        """For `step=auto`, at a point that `evaluate` returned. It reads no row."""
        curvatures = np.empty(self.size)
        _curvatures(self.loss, at.extra.z, self.rows.y, 1.0, curvatures)
        curvatures *= self.squared_norms
        return sums_of(curvatures)

    def most_curvature_sums(self) -> Sums:
        """The same, if every row's loss curved as much as it can."""
        return sums_of(self.loss.most_curvature * self.squared_norms)

    def products(self, v: Vector) -> Vector:
        """xᵢᵀv for each example."""
        self.examples_seen += self.size
        products = np.empty(self.size)
        _products(self.rows, v, products)
        return products

    def batch_gradient(self, w: Vector, rows: Indices) -> Vector:
        total = np.zeros(len(w))
        own_columns = np.arange(len(w), dtype=self.columns.dtype)
        _sampled_gradient(self.loss, self.rows, own_columns, rows, 1 / len(rows), w, total)
        return total

    def add_batch_gradient(self, total: Vector, w: Vector, rows: Indices) -> Vector:
        _sampled_gradient(self.loss, self.rows, self.columns, rows, self.sample_weight / len(rows), w, total)
        return total

    def svrg_epoch(self, anchor: Point, gradient: Vector, curvature: Number, work: Work) -> Vector:
        if work.batch > 1:
            return super().svrg_epoch(anchor, gradient, curvature, work)
        samples = self.sample(work.passes, work.sampling)
        rates = per_lane(gradient, work.step, curvature)
        weight = self.sample_weight if work.scaled else 1.0
        u = blank(gradient, len(gradient))
        pair = blank(u, 2 * len(u))
        rows = tuple(self.rows)  # Numba takes a microsecond to recognise a named tuple, which counts on small nodes
        linear_passes.svrg(self.loss, rows, *anchor.extra, gradient, samples, rates, weight, pair, u)
        return u

    def sgd_pass(self, w: Vector, lam: float, work: Work) -> tuple[Vector, int]:
        if work.batch > 1:
            return super().sgd_pass(w, lam, work)
        samples = self.sample(work.passes, work.sampling)
        v = w.copy()
        a = linear_passes.sgd(self.loss, self.rows, samples, work.step * self.sample_weight, 1 - work.step * lam, v)
        return a * v, len(samples)

    def saga_pass(self, table: Predictions, u: Vector, mean: Vector, curvature: float, work: Work) -> None:
        """Steps of SAGA, which change the stored slopes, the step u and the `mean` gradient in place."""
        samples = self.sample(work.passes, work.sampling)
        pair = paired(u, mean)
        linear_passes.saga(self.loss, self.rows, *table, pair, samples, work.step, curvature, self.sample_weight)
        u[:] = pair[V]
        mean[:] = pair[G]


@kernel
def _evaluate(
    loss: Formulas,
    rows: Rows,
    weight: float,
    w: Vector,
    free: Predictions,
    gradient: Vector,
    value: Vector,
    terms: Vector,
) -> None:
    # A block of rows stays in the cache for both its sweeps, and the loss is vectorised across it.
    total = lost = 0.0
    for start in range(0, len(rows.y), _BLOCK):
        block = slice(start, start + _BLOCK)
        z = free.z[block]
        y = rows.y[block]
        slopes = free.slopes[block]
        losses = terms[start % len(terms) :]
        for j in range(len(y)):
            store(z, j, row_dot(rows, start + j, w))
        for j in range(len(y)):
            term = loss.value(load(z, j), y[j])
            slope = loss.slope(load(z, j), y[j])
            store(losses, j, term)
            store(slopes, j, slope)
        for j in range(len(y)):
            term = load(losses, j) - lost  # Kahan's sum: curves are read down to 1e-15
            lost = ((total + term) - total) - term
            total = total + term
            if worth_adding(rows, load(slopes, j)):
                row_add(rows, start + j, weight * load(slopes, j), gradient)
    store(value, 0, weight * total)


@kernel
def _products(rows: Rows, v: Vector, products: Vector) -> None:
    for i in range(len(products)):
        products[i] = row_dot(rows, i, v)


@kernel
def _sampled_gradient(
    loss: Formulas, rows: Rows, columns: Indices, samples: Indices, weight: float, w: Vector, total: Vector
) -> None:
    for i in samples:
        z = 0.0
        for p in range(rows.indptr[i], rows.indptr[i + 1]):
            z += entry(rows, p) * w[columns[rows.indices[p]]]
        factor = weight * loss.slope(z, rows.y[i])
        for p in range(rows.indptr[i], rows.indptr[i + 1]):
            total[columns[rows.indices[p]]] += factor * entry(rows, p)


@kernel
def _curvatures(loss: Formulas, z: Vector, y: Vector, weight: float, curvatures: Vector) -> None:
    for i in range(len(z)):
        curvatures[i] = weight * loss.curvature(z[i], y[i])


@kernel
def _hessian_times(rows: Rows, curvatures: Vector, v: Vector, product: Vector) -> None:
    for i in range(len(curvatures)):
        if curvatures[i] != 0.0:
            row_add(rows, i, curvatures[i] * row_dot(rows, i, v), product)


@kernel
def _hessian_diagonal(rows: Rows, curvatures: Vector, diagonal: Vector) -> None:
    for i in range(len(curvatures)):
        for p in range(rows.indptr[i], rows.indptr[i + 1]):
            diagonal[rows.indices[p]] += curvatures[i] * entry(rows, p) ** 2


@kernel
def _hessian_matrix(rows: Rows, curvatures: Vector, matrix: Vector) -> None:
    for i in range(len(curvatures)):
        if curvatures[i] != 0.0:
            for p in range(rows.indptr[i], rows.indptr[i + 1]):
                factor = curvatures[i] * entry(rows, p)
                line = matrix[rows.indices[p]]
                for q in range(rows.indptr[i], p):  # each pair once; the mirror image follows below
                    line[rows.indices[q]] += factor * entry(rows, q)
                line[rows.indices[p]] += 0.5 * factor * entry(rows, p)
    for j in range(len(matrix)):
        for k in range(j + 1):
            matrix[j, k] = matrix[k, j] = matrix[j, k] + matrix[k, j]

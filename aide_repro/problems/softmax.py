"""Softmax regression: a linear model with one column of weights, and so one prediction, for each of C classes.

Methods see the weights as one flat vector, in which column j's weight for class c stands at j·C + c.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.data import Shard
from aide_repro.kernels.classes import Classes
from aide_repro.kernels.lanes import Number
from aide_repro.kernels.rows import narrowed, squared_norms
from aide_repro.problems import softmax_kernels as kernels
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.linear_node import Predictions
from aide_repro.problems.losses import Softmax
from aide_repro.problems.node import Hessian, Node, Point
from aide_repro.problems.offers import BATCHES, CONVEXITY, SLOPES
from aide_repro.problems.problem import Problem
from aide_repro.problems.row_curvatures import Sums, softmax_sums, sums_of
from aide_repro.problems.work import Work

_WORTH_A_NODE = 20  # non-zeros for each column; with fewer, a node spends more on its weights than on its rows


@dataclass
class SoftmaxProblem(LinearProblem):
    """The mean softmax loss on the data, plus (λ/2)‖w‖², with the rows split over the nodes."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.data.d, self.data.outputs

    def _offers(self) -> frozenset[str]:
        return frozenset({BATCHES, SLOPES, CONVEXITY})

    def build(self, indices: Sequence[int]) -> Sequence[Node]:
        shards = self._shards(indices)
        return [SoftmaxNode(k, next(shards), self.data.outputs, self.nodes / self.n) for k in indices]

    def bundled(self, nodes: Sequence[Node]) -> Sequence[Node]:
        return nodes

    def for_optimum(self, processes: int) -> Problem:
        usual = super().for_optimum(processes)
        if usual is self:
            return self
        worthwhile = self.data.nonzeros // (_WORTH_A_NODE * self.data.width)
        return replace(self, nodes=min(usual.nodes, max(worthwhile, processes)), partition="contiguous")


class SoftmaxNode(Node):
    """A node that holds some rows, its `shard`. Each row's loss counts with this `weight`."""

    def __init__(self, index: int, shard: Shard, classes: int, weight: float) -> None:
        columns = np.add.outer(shard.columns * classes, np.arange(classes, dtype=np.uint32))
        super().__init__(index, columns.ravel(), len(shard.y))
        self.features = shard.columns
        self.rows = narrowed(shard)
        self.classes = Classes.of(classes)
        self.weight = weight  # K/N
        self.sample_weight = weight * self.size
        self.squared_norms = squared_norms(self.rows)
        self.smoothness = Softmax().most_curvature * weight * float(self.squared_norms.sum())
        self.convexity = 0.0
        self.example_smoothness = Softmax().most_curvature * float(self.squared_norms.max())

    def restrict(self, w: Vector) -> Vector:
        own = np.empty(len(self.columns))
        kernels.gather(self.classes, np.ascontiguousarray(w, float), self.features, own)
        return own

    def add_to(self, total: Vector, own: Vector) -> Vector:
        kernels.scatter(self.classes, total, self.features, own)
        return total

    def evaluate(self, w: Vector) -> Point:
        self.examples_seen += self.size
        shape = self.size, self.classes.number
        free = Predictions(np.empty(shape), np.empty(shape))
        gradient = np.zeros(len(w))
        value = kernels.evaluate(self.classes, self.rows, self.weight, w, *_flat(free), gradient, self._room())
        return Point(w, value, gradient, free)

    def hessian(self, at: Point) -> Hessian:
        probabilities = at.extra.slopes.copy()
        probabilities[np.arange(self.size), self.rows.y.astype(int)] += 1.0

        def sweep(compute: Callable[..., None], *arguments: Vector) -> None:
            self.examples_seen += self.size
            compute(self.classes, self.rows, self.weight, probabilities.ravel(), *arguments)

        def times(v: Vector) -> Vector:
            product = np.zeros(len(v))
            sweep(kernels.hessian_times, np.ascontiguousarray(v), product, self._room())
            return product

        def diagonal() -> Vector:
            entries = np.zeros(len(self.columns))
            sweep(kernels.hessian_diagonal, entries)
            return entries

        def matrix() -> Vector:
            width = len(self.columns)
            C = self.classes.number
            d = width // C
            blocks = np.zeros((d, d, C * C))
            sweep(kernels.hessian_blocks, blocks, np.empty(C * C))
            half = blocks.reshape(d, d, C, C).swapaxes(1, 2).reshape(width, width)
            return half + half.T

        return Hessian(times, diagonal, matrix)

    def most_curvature_times(self, v: Vector) -> Vector:
        """Böhning's (1992) bound, which is C/2 times the Hessian where all classes are equally likely."""
        C = self.classes.number
        product = np.zeros(len(v))
        alike = np.full(self.size * C, 1 / C)
        kernels.hessian_times(self.classes, self.rows, self.weight * C / 2, alike, v, product, self._room())
        return product

    def curvature_sums(self, at: Point) -> Sums:
        """For `step=auto`, at a point that `evaluate` returned. It reads no row."""
        return softmax_sums(at.extra.slopes, self.rows.y, self.squared_norms)

    def most_curvature_sums(self) -> Sums:
        """The same, if every row's loss curved as much as it can."""
        return sums_of(Softmax().most_curvature * self.squared_norms)

    def batch_gradient(self, w: Vector, rows: Indices) -> Vector:
        gradient = np.zeros(len(w))
        kernels.batch_gradient(self.classes, self.rows, rows, w, gradient, self._room(), self._room())
        return gradient

    def svrg_epoch(self, anchor: Point, gradient: Vector, curvature: Number, work: Work) -> Vector:
        if work.batch > 1:
            return super().svrg_epoch(anchor, gradient, curvature, work)
        u = np.zeros(len(gradient))
        self._reduced_variance(kernels.svrg, anchor.extra, u, gradient, curvature, work)
        return u

    def saga_pass(self, table: Predictions, u: Vector, mean: Vector, curvature: float, work: Work) -> None:
        """Steps of SAGA, which change the stored slopes, the step u and the `mean` gradient in place."""
        self._reduced_variance(kernels.saga, table, u, mean, curvature, work)

    def sgd_pass(self, w: Vector, lam: float, work: Work) -> tuple[Vector, int]:
        if work.batch > 1:
            return super().sgd_pass(w, lam, work)
        samples = self.sample(work.passes, work.sampling)
        h = work.step * self.sample_weight
        v = w.copy()
        a = kernels.sgd(self.classes, self.rows, samples, h, 1 - work.step * lam, v, self._room(), self._room())
        return a * v, len(samples)

    def _reduced_variance(
        self, steps: Callable[..., None], stored: Predictions, u: Vector, gradient: Vector, curvature: float, work: Work
    ) -> None:
        """SVRG's kernel and SAGA's take the same arguments."""
        samples = self.sample(work.passes, work.sampling)
        weight = self.sample_weight if work.scaled else 1.0
        rates = float(work.step), float(curvature), weight
        steps(self.classes, self.rows, *_flat(stored), gradient, samples, *rates, u, self._room(), self._room())

    def _room(self) -> Vector:
        return np.empty(self.classes.number)


def _flat(predictions: Predictions) -> tuple[Vector, Vector]:
    return predictions.z.ravel(), predictions.slopes.ravel()

"""Linear models on sparse rows: Dₖ(w) = (K/N) Σ φ(xᵢᵀw, yᵢ) over node k's examples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.data import Dataset, Shard, partition
from aide_repro.data.partitions import FIXED_PARTITIONS
from aide_repro.data.split.split_dataset import SplitDataset
from aide_repro.errors import UserError
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.lanes import blank, load, per_lane, store, zeros
from aide_repro.kernels.rows import Rows, entry, narrowed, row_add, row_dot, worth_adding
from aide_repro.kernels.sampling import draw_rows, shuffle_rows
from aide_repro.problems.losses import ConvexLoss, Formulas
from aide_repro.problems.node import Hessian, Node, Point
from aide_repro.problems.problem import Problem
from aide_repro.problems.user_loss import Loss, compiled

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
        self.sample_weight = weight * self.size  # makes one sampled gradient unbiased for ∇Dₖ
        self.squared_norms = np.zeros(self.size)
        _squared_norms(self.rows, self.squared_norms)
        trace = weight * float(self.squared_norms.sum())
        self.smoothness = loss.most_curvature * trace
        self.convexity = loss.least_curvature * trace
        self.example_smoothness = loss.most_curvature * float(self.squared_norms.max())

    def evaluate(self, w: Vector) -> Point:
        return self.evaluate_terms(w, blank(w, _BLOCK))

    def evaluate_terms(self, w: Vector, terms: Vector) -> Point:
        """`terms` gets each row's loss. If it is only one block long, every block writes over the last."""
        self.examples_seen += self.size
        free, gradient = Predictions(blank(w, self.size), blank(w, self.size)), zeros(w, len(w))
        value = per_lane(w, 0.0)
        _evaluate(self.loss, self.rows, self.weight, w, free, gradient, value, terms)
        return Point(w, value[0], gradient, free)

    def hessian(self, at: Point) -> Hessian:
        curvatures, d = self.curvatures(at.extra.z), len(self.columns)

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

    def products(self, v: Vector) -> Vector:
        """xᵢᵀv for each example."""
        self.examples_seen += self.size
        products = np.empty(self.size)
        _products(self.rows, v, products)
        return products

    def add_sampled_gradient(self, total: Vector, w: Vector, batch: int) -> Vector:
        """Add an unbiased estimate of ∇Dₖ(w), in place. Both vectors have all the columns, so the work is the rows'."""
        self.examples_seen += batch
        samples = draw_rows(self.rng, self.size, batch)
        _sampled_gradient(self.loss, self.rows, self.columns, samples, self.sample_weight / batch, w, total)
        return total

    def sample(self, passes: float, sampling: str) -> Indices:
        """The examples that a stochastic solver visits in this many passes: one at the least."""
        count = max(1, round(passes * self.size))
        self.examples_seen += count
        return (draw_rows if sampling == "replacement" else shuffle_rows)(self.rng, self.size, count)


def with_rows(node: Node) -> LinearNode:
    """The same node, for code that needs its rows. One that has none is refused."""
    if not isinstance(node, LinearNode):
        raise UserError("The method needs a linear model's examples, and this problem has none. Use another algorithm.")
    return node


@dataclass
class LinearProblem(Problem):
    """The mean loss of a linear model on the data, plus (λ/2)‖w‖², with the rows split over the nodes."""

    data: Dataset | SplitDataset
    loss: Formulas | Loss
    lam: float
    nodes: int
    partition: str = "random"
    seed: int = 0
    alpha: float = 0.5
    keeps_split: bool = False  # whatever the seed of a trial

    def __post_init__(self) -> None:
        self.n, self.d, self.width = self.data.n, self.data.d, self.data.width
        self.nonzeros = self.data.nonzeros
        self.convex, self.has_dual = self.loss.least_curvature >= 0, isinstance(self.loss, ConvexLoss)
        if self.width == 0:
            raise UserError("Every feature is zero in every row, so there is nothing to fit. Check the data.")
        if isinstance(self.data, Dataset):
            self._parts(self.data)  # an impossible split is refused here, before any process starts

    def _parts(self, data: Dataset) -> list[Indices]:
        if self.partition == "clients" and data.clients:
            return data.clients.parts()
        return partition(data.y, self.nodes, self.partition, self.seed, self.alpha)

    def build(self, indices: Sequence[int]) -> list[Node]:
        if isinstance(self.data, Dataset):
            own = self._parts(self.data)
            shards = map(self.data.take, (own[k] for k in indices))
        else:
            shards = map(self.data.shard, indices)
        loss = compiled(self.loss) if isinstance(self.loss, Loss) else self.loss
        return [LinearNode(k, next(shards), loss, self.nodes / self.n) for k in indices]

    def expand(self, w: Vector) -> Vector:
        return self.data.expand(w)

    def restrict(self, w: Vector) -> Vector:
        return w[self.data.coordinates]

    def reshuffled(self, seed: int) -> Problem | None:
        return None if self.keeps_split or self.partition in FIXED_PARTITIONS else replace(self, seed=seed)

    def for_optimum(self, processes: int) -> Problem:
        if isinstance(self.data, SplitDataset):  # its rows cannot move
            return self
        return replace(self, nodes=min(self.n, max(8, processes)), partition="contiguous")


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
        z, y, slopes, losses = free.z[block], rows.y[block], free.slopes[block], terms[start % len(terms) :]
        for j in range(len(y)):
            store(z, j, row_dot(rows, start + j, w))
        for j in range(len(y)):
            term, slope = loss.value(load(z, j), y[j]), loss.slope(load(z, j), y[j])
            store(losses, j, term)
            store(slopes, j, slope)
        for j in range(len(y)):
            term = load(losses, j) - lost  # Kahan's sum: curves are read down to 1e-15
            total, lost = total + term, ((total + term) - total) - term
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
def _squared_norms(rows: Rows, norms: Vector) -> None:
    for i in range(len(norms)):
        for p in range(rows.indptr[i], rows.indptr[i + 1]):
            norms[i] += entry(rows, p) ** 2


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
                factor, line = curvatures[i] * entry(rows, p), matrix[rows.indices[p]]
                for q in range(rows.indptr[i], p):  # each pair once; the mirror image follows below
                    line[rows.indices[q]] += factor * entry(rows, q)
                line[rows.indices[p]] += 0.5 * factor * entry(rows, p)
    for j in range(len(matrix)):
        for k in range(j + 1):
            matrix[j, k] = matrix[k, j] = matrix[j, k] + matrix[k, j]

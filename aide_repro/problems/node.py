"""One node's share of the objective.

Equation 1 is f = (1/K) Σ Fₖ. Here Fₖ(w) = Dₖ(w) + (λ/2)‖w‖², and a node knows only its data term Dₖ.
That term depends on `columns` alone, and every vector that a node sees is cut down to them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.checks import whole
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.lanes import Number, blank, load, store
from aide_repro.kernels.sampling import draw_rows, shuffle_rows
from aide_repro.problems.offers import BATCHES, refusal
from aide_repro.problems.work import Work


class Point(NamedTuple):
    """A function's value and gradient at w, with whatever else came free."""

    w: Vector
    value: Number
    gradient: Vector
    extra: Any = None


@dataclass(frozen=True)
class Hessian:
    """A Hessian, in the three forms that solvers ask for. Each is computed when called."""

    times: Callable[[Vector], Vector]
    diagonal: Callable[[], Vector]
    matrix: Callable[[], Vector]

    @classmethod
    def of_products(cls, times: Callable[[Vector], Vector], size: int, bound: float) -> "Hessian":
        """One that is known by its products alone. Its diagonal would take one for each entry, so `bound` stands in."""

        def matrix() -> Vector:
            columns = np.array([times(unit) for unit in np.eye(size)])
            return (columns + columns.T) / 2

        return cls(times, lambda: np.full(size, bound), matrix)


class Node(ABC):
    """One node's share Dₖ of the objective, without the regulariser, on the columns that it uses.

    A kind of node defines `evaluate` and `hessian`. If its problem offers batches, it defines `batch_gradient` too.
    The stochastic passes below then work as they stand, and a kind that has quicker kernels overrides them.
    """

    smoothness: float  # Dₖ's curvature is at most this ...
    convexity: float  # ... and at least this, which is negative if Dₖ is not convex
    example_smoothness: float  # the largest smoothness constant of one example
    sample_weight = 1.0  # K·nₖ/N, which makes the mean gradient of sampled rows unbiased for ∇Dₖ
    usual_batch = 1  # the rows in one stochastic step, unless the method says otherwise
    largest_share = 1.0  # of its work, that falls to one machine: less than all only in a bundle of nodes

    def __init__(self, index: int, columns: Indices, size: int) -> None:
        self.index = index
        self.columns = columns
        self.size = size
        self.restart(seed=0)

    def restart(self, seed: int) -> None:
        """Begin a run. The random stream hangs on (seed, node), never on the process or thread."""
        self.rng = np.random.default_rng([seed, self.index, 1])
        self.examples_seen = 0

    def restrict(self, w: Vector) -> Vector:
        """A d-vector on this node's columns."""
        own = blank(w, len(self.columns))
        _gather(w, self.columns, own)
        return own

    def add_to(self, total: Vector, own: Vector) -> Vector:
        """Add a vector on this node's columns to a d-vector, in place."""
        _scatter(total, self.columns, own)
        return total

    def most_curvature_times(self, v: Vector) -> Vector:
        """The product with a matrix that ∇²Dₖ exceeds nowhere."""
        return self.smoothness * v

    @abstractmethod
    def evaluate(self, w: Vector) -> Point:
        """Dₖ and its gradient, in one pass over the data."""

    @abstractmethod
    def hessian(self, at: Point) -> Hessian:
        """∇²Dₖ at a point that `evaluate` returned."""

    def batch_gradient(self, w: Vector, rows: Indices) -> Vector:
        """The mean gradient of these rows' losses at w. The caller counts the rows in `examples_seen`."""
        raise refusal("The method", BATCHES)

    def add_batch_gradient(self, total: Vector, w: Vector, rows: Indices) -> Vector:
        """Add these rows' unbiased estimate of ∇Dₖ(w) to `total`, in place. Both vectors have all the columns."""
        return self.add_to(total, self.sample_weight * self.batch_gradient(self.restrict(w), rows))

    def draw(self, count: int) -> Indices:
        """The numbers of so many of its rows, drawn by `rng` with replacement. Only their use is charged."""
        return draw_rows(self.rng, self.size, whole("The count in node.draw", count))

    def sample(self, passes: float, sampling: str) -> Indices:
        """The rows that a stochastic solver visits in this many passes: one at the least."""
        count = max(1, round(passes * self.size))
        self.examples_seen += count
        draw = draw_rows if sampling == "replacement" else shuffle_rows
        return draw(self.rng, self.size, count)

    def svrg_epoch(self, anchor: Point, gradient: Vector, curvature: Number, work: Work) -> Vector:
        """One epoch of SVRG (Johnson and Zhang, 2013) on the `Subproblem` with these fields. Returns the step u.

        Like `gradient`, u has a last entry that stands for the columns which the node does not use.
        """
        weight = self.sample_weight if work.scaled else 1.0
        rates = float(work.step), float(curvature), weight
        u = np.zeros_like(gradient)
        w = anchor.w.copy()
        for rows in self._batches(work):
            at_w = self.batch_gradient(w, rows)
            at_anchor = self.batch_gradient(anchor.w, rows)
            _svrg_step(at_w, at_anchor, gradient, *rates, anchor.w, u, w)
        return u

    def sgd_pass(self, w: Vector, lam: float, work: Work) -> tuple[Vector, int]:
        """SGD on Dₖ + (λ/2)‖·‖² from w. Returns where it ends, and the number of its steps."""
        steps = 0
        for rows in self._batches(work):
            w = w - work.step * (self.sample_weight * self.batch_gradient(w, rows) + lam * w)
            steps += 1
        return w, steps

    def _batches(self, work: Work) -> Iterator[Indices]:
        """Rows that are left over are spread over the batches. A last step on one or two would be far noisier."""
        samples = self.sample(work.passes, work.sampling)
        count = max(1, round(len(samples) / work.batch))
        for step in range(count):
            yield samples[step * len(samples) // count : (step + 1) * len(samples) // count]


@kernel
def _svrg_step(
    at_w: Vector, at_anchor: Vector, G: Vector, h: float, c: float, weight: float, anchor: Vector, u: Vector, w: Vector
) -> None:
    """Move u, and w = anchor + u, in place. Separate NumPy calls would slow a small network down."""
    for j in range(len(w)):
        u[j] -= h * (G[j] + c * u[j] + weight * (at_w[j] - at_anchor[j]))
        w[j] = anchor[j] + u[j]
    last = len(w)
    u[last] -= h * (G[last] + c * u[last])


@kernel
def _gather(w: Vector, columns: Indices, own: Vector) -> None:
    for j in range(len(columns)):
        store(own, j, load(w, columns[j]))


@kernel
def _scatter(total: Vector, columns: Indices, own: Vector) -> None:
    for j in range(len(columns)):
        store(total, columns[j], load(total, columns[j]) + load(own, j))

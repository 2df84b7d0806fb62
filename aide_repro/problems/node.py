"""One node's share of the objective.

Equation 1 is f = (1/K) Σ Fₖ. Here Fₖ(w) = Dₖ(w) + (λ/2)‖w‖², and a node knows only its data term Dₖ.
That term depends on `columns` alone, and every vector that a node sees is cut down to them.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.lanes import Number, blank, load, store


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


class Node(ABC):
    """One node's share Dₖ of the objective, without the regulariser, on the columns that it uses."""

    smoothness: float  # Dₖ's curvature is at most this ...
    convexity: float  # ... and at least this, which is negative if Dₖ is not convex
    example_smoothness: float  # the largest smoothness constant of one example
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


@kernel
def _gather(w: Vector, columns: Indices, own: Vector) -> None:
    for j in range(len(columns)):
        store(own, j, load(w, columns[j]))


@kernel
def _scatter(total: Vector, columns: Indices, own: Vector) -> None:
    for j in range(len(columns)):
        store(total, columns[j], load(total, columns[j]) + load(own, j))

"""A whole problem: the recipe from which each process builds its own nodes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from aide_repro.arrays import Vector
from aide_repro.problems.node import Node
from aide_repro.problems.offers import CONVEXITY


class Problem(ABC):
    """An objective f that is the mean of several nodes' objectives. Each process builds its own nodes from this."""

    nodes: int
    lam: float
    n: int  # examples in all
    d: int  # the dimension, for which bytes are counted
    width: int  # the coordinates that some node depends on; the rest stay 0 and are left out
    offers: frozenset[str] = frozenset({CONVEXITY})  # what methods may rely on: see offers.py
    judged_by_objective = False  # without an f*, runs are compared by f itself and not by ‖∇f‖: see solver/optimum.py
    has_bounds = True  # whether the nodes' constants bound their curvature. If they only estimate it, L is 1
    start_for_seed: Callable[[int], Vector] | None = None  # gives w⁰ where that is not 0. It holds none of the data
    nonzeros: int = 0  # the size of the data, where that is known
    relatedness: float | None = None  # δ of Definition 1, for quadratics

    @property
    def convex(self) -> bool:
        return CONVEXITY in self.offers

    @property
    def shape(self) -> tuple[int, ...]:
        """That of the weights as users see them, which `expand` gives and `restrict` takes."""
        return (self.d,)

    @property
    def without_penalty(self) -> "Problem":
        """The problem to which `reg.penalty` was added, or else this one."""
        return self

    @abstractmethod
    def build(self, indices: Sequence[int]) -> Sequence[Node]:
        """These nodes, with no data but their own."""

    def computing(self) -> AbstractContextManager[object]:
        """The context that a process is in for as long as it holds nodes of this problem."""
        return nullcontext()

    def bundled(self, nodes: Sequence[Any]) -> Sequence[Node]:
        """The nodes that `build` gave, in their order, with small ones joined where that saves time."""
        return nodes

    def expand(self, w: Vector) -> Vector:
        """From the working coordinates to all d."""
        return w

    def restrict(self, w: Vector) -> Vector:
        """From all d coordinates to the working ones."""
        return w

    def for_optimum(self, processes: int) -> "Problem":
        """The same objective, split in one fixed way, so that f* has the same last bit for every run."""
        return self

    def reshuffled(self, seed: int) -> "Problem | None":
        """The same objective as this seed would share it among the nodes, or None where no seed has a say."""
        return None

    def known_minimiser(self) -> Vector | None:
        """The solution, where a closed form gives it."""
        return None

"""One node's subproblem (equation 2), written in the step u = w − wᵗ⁻¹."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.lanes import Number, blank, larger, load, sqrt, store, where
from aide_repro.problems.node import Hessian, Node, Point

AnyNode = TypeVar("AnyNode", bound=Node, covariant=True)


class Subproblem(NamedTuple, Generic[AnyNode]):
    """Minimise g(u) = Dₖ(w + u) − ⟨∇Dₖ(w), u⟩ + ⟨G, u⟩ + (c/2)‖u‖², so that ∇g(0) = G.

    On the columns that the node does not use, g is a plain parabola and every solver moves along G. One
    last coordinate stands for all of them, which is why the work follows the node's columns and not d.
    """

    node: AnyNode
    anchor: Point  # Dₖ at w
    gradient: Vector  # G on the node's columns, then the norm of the rest of it
    curvature: Number  # c: λ + μ + τ

    @property
    def strong_convexity(self) -> float:
        return self.curvature + self.node.convexity

    @property
    def smoothness(self) -> float:
        return self.curvature + self.node.smoothness

    def start(self) -> Point:
        """g at u = 0, which costs no pass."""
        return Point(np.zeros_like(self.gradient), self.anchor.value, self.gradient, self.anchor)

    def evaluate(self, u: Vector) -> Point:
        data = self.node.evaluate(self.anchor.w + u[:-1])
        gradient = self.gradient + self.curvature * u
        value = data.value - self.anchor.gradient @ u[:-1] + 0.5 * (self.gradient + gradient) @ u
        gradient[:-1] += data.gradient - self.anchor.gradient
        return Point(u, float(value), gradient, data)

    def recentred(self, at: Point) -> "Subproblem[AnyNode]":
        """The same problem, in the step from a point that `evaluate` returned."""
        return self._replace(anchor=at.extra, gradient=at.gradient)

    def hessian(self, at: Point) -> Hessian:
        data, c = self.node.hessian(at.extra), self.curvature

        def matrix() -> Vector:
            whole = c * np.eye(len(at.w))
            whole[:-1, :-1] += data.matrix()
            whole[-1, -1] = c or 1.0  # c is 0 only where no column is unused
            return whole

        return Hessian(
            times=lambda v: np.append(data.times(v[:-1]), 0.0) + c * v,
            diagonal=lambda: np.append(data.diagonal() + c, c or 1.0),
            matrix=matrix,
        )


LocalSolve = Callable[[Subproblem], Vector]


def solve_in_full(
    solve: LocalSolve, node: Node, anchor: Point, gradient: Vector, squared_norm: Vector, curvature: Number
) -> tuple[Vector, Number]:
    """Solve for a G over all columns. The step is b·G plus v on the node's columns: returns (v, b).

    `squared_norm` is `per_lane(G, ‖G‖²)`, which is the same on all nodes.
    """
    own = blank(gradient, len(node.columns) + 1)
    _restrict_with_rest(gradient, node.columns, squared_norm, own)
    _split(solve(Subproblem(node, anchor, own, curvature)), own)
    return own[:-1], own[-1]


@kernel
def _restrict_with_rest(gradient: Vector, columns: Indices, squared_norm: Vector, own: Vector) -> None:
    """G on the columns, and then the norm of the rest of it, which is 0 only if there are no other columns."""
    even = odd = 0.0
    for j in range(len(columns)):
        entry = load(gradient, columns[j])
        store(own, j, entry)
        even, odd = odd, even + entry * entry  # two sums, which do not wait for each other
    whole = load(squared_norm, 0)
    # The floors keep b defined when the rest is lost in rounding, or G is 0.
    store(own, len(columns), sqrt(larger(whole - even - odd, 1e-16 * whole + 1e-300)))
    if len(columns) == len(gradient):
        store(own, len(columns), 0.0)


@kernel
def _split(u: Vector, own: Vector) -> None:
    """Write over G with v = u − b·G, and over the norm of its rest with b."""
    last = len(own) - 1
    b = where(load(own, last) > 0.0, load(u, last) / larger(load(own, last), 1e-300), 0.0)
    for j in range(last):
        store(own, j, load(u, j) - b * load(own, j))
    store(own, last, b)

"""One node's subproblem (equation 2), written in the step u = w − wᵗ⁻¹."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.problems.compiled import kernel
from aide_repro.problems.lanes import Number, dot, load, per_lane, store
from aide_repro.problems.node import Hessian, Node, Point


class Subproblem(NamedTuple):
    """Minimise g(u) = Dₖ(w + u) − ⟨∇Dₖ(w), u⟩ + ⟨G, u⟩ + (c/2)‖u‖², so that ∇g(0) = G.

    On the columns that the node does not use, g is a plain parabola and every solver moves along G. One
    last coordinate stands for all of them, which is why the work follows the node's columns and not d.
    """

    node: Node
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

    def recentred(self, at: Point) -> "Subproblem":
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
    solve: LocalSolve, node: Node, anchor: Point, gradient: Vector, squared_norm: Number, curvature: Number
) -> tuple[Vector, Number]:
    """Solve for a G over all columns. The step is b·G plus v on the node's columns: returns (v, b)."""
    own = node.restrict(gradient, spare=1)
    if len(node.columns) == len(gradient):
        own[-1] = 0.0
        return solve(Subproblem(node, anchor, own, curvature))[:-1], np.zeros(own.shape[1:])
    # The floors keep b defined when the rest is lost in rounding, or G is 0.
    own[-1] = np.sqrt(np.maximum(squared_norm - dot(own[:-1], own[:-1]), 1e-16 * squared_norm + 1e-300))
    u = solve(Subproblem(node, anchor, own, curvature))
    b, v = u[-1] / own[-1], np.empty(own[:-1].shape)
    _less(u, per_lane(u, b), own, v)
    return v, b


@kernel
def _less(u: Vector, b: Vector, g: Vector, v: Vector) -> None:
    """v = u − b·g. With lanes NumPy takes five times as long."""
    for j in range(len(v)):
        store(v, j, load(u, j) - load(b, 0) * load(g, j))

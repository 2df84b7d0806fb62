"""A node's own objective, as a method sees it: on whole vectors, with the regulariser."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.checks import positive
from aide_repro.errors import UserError
from aide_repro.kernels.lanes import per_lane
from aide_repro.local.exact import minimise
from aide_repro.local.subproblem import LocalSolve, Subproblem, solve_in_full
from aide_repro.local.svrg import svrg
from aide_repro.problems import newton_solver as newton
from aide_repro.problems.node import Hessian, Point
from aide_repro.problems.offers import BATCHES, PRODUCTS, require
from aide_repro.problems.work import Work

_WIDEST_HESSIAN = 2000  # columns: its triangle is then 16 MB from every node in every round


class LocalObjective:
    """Fₖ at w, from one pass over the node's data, which is made when first needed. None of this is a round."""

    def __init__(
        self, node: Any, w: Vector, lam: float, offers: frozenset[str], check: Callable[[Vector], None]
    ) -> None:
        check(w)
        self._node = node  # of whichever kind the problem builds
        self._w = np.array(w, dtype=float)
        self._lam = lam
        self._offers = offers
        self._check = check

    @property
    def value(self) -> float:
        """Fₖ(w), with (λ/2)‖w‖² and any other penalty."""
        return float(self.data.value + 0.5 * self._lam * (self._w @ self._w))

    @cached_property
    def gradient(self) -> Vector:
        """∇Fₖ(w)."""
        return self._node.add_to(self._lam * self._w, self.data.gradient)

    @cached_property
    def curvatures(self) -> Vector:
        """c, with a number for each of the node's rows, so that ∇²Fₖ = Xᵀ·diag(c)·X + λI."""
        require({PRODUCTS}, self._offers, "The method's local.curvatures")
        return self._node.curvatures(self.data.extra.z)

    def hessian(self) -> Vector:
        """∇²Fₖ(w) as a dense matrix, for data that uses up to 2,000 columns."""
        if (width := len(self._w)) > _WIDEST_HESSIAN:
            raise UserError(
                f"The method needs the Hessian as a matrix, which is for up to {_WIDEST_HESSIAN:,} columns, and this "
                f"data uses {width:,}. Use master_lbfgs or subspace_dane, or local.hessian_times in your own method."
            )
        matrix = self._lam * np.eye(width)
        matrix[np.ix_(self._node.columns, self._node.columns)] += self._hessian.matrix()
        return matrix

    def hessian_times(self, v: Vector) -> Vector:
        """∇²Fₖ(w)·v, for data of any width."""
        self._check(v)
        return self._node.add_to(self._lam * v, self._hessian.times(self._node.restrict(v)))

    def hessian_diagonal(self) -> Vector:
        """The diagonal of ∇²Fₖ(w), for data of any width."""
        return self._node.add_to(np.full(len(self._w), self._lam), self._hessian.diagonal())

    def newton(self, gradient: Vector, mu: float = 0.0, accuracy: float = 1e-12) -> Vector:
        """(∇²Fₖ + μI)⁻¹·gradient, with a residual of at most `accuracy` times that gradient.

        It is found by conjugate gradients, or directly below 200 columns.
        """

        def solver(problem: Subproblem) -> Vector:
            enough = accuracy * float(np.linalg.norm(problem.gradient))
            return newton.solve(problem.hessian(problem.start()), problem.gradient, enough)

        self._require_convexity(mu)
        return self._step(solver, gradient, mu)

    def solve(self, gradient: Vector, mu: float = 0.0, accuracy: float = 1e-12) -> Vector:
        """Equation 2: the x that minimises Fₖ(x) + ⟨gradient − ∇Fₖ(w), x⟩ + (μ/2)‖x − w‖².

        Newton's method stops when that function's gradient has fallen by the factor `accuracy`.
        """
        self._require_convexity(mu)
        return self._w + self._step(lambda problem: minimise(problem, accuracy).w, gradient, mu)

    def svrg(self, gradient: Vector, step: float, mu: float = 0.0, passes: float = 1.0) -> Vector:
        """The x of `solve`, roughly: by one epoch of InexactDANE's SVRG from w, with `node_scaling=true`.

        `step` is the step size itself, and not a multiple of 1/L.
        """
        require({BATCHES}, self._offers, "The method's local.svrg")
        work = Work(positive("passes", passes), positive("step", step), batch=self._node.usual_batch)
        return self._w + self._step(lambda problem: next(svrg(problem, work)), gradient, mu)

    def sgd(self, step: float, passes: float = 1.0) -> Vector:
        """Where SGD on Fₖ ends, from w, with one row for each step, or a model's 32. `step` is as for `svrg`."""
        require({BATCHES}, self._offers, "The method's local.sgd")
        work = Work(positive("passes", passes), positive("step", step), batch=self._node.usual_batch)
        own, steps = self._node.sgd_pass(self._node.restrict(self._w), self._lam, work)
        # The regulariser alone acts on the columns that the node does not use, and shrinks them all alike.
        shrink = np.float64(1 - work.step * self._lam)  # a Python float would raise on overflow
        result = self._w * shrink**steps
        result[self._node.columns] = own
        return result

    # What follows is not public.

    @cached_property
    def data(self) -> Point:
        """Dₖ, which is Fₖ without the regulariser, on the node's own columns."""
        return self._node.evaluate(self._node.restrict(self._w))

    @cached_property
    def _hessian(self) -> Hessian:
        return self._node.hessian(self.data)

    def _step(self, solver: LocalSolve, gradient: Vector, mu: float) -> Vector:
        self._check(gradient)
        squared_norm = per_lane(gradient, gradient @ gradient)
        v, b = solve_in_full(solver, self._node, self.data, gradient, squared_norm, self._lam + mu)
        return self._node.add_to(b * gradient, v)

    def _require_convexity(self, mu: float) -> None:
        if (lacking := -(self._node.convexity + self._lam)) >= mu:
            raise UserError(
                f"An exact local solve needs a strongly convex subproblem, so μ must be above {lacking + 0.0:.3g}. "
                "Use a convex loss and reg.lam above 0, or fix algorithm.mu at such a number: a search goes below it."
            )

"""Smooth penalties R(w) beside the L2 one: ours, and the class from which a user makes their own."""

import math
from abc import ABC, abstractmethod
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Vector
from aide_repro.errors import UserError, one_line
from aide_repro.problems.differences import check_gradient, hessian_by_differences
from aide_repro.problems.node import Hessian, Point
from aide_repro.problems.problem import Problem

_SCALES = (0.1, 1.0, 5.0)  # of the weights at which a user's penalty is tried


class Penalty(ABC):
    """A smooth penalty R(w). Subclass it, and define `value_and_gradient` in NumPy.

    `penalty_weight` times R is added to every node's objective. Each run first compares the gradient with finite
    differences, and refuses a penalty that fails. Nodes may call it from several threads at once.

    It is also refused if its gradient has the wrong shape, is not finite or changes between two calls, or if it is
    seen to be less convex than it says. The weights of columns that no row uses stay 0, so a penalty that would move
    them is refused too. Products with its Hessian come from differences of gradients, and `most_curvature` stands in
    for that Hessian's diagonal.

    Attributes:
        most_curvature: An upper bound on the eigenvalues of ∇²R. It enters L, and so the unit of steps.
        least_curvature: A lower bound on them. Set it to 0 if R is convex, and f* can then be certified.
    """

    most_curvature = 1.0
    least_curvature = -1.0

    @abstractmethod
    def value_and_gradient(self, w: Vector) -> tuple[float, Vector]:
        """R(w), and ∇R(w) in the shape of w. That is the shape of a result's `weights`, with any bias last."""


class Term(ABC):
    """A penalty as the nodes use it: times its weight, and on the solver's flat vectors."""

    most_curvature: float
    least_curvature: float

    @abstractmethod
    def evaluate(self, w: Vector) -> Point: ...

    @abstractmethod
    def hessian(self, w: Vector) -> Hessian: ...

    def gradient(self, w: Vector) -> Vector:
        return self.evaluate(w).gradient


class NonConvex(Term):
    """weight·Σ wⱼ²/(1 + wⱼ²). It shrinks small weights as L2 does, and all but leaves large ones alone."""

    def __init__(self, weight: float) -> None:
        self.weight = weight
        self.most_curvature = 2 * weight  # at 0
        self.least_curvature = -weight / 2  # at ±1

    def evaluate(self, w: Vector) -> Point:
        squares = w * w
        return Point(w, self.weight * float(np.sum(squares / (1 + squares))), self.gradient(w))

    def gradient(self, w: Vector) -> Vector:
        return 2 * self.weight * w / (1 + w * w) ** 2

    def hessian(self, w: Vector) -> Hessian:
        diagonal = self.weight * (2 - 6 * w * w) / (1 + w * w) ** 3
        return Hessian(lambda v: diagonal * v, diagonal.copy, lambda: np.diag(diagonal))


class UsersTerm(Term):
    """A user's penalty, which sees the weights of this problem as the user does. `name` is its file's or class's."""

    def __init__(self, penalty: Penalty, name: str, weight: float, problem: Problem) -> None:
        try:
            _verify(penalty, f"The penalty {name}", problem)
        except UserError:
            raise
        except Exception as error:
            raise UserError(
                f"The penalty {name} fails on weights of shape {problem.shape}, with {one_line(error)}. Mend it."
            ) from error
        self._penalty = penalty
        self._weight = weight
        self._shape = problem.shape
        # Where the solver's coordinates lie among all the weights. Columns that no row uses have none, and stay 0.
        self._places = _places(problem)
        self.most_curvature = weight * penalty.most_curvature
        self.least_curvature = weight * penalty.least_curvature

    def evaluate(self, w: Vector) -> Point:
        weights = np.zeros(self._shape)
        weights.ravel()[self._places] = w
        value, gradient = self._penalty.value_and_gradient(weights)
        own = np.asarray(gradient, dtype=float).ravel()[self._places]
        return Point(w, self._weight * float(value), self._weight * own)

    def hessian(self, w: Vector) -> Hessian:
        return hessian_by_differences(self.gradient, self.evaluate(w), self.most_curvature)


def _places(problem: Problem) -> NDArray[np.intp]:
    numbered = np.arange(math.prod(problem.shape), dtype=float).reshape(problem.shape)
    return problem.restrict(numbered).astype(np.intp)


def _verify(penalty: Penalty, who: str, problem: Problem) -> None:
    """A wrong gradient would give a wrong curve, and a false claim of convexity a wrong f* with a certificate."""
    most = penalty.most_curvature
    least = penalty.least_curvature
    if not (isinstance(most, Real) and isinstance(least, Real) and 0 < most < math.inf and -math.inf < least <= most):
        raise UserError(f"{who} needs numbers as its bounds: most_curvature above 0, and least_curvature no greater.")

    places = _places(problem)
    rng = np.random.default_rng(0)
    for scale in _SCALES:
        w = np.zeros(problem.shape)
        w.ravel()[places] = scale * rng.standard_normal(len(places))
        gradient = check_gradient(penalty.value_and_gradient, w, who)
        if np.delete(gradient.ravel(), places).any():
            raise UserError(
                f"{who} pulls on the weights of columns that no row uses, which the solver keeps at 0. "
                "Remove those columns from the data."
            )
        # Along a ray, the slope of a convex function never falls.
        further = check_gradient(penalty.value_and_gradient, 1.1 * w, who)
        if least >= 0 and np.vdot(further - gradient, w) < -1e-9 * abs(np.vdot(gradient, w)):
            raise UserError(f"{who} is not convex, though its least_curvature says so. Set that below 0.")

    with np.errstate(all="ignore"):
        value, gradient = penalty.value_and_gradient(np.zeros(problem.shape))
    if not (np.isfinite(value) and np.isfinite(gradient).all()):
        raise UserError(f"{who} is not finite at w = 0. Smooth it there, as sqrt(w**2 + 1e-4) smooths abs(w).")

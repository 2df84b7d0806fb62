"""The largest eigenvalue of a symmetric matrix that is known only by its products with vectors.

SciPy's `eigsh` does not serve. It may draw restarts of its own, on which the processes would disagree, and beside a
second matrix it needs exact solves, where rough ones do here.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg.blas import dnrm2

from aide_repro.arrays import Vector
from aide_repro.errors import UserError
from aide_repro.problems import newton_solver as newton
from aide_repro.problems.node import Hessian

_MOST_VECTORS, _KEPT_VECTORS = 12, 5  # the search space shrinks from the first size to the second, to bound memory
_FEWEST_STEPS = 10  # the start may lie close to the eigenvector of a smaller eigenvalue
_MOST_STEPS = 2000


class NotFound(UserError):
    """The search for an eigenvalue did not reach its accuracy."""

    def __init__(self) -> None:
        super().__init__("The Hessian is too ill-conditioned for its eigenvalues to be found. Scale the features.")


class Identity:
    """The matrix B in the eigenvalue problem Av = θBv, where it is the identity."""

    def __init__(self, size: int) -> None:
        self.diagonal = np.ones(size)

    def times(self, v: Vector) -> Vector:
        return v

    def solve(self, r: Vector, expected: float) -> tuple[Vector, float]:
        """Roughly the direction of B⁻¹r, and an upper bound on √(rᵀB⁻¹r), whose order of magnitude is `expected`."""
        norm = float(dnrm2(r))  # unlike NumPy's, it does not overflow
        return r / (norm or 1.0), norm


class PositiveDefinite(Identity):
    """B, where it is a Hessian that has no eigenvalue below `least`, a number above 0."""

    def __init__(self, hessian: Hessian, least: float) -> None:
        self.diagonal, self._least = hessian.diagonal(), least
        self._hessian = replace(hessian, diagonal=lambda: self.diagonal)

    def times(self, v: Vector) -> Vector:
        return self._hessian.times(v)

    def solve(self, r: Vector, expected: float) -> tuple[Vector, float]:
        accuracy = 0.5 * min(float(np.linalg.norm(r)), math.sqrt(self._least) * expected)
        v = newton.solve(self._hessian, r, accuracy)
        left = r - self.times(v)
        if not np.linalg.norm(left) <= 2 * accuracy:
            raise NotFound
        return v, math.sqrt(abs(v @ (r + left)) + left @ left / self._least)


def largest_eigenvalue(times: Callable[[Vector], Vector], B: Identity, accuracy: float, enough: float = 0.0) -> float:
    """The largest θ with Av = θBv, where `times` multiplies by A. The same products always give the same answer.

    The error is at most `accuracy` times the largest |θ|, or else `enough`. This is Davidson's method: take the best v
    in a small space, and widen the space by B⁻¹(Av − θBv).
    """
    basis, a_basis, b_basis = space = np.empty((3, _MOST_VECTORS, len(B.diagonal)))  # rows v, Av and Bv
    direction = np.random.default_rng(0).standard_normal(len(B.diagonal)) / np.sqrt(B.diagonal)
    count, scale, error = 0, 0.0, math.inf
    for step in range(1, _MOST_STEPS + 1):
        for _ in range(2):  # the second time removes the rounding of the first
            direction = direction - (b_basis[:count] @ direction) @ basis[:count]
        space[:, count] = direction, times(direction), B.times(direction)
        space[:, count] /= math.sqrt(abs(direction @ b_basis[count]))
        count += 1
        projected = basis[:count] @ a_basis[:count].T
        if not np.isfinite(projected).all():
            break
        values, vectors = np.linalg.eigh(projected)
        largest, best, scale = float(values[-1]), vectors[:, -1], max(scale, *np.abs(values))
        direction, error = B.solve(best @ a_basis[:count] - largest * (best @ b_basis[:count]), error)
        is_exact = error <= 1e-10 * scale or count == len(direction)
        if is_exact or (step >= _FEWEST_STEPS and error <= max(accuracy * scale, enough)):
            return largest
        if count == _MOST_VECTORS:
            space[:, :_KEPT_VECTORS], count = vectors[:, -_KEPT_VECTORS:].T @ space, _KEPT_VECTORS
    raise NotFound

"""f*, from a solve of its own with a certificate. It is never the lowest value that a run has seen."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.problems.newton_solver import newton
from aide_repro.problems.node import Hessian, Point

_TARGET = 1e-17  # below the rounding of f itself


class Optimum(NamedTuple):
    """f* lies within `error` of `value`. Both are None where nothing can be certified.

    Runs are then compared by ‖∇f‖. But a model or a non-convex penalty has plateaus and many minima, where a small
    gradient says little. Their runs are compared by f itself, which `by_objective` says.
    """

    value: float | None = None
    error: float | None = None
    by_objective: bool = False

    @property
    def measure(self) -> str:
        """The column of the curve that tells how far a run has come."""
        if self.by_objective:
            return "objective"
        return "grad_norm" if self.value is None else "suboptimality"

    def is_vague(self, first_objective: float) -> bool:
        """Whether its error is far more than the rounding of f, in a run that starts with this value of f."""
        size = max(abs(first_objective), abs(self.value or 0.0))
        return (self.error or 0.0) > max(1e-10 * size, 1e-300)


def certify(cluster: Cluster) -> Optimum:
    """By λ-strong convexity, f(w) − f* ≤ ‖∇f(w)‖²/2λ. The error adds the rounding of f to that."""
    if cluster.minimiser is not None:
        at = cluster.evaluate(cluster.minimiser)
        return Optimum(at.value, 1e-15 * cluster.node_smoothness * float(at.w @ at.w))
    if not cluster.convex or cluster.lam == 0:
        return Optimum()
    at = minimise(cluster)
    error = float(at.gradient @ at.gradient) / (2 * cluster.lam) + 4 * math.ulp(at.value)
    return Optimum(at.value, error) if math.isfinite(error) else Optimum()


def minimise(cluster: Cluster) -> Point:
    """The minimiser of a convex f with λ above 0, as closely as Newton's method can find it."""
    start = cluster.evaluate(cluster.zeros())
    enough = math.sqrt(2 * cluster.lam * _TARGET * min(abs(start.value) or 1.0, 1.0))
    return newton(cluster.evaluate, partial(_hessian_for_newton, cluster), start, enough)


def _hessian_for_newton(cluster: Cluster, at: Point) -> Hessian:
    """For softmax, with the diagonal averaged over the classes, since it preconditions the conjugate gradients.

    Adding one number to all of a feature's weights changes no loss, so only λ curves f that way. The gradient has no
    part in those flat directions, and a preconditioner that treats the classes alike brings none in.
    """
    hessian = cluster.hessian(at)
    if cluster.outputs == 1:
        return hessian

    def diagonal() -> Vector:
        by_feature = hessian.diagonal().reshape(-1, cluster.outputs)
        return np.repeat(by_feature.mean(axis=1), cluster.outputs)

    return replace(hessian, diagonal=diagonal)

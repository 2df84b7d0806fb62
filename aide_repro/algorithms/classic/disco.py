"""DiSCO (Zhang and Xiao, 2015): damped Newton, by conjugate gradients that one node preconditions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from aide_repro.algorithms.method import TUNE, Method, Range, require_strongly_convex, setting
from aide_repro.algorithms.paper.local_step import local_step
from aide_repro.arrays import Vector
from aide_repro.checks import non_negative
from aide_repro.cluster.cluster import Cluster
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems import newton
from aide_repro.problems.node import Point


@dataclass(frozen=True)
class DiSCO(Method):
    mu: float = setting(TUNE, non_negative)

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        w, noise = cluster.zeros(), 0.0
        while True:
            at = cluster.evaluate(w)
            norm = float(np.linalg.norm(at.gradient))
            noise = noise or 1e-12 * norm  # below this, rounding would decide the number of rounds
            accuracy = max(0.1 * norm, noise)
            precondition = partial(self._precondition, cluster, at)
            v, hv = newton.conjugate_gradients(cluster.hessian(at).times, precondition, at.gradient, accuracy)
            w = w - v / (1 + np.sqrt(v @ hv))
            yield w

    def _precondition(self, cluster: Cluster, at: Point, residual: Vector) -> Vector:
        """(H₀ + μI)⁻¹·residual, which node 0 works out and tells the others: one round."""

        def solve(problem: Subproblem) -> Vector:
            accuracy = 1e-12 * float(np.linalg.norm(residual))
            return newton.solve(problem.hessian(problem.start()), problem.gradient, accuracy)

        return local_step(cluster, solve, at, residual, cluster.lam + self.mu, first_only=True)

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        return {"mu": Range(cluster.L * cluster.K / cluster.n, large_is_safe=True)}

    def prepared(self, cluster: Cluster) -> Self:
        require_strongly_convex(cluster, "disco")
        return self

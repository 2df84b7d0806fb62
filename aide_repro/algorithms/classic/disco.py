"""DiSCO (Zhang and Xiao, 2015): damped Newton, by conjugate gradients that the master runs and preconditions."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from aide_repro.algorithms.method import Method, Range
from aide_repro.algorithms.settings import TUNE, setting
from aide_repro.arrays import Vector
from aide_repro.checks import non_negative
from aide_repro.cluster.cluster import Cluster
from aide_repro.local.objective import LocalObjective
from aide_repro.problems.node import Node
from aide_repro.problems.offers import CONVEXITY, STRONG_CONVEXITY


@dataclass(frozen=True)
class DiSCO(Method):
    """Each conjugate-gradient step takes a round, and is preconditioned by the master's Hessian plus `mu`·I.

    A Newton step takes one round more, and its conjugate gradients stop at a residual of 0.1. There is no line search,
    and we do not scale f up as the damping's theory asks. So it can cycle where the curvature changes quickly, as it
    does with a smoothed L1 penalty.
    """

    TITLE = "DiSCO"
    COLOUR = "#332288"
    MARKER = "P"
    NEEDS = frozenset({CONVEXITY, STRONG_CONVEXITY})
    REVISION = 1
    PASSES = 4
    HAS_MASTER = True

    mu: float = setting(TUNE, non_negative)

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        local: dict[int, LocalObjective] = {}

        def gradient(node: Node) -> Vector:
            local[node.index] = cluster.local(node, w)
            return local[node.index].gradient

        def product(node: Node) -> Vector:
            return local[node.index].hessian_times(u)

        w, master = cluster.start(), self._on_master(local)
        next(master)
        while True:
            u, is_step = cluster.average(gradient, lambda _, mean: master.send(mean))
            while not is_step:
                u, is_step = cluster.average(product, lambda _, mean: master.send(mean))
            w = w - u
            yield w

    def _on_master(self, local: dict[int, LocalObjective]) -> Generator[tuple[Vector, bool], Vector, None]:
        """Yields a direction u and is sent ∇²f·u, or yields the step and is sent the next ∇f."""
        step, noise = np.empty(0), 0.0
        while True:
            gradient = yield step, True
            norm = float(np.linalg.norm(gradient))
            noise = noise or 1e-12 * norm  # below this, rounding would decide the number of rounds
            v = u = np.zeros_like(gradient)
            residual, last_size = gradient, 1.0
            for _ in range(min(10 * len(v), 5000)):
                if not np.linalg.norm(residual) > max(0.1 * norm, noise):
                    break
                scaled = local[0].newton(residual, self.mu, accuracy=1e-8)
                size = float(residual @ scaled)
                u, last_size = scaled + size / last_size * u, size
                product = yield u, False
                length = size / (u @ product)
                v, residual = v + length * u, residual - length * product
            step = v / (1 + np.sqrt(v @ (gradient - residual)))

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        return {"mu": Range(cluster.L * cluster.K / cluster.n, large_is_safe=True)}

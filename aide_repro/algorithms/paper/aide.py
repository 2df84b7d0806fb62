"""AIDE: Algorithm 2, which is Catalyst (Lin, Mairal and Harchaoui, 2015) around InexactDANE."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aide_repro.algorithms.method import Range
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.algorithms.settings import TUNE, above_zero, setting
from aide_repro.arrays import Vector
from aide_repro.checks import non_negative
from aide_repro.cluster.cluster import Cluster
from aide_repro.local.gradient import momentum


@dataclass(frozen=True)
class AIDE(InexactDANE):
    tau: float = setting(TUNE, non_negative)
    inner: int = above_zero(1)  # the paper's s
    start: str = setting("previous", ("previous", "extrapolated"))  # the second is our variant

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        lam = cluster.lam + self.perturbation(cluster)
        q = lam / (lam + self.tau) if np.any(self.tau) else 1.0
        zeta = np.sqrt(q) if lam else 1.0
        w = y = cluster.zeros()
        while True:
            previous = w
            if self.start == "extrapolated":
                w = y
            for _ in range(self.inner):
                w = self.iteration(cluster, w, self.tau, y)
            zeta, beta = momentum(zeta, q)
            y = w + beta * (w - previous)
            yield w

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        # Momentum acts through τ once the local steps have had time to feel it: at h·τ·(their number) of a few.
        # And h·τ itself must stay small, or a single step overshoots.
        h = (self.step if isinstance(self.step, float) else 4.0) / cluster.L
        tau = min(6 * cluster.K / (cluster.n * self.passes), 0.25) / h
        return super().ranges(cluster) | {"tau": Range(tau, large_is_safe=True)}

    def added_curvature(self) -> tuple[float, ...]:
        return self.mu, self.tau

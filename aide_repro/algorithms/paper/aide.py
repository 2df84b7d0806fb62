"""AIDE: Algorithm 2, which is Catalyst (Lin, Mairal and Harchaoui, 2015) around InexactDANE."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from aide_repro.algorithms.method import Range
from aide_repro.algorithms.ours import auto_step, auto_tau
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.algorithms.settings import AUTO, TUNE, above_zero, setting
from aide_repro.arrays import Vector
from aide_repro.checks import non_negative
from aide_repro.cluster.cluster import Cluster
from aide_repro.errors import UserError
from aide_repro.kernels.lanes import Number
from aide_repro.local.gradient import momentum
from aide_repro.problems.node import Point


@dataclass(frozen=True)
class AIDE(InexactDANE):
    """InexactDANE with momentum: each step roughly minimises f + (τ/2)‖w − y‖², where y runs ahead of the iterates.

    `tau="auto"` and `step="auto"` are our variants, which need no search: see ours/auto_tau.py and ours/auto_step.py.

    An iteration takes two rounds for each of its `inner` iterations.
    """

    TITLE = "AIDE"
    COLOUR = "#D55E00"
    MARKER = "s"
    REVISION = 2
    ADDED_SETTINGS = frozenset({"momentum", "node_scaling", "batch"})

    tau: float = setting(TUNE, non_negative, also=(AUTO,))
    inner: int = above_zero(1)  # the paper's s
    start: str = setting("previous", ("previous", "extrapolated"))  # the second is our variant
    momentum: str = setting("ramp", ("ramp", "constant"))  # it builds up, as in the authors' code, or starts in full

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        if self.has_auto_step:
            return auto_step.aide(replace(self, step=1.0), cluster)
        if self.has_auto_tau:
            return auto_tau.aide(self, cluster)
        return self._algorithm_2(cluster)

    def _algorithm_2(self, cluster: Cluster) -> Iterator[Vector]:
        q = self.q(cluster, self.tau)
        zeta = self.first_zeta(q)
        w = y = cluster.start()
        while True:
            at = cluster.evaluate(y if self.start == "extrapolated" else w)
            previous, w = w, self.inner_iterations(cluster, at, self.tau, y)
            zeta, beta = momentum(zeta, q)
            y = w + beta * (w - previous)
            yield w

    def inner_iterations(self, cluster: Cluster, at: Point, tau: Number, y: Vector, share: Number = 1.0) -> Vector:
        """InexactDANE on f + (τ/2)‖w − y‖², from the point of `at`."""
        w = self.iteration(cluster, at, tau, y, share)
        for _ in range(self.inner - 1):
            w = self.iteration(cluster, cluster.evaluate(w), tau, y, share)
        return w

    def q(self, cluster: Cluster, tau: Number) -> Number:
        """λ/(λ + τ), which sets the momentum."""
        lam = cluster.lam + self.perturbation(cluster)
        return lam / (lam + tau) if lam else np.where(tau > 0, 0.0, 1.0)

    def first_zeta(self, q: Number) -> Number:
        return momentum(1.0, q)[0] if self.momentum == "ramp" else np.where(q > 0, np.sqrt(q), 1.0)

    @property
    def has_auto_tau(self) -> bool:
        return isinstance(self.tau, str) and self.tau == AUTO

    def local_steps(self, cluster: Cluster) -> float:
        """Of a node of the mean size, in one iteration."""
        return self._steps_of_all_nodes(cluster) / cluster.K

    def _steps_of_all_nodes(self, cluster: Cluster) -> float:
        """In one iteration."""
        return self.passes * cluster.n / self.batch_on(cluster.nodes[0])

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        # Momentum acts through τ once the local steps have had time to feel it: at h·τ·(their number) of a few.
        # And h·τ itself must stay small, or a single step overshoots.
        h = (self.step if isinstance(self.step, float) else 4.0) / cluster.L
        tau = min(6 * cluster.K / self._steps_of_all_nodes(cluster), 0.25) / h
        return super().ranges(cluster) | {"tau": Range(tau, large_is_safe=True)}

    def added_curvature(self) -> tuple[float, ...]:
        if self.has_auto_tau:  # which may come to 0
            return (self.mu,)
        return self.mu, self.tau

    def _refuse_misfit(self, cluster: Cluster) -> None:
        if self.has_auto_step and self.start == "extrapolated":
            raise UserError(
                "algorithm.step=auto checks f at each iterate, which algorithm.start=extrapolated never evaluates. "
                "Leave out one of the two."
            )
        takes_steps = self.local_solver in ("svrg", "saga") and self.gamma is None and self.step is not None
        if self.has_auto_tau and not takes_steps:
            raise UserError(
                "algorithm.tau=auto follows from the step and the passes of local_solver=svrg or saga. "
                "Use one of those with a step and no gamma, or set tau to tune or a number."
            )
        super()._refuse_misfit(cluster)

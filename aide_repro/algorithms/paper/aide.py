"""AIDE: Algorithm 2, which is Catalyst (Lin, Mairal and Harchaoui, 2015) around InexactDANE."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aide_repro.algorithms.method import Range
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.algorithms.settings import TUNE, above_zero, setting
from aide_repro.arrays import Vector
from aide_repro.checks import non_negative
from aide_repro.cluster.cluster import Cluster
from aide_repro.errors import UserError
from aide_repro.kernels.lanes import Number
from aide_repro.local.gradient import momentum

AUTO: Any = "auto"


def tau_by_rule(h: float, m: float, lam: float) -> Number:
    """The least τ at which m local steps of size h just have time to solve the subproblem: h·m·(τ + λ) = 5."""
    return np.maximum(5 / (h * max(m, 4)) - lam, 0.0)  # with fewer steps, h·τ would be so large that one overshoots


@dataclass(frozen=True)
class AIDE(InexactDANE):
    """InexactDANE with momentum: each step roughly minimises f + (τ/2)‖w − y‖², where y runs ahead of the iterates.

    `tau="auto"` is our variant. It takes τ from a rule, and restarts the momentum whenever f rises, as O'Donoghue
    and Candès (2015) do for Nesterov's method.
    """

    TITLE = "AIDE"
    REVISION = 2
    ADDED_SETTINGS = frozenset({"momentum", "node_scaling"})

    tau: float = setting(TUNE, non_negative, also=(AUTO,))
    inner: int = above_zero(1)  # the paper's s
    start: str = setting("previous", ("previous", "extrapolated"))  # the second is our variant
    momentum: str = setting("ramp", ("ramp", "constant"))  # it builds up, as in the authors' code, or starts in full

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        lam = cluster.lam + self.perturbation(cluster)
        tau = self._auto_tau(cluster, lam) if self._is_auto else self.tau
        q = lam / (lam + tau) if lam else np.where(tau > 0, 0.0, 1.0)
        ramp, _ = momentum(1.0, q)
        zeta = ramp if self.momentum == "ramp" else np.sqrt(q) if lam else 1.0
        w = y = cluster.start()
        last_value = np.inf
        while True:
            previous = w
            at = cluster.evaluate(y if self.start == "extrapolated" else w)
            if self._is_auto:
                rose, last_value = at.value > last_value, at.value
                zeta, y = np.where(rose, ramp, zeta), np.where(rose, at.w, y)
            w = self.iteration(cluster, at, tau, y)
            for _ in range(self.inner - 1):
                w = self.iteration(cluster, cluster.evaluate(w), tau, y)
            zeta, beta = momentum(zeta, q)
            y = w + beta * (w - previous)
            yield w

    @property
    def _is_auto(self) -> bool:
        return isinstance(self.tau, str) and self.tau == AUTO

    def _auto_tau(self, cluster: Cluster, lam: float) -> Number:
        assert self.step is not None
        return tau_by_rule(self.step / cluster.L, self.passes * cluster.n / cluster.K, lam)

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        # Momentum acts through τ once the local steps have had time to feel it: at h·τ·(their number) of a few.
        # And h·τ itself must stay small, or a single step overshoots.
        h = (self.step if isinstance(self.step, float) else 4.0) / cluster.L
        tau = min(6 * cluster.K / (cluster.n * self.passes), 0.25) / h
        return super().ranges(cluster) | {"tau": Range(tau, large_is_safe=True)}

    def added_curvature(self) -> tuple[float, ...]:
        return self.mu, self.tau

    def _refuse_misfit(self, cluster: Cluster) -> None:
        if self._is_auto and (self.local_solver not in ("svrg", "saga") or self.gamma is not None or self.step is None):
            raise UserError(
                "algorithm.tau=auto follows from the step and the passes of local_solver=svrg or saga. "
                "Use one of those with a step and no gamma, or set tau to tune or a number."
            )
        super()._refuse_misfit(cluster)

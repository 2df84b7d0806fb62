"""`tau=auto`: our rule for AIDE's τ, and the two safeguards that let it do without a search."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.kernels.lanes import Number
from aide_repro.local.gradient import momentum

if TYPE_CHECKING:
    from aide_repro.algorithms.paper.aide import AIDE

SHORTER = 0.8  # what is left of a step that has proved too long


def tau_by_rule(h: Number, m: float, lam: float) -> Number:
    """The least τ at which m local steps of size h just have time to solve the subproblem: h·m·(τ + λ) = 5."""
    return np.maximum(5 / (h * max(m, 4)) - lam, 0.0)  # with fewer steps, h·τ would be so large that one overshoots


@dataclass
class Safeguard:
    """Watches f, which each iteration's first round brings anyway.

    When f rises the momentum must restart, as in O'Donoghue and Candès (2015). If it rises in an iteration that had no
    momentum, the step is to blame, and is shortened for good.
    """

    share: Number = 1.0  # of the step that was given
    _last_value: Number = np.inf
    _had_no_momentum: Number = False

    def must_restart(self, value: Number) -> Number:
        """Call it with f at the start of each iteration."""
        rose = value > self._last_value
        self.share = self.share * SHORTER ** np.logical_and(rose, self._had_no_momentum)
        self._had_no_momentum, self._last_value = np.logical_or(rose, self._last_value == np.inf), value
        return rose


def aide(method: "AIDE", cluster: Cluster) -> Iterator[Vector]:
    """Algorithm 2 with restarts, and with a τ that follows the step that was given."""
    guard = Safeguard()
    lam = cluster.lam + method.perturbation(cluster)

    def present_tau() -> Number:
        assert method.step is not None
        h = guard.share * method.step / cluster.L
        return tau_by_rule(h, method.local_steps(cluster), lam)

    zeta = method.first_zeta(method.q(cluster, present_tau()))
    w = y = cluster.start()
    while True:
        at = cluster.evaluate(y if method.start == "extrapolated" else w)
        restart = guard.must_restart(at.value)
        tau = present_tau()
        q = method.q(cluster, tau)
        zeta = np.where(restart, momentum(1.0, q)[0], zeta)
        y = np.where(restart, at.w, y)
        previous = w
        w = method.inner_iterations(cluster, at, tau, y, guard.share)
        zeta, beta = momentum(zeta, q)
        y = w + beta * (w - previous)
        yield w

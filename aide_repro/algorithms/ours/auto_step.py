"""`step=auto`: our variants of InexactDANE and AIDE, whose step follows the rows' present curvatures.

Row i curves by ℓᵢ = φ″(xᵢᵀw)‖xᵢ‖². Stochastic steps of size h are stable in the mean square up to about
h = 2·Σℓᵢ/Σℓᵢ²: compare Défossez and Bach (2015), and the expected smoothness of Gower et al. (2019). Where the loss
has flattened, or few rows are long, that is far more than 1/L. The two sums travel with the gradient.

The constants were chosen on w8a, a9a, mushrooms, and the rcv1 and real-sim subsets.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from aide_repro.algorithms.ours.auto_tau import SHORTER, tau_by_rule
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.errors import UserError
from aide_repro.local.gradient import momentum
from aide_repro.problems.node import Point
from aide_repro.problems.offers import CONVEXITY, SLOPES

if TYPE_CHECKING:
    from aide_repro.algorithms.paper.aide import AIDE
    from aide_repro.algorithms.paper.inexact_dane import InexactDANE

_BOLDNESS = 1.75  # in place of that 2
_MOST_GROWTH = 1.2  # of the step in one iteration, since a row that is flat now may curve again
_CONVEXITY_WEIGHT = 20  # τ is 0 once h·m·λ reaches 5/20, where momentum costs more than it gains
_ROUNDING = 16  # f may rise by so many units in the last place without that meaning anything


class Descent:
    """The best point so far, `at`, and the step `h` to take from it.

    A new point is evaluated before it counts as an iterate, and is taken back if f has risen. So f never rises, and the
    round that does it is the one that the next iteration needs anyway. Only the last one is extra.
    """

    def __init__(self, method: "InexactDANE", cluster: Cluster) -> None:
        self._cluster = cluster
        self._epsilon = method.perturbation(cluster)
        self._added_curvature = cluster.lam + self._epsilon + sum(method.added_curvature())
        self._share = 1.0  # of the rule's step: what failures have left of it
        self._has_moved = False

        # The first pass goes far, and may meet any curvature. So the first step follows the most that there can be.
        self.at, self._sums = cluster.evaluate_with(cluster.start(), lambda node, _: node.most_curvature_sums())
        self._by_rule = self._stable_step(otherwise=1 / cluster.L)

    @property
    def h(self) -> float:
        return self._share * self._by_rule

    def move_to(self, w: Vector, had_momentum: bool) -> bool:
        """One round, which tells whether w is accepted. A failure without momentum shortens the step."""
        new, sums = self._cluster.evaluate_with(w, lambda node, at: node.curvature_sums(at))
        best = self._value(self.at)
        accepted = self._value(new) <= best + _ROUNDING * math.ulp(best)  # which NaN is not
        if accepted:
            self.at = new
            self._sums = sums
            self._has_moved = True
        elif not self._has_moved:  # what goes wrong at the start says little about later, so this step may grow back
            self._by_rule *= SHORTER
            return False
        elif not had_momentum:
            self._share *= SHORTER
        stable = self._stable_step(otherwise=self._by_rule)
        self._by_rule = min(stable, _MOST_GROWTH * self._by_rule)
        return accepted

    def _stable_step(self, otherwise: float) -> float:
        total, squares = self._sums
        if total <= 0 or squares <= 0:  # no row curves here
            return otherwise
        return 1 / (squares / total / _BOLDNESS + self._added_curvature)

    def _value(self, at: Point) -> float:
        """Of what the method minimises, which is f + (ε/2)‖w‖² where λ is 0."""
        if not self._epsilon:
            return float(at.value)
        return float(at.value + self._epsilon / 2 * (at.w @ at.w))


def inexact_dane(method: "InexactDANE", cluster: Cluster) -> Iterator[Vector]:
    """Algorithm 1 with our step. `method` has the step 1/L, of which each iteration takes a multiple."""
    descent = Descent(method, cluster)
    while True:
        w = method.iteration(cluster, descent.at, share=descent.h * cluster.L)
        descent.move_to(w, had_momentum=False)
        yield descent.at.w


def aide(method: "AIDE", cluster: Cluster) -> Iterator[Vector]:
    """Algorithm 2 with our step, and with restarts. `method` has the step 1/L here too."""

    def present_tau() -> float:
        if not method.has_auto_tau:
            return method.tau
        lam = cluster.lam + method.perturbation(cluster)
        return float(tau_by_rule(descent.h, method.local_steps(cluster), _CONVEXITY_WEIGHT * lam))

    descent = Descent(method, cluster)
    w = y = descent.at.w
    zeta = method.first_zeta(method.q(cluster, present_tau()))
    has_momentum = False
    while True:
        tau = present_tau()
        proposal = method.inner_iterations(cluster, descent.at, tau, y, share=descent.h * cluster.L)
        if descent.move_to(proposal, has_momentum and tau > 0):
            zeta, beta = momentum(zeta, method.q(cluster, tau))
            y = proposal + beta * (proposal - w)
            w = proposal
            has_momentum = True
        else:
            zeta, _ = momentum(1.0, method.q(cluster, present_tau()))
            y = w
            has_momentum = False
        yield w


def refuse_misfit(method: "InexactDANE", cluster: Cluster) -> None:
    """The rule is about stochastic steps on the rows of a convex linear model."""
    if not {SLOPES, CONVEXITY} <= cluster.offers:
        raise UserError(
            "algorithm.step=auto needs the rows of a linear model, with a convex loss and the L2 penalty alone. "
            "Set algorithm.step to tune or a number."
        )
    if method.local_solver not in ("svrg", "saga") or method.gamma is not None or method.theory:
        raise UserError(
            "algorithm.step=auto is for the passes of local_solver=svrg or saga, with no gamma or theory. "
            "Use one of those, or leave out algorithm.step."
        )

"""Subspace DANE. This method is ours, not the paper's: L-CommDir's Newton step in a subspace, fed by DANE's step.

Inside the span V of the recent directions the nodes supply the true Hessian. Outside it, the master's own Hessian
M = ∇²F₁ + μI stands in, as in DANE and DiSCO. So there is no step size, μ or momentum to tune:

    one round for f, ∇f and D, the diagonal of ∇²f, at w = w⁰, and for s, the mean step to the nodes' damped minimisers
    V = span(s, ∇f)
    repeat, in one round
        gather f, g = ∇f and Vᵀ∇²fV at the trial point x = w + s
        on the master:  p = the part of M⁻¹g that is M-orthogonal to V, scaled by how far M erred on the last p
        x⁺ = x + (Newton's step within V) − p
        if f did not rise, w = x.  Either way s = x⁺ − w;  but after a second rise s is only shortened
        add p, g and D⁻¹g to V;  a full V is first cut back to the span of the last steps

On wide data the long vectors travel as 8-bit floats, and as 16-bit ones in the first round. f, Vᵀ∇f and Vᵀ∇²fV are
short and stay exact, so rounding only bends the new directions, and never the Newton step among the old ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from aide_repro.algorithms.method import Method, require_rows, require_strongly_convex
from aide_repro.algorithms.ours.coarse import EXACT, Floats
from aide_repro.algorithms.ours.subspace import CAPACITY, Subspace
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.messages import Message
from aide_repro.local.objective import LocalObjective
from aide_repro.problems.linear import with_rows
from aide_repro.problems.node import Node, Point

_START_ACCURACY, _ACCURACY = 1e-3, 0.03  # of the local solves
_MOST_SCALING = 20.0
_FIRST_FLOATS, _FLOATS = Floats(8, 7), Floats(5, 2)
_WIDE = CAPACITY * (CAPACITY + 1) // 2  # a vector that is shorter than the small Hessian is not worth rounding


@dataclass(frozen=True)
class SubspaceDANE(Method):
    """Newton's step within the span of recent directions, and the master's guess outside it. It has no settings."""

    TITLE = "subspace DANE (ours)"
    REVISION = 2
    PASSES = 5
    VECTORS = CAPACITY

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        wide = len(cluster.zeros()) > _WIDE
        at, diagonal, step = _first_round(cluster, _FIRST_FLOATS if wide else EXACT)
        subspace = Subspace(cluster, diagonal)
        subspace.extend([step, at.gradient], step)
        rounds = _Rounds(cluster, subspace, np.sqrt(diagonal), _FLOATS if wide else EXACT)
        p, rose = cluster.zeros(), True  # nothing is learnt from a start that fails
        while True:
            trial, within, p = rounds.at(at.w + step, p)
            target = trial.w - within - p
            if not np.isfinite(target).all():
                target = trial.w - trial.gradient / cluster.L
            if trial.value <= at.value:
                at, step, rose = trial, target - trial.w, False
                rounds.accept()
            elif not rose and at.gradient @ (target - at.w) < 0:  # the trial's model knows what was overlooked
                step, rose = target - at.w, True
            else:
                step, rose = step * _shortening(at, trial), True
            subspace.extend([p, trial.gradient, trial.gradient / diagonal], step)
            yield at.w

    def prepared(self, cluster: Cluster) -> Self:
        require_rows(cluster, "subspace_dane", instead="algorithm=lbfgs")
        require_strongly_convex(cluster, "subspace_dane")
        return self


def _first_round(cluster: Cluster, floats: Floats) -> tuple[Point, Vector, Vector]:
    """f and ∇f at w⁰, the diagonal of ∇²f there, and the first step."""
    w = cluster.start()

    def coarse(value: float, *vectors: Vector) -> Message:
        return value, *(floats.message(floats.rounded(v)) for v in vectors)

    def task(node: Node) -> Message:
        own = cluster.local(node, w)
        start = own.solve(own.gradient, _damping(node, own), _START_ACCURACY) - w
        return coarse(own.value, own.gradient, own.hessian_diagonal(), start)

    value, gradient, diagonal, start = cluster.average(task, lambda _, mean: coarse(*mean))
    start = start if gradient @ start < 0 else -gradient / cluster.L
    return Point(w, value, gradient), np.maximum(diagonal, cluster.lam / 2), start


class _Rounds:
    """Every later round. Vectors are rounded in `units`, so that the sizes of the columns do not matter."""

    def __init__(self, cluster: Cluster, subspace: Subspace, units: Vector, floats: Floats) -> None:
        self._cluster, self._subspace, self._units, self._floats = cluster, subspace, units, floats
        # A node sends the change in its gradient since the sum of what it has sent, so that errors do not pile up.
        self._sent = {node: np.zeros(len(node.columns)) for node in cluster.nodes}
        self._received = cluster.zeros()  # on the master: the mean of those sums
        self._sent_now, self._received_now = dict(self._sent), self._received

    def accept(self) -> None:
        """Only accepted points count in those sums: a trial far out would drown them in its rounding."""
        self._sent, self._received = dict(self._sent_now), self._received_now

    def at(self, x: Vector, last_p: Vector) -> tuple[Point, Vector, Vector]:
        """f and a coarse ∇f at x, Newton's step within the subspace, and the master's step outside it."""
        cluster, subspace, units, floats = self._cluster, self._subspace, self._units, self._floats
        kept: dict[int, tuple[LocalObjective, Vector]] = {}

        def task(node: Node) -> Message:
            node = with_rows(node)
            own, own_units = cluster.local(node, x), node.restrict(units)
            triangle = subspace.local_hessian(node, own)
            if node.index == 0:
                kept[0] = own, triangle
            change = floats.rounded((own.data.gradient - self._sent[node]) / own_units)
            self._sent_now[node] = self._sent[node] + change * own_units
            change = node.add_to(cluster.zeros(), change)
            return own.value, floats.message(change), subspace.local_slopes(node, own).tolist(), triangle.tolist()

        def on_master(node: Node, mean: Message) -> Message:
            (value, change, slopes, triangle), (own, own_triangle) = mean, kept[0]
            self._received_now = self._received + change * units
            gradient = subspace.corrected(self._received_now, slopes) + cluster.lam * x
            mu, hessian = _damping(node, own), subspace.matrix(triangle, cluster.lam)
            model = subspace.matrix(own_triangle, cluster.lam + mu)
            p = own.newton(gradient, mu, _ACCURACY) - subspace.vector(subspace.solve(model, gradient))
            c = subspace.coordinates(last_p)
            modelled, true = c @ model @ c, c @ hessian @ c
            p *= np.clip(modelled / true, 1 / _MOST_SCALING, _MOST_SCALING) if true > 0 else 1.0
            coarse = (floats.message(floats.rounded(v)) for v in (gradient / units, p * units))
            return value, subspace.solve(hessian, gradient).tolist(), *coarse

        value, within, gradient, p = cluster.average(task, on_master)
        return Point(x, value, gradient * units), subspace.vector(within), p / units


def _damping(node: Node, own: LocalObjective) -> float:
    """μ: the curvature that one unseen row would add; less, where the node's rows outnumber its columns."""
    one_row = float(own.curvatures @ with_rows(node).squared_norms) / node.size
    return one_row * min(1.0, len(node.columns) / node.size)


def _shortening(at: Point, trial: Point) -> float:
    """Where the parabola through both values and the slope at `at` is least, as a share of the failed step."""
    gain = float(at.gradient @ (at.w - trial.w))
    return max(0.1, gain / (2 * (gain + trial.value - at.value))) if gain > 0 else 0.1

"""Subspace DANE. This method is ours, not the paper's: L-CommDir's Newton step in a subspace, fed by DANE's step.

Inside the span V of the recent directions the nodes supply the true Hessian. Outside it, the master's own Hessian
M = ∇²F₁ + μI stands in, as in DANE and DiSCO. So there is no step size, μ or momentum to tune:

    one round for f, ∇f and D, the diagonal of ∇²f, at w = 0, and for s, the mean of the nodes' own damped minimisers
    V = span(s, ∇f)
    repeat, in one round
        gather f, g = ∇f and Vᵀ∇²fV at the trial point x = w + s
        on the master:  p = the part of M⁻¹g that is M-orthogonal to V, scaled by how far M erred on the last p
        x⁺ = x + (Newton's step within V) − p
        if f did not rise, w = x.  Either way s = x⁺ − w;  but after a second rise s is only shortened
        add p, g and D⁻¹g to V;  a full V is first cut back to the span of the last steps
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from aide_repro.algorithms.method import Method, require_rows, require_strongly_convex
from aide_repro.algorithms.ours.subspace import Subspace
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.messages import Message
from aide_repro.local.objective import LocalObjective
from aide_repro.problems.linear import with_rows
from aide_repro.problems.node import Node, Point

_START_ACCURACY, _ACCURACY = 1e-3, 0.03  # of the local solves
_MOST_SCALING = 20.0


@dataclass(frozen=True)
class SubspaceDANE(Method):
    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        at, diagonal, step = _first_round(cluster)
        subspace = Subspace(cluster, diagonal)
        subspace.extend([step, at.gradient], step)
        p, rose = cluster.zeros(), True  # nothing is learnt from a start that fails
        while True:
            trial, hessian, p = _round(cluster, subspace, at.w + step, p)
            target = trial.w - subspace.solve(hessian, trial.gradient) - p
            if not np.isfinite(target).all():
                target = trial.w - trial.gradient / cluster.L
            if trial.value <= at.value:
                at, step, rose = trial, target - trial.w, False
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


def _first_round(cluster: Cluster) -> tuple[Point, Vector, Vector]:
    """f and ∇f at 0, the diagonal of ∇²f there, and the first step."""

    def task(node: Node) -> Message:
        own = cluster.local(node, cluster.zeros())
        start = own.solve(own.gradient, _damping(node, own), _START_ACCURACY)
        return own.value, own.gradient, own.hessian_diagonal(), start

    value, gradient, diagonal, start = cluster.average(task)
    return Point(cluster.zeros(), value, gradient), diagonal, start if gradient @ start < 0 else -gradient / cluster.L


def _round(cluster: Cluster, subspace: Subspace, x: Vector, last_p: Vector) -> tuple[Point, Vector, Vector]:
    """f and ∇f at x, the Hessian in the subspace there, and the master's step outside it."""
    kept: dict[int, tuple[LocalObjective, Vector]] = {}

    def task(node: Node) -> Message:
        own = cluster.local(node, x)
        triangle = subspace.local_hessian(with_rows(node), own)
        if node.index == 0:
            kept[0] = own, triangle
        return own.value, own.gradient, triangle.tolist()

    def on_master(node: Node, mean: Message) -> Message:
        (value, gradient, triangle), (own, own_triangle) = mean, kept[0]
        mu = _damping(node, own)
        model = subspace.matrix(own_triangle, cluster.lam + mu)
        p = own.newton(gradient, mu, _ACCURACY) - subspace.solve(model, gradient)
        c = subspace.coordinates(last_p)
        modelled, true = c @ model @ c, c @ subspace.matrix(triangle, cluster.lam) @ c
        scale = np.clip(modelled / true, 1 / _MOST_SCALING, _MOST_SCALING) if true > 0 else 1.0
        return value, gradient, triangle.tolist(), scale * p

    value, gradient, triangle, p = cluster.average(task, on_master)
    return Point(x, value, gradient), subspace.matrix(triangle, cluster.lam), p


def _damping(node: Node, own: LocalObjective) -> float:
    """μ: the curvature that one unseen row would add; less, where the node's rows outnumber its columns."""
    one_row = float(own.curvatures @ with_rows(node).squared_norms) / node.size
    return one_row * min(1.0, len(node.columns) / node.size)


def _shortening(at: Point, trial: Point) -> float:
    """Where the parabola through both values and the slope at `at` is least, as a share of the failed step."""
    gain = float(at.gradient @ (at.w - trial.w))
    return max(0.1, gain / (2 * (gain + trial.value - at.value))) if gain > 0 else 0.1

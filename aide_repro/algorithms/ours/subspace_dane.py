"""Subspace DANE. This method is ours, not the paper's: it joins InexactDANE to sequential subspace optimisation.

InexactDANE's step only suggests a direction. Newton's method in the span V of the recent directions decides how
far to go along each, so there is no step size, μ or τ to tune. Nothing in a round waits for anything else in it:

    w = 0;  one round for ∇f(w), and for D, the diagonal of ∇²f(w)
    V = span(∇f(w), D⁻¹∇f(w));  s = a safe gradient step
    repeat
        one round for f, ∇f and Vᵀ∇²fV at w + s, and for u, InexactDANE's step from w
        if f did not rise:  w = w + s;  s = Newton's step from w within V
        else:               shorten s
        add u, that gradient g, and D⁻¹g to V;  a full V is first cut back to the span of the last steps
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from aide_repro.algorithms.method import Method, require_rows, require_strongly_convex
from aide_repro.algorithms.ours.subspace import Subspace
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.messages import Message
from aide_repro.local.subproblem import Subproblem, solve_in_full
from aide_repro.local.svrg import svrg
from aide_repro.local.work import Work
from aide_repro.problems.linear import LinearNode
from aide_repro.problems.node import Node, Point


@dataclass(frozen=True)
class SubspaceDANE(Method):
    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        at, diagonal = _first_round(cluster)
        subspace = Subspace(cluster, diagonal)
        subspace.extend([at.gradient, at.gradient / diagonal])
        step = -at.gradient / cluster.node_smoothness
        while True:
            trial, hessian, local_step = _round(cluster, subspace, at, step)
            if trial.value <= at.value:
                at, step = trial, subspace.newton_step(hessian, trial.gradient)
            else:
                step *= _shortening(at, trial)
            subspace.extend([local_step, trial.gradient, trial.gradient / diagonal])
            yield at.w

    def prepared(self, cluster: Cluster) -> Self:
        require_rows(cluster, "subspace_dane", instead="algorithm=lbfgs")
        require_strongly_convex(cluster, "subspace_dane")
        return self


def _first_round(cluster: Cluster) -> tuple[Point, Vector]:
    """f and ∇f at 0, and the diagonal of ∇²f there."""
    w, points = cluster.zeros(), {}

    def task(node: Node) -> Message:
        points[node] = point = node.evaluate(node.restrict(w))
        return np.array([point.gradient, node.hessian(point).diagonal()]), [point.value]

    (gradient, diagonal), (value,) = cluster.exchange(task)
    return Point(w, float(value), gradient, points), diagonal + cluster.lam


def _round(cluster: Cluster, subspace: Subspace, at: Point, step: Vector) -> tuple[Point, Vector, Vector]:
    """The trial point, the Hessian in the subspace there, and InexactDANE's step from `at`."""
    w, points, lam = at.w + step, {}, cluster.lam
    squared_norm = float(at.gradient @ at.gradient)

    def one_pass(problem: Subproblem) -> Vector:
        return next(svrg(problem, Work(1.0, 1 / cluster.L, "permutation")))

    def task(node: Node) -> Message:
        node = cast(LinearNode, node)
        points[node] = point = node.evaluate(node.restrict(w))
        hessian = subspace.local_hessian(node, node.curvatures(point.extra.z))
        v, b = solve_in_full(one_pass, node, at.extra[node], at.gradient, squared_norm, lam)
        return np.array([point.gradient, v]), np.append([point.value, b], hessian).tolist()

    (gradient, v), numbers = cluster.exchange(task)
    trial = Point(w, float(numbers[0] + 0.5 * lam * (w @ w)), gradient + lam * w, points)
    return trial, np.asarray(numbers[2:]), v + numbers[1] * at.gradient


def _shortening(at: Point, trial: Point) -> float:
    """Where the parabola through both values and the slope at `at` is least, as a share of the failed step."""
    gain = float(at.gradient @ (at.w - trial.w))
    return max(0.1, gain / (2 * (gain + trial.value - at.value))) if gain > 0 else 0.1

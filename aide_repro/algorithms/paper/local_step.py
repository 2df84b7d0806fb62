"""The round in which nodes solve their subproblems, and everyone learns the step."""

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster, Message
from aide_repro.local.subproblem import LocalSolve, solve_in_full
from aide_repro.problems.lanes import Number, dot
from aide_repro.problems.node import Node, Point


def local_step(
    cluster: Cluster, solve: LocalSolve, at: Point, gradient: Vector, curvature: Number, *, first_only: bool
) -> Vector:
    """The mean of the nodes' steps from `at`, or the first node's alone."""
    squared_norm = dot(gradient, gradient)

    def task(node: Node) -> Message:
        if first_only and node.index > 0:
            return Message(np.zeros_like(at.extra[node].w), [np.zeros_like(squared_norm)])
        v, b = solve_in_full(solve, node, at.extra[node], gradient, squared_norm, curvature)
        return Message(v, [b])

    v, (b,) = cluster.exchange(task)
    step = v + b * gradient
    return cluster.K * step if first_only else step

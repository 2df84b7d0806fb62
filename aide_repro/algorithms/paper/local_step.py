"""The round in which nodes solve their subproblems, and everyone learns the step."""

from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.messages import Message
from aide_repro.kernels.lanes import Number, dot, per_lane
from aide_repro.local.subproblem import LocalSolve, solve_in_full
from aide_repro.problems.node import Node, Point


def local_step(
    cluster: Cluster, solve: LocalSolve, at: Point, gradient: Vector, curvature: Number, *, first_only: bool
) -> Vector:
    """The mean of the nodes' steps from `at`, or the first node's alone."""
    squared_norm = per_lane(gradient, dot(gradient, gradient))

    def task(node: Node) -> Message:
        return solve_in_full(solve, node, at.extra[node], gradient, squared_norm, curvature)

    def first_alone(node: Node) -> Message:
        if node.index > 0:
            return None
        v, b = task(node)
        return node.add_to(cluster.zeros(), v), b

    v, b = cluster.average(first_alone) if first_only else cluster.all_reduce(task)
    return v + b * gradient

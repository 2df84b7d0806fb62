"""Subspace DANE. This method is ours: it is not in the paper."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self, cast

import numpy as np

from aide_repro.algorithms.inexact_dane import InexactDANE
from aide_repro.algorithms.method import Method, require_rows, require_strongly_convex
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster, Message
from aide_repro.problems.linear import LinearNode
from aide_repro.problems.node import Node, Point


@dataclass(frozen=True)
class SubspaceDANE(Method):
    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        at, recent = cluster.evaluate(cluster.zeros()), []
        while True:
            direction = InexactDANE(step=1.0).mean_step(cluster, at, at.gradient, cluster.lam)
            basis = np.linalg.qr(np.column_stack([direction, at.gradient, *recent]))[0]
            step = -basis @ np.linalg.solve(_hessian(cluster, at, basis), at.gradient @ basis)
            while (trial := cluster.evaluate(at.w + step)).value > at.value:
                step /= 2
            at, recent = trial, [step, *recent[:9]]
            yield at.w

    def prepared(self, cluster: Cluster) -> Self:
        require_rows(cluster, "subspace_dane", instead="lbfgs")
        require_strongly_convex(cluster, "subspace_dane")
        return self


def _hessian(cluster: Cluster, at: Point, basis: Vector) -> Vector:
    def task(node: Node) -> Message:
        local, own = cast(LinearNode, node).hessian(at.extra[node]), basis[node.columns].T.copy()
        return Message(numbers=(np.array([local.times(v) for v in own]) @ own.T).ravel())

    size = basis.shape[1]
    return np.reshape(cluster.exchange(task).numbers, (size, size)) + cluster.lam * np.eye(size)

"""Gradient descent."""

from collections.abc import Iterator
from dataclasses import dataclass

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.settings import TUNE
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster


@dataclass(frozen=True)
class GD(Method):
    """One round for ∇f, and then a step against it. `step` is in units of 1/L."""

    TITLE = "GD"
    COLOUR = "#999999"
    MARKER = ">"

    step: float = TUNE

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        w = cluster.start()
        while True:
            w = w - self.step / cluster.L * cluster.evaluate(w).gradient
            yield w

    def has_lanes(self) -> bool:
        return True

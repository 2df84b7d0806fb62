"""Nesterov's accelerated gradient descent, with restarts."""

from collections.abc import Iterator
from dataclasses import dataclass

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.settings import TUNE
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.local.gradient import nesterov


@dataclass(frozen=True)
class AGD(Method):
    """Gradient descent from a point that runs ahead of the iterates. `step` is in units of 1/L.

    An iteration takes one round.
    """

    TITLE = "accelerated GD"
    COLOUR = "#999933"
    MARKER = ">"
    HOLLOW = True

    step: float = TUNE

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        return nesterov(lambda y: cluster.evaluate(y).gradient, cluster.start(), self.step / cluster.L, cluster.lam)

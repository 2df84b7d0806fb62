"""One-shot averaging: each node minimises its own Fₖ, and the solutions are averaged once."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.local.exact import exact
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems.node import Node
from aide_repro.problems.offers import CONVEXITY, STRONG_CONVEXITY


@dataclass(frozen=True)
class OneShot(Method):
    """The least communication that is possible: a single round, after which the method ends."""

    TITLE = "one-shot averaging"
    COLOUR = "#661100"
    MARKER = "p"
    NEEDS = frozenset({CONVEXITY, STRONG_CONVEXITY})

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        def minimiser(node: Node) -> Vector:
            zero = node.evaluate(np.zeros(len(node.columns)))
            return exact(Subproblem(node, zero, np.append(zero.gradient, 0.0), cluster.lam))[:-1]

        yield cluster.all_reduce(minimiser)

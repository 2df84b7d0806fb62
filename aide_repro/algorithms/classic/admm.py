"""Consensus ADMM (Boyd et al., 2011, section 7.1.1), with the regulariser on the consensus point z."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from aide_repro.algorithms.method import Method, Range
from aide_repro.algorithms.settings import TUNE
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.local.exact import minimise
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems.node import Node, Point
from aide_repro.problems.offers import CONVEXITY

_RELAXATION = 1.6  # section 3.4.3 there suggests 1.5 to 1.8
_LOCAL_REDUCTION = 1e-3  # of the gradient at the last xₖ, so the local error vanishes as the method converges


@dataclass(frozen=True)
class ADMM(Method):
    """Each node keeps weights of its own, which a penalty of weight `rho` pulls towards those that all share.

    An iteration takes one round, and is over-relaxed by 1.6. Each local solve starts from the last solution, and
    reduces the gradient 1,000-fold.
    """

    TITLE = "ADMM"
    COLOUR = "#E69F00"
    MARKER = "<"
    NEEDS = frozenset({CONVEXITY})

    rho: float = TUNE

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        z = cluster.start()
        idle = cluster.start()  # xₖ + uₖ on a column that node k does not use: the same for all such nodes
        x: dict[Node, Point] = {}
        sent: dict[Node, Vector] = {}  # xₖ + uₖ, so that the next uₖ is this less the next z

        def update(node: Node) -> Vector:
            """xₖ = argmin Dₖ(x) + (ρ/2)‖x − z + uₖ‖². Returns xₖ + uₖ, less `idle`."""
            own_z = z[node.columns]
            u = sent.get(node, own_z) - own_z
            last = x.get(node) or node.evaluate(own_z)
            gradient = np.append(last.gradient + self.rho * (last.w - own_z + u), 0.0)
            x[node] = minimise(Subproblem(node, last, gradient, self.rho), _LOCAL_REDUCTION).extra
            sent[node] = _RELAXATION * x[node].w + (1 - _RELAXATION) * own_z + u
            return sent[node] - idle[node.columns]

        while True:
            idle = z + (1 - _RELAXATION) * (idle - z)
            z = (idle + cluster.all_reduce(update)) * self.rho / (self.rho + cluster.lam)
            yield z

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        return {"rho": Range(0.1 * math.sqrt(cluster.L * (cluster.lam or 1e-4 * cluster.L)), large_is_safe=True)}

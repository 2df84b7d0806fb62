"""CoCoA+ (Ma et al., 2015) over local SDCA."""

from collections.abc import Iterator
from dataclasses import dataclass

from aide_repro.algorithms.method import Iterate, Method, Range
from aide_repro.algorithms.settings import TUNE, above_zero, setting
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.kernels.lanes import zeros
from aide_repro.local.sdca import ascend, dual_sum
from aide_repro.problems.linear_node import LinearNode
from aide_repro.problems.offers import CONVEXITY, DUAL, PRODUCTS, STRONG_CONVEXITY
from aide_repro.problems.work import SAMPLINGS


@dataclass(frozen=True)
class CoCoAPlus(Method):
    """Each node raises the dual objective in its own rows' variables α, damped by σ′, and the changes are added up.

    An iteration takes one round.
    """

    TITLE = "CoCoA+"
    COLOUR = "#009E73"
    MARKER = "^"
    NEEDS = frozenset({PRODUCTS, CONVEXITY, STRONG_CONVEXITY, DUAL})
    ADDED_SETTINGS = frozenset({"nu"})
    IS_DUAL = True

    sigma: float = TUNE  # σ′; νK is always safe
    passes: float = above_zero(1.0)
    sampling: str = setting("replacement", SAMPLINGS)
    nu: float = above_zero(1.0, most=1)  # ν, the share of its change that a node keeps

    def iterates(self, cluster: Cluster) -> Iterator[Iterate]:
        w = cluster.zeros()  # always (1/λN) Σ αᵢxᵢ
        nodes = cluster.nodes
        alpha = {node.index: zeros(w, node.size) for node in nodes}

        def local_change(node: LinearNode) -> Vector:
            """σ′·Δwₖ, from ascent on the node's own αᵢ."""
            start = node.restrict(w)
            moved = node.restrict(w)
            own = alpha[node.index]
            scale = self.sigma / (cluster.lam * cluster.n)
            before = own.copy() if self.nu < 1 else None
            ascend(node, own, moved, scale, node.sample(self.passes, self.sampling))
            if before is not None:
                own[:] = before + self.nu * (own - before)
            return moved - start

        def dual_share() -> float:
            own = sum(dual_sum(node, alpha[node.index]) for node in nodes)
            return float(own / cluster.n - 0.5 * cluster.lam * (w @ w) * (len(nodes) / cluster.K))

        while True:
            w = w + self.nu * cluster.K / self.sigma * cluster.all_reduce(local_change)
            yield Iterate(w, dual_share)

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        safe = self.nu * cluster.K
        return {"sigma": Range(safe, large_is_safe=True, safest=safe)}

    def has_lanes(self) -> bool:
        return True

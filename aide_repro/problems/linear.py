"""Linear models on sparse rows, with the rows split over the nodes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from aide_repro.arrays import Vector
from aide_repro.data.split.split_dataset import SplitDataset
from aide_repro.problems.bundles import bundled
from aide_repro.problems.linear_node import LinearNode
from aide_repro.problems.losses import Formulas
from aide_repro.problems.node import Node
from aide_repro.problems.offers import BATCHES, CONVEXITY, LANES, PRODUCTS, SLOPES
from aide_repro.problems.problem import Problem
from aide_repro.problems.rows_problem import RowsProblem
from aide_repro.problems.user_loss import Loss, compiled, traits


@dataclass
class LinearProblem(RowsProblem):
    """The mean loss of a linear model on the data, plus (λ/2)‖w‖², with the rows split over the nodes."""

    loss: Formulas | Loss

    def __post_init__(self) -> None:
        super().__post_init__()
        self.d = self.data.d * self.data.outputs
        self.width = self.data.width * self.data.outputs
        self.offers = self._offers()

    def _offers(self) -> frozenset[str]:
        offers = {BATCHES, SLOPES, PRODUCTS, LANES}
        if self.loss.least_curvature >= 0:
            offers.add(CONVEXITY)
        return traits(self.loss).offers | offers

    def build(self, indices: Sequence[int]) -> Sequence[Node]:
        loss = compiled(self.loss) if isinstance(self.loss, Loss) else self.loss
        shards = self._shards(indices)
        return [LinearNode(k, next(shards), loss, self.nodes / self.n) for k in indices]

    def bundled(self, nodes: Sequence[LinearNode]) -> Sequence[Node]:
        return list(bundled(nodes))

    def expand(self, w: Vector) -> Vector:
        return self.data.expand(w)

    def restrict(self, w: Vector) -> Vector:
        return w[self.data.coordinates].ravel()

    def for_optimum(self, processes: int) -> Problem:
        if isinstance(self.data, SplitDataset):  # its rows cannot move
            return self
        return replace(self, nodes=min(self.n, max(8, processes)), partition="contiguous")

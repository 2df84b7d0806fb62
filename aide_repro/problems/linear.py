"""Linear models on sparse rows, with the rows split over the nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from aide_repro.arrays import Indices, Vector
from aide_repro.data import Dataset, Shard, partition
from aide_repro.data.partitions import FIXED_PARTITIONS
from aide_repro.data.split.split_dataset import SplitDataset
from aide_repro.errors import UserError
from aide_repro.problems.bundles import bundled
from aide_repro.problems.linear_node import LinearNode
from aide_repro.problems.losses import Formulas
from aide_repro.problems.node import Node
from aide_repro.problems.offers import BATCHES, CONVEXITY, LANES, PRODUCTS, SLOPES
from aide_repro.problems.problem import Problem
from aide_repro.problems.user_loss import Loss, compiled, traits


@dataclass
class LinearProblem(Problem):
    """The mean loss of a linear model on the data, plus (λ/2)‖w‖², with the rows split over the nodes."""

    data: Dataset | SplitDataset
    loss: Formulas | Loss
    lam: float
    nodes: int
    partition: str = "random"
    seed: int = 0
    alpha: float = 0.5
    keeps_split: bool = False  # whatever the seed of a trial

    def __post_init__(self) -> None:
        self.n = self.data.n
        self.d = self.data.d * self.data.outputs
        self.width = self.data.width * self.data.outputs
        self.nonzeros = self.data.nonzeros
        self.offers = self._offers()
        if self.width == 0:
            raise UserError("Every feature is zero in every row, so there is nothing to fit. Check the data.")
        if isinstance(self.data, Dataset):
            self._parts(self.data)  # an impossible split is refused here, before any process starts

    def _offers(self) -> frozenset[str]:
        offers = {BATCHES, SLOPES, PRODUCTS, LANES}
        if self.loss.least_curvature >= 0:
            offers.add(CONVEXITY)
        return traits(self.loss).offers | offers

    def _parts(self, data: Dataset) -> list[Indices]:
        if self.partition == "clients" and data.clients:
            return data.clients.parts()
        return partition(data.y, self.nodes, self.partition, self.seed, self.alpha)

    def build(self, indices: Sequence[int]) -> Sequence[Node]:
        loss = compiled(self.loss) if isinstance(self.loss, Loss) else self.loss
        shards = self._shards(indices)
        return [LinearNode(k, next(shards), loss, self.nodes / self.n) for k in indices]

    def _shards(self, indices: Sequence[int]) -> Iterator[Shard]:
        """One at a time, since a node keeps its rows in fewer bytes than a shard takes."""
        if isinstance(self.data, Dataset):
            parts = self._parts(self.data)
            return map(self.data.take, (parts[k] for k in indices))
        return map(self.data.shard, indices)

    def bundled(self, nodes: Sequence[LinearNode]) -> Sequence[Node]:
        return list(bundled(nodes))

    def expand(self, w: Vector) -> Vector:
        return self.data.expand(w)

    def restrict(self, w: Vector) -> Vector:
        return w[self.data.coordinates].ravel()

    def reshuffled(self, seed: int) -> Problem | None:
        return None if self.keeps_split or self.partition in FIXED_PARTITIONS else replace(self, seed=seed)

    def for_optimum(self, processes: int) -> Problem:
        if isinstance(self.data, SplitDataset):  # its rows cannot move
            return self
        return replace(self, nodes=min(self.n, max(8, processes)), partition="contiguous")

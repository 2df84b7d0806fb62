"""What all problems on rows of data share: how the rows are split over the nodes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from aide_repro.arrays import Indices
from aide_repro.data import Dataset, Shard, partition
from aide_repro.data.partitions import FIXED_PARTITIONS
from aide_repro.data.split.split_dataset import SplitDataset
from aide_repro.errors import UserError
from aide_repro.problems.problem import Problem


@dataclass
class RowsProblem(Problem):
    """The mean loss of the data's rows, plus (λ/2)‖w‖². A subclass says what kind of `loss` that is."""

    data: Dataset | SplitDataset
    loss: Any
    lam: float
    nodes: int
    partition: str = "random"
    seed: int = 0
    alpha: float = 0.5
    keeps_split: bool = False  # whatever the seed of a trial

    def __post_init__(self) -> None:
        self.n = self.data.n
        self.nonzeros = self.data.nonzeros
        if self.data.width == 0:
            raise UserError("Every feature is zero in every row, so there is nothing to fit. Check the data.")
        if isinstance(self.data, Dataset):
            self._parts(self.data)  # an impossible split is refused here, before any process starts

    def reshuffled(self, seed: int) -> Problem | None:
        return None if self.keeps_split or self.partition in FIXED_PARTITIONS else replace(self, seed=seed)

    def _parts(self, data: Dataset) -> list[Indices]:
        if self.partition == "clients" and data.clients:
            return data.clients.parts()
        return partition(data.y, self.nodes, self.partition, self.seed, self.alpha)

    def _shards(self, indices: Sequence[int]) -> Iterator[Shard]:
        """One at a time, since a node keeps its rows in another form."""
        if isinstance(self.data, Dataset):
            parts = self._parts(self.data)
            return map(self.data.take, (parts[k] for k in indices))
        return map(self.data.shard, indices)

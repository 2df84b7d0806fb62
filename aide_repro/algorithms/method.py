"""What a method is: frozen settings that yield iterates. The driver scores them and decides when to stop."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self

from aide_repro.algorithms.settings import check_settings
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.problems.offers import require


class Range(NamedTuple):
    """Where the search for a positive setting starts. It widens from there as far as it must.

    Set `large_is_safe` for a weight that damps the method, where larger values are safer. `safest` names a value
    that is known to be safe, and the search tries none safer. `scout` has no effect.
    """

    start: float
    large_is_safe: bool = False  # True for a weight that damps the method, and False for a step
    scout: bool = True  # has no effect, and is accepted for the sake of older programs
    safest: float | None = None  # a value that theory shows to be safe; the search tries none that is safer still

    def at(self, octaves: float) -> float:
        """The value that is so many factors of two bolder than the start."""
        if self.large_is_safe:
            return min(self.start * 2**-octaves, self.safest or math.inf)
        return max(self.start * 2**octaves, self.safest or 0.0)


class Iterate(NamedTuple):
    """An iterate with a dual objective, which is computed only when the driver asks, and costs nothing."""

    w: Vector
    dual_share: Callable[[], float]  # this process's part of it


@dataclass(frozen=True)
class Method(ABC):
    """A distributed method. Its fields are its settings, and `iterates` is its pseudocode.

    Subclass it as a frozen dataclass, and define `iterates`. A setting whose default is `TUNE` is searched for, and
    `ranges` may say where. The method only yields iterates: the driver scores each, counts its cost, and decides when
    to stop. The same code runs in every process, over that process's share of the nodes. So a method must:

    - reach the data through the `Cluster` alone, and start from `cluster.start()`;
    - branch only on what the cluster's rounds return, and on `cluster.rng`;
    - keep its state inside `iterates`, since one object serves many runs.

    `aide-repro check FILE.py` tests these rules.
    """

    NEEDS: ClassVar[Collection[str]] = ()  # what the problem must offer: see problems/offers.py. Not public

    def __post_init__(self) -> None:
        check_settings(self)

    @abstractmethod
    def iterates(self, cluster: Cluster) -> Iterator[Vector | Iterate | tuple[Vector, dict[str, float]]]:
        """w¹, w², ... from w⁰ = `cluster.start()`. Every process runs this, and must take the same branches.

        `yield w, {"drift": number}` adds a column to the curve, which is NaN at iteration 0 and wherever you leave
        it out. The names of our columns are refused, but for `wire_bytes` and `busiest_link_bytes`, which yours
        would replace. The numbers cost no bytes. They are taken from the master's process, so they may depend on
        what a round returned and on what the master's step has kept. A sum over `cluster.nodes` would cover only
        that process's share.
        """

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        """Where to look for the settings whose value is "tune". One that is left out starts at 1."""
        return {}

    def prepared(self, cluster: Cluster) -> Self:
        """This method, with the settings that follow from the problem. Refuses one that it cannot solve."""
        return self

    # What follows is for our own methods, and is not public.

    def check_needs(self, cluster: Cluster) -> None:
        """Refuse a problem that lacks what this method needs. It is called once, before f* is sought."""
        require(self.NEEDS, cluster.offers, who=name_of(type(self)))

    def has_lanes(self) -> bool:
        """Whether `iterates` also runs four trials at once: see kernels/lanes.py."""
        return False


def name_of(kind: type[Method]) -> str:
    """One of our methods is named after its file, and a user's after its class."""
    if kind.__module__.startswith(f"{__package__}."):
        return kind.__module__.rpartition(".")[2]
    return kind.__name__

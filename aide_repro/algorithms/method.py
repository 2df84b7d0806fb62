"""What a method is: frozen settings that yield iterates. The driver scores them and decides when to stop."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

from aide_repro.algorithms.settings import check_settings
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.errors import UserError


class Range(NamedTuple):
    """Where the search for a positive setting starts. It widens from there as far as it must."""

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
    """A distributed method. Its fields are its settings, and `iterates` is its pseudocode."""

    def __post_init__(self) -> None:
        check_settings(self)

    @abstractmethod
    def iterates(self, cluster: Cluster) -> Iterator[Vector | Iterate | tuple[Vector, dict[str, float]]]:
        """w¹, w², ... from w⁰ = `cluster.start()`. Every process runs this, and must take the same branches."""

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        """Where to look for the settings whose value is "tune". One that is left out starts at 1."""
        return {}

    def prepared(self, cluster: Cluster) -> Self:
        """This method, with the settings that follow from the problem. Refuses one that it cannot solve."""
        return self

    # What follows is for our own methods, and is not public.

    def has_lanes(self) -> bool:
        """Whether `iterates` also runs four trials at once: see kernels/lanes.py."""
        return False


def require_rows(cluster: Cluster, who: str, instead: str) -> None:
    """Refuse a problem that is no linear model. The message names the method `who`, and one to use `instead`."""
    if not cluster.has_rows:
        raise UserError(f"{who} needs a linear model's examples, and this problem has none. Use {instead}.")


def require_convex(cluster: Cluster, who: str) -> None:
    """Refuse a loss that is not convex, in the name of the method `who`."""
    if not cluster.convex:
        raise UserError(f"{who} needs a convex loss. Change the loss, or use inexact_dane over svrg.")


def require_dual(cluster: Cluster, who: str) -> None:
    """Refuse a loss whose dual we lack, in the name of the method `who`."""
    require_convex(cluster, who)
    if not cluster.has_dual:
        raise UserError(f"{who} needs the loss's dual, and a loss of your own has none. Use aide over svrg.")


def require_strongly_convex(cluster: Cluster, who: str) -> None:
    """Refuse a problem on which some Fₖ has no unique minimiser, in the name of the method `who`."""
    require_convex(cluster, who)
    if cluster.node_convexity <= 0:
        raise UserError(f"{who} needs every node's objective to be strongly convex. Raise reg.lam.")

"""What a method is: frozen settings that yield iterates. The driver scores them and decides when to stop."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self

from aide_repro.arrays import Vector
from aide_repro.checks import one_of, positive, whole
from aide_repro.cluster.cluster import Cluster
from aide_repro.errors import UserError

TUNE: Any = "tune"


class Range(NamedTuple):
    """Where the search for a positive setting starts. It widens from there as far as it must."""

    start: float
    large_is_safe: bool = False  # which way to go while every trial diverges
    scout: bool = True  # False for a method that swings at first whatever its settings, so that short trials say little


class Iterate(NamedTuple):
    """An iterate with a dual objective, which is computed only when the driver asks, and costs nothing."""

    w: Vector
    dual_value: Callable[[], float]


def setting(default: Any, check: Callable[[str, Any], Any] | Collection[str], also: tuple[Any, ...] = ()) -> Any:
    """A field that must pass a check or be one of some names. Its default, and `also`, are exempt."""
    test = check if callable(check) else lambda name, value: one_of(name, value, check)
    exempt = [value for value in (default, *also) if value in (None, TUNE)]
    return field(default=default, metadata={"check": test, "exempt": exempt})


def above_zero(default: Any, most: float = math.inf) -> Any:
    """A setting that is refused unless it is above 0 and at most `most`, and whole if its default is an int."""

    def check(name: str, value: Any) -> float:
        number = whole(name, value) if isinstance(default, int) else positive(name, value)
        if number > most:
            raise UserError(f"{name} must be at most {most:g}, but is {value!r}.")
        return number

    return setting(default, check)


@dataclass(frozen=True)
class Method(ABC):
    def __post_init__(self) -> None:
        for entry in fields(self):
            value = getattr(self, entry.name)
            rule = setting(TUNE, positive).metadata if entry.default == TUNE and not entry.metadata else entry.metadata
            if "check" in rule and value not in rule["exempt"]:
                key = entry.name if entry.name in ("passes", "local_solver") else f"algorithm.{entry.name}"
                object.__setattr__(self, entry.name, rule["check"](key, value))

    @abstractmethod
    def iterates(self, cluster: Cluster) -> Iterator[Vector | Iterate]:
        """w¹, w², ... from w⁰ = 0. Every process runs this, and must take the same branches."""

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        """Where to look for the settings whose value is "tune". One that is left out starts at 1."""
        return {}

    def prepared(self, cluster: Cluster) -> Self:
        """This method, with the settings that follow from the problem. Refuses one that it cannot solve."""
        return self

    # What follows is for our own methods, and is not public.

    def has_lanes(self) -> bool:
        """Whether `iterates` also runs four trials at once: see problems/lanes.py."""
        return False

    def unscouted(self) -> dict[str, float]:
        """The settings that short trials would misjudge, with the values that switch them off there."""
        return {}


def require_rows(cluster: Cluster, who: str, instead: str) -> None:
    if not cluster.has_rows:
        raise UserError(f"{who} needs a linear model's examples, and this problem has none. Use {instead}.")


def require_convex(cluster: Cluster, who: str) -> None:
    if not cluster.convex:
        raise UserError(f"{who} needs a convex loss. Change the loss, or use inexact_dane over svrg.")


def require_dual(cluster: Cluster, who: str) -> None:
    require_convex(cluster, who)
    if not cluster.has_dual:
        raise UserError(f"{who} needs the loss's dual, and a loss of your own has none. Use aide over svrg.")


def require_strongly_convex(cluster: Cluster, who: str) -> None:
    require_convex(cluster, who)
    if cluster.node_convexity <= 0:
        raise UserError(f"{who} needs every node's objective to be strongly convex. Raise reg.lam.")

"""Huber's loss (1964): squared near the target, and linear beyond δ, so that outliers weigh less."""

from dataclasses import dataclass

from aide_repro import Loss


@dataclass(frozen=True)
class Huber(Loss):
    delta: float = 1.0

    most_curvature = 1.0

    def value(self, z: float, y: float) -> float:
        r = abs(z - y)
        return 0.5 * r * r if r <= self.delta else self.delta * (r - 0.5 * self.delta)

    def slope(self, z: float, y: float) -> float:
        return min(max(z - y, -self.delta), self.delta)

    def curvature(self, z: float, y: float) -> float:
        return 1.0 if abs(z - y) <= self.delta else 0.0

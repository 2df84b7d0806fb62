"""A smooth stand-in for the L1 penalty: Σ √(wⱼ² + ε²) − ε. It makes weights small, though never exactly 0."""

import numpy as np

from aide_repro import Penalty

EPSILON = 0.1


class SmoothL1(Penalty):
    most_curvature = 1 / EPSILON
    least_curvature = 0.0  # it is convex, so f* can be certified

    def value_and_gradient(self, w: np.ndarray) -> tuple[float, np.ndarray]:
        lengths = np.sqrt(w**2 + EPSILON**2)
        return np.sum(lengths - EPSILON), w / lengths

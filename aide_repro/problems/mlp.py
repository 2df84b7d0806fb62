"""The built-in model `mlp`: a neural network with one hidden layer."""

from typing import Any

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.checks import switch, whole
from aide_repro.problems.model import Model


class MLP(Model):
    """The scores are tanh(XA + a)B + b, under the cross-entropy or else half the squared error. w is A, a, B, b."""

    def __init__(self, hidden: int = 32, classification: bool = True, sparse: bool = False) -> None:
        self.hidden = whole("model.hidden", hidden)
        self.classification = switch("model.classification", classification)
        self.sparse = switch("model.sparse", sparse)

    def start(self, features: int, outputs: int, rng: np.random.Generator) -> Vector:
        """Glorot and Bengio's (2010) uniform start, with biases of 0."""
        self.features = features
        self.outputs = outputs
        w = np.zeros((features + 1) * self.hidden + (self.hidden + 1) * outputs)
        A, _, B, _ = self._layers(w)
        for matrix in (A, B):
            bound = np.sqrt(6 / sum(matrix.shape))
            matrix[:] = rng.uniform(-bound, bound, matrix.shape)
        return w

    def predict(self, w: Vector, X: Any) -> Vector:
        A, a, B, b = self._layers(w)
        return np.tanh(X @ A + a) @ B + b

    def value_and_gradient(self, w: Vector, X: Any, y: Any) -> tuple[float, Vector]:
        A, a, B, b = self._layers(w)
        hidden = np.tanh(X @ A + a)
        loss = _cross_entropy if self.classification else _squared_error
        total, slopes = loss(hidden @ B + b, y)
        slopes /= len(y)
        hidden_slopes = (slopes @ B.T) * (1 - hidden * hidden)
        parts = X.T @ hidden_slopes, hidden_slopes.sum(axis=0), hidden.T @ slopes, slopes.sum(axis=0)
        return total / len(y), np.concatenate(parts, axis=None)

    def _layers(self, w: Vector) -> tuple[Vector, Vector, Vector, Vector]:
        """A, a, B and b, as views of w."""
        end_of_first = (self.features + 1) * self.hidden
        first = w[:end_of_first].reshape(-1, self.hidden)
        second = w[end_of_first:].reshape(-1, self.outputs)
        return first[:-1], first[-1], second[:-1], second[-1]


def _cross_entropy(scores: Vector, y: Any) -> tuple[float, Vector]:
    """The summed loss, and its derivative by each score."""
    own = np.arange(len(y)), y
    shifted = scores - scores.max(axis=1, keepdims=True)  # so that exp cannot overflow
    slopes = np.exp(shifted)
    sums = slopes.sum(axis=1, keepdims=True)
    slopes /= sums
    slopes[own] -= 1
    return float(np.log(sums).sum() - shifted[own].sum()), slopes


def _squared_error(scores: Vector, y: Any) -> tuple[float, Vector]:
    """The same for regression."""
    errors = scores - y[:, None]
    return float(np.vdot(errors, errors)) / 2, errors

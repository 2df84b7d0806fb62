"""A model of the user's own: any loss that is a mean over rows, with its gradient."""

from abc import ABC, abstractmethod
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from aide_repro.arrays import Vector


class Model(ABC):
    """A model with a flat vector of weights w, and its loss. Subclass it, and define the three methods below.

    The framework chooses the rows, adds (λ/2)‖w‖², and shares the work out. X holds some rows and y their targets.
    The answers must depend on the arguments alone, so a model draws no random numbers and keeps no running statistics.
    `start` is called first, and may note shapes in `self`. Each node then works on a copy of the model.

    A model may also define `hessian_times(w, X, y, v)`, the product of that mean loss's Hessian with v. Otherwise
    methods that need such products get differences of two gradients.

    X has at most 1,024 rows, unless a batch is larger. Before each run the model is tried on 32 rows. It is refused
    if its gradient does not fit its value, has the wrong shape, is not finite or changes between two calls, or if
    its loss is no mean. Its runs are made anew if its file or a module of yours that it imports is edited, or if a
    number or an array changes that is a global of the file or an attribute of the model.

    The name of its file stands in the column `loss` of results. Methods with exact local solves ask for an
    `algorithm.mu` above its curvature, which is estimated at the start from 64 rows of each node.

    Attributes:
        classification: If true, y holds the classes' numbers from 0, as integers. If false, y is the real target.
        sparse: If true, X is a SciPy CSR matrix. If false, it is a dense array.
    """

    classification = False
    sparse = False

    @abstractmethod
    def start(self, features: int, outputs: int, rng: np.random.Generator) -> Vector:
        """w⁰, drawn from `rng` alone. X has `features` columns, and `outputs` is the number of classes, or else 1."""

    @abstractmethod
    def value_and_gradient(self, w: Vector, X: Any, y: Any) -> tuple[float, Vector]:
        """The mean loss of these rows, and its gradient as a new array like w."""

    @abstractmethod
    def predict(self, w: Vector, X: Any) -> Vector:
        """A row of `outputs` scores for each row of X. The class with the highest score is the prediction.

        For two classes one score will do, and above 0 means the second.
        """

    # What follows is for our own models, and is not public.

    def _computing(self) -> AbstractContextManager[object]:
        """The context in which a process calls the model, for a library whose threads must be limited."""
        return nullcontext()

    def _constants(self) -> dict[str, Any]:
        """What it holds that may decide its curves. The store notices a change in the numbers, text and arrays."""
        return vars(type(self)) | vars(self)


def predicted_classes(scores: Vector) -> Any:
    """The classes' numbers. A single score decides between two classes by its sign."""
    if scores.shape[1] == 1:
        return (scores[:, 0] > 0).astype(int)
    return scores.argmax(axis=1)


def scores_of(model: Model, w: Vector, X: Any) -> Vector:
    """What the model predicts, with a row for each row of X even where it gives a plain vector."""
    scores = np.asarray(model.predict(w, X), dtype=float)
    return scores[:, None] if scores.ndim == 1 else scores

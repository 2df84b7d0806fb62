"""The problem that a `Model` makes of some data."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from copy import deepcopy
from dataclasses import dataclass
from functools import partial

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.cluster.limits import memory
from aide_repro.errors import UserError
from aide_repro.problems.differences import hessian_by_differences
from aide_repro.problems.model import Model
from aide_repro.problems.model_rows import ModelRows
from aide_repro.problems.node import Hessian, Node, Point
from aide_repro.problems.offers import BATCHES
from aide_repro.problems.rows_problem import RowsProblem

_ROWS_FOR_CURVATURE = 64
_POWER_STEPS = 10


def drawn_start(model: Model, features: int, outputs: int, seed: int) -> Vector:
    """w⁰ for this seed, which is the same in every process."""
    rng = np.random.default_rng([seed, 0, 3])  # the last number keeps it apart from the nodes' and the cluster's
    return np.array(model.start(features, outputs, rng), dtype=float)


@dataclass
class ModelProblem(RowsProblem):
    """The mean loss of a model on the data, plus (λ/2)‖w‖². The model's `start` has been called once."""

    loss: Model

    offers = frozenset({BATCHES})
    judged_by_objective = True
    has_bounds = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self.start_for_seed = partial(drawn_start, deepcopy(self.loss), self.data.d, self.data.outputs)
        self.d = self.width = len(self.start_for_seed(0))

    def computing(self) -> AbstractContextManager[object]:
        return self.loss._computing()

    def build(self, indices: Sequence[int]) -> Sequence[Node]:
        assert self.start_for_seed
        refuse_too_dense(self.loss, self.n * len(indices) // self.nodes, self.data.d)
        start = self.start_for_seed(0)
        nodes = []
        for k, shard in zip(indices, self._shards(indices), strict=True):
            rows = ModelRows.of_shard(self.loss, shard, self.data.coordinates, self.data.d)
            nodes.append(ModelNode(k, deepcopy(self.loss), rows, self.nodes / self.n, start))
        return nodes


def refuse_too_dense(model: Model, rows: int, features: int) -> None:
    """Sparse data that fits easily may not fit at all once its zeros are written out."""
    needed = 8 * rows * features
    if not model.sparse and needed > memory() / 2:
        raise UserError(
            f"The model takes dense rows, and these would fill {needed / 1e9:,.1f} GB. "
            "Set sparse = True in its class, or for mlp model.sparse=true."
        )


class ModelNode(Node):
    """A node that holds some rows, and a copy of the model that no other thread uses."""

    usual_batch = 32

    def __init__(self, index: int, model: Model, rows: ModelRows, weight: float, start: Vector) -> None:
        super().__init__(index, np.arange(len(start), dtype=np.uint32), len(rows.y))
        self.model = model
        self.rows = rows
        self.sample_weight = weight * self.size
        # A model states no bounds. These estimates give a default step, and the least μ for an exact local solve.
        self.example_smoothness = self._curvature_at(start)
        self.smoothness = self.sample_weight * self.example_smoothness
        self.convexity = -self.smoothness

    def evaluate(self, w: Vector) -> Point:
        self.examples_seen += self.size
        value, gradient = self.rows.value_and_gradient(self.model, w)
        return Point(w, self.sample_weight * value, self.sample_weight * gradient)

    def batch_gradient(self, w: Vector, rows: Indices) -> Vector:
        X, y = self.rows.take(rows)
        _, gradient = self.model.value_and_gradient(w, X, y)
        if len(gradient) != len(w):  # the kernel that takes it checks no bounds
            raise UserError(f"{type(self.model).__name__} gives a gradient unlike w for {len(y)} rows. Mend its shape.")
        return np.ascontiguousarray(gradient, dtype=float)

    def hessian(self, at: Point) -> Hessian:
        own_times = getattr(self.model, "hessian_times", None)
        if own_times is None:
            return hessian_by_differences(lambda w: self.evaluate(w).gradient, at, self.smoothness)

        def times(v: Vector) -> Vector:
            self.examples_seen += self.size
            return self.sample_weight * self.rows.hessian_times(own_times, at.w, v)

        return Hessian.of_products(times, len(at.w), self.smoothness)

    def _curvature_at(self, w: Vector) -> float:
        """The largest size of an eigenvalue of a few rows' Hessian, roughly, by power iteration."""
        few = self.rows.take(self.draw(_ROWS_FOR_CURVATURE))
        at = Point(w, *few.value_and_gradient(self.model, w))
        times = hessian_by_differences(lambda x: few.value_and_gradient(self.model, x)[1], at, 0.0).times
        v = self.rng.standard_normal(len(w))
        for _ in range(_POWER_STEPS):
            v = times(v / (np.linalg.norm(v) or 1.0))
        size = float(np.linalg.norm(v))
        return size if 0 < size < np.inf else 1.0

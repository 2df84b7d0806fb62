"""What a model has learnt: its accuracy or R², on its own rows and on the test rows."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.kernels.compiled import kernel
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import Formulas, Squared
from aide_repro.problems.model import Model, predicted_classes, scores_of
from aide_repro.problems.model_problem import ModelProblem
from aide_repro.problems.model_rows import ModelRows
from aide_repro.problems.node import Point
from aide_repro.problems.problem import Problem
from aide_repro.problems.rows_problem import RowsProblem
from aide_repro.problems.user_loss import traits

SCORES = {"accuracy": "accuracy", "r2": "R²", "test_accuracy": "test accuracy", "test_r2": "test R²"}


class Scores:
    """Scores an iterate. This base class is for problems without rows, and finds nothing."""

    def __init__(self) -> None:
        self.baselines: dict[str, float] = {}  # the accuracies of always answering with the commonest training class

    def own_sums(self, cluster: Cluster, at: Point) -> dict[str, float]:
        """Sums over the rows of this process."""
        return {}

    def from_totals(self, totals: Mapping[str, float], at: Point) -> dict[str, float]:
        """The scores, from those sums over all the processes."""
        return {}


def scores_for(problem: Problem) -> Scores:
    """What to measure of each iterate on this problem, beside f."""
    if isinstance(problem, ModelProblem):
        return _ModelScores(problem, regresses=not problem.loss.classification)
    if isinstance(problem, LinearProblem):
        return _LinearScores(problem, regresses=not traits(problem.loss).classification)
    return Scores()


class _RowScores(Scores):
    """Every process scores its own share of the rows. A subclass finds the sums."""

    def __init__(self, problem: RowsProblem, regresses: bool) -> None:
        super().__init__()
        data = problem.data
        self._test_share = data.test_share
        self._targets = data.targets  # of the training rows and any test rows, by the prefix of their scores
        self._outputs = data.outputs
        self._classifies = data.has_classes
        self._regresses = regresses
        self._own_test: tuple[Any, Vector] | None = None
        if self._classifies:
            for part, targets in self._targets.items():
                self.baselines[f"{part}accuracy"] = targets.baseline(self._targets[""])

    def __getstate__(self) -> dict[str, Any]:
        """Another process must take its own share of the test rows, and not get this one's."""
        return vars(self) | {"_own_test": None}

    def from_totals(self, totals: Mapping[str, float], at: Point) -> dict[str, float]:
        scores = {}
        for part, targets in self._targets.items():
            if part:
                with_a_loss = sum(targets.counts) if self._outputs > 1 else targets.n
                scores["test_loss"] = totals["test_loss"] / with_a_loss if with_a_loss else math.nan
            if self._classifies:
                scores[f"{part}accuracy"] = totals[f"{part}right"] / targets.n
            if self._regresses:
                mean_square = totals[f"{part}squares"] / targets.n
                scores[f"{part}r2"] = 1 - mean_square / targets.variance if targets.variance else math.nan
        return scores if math.isfinite(at.value) else dict.fromkeys(scores, math.nan)


class _LinearScores(_RowScores):
    """The predictions z for the training rows come free with the gradient."""

    def own_sums(self, cluster: Cluster, at: Point) -> dict[str, float]:
        sums = self._sums("", [(point.extra.z, node.rows.y) for node, point in at.extra.evaluated.items()])
        if self._test_share:
            sums |= self._test_sums(cluster, at.w)
        return sums

    def _test_sums(self, cluster: Cluster, w: Vector) -> dict[str, float]:
        assert self._test_share
        if self._own_test is None:
            self._own_test = self._test_share([node.index for node in cluster.nodes], cluster.K)
        X, y = self._own_test
        if self._outputs > 1:
            z = X @ w.reshape(-1, self._outputs)
            loss = _summed_softmax_loss(z, y)
        else:
            z = X @ w
            loss = _summed_loss(cluster.nodes[0].loss, z, y)
        return {"test_loss": loss} | self._sums("test_", [(z, y)])

    def _sums(self, part: str, pairs: list[tuple[Vector, Vector]]) -> dict[str, float]:
        """From the predictions and the targets of each group of rows."""
        sums = {}
        if self._classifies:
            count_right = _right_classes if self._outputs > 1 else _right_signs
            sums[f"{part}right"] = sum(count_right(z, y) for z, y in pairs)
        if self._regresses:
            sums[f"{part}squares"] = 2 * sum(_summed_loss(Squared(), z, y) for z, y in pairs)
        return sums


class _ModelScores(_RowScores):
    """The predictions take a pass of their own, for which no method pays."""

    def own_sums(self, cluster: Cluster, at: Point) -> dict[str, float]:
        model = cluster.nodes[0].model
        sums = self._sums("", model, at.w, [node.rows for node in cluster.nodes])
        if self._test_share:
            sums |= self._test_sums(cluster, model, at.w)
        return sums

    def _test_sums(self, cluster: Cluster, model: Model, w: Vector) -> dict[str, float]:
        assert self._test_share
        if self._own_test is None:
            share = self._test_share([node.index for node in cluster.nodes], cluster.K, compact=False)
            self._own_test = ModelRows.of(model, *share)
        rows = with_a_loss = ModelRows(*self._own_test)
        if self._classifies and np.any(rows.y < 0):  # of a class that the training data lacks
            with_a_loss = rows.take(np.flatnonzero(rows.y >= 0))
        mean_loss, _ = with_a_loss.value_and_gradient(model, w)
        return {"test_loss": mean_loss * len(with_a_loss.y)} | self._sums("test_", model, w, [rows])

    def _sums(self, part: str, model: Model, w: Vector, groups: list[ModelRows]) -> dict[str, float]:
        pairs = [(scores_of(model, w, chunk.X), chunk.y) for rows in groups for _, chunk in rows.chunks()]
        if self._classifies:
            return {f"{part}right": sum(int(np.sum(predicted_classes(z) == y)) for z, y in pairs)}
        return {f"{part}squares": sum(float(np.sum((z[:, 0] - y) ** 2)) for z, y in pairs)}


def described(row: Mapping[Any, Any], baselines: Mapping[str, float]) -> str:
    """Such as "accuracy 0.977 (majority class 0.627), test accuracy 0.965 (majority class 0.632)"."""
    return ", ".join(
        f"{text} {row[name]:.3f}" + (f" (majority class {baselines[name]:.3f})" if name in baselines else "")
        for name, text in SCORES.items()
        if row.get(name) is not None and math.isfinite(row[name])
    )


@kernel
def _right_signs(z: Vector, y: Vector) -> int:
    count = 0
    for i in range(len(z)):
        count += (z[i] > 0.0) == (y[i] > 0.0)
    return count


@kernel
def _summed_loss(loss: Formulas, z: Vector, y: Vector) -> float:
    total = 0.0
    for i in range(len(z)):
        total += loss.value(z[i], y[i])
    return total


@kernel
def _right_classes(z: Vector, y: Vector) -> int:
    count = 0
    for i in range(len(z)):
        best = 0
        for c in range(z.shape[1]):
            if z[i, c] > z[i, best]:
                best = c
        count += best == y[i]
    return count


def _summed_softmax_loss(z: Vector, y: Vector) -> float:
    """A row whose class the training data lacks has y = −1. Its loss would be infinite, and is left out."""
    known = np.flatnonzero(y >= 0)
    own = z[known, y[known].astype(int)]
    return float(np.sum(np.logaddexp.reduce(z[known], axis=1) - own))

"""What a linear model has learnt: its accuracy or R², on its own rows and on the test rows."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.data import Dataset, Shard
from aide_repro.kernels.compiled import kernel
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import Formulas, Squared
from aide_repro.problems.node import Point
from aide_repro.problems.problem import Problem
from aide_repro.problems.user_loss import traits

SCORES = {"accuracy": "accuracy", "r2": "R²", "test_accuracy": "test accuracy", "test_r2": "test R²"}
NO_MINIMISER = "λ is 0 and some or all rows are separable, so the weights would grow for ever. Use a λ above 0."


class Scores:
    """Scores an iterate. This base class is for problems without rows, and finds nothing."""

    def __init__(self) -> None:
        self.baselines: dict[str, float] = {}  # the accuracies of always answering with the commoner training class

    def own_sums(self, cluster: Cluster, at: Point) -> dict[str, float]:
        """Sums over the rows of this process."""
        return {}

    def from_totals(self, totals: Mapping[str, float], at: Point) -> dict[str, float]:
        """The scores, from those sums over all the processes."""
        return {}


def scores_for(problem: Problem) -> Scores:
    """What to measure of each iterate on this problem, beside f."""
    return _LinearScores(problem) if isinstance(problem, LinearProblem) else Scores()


class _LinearScores(Scores):
    """Every process scores its own share, from the predictions of the gradient pass."""

    def __init__(self, problem: LinearProblem) -> None:
        super().__init__()
        data = problem.data
        self._test_share, self._classifies, self._targets = data.test_share, data.has_classes, data.targets
        self._regresses = not traits(problem.loss).classification
        self._own_test: tuple[Any, Vector] | None = None
        if self._classifies:
            for part, targets in self._targets.items():
                self.baselines[f"{part}accuracy"] = targets.baseline(self._targets[""])

    def __getstate__(self) -> dict[str, Any]:
        """Another process must take its own share of the test rows, and not get this one's."""
        return vars(self) | {"_own_test": None}

    def own_sums(self, cluster: Cluster, at: Point) -> dict[str, float]:
        sums = self._sums("", [(point.extra.z, node.rows.y) for node, point in at.extra.evaluated.items()])
        if self._test_share:
            self._own_test = self._own_test or self._test_share([node.index for node in cluster.nodes], cluster.K)
            X, y = self._own_test
            z = X @ at.w
            sums |= {"test_loss": _summed_loss(cluster.nodes[0].loss, z, y)} | self._sums("test_", [(z, y)])
        return sums

    def from_totals(self, totals: Mapping[str, float], at: Point) -> dict[str, float]:
        scores = {}
        for part, (n, _, _, variance) in self._targets.items():
            if part:
                scores["test_loss"] = totals["test_loss"] / n
            if self._classifies:
                scores[f"{part}accuracy"] = totals[f"{part}right"] / n
            if self._regresses:
                scores[f"{part}r2"] = 1 - totals[f"{part}squares"] / n / variance if variance else math.nan
        return scores if math.isfinite(at.value) else dict.fromkeys(scores, math.nan)

    def _sums(self, part: str, pairs: list[tuple[Vector, Vector]]) -> dict[str, float]:
        sums = {}
        if self._classifies:
            sums[f"{part}right"] = sum(_right(*pair) for pair in pairs)
        if self._regresses:
            sums[f"{part}squares"] = 2 * sum(_summed_loss(Squared(), *pair) for pair in pairs)
        return sums


def has_no_minimiser(group: ProcessGroup, problem: Problem, last: Mapping[str, float]) -> bool:
    """Without a penalty, f falls for ever along weights that get every row right, or a feature that never misleads."""
    if problem.lam or not isinstance(problem, LinearProblem) or not traits(problem.loss).has_no_floor:
        return False
    if last["accuracy"] == 1:
        return True
    data = problem.data
    if isinstance(data, Dataset):
        sides = [_sides(data.take(np.arange(data.n)))]
    else:
        sides = group.ask(problem.nodes, lambda node: _sides(data.shard(node)))
    agreeing, misleading = (np.concatenate(each) for each in zip(*sides, strict=True))
    return bool(len(np.setxor1d(agreeing, misleading)))


def _sides(rows: Shard) -> tuple[Indices, Indices]:
    """The columns in which some entry has the sign of its row's label, and those in which some entry has not."""
    agrees = rows.values * np.repeat(rows.y, np.diff(rows.indptr).astype(np.int64)) > 0
    return rows.columns[np.unique(rows.indices[agrees])], rows.columns[np.unique(rows.indices[~agrees])]


def described(row: Mapping[Any, Any], baselines: Mapping[str, float]) -> str:
    """Such as "accuracy 0.977 (majority class 0.627), test accuracy 0.965 (majority class 0.632)"."""
    return ", ".join(
        f"{text} {row[name]:.3f}" + (f" (majority class {baselines[name]:.3f})" if name in baselines else "")
        for name, text in SCORES.items()
        if row.get(name) is not None and math.isfinite(row[name])
    )


@kernel
def _right(z: Vector, y: Vector) -> int:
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

"""Quick fits on a sample of a table, which show whether its scale or the penalty holds the model back.

The run's own settings are compared with what scikit-learn does by default after standardising: C = 1, and an
intercept that is free. Our scaling also divides by the root of the number of columns, so there that is c = columns.

A fit sees only sums over the rows, so these may be on several nodes. For softmax it takes only each class's own
block of the Hessian, which needs more steps than the whole, but far less work.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.data.dataset import Dataset
from aide_repro.data.preprocessing.scaling import Scaling

MOST_COLUMNS = 1000
_MOST_ROWS, _MOST_WORK = 5000, 1e9  # the work is that of one Hessian
_WORTH_A_WARNING = 0.005  # of accuracy or R²


class FitScore(NamedTuple):
    """How well a quick fit did."""

    score: float  # the accuracy or R², on the rows that were fitted
    loss: float
    grain: float  # what one row adds to an accuracy

    def falls_short_of(self, other: "FitScore") -> bool:
        """Whether `other` is better by more than one row, and in the loss too, as rows may change sides by chance."""
        return other.score - self.score > max(_WORTH_A_WARNING, 1.5 * self.grain) and other.loss < 0.99 * self.loss


class BetterFit(NamedTuple):
    """The fit with the run's settings, a clearly better one under normalize=standard, and the c of that."""

    present: FitScore
    better: FitScore
    c: float


class Sums(NamedTuple):
    """Over some rows, at weights that have a row for each output."""

    rows: int
    right: int
    loss: float
    gradients: Vector
    hessians: Vector

    @classmethod
    def of(cls, X: Vector, y: Vector, w: Vector, derivatives: bool, *, classification: bool) -> "Sums":
        """Of the logistic or the squared loss, or with several outputs of softmax, where y has the classes' numbers."""
        z = w @ X.T
        right = (z > 0) == (y > 0)
        if len(w) > 1:
            right = z.argmax(axis=0) == y
            is_own = y == np.arange(len(w))[:, None]
            log_chances = z - np.logaddexp.reduce(z, axis=0)
            chances = np.exp(log_chances)
            losses = -log_chances[is_own]
            slopes = chances - is_own
            curvatures = chances * (1 - chances)
        elif classification:
            losses = np.logaddexp(0, -y * z)
            wrong = (1 - np.tanh(y * z / 2)) / 2
            slopes = -y * wrong
            curvatures = wrong * (1 - wrong)
        else:
            losses = (z - y) ** 2 / 2
            slopes = z - y
            curvatures = np.ones(z.shape)
        gradients = hessians = np.empty(0)
        if derivatives:
            gradients = slopes @ X
            hessians = np.array([(X.T * each) @ X for each in curvatures])
        return cls(len(X), int(right.sum()), float(losses.sum()), gradients, hessians)

    def plus(self, other: "Sums") -> "Sums":
        """Those over the rows of both."""
        return Sums._make(map(operator.add, self, other))


class Rows(NamedTuple):
    """The rows to fit, wherever they are."""

    sums: Callable[[Vector, bool], Sums]  # at these weights, and with or without the derivatives
    width: int
    outputs: int
    variance: float | None  # of the targets of a regression

    @classmethod
    def of(cls, X: Vector, y: Vector, outputs: int, *, classification: bool) -> "Rows":
        """Those of a dense matrix."""
        variance = None if classification else float(np.var(y))
        return cls(partial(Sums.of, X, y, classification=classification), X.shape[1], outputs, variance)

    def fit(self, lam: float, *, free_intercept: bool = False) -> FitScore:
        """Newton's method with a line search. With `free_intercept`, the last column has no penalty."""
        penalty = np.full(self.width, lam)
        penalty[-1] *= not free_intercept

        def objective(w: Vector, sums: Sums) -> float:
            return sums.loss / sums.rows + float(np.sum(penalty * w**2)) / 2

        w = np.zeros((self.outputs, self.width))
        for _ in range(30 if self.variance is None else 1):
            sums = self.sums(w, True)
            before = objective(w, sums)
            step = _newton_step(sums, w, penalty)
            for halvings in range(20):
                trial = w - step / 2**halvings
                there = self.sums(trial, False)
                if objective(trial, there) < before:
                    w = trial
                    sums = there
                    break
            if not objective(w, sums) <= before * (1 - 1e-4):
                break
        loss = sums.loss / sums.rows
        if self.variance is None:
            return FitScore(sums.right / sums.rows, loss, 1 / sums.rows)
        return FitScore(float(1 - np.divide(2 * loss, self.variance)), loss, 0)


def count_affordable_rows(rows: int, columns: int, outputs: int = 1) -> int:
    """How many rows of a table with this shape a quick fit can take."""
    return min(rows, _MOST_ROWS, int(_MOST_WORK / (outputs * columns**2)))


def draw_rows(rows: int, count: int) -> Indices:
    """The ascending numbers of `count` random ones among so many `rows`."""
    return np.sort(np.random.RandomState(0).permutation(rows)[:count])  # the same in every NumPy


def sample_rows(rows: int, columns: int, outputs: int = 1) -> Indices:
    """The numbers of as many random rows as a quick fit can afford, of a table with this shape."""
    return draw_rows(rows, count_affordable_rows(rows, columns, outputs))


def quick_fit(
    X: Vector, y: Vector, lam: float, *, classification: bool, free_intercept: bool = False, outputs: int = 1
) -> FitScore:
    """`Rows.fit` on a dense matrix. With several `outputs`, y has the classes' numbers."""
    return Rows.of(X, y, outputs, classification=classification).fit(lam, free_intercept=free_intercept)


def find_better_settings(data: Dataset, lam: float, *, classification: bool, n: int | None = None) -> BetterFit | None:
    """`compare_fits` on a sample of the data, which may be one node's part of `n` rows."""
    if data.outputs * data.width**2 > MOST_COLUMNS**2 or not lam:
        return None
    rows = sample_rows(data.n, data.width, data.outputs)
    y = data.y[rows]
    if len(np.unique(y)) < 2:
        return None
    scaling = Scaling.fit(data.raw, data.rows[rows], "standard", bias=True)
    standard = Dataset(data.raw, scaling, data.positive, data.kept)

    def rows_of(version: Dataset) -> Rows:
        X = version.matrix(rows)[:, version.coordinates].toarray()
        return Rows.of(X, y, data.outputs, classification=classification)

    return compare_fits(rows_of(data), rows_of(standard), lam, n or data.n)


def compare_fits(as_set: Rows, standard: Rows, lam: float, n: int) -> BetterFit | None:
    """Whether the `standard` rows fit clearly better than those `as_set` do under the λ of a run on `n` rows."""
    usual_c = standard.width - 1
    with np.errstate(all="ignore"):
        present = as_set.fit(lam)
        usual = standard.fit(1 / (usual_c * n), free_intercept=True)
        if not present.falls_short_of(usual):
            return None
        c = float(f"{max(1 / (lam * n), usual_c):.4g}")
        better = standard.fit(1 / (c * n))
        # Our intercept is penalised, which takes a larger c where the targets are far from 0.
        while better.score < usual.score - _WORTH_A_WARNING / 2 and better.loss > usual.loss and c < 1e12:
            c *= 10
            better = standard.fit(1 / (c * n))
    return BetterFit(present, better, c) if present.falls_short_of(better) else None


def _newton_step(sums: Sums, w: Vector, penalty: Vector) -> Vector:
    steps = []
    for weights, gradient, hessian in zip(w, sums.gradients / sums.rows, sums.hessians / sums.rows, strict=True):
        hessian += np.diag(penalty)
        hessian += np.diag(1e-13 * hessian.diagonal() + 1e-300)  # columns may depend on each other
        steps.append(np.linalg.solve(hessian, gradient + penalty * weights))
    step = np.array(steps)
    if len(w) > 1:
        step -= step.mean(axis=0)  # a shift that all classes share changes no chance, and only adds to the penalty
        step *= 1 - 1 / len(w)  # which makes it Newton's own step where the classes are equally likely
    return step

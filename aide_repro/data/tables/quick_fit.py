"""Quick fits on a sample of a table, which show whether its scale or the penalty holds the model back.

The run's own settings are compared with what scikit-learn does by default after standardising: C = 1, and an
intercept that is free. Our scaling also divides by the root of the number of columns, so there that is c = columns.
"""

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


def sample_rows(rows: int, columns: int, outputs: int = 1) -> Indices:
    """The numbers of as many random rows as a quick fit can afford, of a table with this shape."""
    count = min(rows, _MOST_ROWS, int(_MOST_WORK / (outputs * columns**2)))
    return np.sort(np.random.RandomState(0).permutation(rows)[:count])  # the same in every NumPy


def quick_fit(
    X: Vector, y: Vector, lam: float, *, classification: bool, free_intercept: bool = False, outputs: int = 1
) -> FitScore:
    """Logistic or ridge regression. With `free_intercept`, the last column has no penalty.

    With several `outputs`, y has the classes' numbers. Each class is then fitted against the rest, which costs far less
    than softmax and suffers from the same scales.
    """
    penalty = np.full(X.shape[1], lam)
    penalty[-1] *= not free_intercept
    if outputs > 1:
        sides = [np.where(y == number, 1.0, -1.0) for number in range(outputs)]
        scores, losses = zip(*(_newton(X, signs, penalty, classification=True) for signs in sides), strict=True)
        return FitScore(float(np.mean(np.argmax(scores, axis=0) == y)), sum(losses), 1 / len(y))
    z, loss = _newton(X, y, penalty, classification=classification)
    score = np.mean((z > 0) == (y > 0)) if classification else 1 - 2 * loss / np.var(y)
    return FitScore(float(score), loss, classification / len(y))


def _newton(X: Vector, y: Vector, penalty: Vector, *, classification: bool) -> tuple[Vector, float]:
    """The rows' scores and their mean loss, near the minimum."""
    w = np.zeros(X.shape[1])

    def loss(w: Vector) -> float:
        return float(np.mean(np.logaddexp(0, -y * (X @ w)) if classification else (X @ w - y) ** 2 / 2))

    def objective(w: Vector) -> float:
        return loss(w) + float(penalty @ w**2) / 2

    for _ in range(30 if classification else 1):
        z, before = X @ w, objective(w)
        wrong = (1 - np.tanh(y * z / 2)) / 2
        slopes, curvatures = (-y * wrong, wrong * (1 - wrong)) if classification else (z - y, np.ones(len(y)))
        hessian = (X.T * curvatures) @ X / len(y) + np.diag(penalty)
        hessian += np.diag(1e-13 * hessian.diagonal() + 1e-300)  # columns may depend on each other
        step = np.linalg.solve(hessian, X.T @ slopes / len(y) + penalty * w)
        w = next((w - step / 2**k for k in range(20) if objective(w - step / 2**k) < before), w)
        if objective(w) > before * (1 - 1e-4):
            break
    return X @ w, loss(w)


def find_better_settings(data: Dataset, lam: float, *, classification: bool) -> tuple[FitScore, FitScore, float] | None:
    """The fit as it is, a clearly better one under normalize=standard, and the c of that; or None."""
    if data.outputs * data.width**2 > MOST_COLUMNS**2 or not lam:
        return None
    rows = sample_rows(data.n, data.width, data.outputs)
    if len(np.unique(y := data.y[rows])) < 2:
        return None
    scaling = Scaling.fit(data.raw, data.rows[rows], "standard", bias=True)
    standard = Dataset(data.raw, scaling, data.positive, data.kept)
    X, Z = (each.matrix(rows)[:, each.coordinates].toarray() for each in (data, standard))

    def fit(X: Vector, c: float, free_intercept: bool = False) -> FitScore:
        lam = 1 / (c * data.n)
        return quick_fit(X, y, lam, classification=classification, free_intercept=free_intercept, outputs=data.outputs)

    with np.errstate(all="ignore"):
        own_c = 1 / (lam * data.n)
        present, usual = fit(X, own_c), fit(Z, Z.shape[1] - 1, free_intercept=True)
        if not present.falls_short_of(usual):
            return None
        c = float(f"{max(own_c, Z.shape[1] - 1):.4g}")
        # Our intercept is penalised, which takes a larger c where the targets are far from 0.
        better = fit(Z, c)
        while better.score < usual.score - _WORTH_A_WARNING / 2 and better.loss > usual.loss and c < 1e12:
            better = fit(Z, c := 10 * c)
    return (present, better, c) if present.falls_short_of(better) else None

"""`solve` as scikit-learn's estimators, for pipelines and cross-validation."""

import warnings
from functools import partial
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from aide_repro.algorithms.method import Method
from aide_repro.api import solve
from aide_repro.arrays import Vector
from aide_repro.checks import as_float, non_negative, one_of, optional, positive, switch, whole
from aide_repro.data.in_memory import Columns
from aide_repro.data.tables.quick_fit import MOST_COLUMNS, quick_fit, sample_rows
from aide_repro.errors import UserError
from aide_repro.problems.losses import LOSSES
from aide_repro.solution import Solution, Training

__all__ = ["LinearClassifier", "LinearRegressor"]

_WEIGHTS = {"sample_weight", "class_weight"}
_OF_PROBABILITIES = ("logistic", "softmax")  # the losses that are likelihoods


class _Unweighted(BaseEstimator):
    """Refuses weights by name. They are in no signature, since scikit-learn would take them to be supported."""

    def __new__(cls, *_: Any, **params: Any) -> Self:
        _refuse_weights(params)
        return super().__new__(cls)

    def set_params(self, **params: Any) -> Self:
        _refuse_weights(params)
        return super().set_params(**params)


class _Linear(_Unweighted):
    def __init__(
        self,
        algorithm: str | Method = "lbfgs",
        *,
        c: float = 1.0,
        fit_intercept: bool = True,
        nodes: int = 8,
        iterations: int = 1000,
        settings: dict[str, Any] | None = None,
    ) -> None:
        self.algorithm = algorithm
        self.c = c
        self.fit_intercept = fit_intercept
        self.nodes = nodes
        self.iterations = iterations
        self.settings = settings

    def _validated(self, X: Any, y: Any, **checks: Any) -> tuple[Any, Any]:
        partition = (self.settings or {}).get("partition")
        if isinstance(partition, str) and partition == "ranks":  # each would find classes and centres of its own
            raise UserError('An estimator needs all the rows. For partition="ranks", call aide_repro.solve.')
        return validate_data(self, X, y, accept_sparse="csr", **checks)

    def _solve(self, X: Any, y: Vector, loss: str) -> Solution:
        own: dict[str, Any] = {
            "loss": loss,
            "c": self.c,
            "nodes": min(whole("nodes", self.nodes), len(y)),
            "iterations": self.iterations,
        }
        if not isinstance((self.settings or {}).get("partition", ""), str):  # the ids decide
            del own["nodes"]
        for name in own.keys() & (self.settings or {}):
            raise UserError(f"{name} cannot be among the settings. Use the estimator's own parameters.")
        return solve(X, y, self.algorithm, **own, **self.settings or {})

    def _keep(self, solution: Solution) -> None:
        self.solution_ = solution
        if solution.status != "converged":
            more = ", or allow more iterations" if len(solution.curve) > as_float(self.iterations) else ""
            message = f"{solution}. Scale the features or lower c{more}."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)

    def _scores(self, X: Any) -> Vector:
        check_is_fitted(self)
        X = validate_data(self, X, accept_sparse="csr", reset=False)
        has_many_classes = self.coef_.ndim == 2 and len(self.coef_) > 1
        weights = self.coef_.T if has_many_classes else self.coef_.ravel()
        return X @ weights + self.intercept_

    def __getstate__(self) -> dict[str, Any]:
        """`solution_` is saved as plain values, since skops, which MLflow uses, cannot save a DataFrame."""
        state = dict(super().__getstate__())
        if solution := state.get("solution_"):
            columns, *rest = solution._training
            plain = {"curve": solution.curve.to_dict("list"), "_training": [columns.count, *rest]}
            state["solution_"] = vars(solution) | plain
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if isinstance(saved := state.get("solution_"), dict):
            count, *rest = saved["_training"]
            rebuilt = {"curve": pd.DataFrame(saved["curve"]), "_training": Training(Columns(count, None), *rest)}
            self.solution_ = Solution(**saved | rebuilt)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class LinearClassifier(ClassifierMixin, _Linear):
    """A classifier with an L2 penalty. `c` is scikit-learn's C, and the intercept is penalised, as in LIBLINEAR.

    With more than two classes, the loss "logistic" becomes "softmax", and the other losses are refused.
    `settings` holds any other of `solve`'s. After `fit` there are `coef_`, `intercept_`, `classes_` and `solution_`.

    The intercept is the weight of a column of ones. For up to 1,000 columns, `fit` warns if a quick fit shows that
    its penalty costs accuracy. The remedy is to centre the columns.
    """

    def __init__(
        self,
        algorithm: str | Method = "lbfgs",
        *,
        loss: str = "logistic",
        c: float = 1.0,
        fit_intercept: bool = True,
        nodes: int = 8,
        iterations: int = 1000,
        settings: dict[str, Any] | None = None,
    ) -> None:
        super().__init__(
            algorithm, c=c, fit_intercept=fit_intercept, nodes=nodes, iterations=iterations, settings=settings
        )
        self.loss = loss

    def fit(self, X: Any, y: Any, **unknown: Any) -> Self:
        _refuse_keywords(unknown)
        X, y = self._validated(X, y)
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) == 1:
            raise UserError("y has only one class. Two are needed.")
        loss = self._fitting_loss()
        y = codes if loss == "softmax" else 2.0 * codes - 1
        d = X.shape[1]
        has_intercept = switch("fit_intercept", self.fit_intercept)
        if has_intercept:
            X = _with_ones(X)
        self._keep(self._solve(X, y, loss))

        weights = np.atleast_2d(self.solution_.weights.T)  # a row for each prediction
        outputs = len(weights)
        if outputs == 2:  # scikit-learn wants one score for two classes
            weights = np.diff(weights, axis=0)
        self.coef_ = weights[:, :d]
        self.intercept_ = weights[:, d] if has_intercept else np.zeros(len(weights))
        if has_intercept:
            self._check_intercept(X, y, outputs)
        return self

    def _fitting_loss(self) -> str:
        loss = one_of("loss", self.loss, LOSSES)
        if len(self.classes_) == 2:
            return loss
        if loss not in _OF_PROBABILITIES:
            raise UserError(f'Only binary classification is supported by loss="{loss}". Use loss="softmax".')
        return "softmax"

    def _check_intercept(self, X: sparse.csr_matrix, y: Vector, outputs: int) -> None:
        """Warn if a quick fit is clearly better without the intercept's penalty."""
        if X.shape[1] > MOST_COLUMNS:
            return
        lam = optional(non_negative, "lam", (self.settings or {}).get("lam"))
        lam = 1 / (positive("c", self.c) * len(y)) if lam is None else lam
        rows = sample_rows(*X.shape)
        fit = partial(quick_fit, X[rows].toarray(), y[rows], lam, classification=True, outputs=outputs)
        if (ours := fit()).falls_short_of(free := fit(free_intercept=True)):
            warnings.warn(
                f"The intercept is penalised, which holds the model back: a quick fit gets an accuracy of "
                f"{ours.score:.3f} on training rows, and {free.score:.3f} without that penalty. "
                "Centre the features, as in make_pipeline(StandardScaler(), LinearClassifier()), or raise c.",
                stacklevel=3,
            )

    def decision_function(self, X: Any) -> Vector:
        return self._scores(X)

    def predict(self, X: Any) -> NDArray[Any]:
        scores = self._scores(X)
        if scores.ndim == 1:
            return self.classes_[(scores > 0).astype(int)]
        return self.classes_[scores.argmax(axis=1)]

    @available_if(lambda self: self.loss in _OF_PROBABILITIES)
    def predict_proba(self, X: Any) -> Vector:
        scores = self._scores(X)
        if scores.ndim == 1:
            return expit(np.outer(scores, [-1, 1]))
        return softmax(scores, axis=1)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = self.loss in _OF_PROBABILITIES
        return tags


class LinearRegressor(RegressorMixin, _Linear):
    """Ridge regression, as scikit-learn's `Ridge(alpha=1/c)`. The intercept has no penalty.

    `settings` holds any other of `solve`'s. After `fit` there are `coef_`, `intercept_` and `solution_`.

    The intercept is freed by centring the columns, so `solution_` is that of the centred problem. Sparse columns
    stay sparse, at the cost of a second solve.
    """

    def fit(self, X: Any, y: Any, **unknown: Any) -> Self:
        _refuse_keywords(unknown)
        X, y = self._validated(X, y, y_numeric=True, dtype=np.float64)
        if not switch("fit_intercept", self.fit_intercept):
            self._keep(self._solve(X, y, "squared"))
            self.coef_, self.intercept_ = self.solution_.weights, 0.0
            return self
        means, level = np.ravel(X.mean(axis=0)), float(np.mean(y))
        centre = means * (2 * np.ravel((X != 0).sum(axis=0)) > len(y)) if sparse.issparse(X) else means
        X = _with_ones(X - sparse.csr_matrix(centre)[np.zeros(len(y), int)] if sparse.issparse(X) else X - centre)
        self._keep(self._solve(X, y - level, "squared"))
        w = self.solution_.weights
        if (centre != means).any() and w[-1] and self.solution_.status == "converged":
            # Beside centred columns the weight of the ones is 0, and so is its penalty. Sparse columns are not
            # centred, but all weights are affine in the level: a second fit shows at which level that weight is 0.
            other = self._solve(X, y - level - np.std(y), "squared").weights
            w = w + (other - w) * w[-1] / (w[-1] - other[-1])
        self.coef_, self.intercept_ = w[:-1], level - float(means @ w[:-1])
        return self

    def predict(self, X: Any) -> Vector:
        return self._scores(X)


def _with_ones(X: Any) -> sparse.csr_matrix:
    return sparse.hstack([sparse.csr_matrix(X), np.ones((X.shape[0], 1))], format="csr")


def _refuse_weights(keywords: dict[str, Any]) -> None:
    for name in _WEIGHTS:
        if keywords.get(name) is not None:
            raise UserError(f"{name} is not supported: every row counts alike. Repeat or resample rows to weight them.")


def _refuse_keywords(keywords: dict[str, Any]) -> None:
    _refuse_weights(keywords)
    for name in keywords.keys() - _WEIGHTS:
        raise TypeError(f"fit() got an unexpected keyword argument {name!r}")

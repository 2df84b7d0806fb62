"""`solve` as scikit-learn's estimators, for pipelines and cross-validation."""

import warnings
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from aide_repro.algorithms.method import Method
from aide_repro.api import solve
from aide_repro.arrays import Vector
from aide_repro.checks import one_of, whole
from aide_repro.errors import UserError
from aide_repro.problems.losses import LOSSES

__all__ = ["LinearClassifier", "LinearRegressor"]


class _Linear(BaseEstimator):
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

    def _solve(self, X: Any, y: Vector, loss: str) -> tuple[Vector, float]:
        """The weights and the intercept, which is that of a column of ones."""
        if self.fit_intercept:
            X = sparse.hstack([sparse.csr_matrix(X), np.ones((len(y), 1))], format="csr")
        own: dict[str, Any] = {
            "loss": loss,
            "c": self.c,
            "nodes": min(whole("nodes", self.nodes), len(y)),
            "iterations": self.iterations,
        }
        for name in own.keys() & (self.settings or {}):
            raise UserError(f"{name} cannot be among the settings. Use the estimator's own parameters.")
        self.solution_ = solve(X, y, self.algorithm, **own, **self.settings or {})
        if self.solution_.status != "converged":
            message = f"{self.solution_}. Scale the features, lower c, or allow more iterations."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        w = self.solution_.weights
        return (w[:-1], float(w[-1])) if self.fit_intercept else (w, 0.0)

    def _scores(self, X: Any) -> Vector:
        check_is_fitted(self)
        return validate_data(self, X, accept_sparse="csr", reset=False) @ self.coef_.ravel() + self.intercept_

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags


class LinearClassifier(ClassifierMixin, _Linear):
    """Two classes, with an L2 penalty. `c` is scikit-learn's C, and the intercept is penalised, as in LIBLINEAR.

    `settings` holds any other of `solve`'s. After `fit` there are `coef_`, `intercept_`, `classes_` and `solution_`.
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

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, accept_sparse="csr")
        check_classification_targets(y)
        self.classes_, codes = np.unique(y, return_inverse=True)
        if len(self.classes_) == 1:
            raise UserError("y has only one class. Two are needed.")
        if len(self.classes_) > 2:
            raise UserError("Only binary classification is supported. Wrap this in sklearn's OneVsRestClassifier.")
        w, intercept = self._solve(X, 2.0 * codes - 1, one_of("loss", self.loss, LOSSES))
        self.coef_, self.intercept_ = w[None, :], np.array([intercept])
        return self

    def decision_function(self, X: Any) -> Vector:
        return self._scores(X)

    def predict(self, X: Any) -> NDArray[Any]:
        positive = self._scores(X) > 0
        return self.classes_[positive.astype(int)]

    @available_if(lambda self: self.loss == "logistic")
    def predict_proba(self, X: Any) -> Vector:
        return expit(np.outer(self._scores(X), [-1, 1]))

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags


class LinearRegressor(RegressorMixin, _Linear):
    """Ridge regression, where `c` is 1/alpha. The intercept is penalised only for its distance from the mean of y.

    `settings` holds any other of `solve`'s. After `fit` there are `coef_`, `intercept_` and `solution_`.
    """

    def fit(self, X: Any, y: Any) -> Self:
        X, y = validate_data(self, X, y, accept_sparse="csr", y_numeric=True)
        mean = float(np.mean(y)) if self.fit_intercept else 0.0
        self.coef_, rest = self._solve(X, y - mean, "squared")
        self.intercept_ = mean + rest
        return self

    def predict(self, X: Any) -> Vector:
        return self._scores(X)

"""One whole iteration and the certified optimum, beside the peers, on one thread."""

import warnings

import numpy as np
from common import C, Row, by_turns, dataset, logistic_group, matrix, per_iteration, seconds
from cyanure.estimators import Classifier
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.data import Dataset
from aide_repro.solver.optimum import certify

TARGETS = {"rcv1_subset": (3, 1), "covtype_unscaled": (6, 5)}


def measure() -> list[Row]:
    warnings.simplefilter("ignore")  # the peers are stopped early on purpose
    return [row for name in TARGETS for row in _measure(name)]


def _measure(name: str) -> list[Row]:
    data = dataset(name)
    X, aide = matrix(data), AIDE(step=1, tau=4 / data.n)
    eight = logistic_group(data)
    peers = by_turns(
        {
            "AIDE": per_iteration(eight, aide),
            "cyanure": lambda: _per_epoch(lambda epochs: _cyanure(X, data, epochs)),
            "SAGA": lambda: _per_epoch(lambda epochs: _sklearn(X, data, solver="saga", max_iter=epochs, tol=0)),
        },
        turns=3,
    )
    ours = by_turns({"f*": lambda: seconds(lambda: logistic_group(data).call(certify))}, turns=3)["f*"]
    cyanure, optimum = TARGETS[name]
    rows = [
        ("cyanure's SVRG epoch ÷ an AIDE iteration", peers["cyanure"] / peers["AIDE"], ">=", cyanure),
        ("scikit-learn's SAGA epoch ÷ an AIDE iteration", peers["SAGA"] / peers["AIDE"], ">=", 1),
        ("LIBLINEAR ÷ the certified f*", _liblinear(X, data) / ours, ">=", optimum),
    ]
    return [(f"{name}: {what}", *rest) for what, *rest in rows]


def _per_epoch(fit) -> float:
    """By difference, which leaves out the peer's set-up."""
    return (seconds(lambda: fit(7)) - seconds(lambda: fit(2))) / 5


def _cyanure(X: sparse.csr_matrix, data: Dataset, epochs: int) -> None:
    quiet = {"verbose": False, "n_threads": 1, "tol": 1e-30, "duality_gap_interval": 1000, "fit_intercept": False}
    model = Classifier(
        loss="logistic", penalty="l2", solver="svrg", lambda_1=1 / (C * data.n), max_iter=epochs, **quiet
    )
    model.fit(X, np.array(data.y))


def _sklearn(X: sparse.csr_matrix, data: Dataset, **settings) -> np.ndarray:
    return LogisticRegression(C=C, fit_intercept=False, **settings).fit(X, data.y).coef_[0]


def _liblinear(X: sparse.csr_matrix, data: Dataset) -> float:
    """At the loosest tolerance whose answer has a certificate of 1e-15, or the tightest if none has."""
    lam = 1 / (C * data.n)
    for tol in (1e-8, 1e-10, 1e-12):
        found = []
        took = seconds(lambda: found.append(_sklearn(X, data, solver="liblinear", tol=tol, max_iter=1000)))  # noqa: B023
        gradient = lam * found[0] - X.T @ (data.y * expit(-data.y * (X @ found[0]))) / data.n
        certificate = gradient @ gradient / (2 * lam)
        print(f"  LIBLINEAR at tol {tol:g}: {took:.3g} s, certified to {certificate:.0e}", flush=True)
        if certificate <= 1e-15:
            break
    return took

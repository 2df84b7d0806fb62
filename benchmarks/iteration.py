"""One whole iteration and the certified optimum, beside the peers. One thread unless said."""

import warnings

import numpy as np
from common import Row, by_turns, dataset, matrix, per_iteration, seconds
from cyanure.estimators import Classifier
from scipy import sparse
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

from aide_repro.algorithms import AIDE, CoCoAPlus
from aide_repro.cluster.link import Link
from aide_repro.cluster.team import Team
from aide_repro.data import Dataset
from aide_repro.experiment.optimum import certify
from aide_repro.experiment.tuning.trial import attempt
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES

C = 100
TARGETS = {"rcv1_subset": (3, 1.8, 2.5, 1.5, 1.5, 1.5, 1), "covtype_unscaled": (6, 3.3, 1.5, 2, 1.2, 1.7, 5)}


def measure() -> list[Row]:
    warnings.simplefilter("ignore")  # the peers are stopped early on purpose
    return [row for name in TARGETS for row in _measure(name)]


def _measure(name: str) -> list[Row]:
    data = dataset(name)
    X, aide = matrix(data), AIDE(step=1, tau=4 / data.n)
    w, eight = np.ones(X.shape[1]), _team(data)
    t = by_turns(
        {
            "SciPy": lambda: min(seconds(lambda: X.T @ (X @ w)) for _ in range(3)),
            "AIDE": per_iteration(eight, aide),
            "one trial": _per_trial_iteration(eight, aide, 1),
            "four trials": _per_trial_iteration(eight, aide, 4),
            "CoCoA+": per_iteration(eight, CoCoAPlus(sigma=8)),
            "64 nodes": per_iteration(_team(data, nodes=64), aide),
            "two threads": per_iteration(_team(data, threads=2), aide),
        },
        turns=7,
    )
    peers = by_turns(
        {
            "AIDE": per_iteration(eight, aide),
            "cyanure": lambda: _per_epoch(lambda epochs: _cyanure(X, data, epochs)),
            "SAGA": lambda: _per_epoch(lambda epochs: _sklearn(X, data, solver="saga", max_iter=epochs, tol=0)),
        },
        turns=3,
    )
    ours = by_turns({"f*": lambda: seconds(lambda: _team(data).call(certify))}, turns=3)["f*"]
    cyanure, scipy, lanes, cocoa, nodes, threads, optimum = TARGETS[name]
    rows = [
        ("cyanure's SVRG epoch ÷ an AIDE iteration", peers["cyanure"] / peers["AIDE"], ">=", cyanure),
        ("scikit-learn's SAGA epoch ÷ an AIDE iteration", peers["SAGA"] / peers["AIDE"], ">=", 1),
        ("an AIDE iteration ÷ SciPy's X.T @ (X @ w)", t["AIDE"] / t["SciPy"], "<=", scipy),
        ("four trials ÷ one", t["four trials"] / t["one trial"], "<=", lanes),
        ("a CoCoA+ iteration ÷ an AIDE iteration", t["CoCoA+"] / t["AIDE"], "<=", cocoa),
        ("64 nodes ÷ 8", t["64 nodes"] / t["AIDE"], "<=", nodes),
        ("one thread ÷ two", t["AIDE"] / t["two threads"], ">=", threads),
        ("LIBLINEAR ÷ the certified f*", _liblinear(X, data) / ours, ">=", optimum),
    ]
    return [(f"{name}: {what}", *rest) for what, *rest in rows]


def _team(data: Dataset, nodes: int = 8, threads: int = 1) -> Team:
    team = Team(Link(), threads)
    team.load(LinearProblem(data, LOSSES["logistic"], 1 / (C * data.n), nodes))
    return team


def _per_trial_iteration(team: Team, method: AIDE, trials: int):
    batch = [{"step": method.step * 1.1**k, "tau": method.tau * 2**k} for k in range(trials)]
    return per_iteration(team, method, action=lambda plan: team.call(attempt, method, batch, plan, np.inf, True))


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

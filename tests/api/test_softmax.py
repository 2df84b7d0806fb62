"""`loss="softmax"` through the public interface, against scikit-learn and dense formulas."""

import pickle
from dataclasses import fields

import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from sklearn.linear_model import LogisticRegression
from support import ROOT, small_data

import aide_repro
from aide_repro import UserError, solve
from aide_repro.algorithms import METHODS
from aide_repro.estimators import LinearClassifier
from aide_repro.user_files import load_method

X = np.c_[small_data(n=90, d=8, density=0.4)[0], np.zeros(90)]  # no row uses the last column
CODES = (X @ np.random.default_rng(1).normal(size=(9, 3)) + np.random.default_rng(2).normal(size=(90, 3))).argmax(1)
LABELS = np.array(["ash", "birch", "oak"])
Y = LABELS[CODES]
LAM = 0.05
PROBLEM = {"loss": "softmax", "lam": LAM, "nodes": 3}
REFUSE = {name for name, kind in METHODS.items() if "products" in kind.NEEDS}


def objective(W):
    z = X @ W
    return np.mean(logsumexp(z, axis=1) - z[np.arange(len(z)), CODES]) + LAM / 2 * np.sum(W**2)


@pytest.fixture(scope="module")
def peer():
    return LogisticRegression(C=1 / (LAM * len(X)), fit_intercept=False, solver="newton-cg", tol=1e-13).fit(X, Y)


def test_the_minimum_the_weights_and_the_predictions_are_scikit_learns(peer):
    result = pickle.loads(pickle.dumps(solve(X, Y, **PROBLEM, partition="label", tol=1e-15, iterations=300)))
    assert result.f_star == pytest.approx(objective(peer.coef_.T), abs=1e-12)
    np.testing.assert_allclose(result.weights, peer.coef_.T, atol=1e-6)
    assert list(result.classes) == list(LABELS)
    assert list(result.predict(X)) == list(peer.predict(X))
    assert result.curve["accuracy"].iloc[-1] == pytest.approx(peer.score(X, Y))


@pytest.mark.parametrize("name", sorted(METHODS.keys() - REFUSE))
def test_every_method_that_needs_no_single_product_nears_the_minimum(name, peer):
    safe = {"step": 1.0, "tau": "auto", "mu": 0.1, "s": LAM, "rho": 0.1}
    own = {each.name: safe[each.name] for each in fields(METHODS[name]) if each.default == "tune"}
    result = solve(X, Y, name, **PROBLEM, **own, iterations=20 if name == "fedavg" else 3000, tol=1e-9)
    gap = objective(result.weights) - objective(peer.coef_.T)
    assert gap < (0.1 if name in ("fedavg", "one_shot") else 1e-9)


@pytest.mark.parametrize("solver", ["saga", "gradient", "exact"])
def test_so_does_each_primal_local_solver(solver):
    assert solve(X, Y, "inexact_dane", **PROBLEM, local_solver=solver, step=None, iterations=500).status == "converged"


def test_a_users_method_needs_no_change():
    ef21 = load_method(ROOT / "examples/algorithm/ef21.py")[0](step=1.0, share=0.3)
    assert solve(X, Y, ef21, **PROBLEM, rounds=3000, tol=1e-9).status == "converged"


@pytest.mark.parametrize(
    "choice", [*({"algorithm": name} for name in sorted(REFUSE)), {"local_solver": "sdca"}, {"local_solver": "quartz"}]
)
def test_the_others_refuse_before_f_star_is_sought_and_name_a_method_that_works(choice, monkeypatch):
    monkeypatch.setattr("aide_repro.solver.optimum.minimise", None)
    with pytest.raises(UserError, match=r"single product.*Use algorithm=inexact_dane with local_solver=svrg"):
        solve(X, Y, **PROBLEM, **choice)


def test_a_round_pays_for_every_column_of_every_class():
    curve = solve(X, Y, "gd", **PROBLEM, step=1, iterations=1).curve
    assert curve["bytes_up"].iloc[-1] == 8 * (9 * 3 + 1)


def test_a_run_goes_on_from_its_weights_and_refuses_others():
    whole = solve(X, Y, "gd", **PROBLEM, step=1, iterations=6)
    half = solve(X, Y, "gd", **PROBLEM, step=1, iterations=3)
    np.testing.assert_allclose(
        solve(X, Y, "gd", **PROBLEM, step=1, iterations=3, w0=half.weights).weights, whole.weights
    )
    with pytest.raises(UserError, match="w0 has 3 × 9 weights, and the problem needs 9 × 3"):
        solve(X, Y, "gd", **PROBLEM, w0=half.weights.T)


def test_the_constants(peer):
    found = aide_repro.constants(X, Y, **PROBLEM, partition="contiguous")
    assert found["example_smoothness"] == pytest.approx(LAM + (X**2).sum(axis=1).max() / 2)
    assert found["smoothness"] == pytest.approx(LAM + np.linalg.norm(X, 2) ** 2 / 2 / len(X), rel=1e-3)
    p = softmax(X @ peer.coef_.T, axis=1)
    rows = np.array([np.kron(np.outer(x, x), np.diag(q) - np.outer(q, q)) for x, q in zip(X, p, strict=True)])
    gaps = [np.linalg.norm(part.mean(axis=0) - rows.mean(axis=0), 2) for part in np.split(rows, 3)]
    assert found["delta"] == pytest.approx(max(gaps), rel=1e-5)


@pytest.mark.parametrize(("in_class_0", "status"), [(1.0, "converged"), (0.0, "no_minimiser")])
def test_without_a_penalty_a_feature_that_one_class_lacks_leaves_no_minimiser(in_class_0, status):
    rows = np.array([[1, in_class_0], [1, 1], [1, 1], [1, 0], [1, 0], [1, 0]])
    assert solve(rows, [0, 1, 2] * 2, "lbfgs", loss="softmax", lam=0, nodes=1, tol=1e-12).status == status


@pytest.mark.slow
def test_two_processes_give_the_curve_of_one():
    run = {"step": 1.0, "tau": "auto", "partition": "label", "iterations": 8} | PROBLEM
    one = solve(X, Y, **run).curve[["objective", "accuracy"]]
    two = solve(X, Y, **run, backend="multiprocess", processes=2, score_every=2).curve[["objective", "accuracy"]]
    np.testing.assert_allclose(two[::2], one[::2], rtol=1e-12)


def test_the_estimator_gives_scikit_learns_probabilities(peer):
    ours = LinearClassifier(c=peer.C, fit_intercept=False, settings={"tol": 1e-15}).fit(X, Y)
    np.testing.assert_allclose(ours.predict_proba(X), peer.predict_proba(X), atol=1e-6)
    assert list(ours.predict(X)) == list(peer.predict(X))
    with pytest.raises(UserError, match="softmax"):
        LinearClassifier(loss="smoothed_hinge").fit(X, Y)


def test_softmax_on_two_classes_is_logistic_regression_with_half_the_penalty():
    two = Y == "oak"
    ours = LinearClassifier(loss="softmax", c=1, settings={"tol": 1e-15}).fit(X, two)
    logistic = LinearClassifier(c=2, settings={"tol": 1e-15}).fit(X, two)
    np.testing.assert_allclose(ours.predict_proba(X), logistic.predict_proba(X), atol=1e-6)

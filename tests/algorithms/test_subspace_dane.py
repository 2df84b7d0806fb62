"""Subspace DANE, against optima that NumPy and SciPy find without it."""

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit

from aide_repro import UserError, solve, solve_functions
from aide_repro.algorithms.ours.coarse import Floats
from aide_repro.algorithms.ours.subspace import CAPACITY
from aide_repro.cluster.messages import Quantised, Sum


def examples(n=300, d=100):
    """Correlated sparse rows, of which a node leaves some columns unused."""
    rng = np.random.default_rng(0)
    X = (1 + rng.normal(size=(n, d))) * (rng.random((n, d)) < 2 / np.arange(2, d + 2))
    X[:, 0] = 1
    scores = X @ rng.normal(size=d) + rng.normal(size=n)
    return X / 3, np.where(scores > np.median(scores), 1.0, -1.0)


def objective(w, X, y, loss, lam):
    m = y * (X @ w)
    if loss == "logistic":
        values, slopes = np.logaddexp(0, -m), -expit(-m)
    else:
        values, slopes = np.where(m < 0, 0.5 - m, 0.5 * np.maximum(1 - m, 0) ** 2), -np.clip(1 - m, 0, 1)
    return values.mean() + lam / 2 * w @ w, X.T @ (slopes * y) / len(y) + lam * w


def fitted(X, y, **settings):
    return solve(X, y, algorithm="subspace_dane", **settings)


@pytest.mark.parametrize("loss", ["logistic", "smoothed_hinge"])
@pytest.mark.parametrize(("nodes", "partition"), [(1, "random"), (64, "random"), (2, "label")])
def test_reaches_the_optimum_and_never_rises(loss, nodes, partition):
    X, y = examples()
    problem = X, y, loss, 1e-3
    options = {"ftol": 0, "gtol": 1e-10}
    best = minimize(objective, np.zeros(X.shape[1]), problem, "L-BFGS-B", jac=True, options=options).fun
    result = fitted(X, y, loss=loss, lam=1e-3, nodes=nodes, partition=partition, tol=1e-13)
    assert objective(result.weights, *problem)[0] - best < 1e-12
    assert result.curve.objective.is_monotonic_decreasing


def test_a_failed_step_leaves_the_iterate_where_it_was():
    X, y = examples(n=60, d=30)  # separable, so Newton overshoots the kinks
    result = fitted(X, y, loss="smoothed_hinge", lam=1e-4, nodes=2, tol=1e-12)
    assert result.status == "converged"
    assert result.curve.objective.diff().max() == 0


@pytest.mark.parametrize("d", [1, CAPACITY, 100])
def test_solves_ridge_regression_whatever_the_units(d):
    X, y = examples(n=600, d=d)
    units, y = np.logspace(0, 8, d), y + X[:, 0]
    stacked = np.vstack([X, np.diag(np.sqrt(1e-9 * len(y)) / units)])
    truth = np.linalg.lstsq(stacked, np.append(y, np.zeros(d)))[0]
    result = fitted(X * units, y, loss="squared", lam=1e-9, nodes=2, iterations=40, tol=0)
    np.testing.assert_allclose(result.weights * units, truth, atol=1e-5)


def test_stays_at_an_optimal_start():
    result = fitted(np.ones((4, 2)), np.array([1, -1, 1, -1]), nodes=2, iterations=3, tol=0)
    assert not result.weights.any()


def test_pays_for_one_vector_and_the_small_hessian_up_and_two_vectors_down_in_every_round():
    X, y = examples()
    curve, d = fitted(X, y, c=100, nodes=4, iterations=40, tol=0).curve, X.shape[1]
    assert curve.rounds.tolist() == [0, *range(2, 42)]
    # The basis starts with two vectors, and gains three in a round.
    sizes, spent = np.array([5, 8, 11]), curve.diff()[2:]
    assert spent.bytes_up[:3].tolist() == (8 * (d + 1 + sizes + sizes * (sizes + 1) // 2)).tolist()
    assert spent.bytes_down[:3].tolist() == (8 * (2 * d + 1 + sizes)).tolist()
    assert spent.bytes_up.max() <= 8 * (d + 1 + CAPACITY + CAPACITY * (CAPACITY + 1) // 2)


def wide_examples(d=2100):
    X, y = examples(n=200, d=d)
    X[np.arange(d) % 200, np.arange(d)] += 0.3  # every column is used
    return X, y


@pytest.mark.parametrize(("loss", "partition"), [("logistic", "label"), ("smoothed_hinge", "random")])
def test_on_wide_data_it_sends_short_floats_and_still_reaches_the_optimum(loss, partition, monkeypatch):
    (X, y), sent, add = wide_examples(), [], Sum.add
    monkeypatch.setattr(Sum, "add", lambda self, node, message: sent.append(message) or add(self, node, message))
    result, d = fitted(X, y, loss=loss, lam=1e-3, nodes=4, partition=partition, tol=1e-13), X.shape[1]
    _, gradient = objective(result.weights, X, y, loss, 1e-3)
    assert gradient @ gradient / 2e-3 < 1e-9 and result.curve.suboptimality.iloc[-1] < 1e-12
    assert result.curve.objective.is_monotonic_decreasing
    # Three 16-bit vectors at first, and then 8-bit ones: each with its scale.
    assert result.curve.bytes_up[1] == pytest.approx(8 + 3 * (2 * d + 8) + (d + 8) + 8 * (1 + 2 + 3), abs=2)
    assert result.curve.bytes_down[1] == pytest.approx(8 + 3 * (2 * d + 8) + 2 * (d + 8) + 8 * (1 + 2), abs=2)
    pieces = [piece for message in sent if isinstance(message, tuple) for piece in message]
    bytewise = [piece.vector for piece in pieces if isinstance(piece, Quantised) and piece.bits < 9]
    assert len(bytewise) >= 6 * (len(result.curve) - 1) and max(len(set(v)) for v in bytewise) <= 256


def test_short_floats_are_the_nearest_of_at_most_256():
    v = np.random.default_rng(0).standard_normal(5000) * np.logspace(-15, 3, 5000)
    rounded = Floats(5, 2).rounded(v)
    top = np.floor(np.log2(abs(rounded).max()))
    sizes = np.outer(2.0 ** (top - np.arange(31)), [1, 1.25, 1.5, 1.75]).ravel()
    codes, in_range = np.r_[0, sizes, -sizes], abs(v) >= sizes.min()
    assert len(codes) <= 256 and np.isin(rounded, codes).all()
    np.testing.assert_array_equal(rounded[in_range], codes[abs(v[in_range, None] - codes).argmin(axis=1)])


def test_back_ends_agree():
    X, y = wide_examples()
    settings = {"loss": "smoothed_hinge", "c": 10, "nodes": 4, "iterations": 8, "tol": 0}
    one, two = fitted(X, y, **settings).curve, fitted(X, y, backend="multiprocess", processes=2, **settings).curve
    np.testing.assert_allclose(two.objective, one.objective, rtol=0, atol=1e-10)
    assert two[["rounds", "bytes", "passes"]].equals(one[["rounds", "bytes", "passes"]])


def test_refuses_what_it_cannot_solve():
    X, y = examples()
    with pytest.raises(UserError, match="convex loss"):
        fitted(X, y, loss="sigmoid")
    with pytest.raises(UserError, match="strongly convex"):
        fitted(X, y, lam=0)
    with pytest.raises(UserError, match="examples"):
        solve_functions([lambda w: (w @ w, 2 * w)], 2, "subspace_dane", lam=1.0)

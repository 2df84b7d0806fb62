"""The example methods of federated learning, against twins in plain NumPy, on the problem of EF21's paper."""

import numpy as np
import pytest
from scipy.special import expit
from support import ROOT

from aide_repro import solve
from aide_repro.data import partition
from aide_repro.kernels.sampling import draw_rows
from aide_repro.user_files import load_method

N, D, K, WEIGHT, STEPS = 50, 7, 4, 0.1, 12
RNG = np.random.default_rng(0)
X = RNG.normal(size=(N, D))
Y = np.sign(X @ np.arange(D) + RNG.normal(size=N))
PARTS = partition(Y, K, "random", 0)
L = (X**2).sum(axis=1).max() / 4 + 2 * WEIGHT
PROBLEM = {"lam": 0, "nodes": K, "penalty": "nonconvex", "penalty_weight": WEIGHT, "iterations": STEPS, "tol": 0}


def gradient(k, w, rows=slice(None)):
    """Of Fₖ, from these of its rows."""
    own = PARTS[k][rows]
    loss = -X[own].T @ (Y[own] * expit(-Y[own] * (X[own] @ w))) / len(own)
    return K * len(PARTS[k]) / N * loss + WEIGHT * 2 * w / (1 + w**2) ** 2


def streams():
    """The one that all share, and each node's."""
    return np.random.default_rng([0, 0, 2]), [np.random.default_rng([0, k, 1]) for k in range(K)]


def run(name, **settings):
    method = load_method(ROOT / f"examples/algorithm/{name}.py")[0](**settings)
    return solve(X, Y, method, **PROBLEM)


def test_feddane():
    shared, own = streams()
    w = np.zeros(D)
    for _ in range(STEPS):
        g = np.mean([gradient(k, w) for k in shared.choice(K, 2, replace=False)], axis=0)
        ends = []
        for k in shared.choice(K, 2, replace=False):
            x = w
            for i in draw_rows(own[k], len(PARTS[k]), len(PARTS[k])):
                x = x - 0.5 / L * (gradient(k, x, [i]) - gradient(k, w, [i]) + g + 0.3 * (x - w))
            ends.append(x)
        w = np.mean(ends, axis=0)
    result = run("feddane", step=0.5, mu=0.3)
    np.testing.assert_allclose(result.weights, w, atol=1e-12)
    assert result.curve["bytes_up"].iloc[-1] == STEPS * 2 * 8 * D / 2  # half of the nodes send in each round


def test_marina():
    shared, own = streams()
    w = np.zeros(D)
    g = np.mean([gradient(k, w) for k in range(K)], axis=0)
    full_rounds = 1
    for _ in range(STEPS - 1):
        previous, w = w, w - g / L
        if shared.random() < 0.3:
            g = np.mean([gradient(k, w) for k in range(K)], axis=0)
            full_rounds += 1
            continue
        for k in range(K):
            rows = draw_rows(own[k], len(PARTS[k]), 5)
            mask = np.isin(np.arange(D), own[k].choice(D, 2, replace=False))
            g = g + mask * D / 2 * (gradient(k, w, rows) - gradient(k, previous, rows)) / K
    result = run("marina", step=1.0, share=0.25, batch=5, p=0.3)
    assert 1 < full_rounds < STEPS
    np.testing.assert_allclose(result.weights, w - g / L, atol=1e-12)
    assert result.curve["passes"].iloc[-1] == pytest.approx(full_rounds + (STEPS - full_rounds) * K * 2 * 5 / N)


def test_ef21_with_the_nonconvex_penalty():
    w = np.zeros(D)
    estimates = np.zeros((K, D))
    for _ in range(STEPS):
        for k in range(K):
            change = gradient(k, w) - estimates[k]
            estimates[k] += change * (abs(change) >= np.sort(abs(change))[-2])
        w = w - estimates.mean(axis=0) / L
    np.testing.assert_allclose(run("ef21", step=1.0, share=0.25).weights, w, atol=1e-12)

"""The methods since the paper, against dense twins of their published rules, and against SciPy's optimum."""

import ast
import re
import sys
from itertools import islice, pairwise

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from support import ROOT, SLOPE, VALUE, linear_problem, simulated, small_data

import aide_repro
from aide_repro.algorithms import METHODS
from aide_repro.cluster.cluster import Cluster
from aide_repro.data import partition
from aide_repro.local.objective import LocalObjective

NAMES = ["giant", "dane_hb", "spag", "acc_s_dane", "commdir", "scaffnew", "fedavg", "newton", "master_lbfgs"]
X, Y = small_data()
X = 3 * X  # far from a quadratic, so that the searches have something to do
(N, D), K, LAM = X.shape, 3, 0.003
PARTS = partition(Y, K, "label", 0)
L = LAM + 0.25 * (X**2).sum(axis=1).max()
ZERO = np.zeros(D)


def fast(name, iterations=6, **settings):
    cluster = simulated(linear_problem(X, Y, "logistic", LAM, K, "label"))
    return np.array(list(islice(METHODS[name](**settings).iterates(cluster), iterations))), cluster.ledger.rounds


def F(k, w):
    return K / N * VALUE["logistic"](X[PARTS[k]] @ w, Y[PARTS[k]]).sum() + LAM / 2 * w @ w


def dF(k, w):
    return K / N * X[PARTS[k]].T @ SLOPE["logistic"](X[PARTS[k]] @ w, Y[PARTS[k]]) + LAM * w


def ddF(k, w):
    p = expit(X[PARTS[k]] @ w)
    return K / N * (X[PARTS[k]].T * p * (1 - p)) @ X[PARTS[k]] + LAM * np.eye(D)


def mean(function, w):
    return np.mean([function(k, w) for k in range(K)], axis=0)


def tilted(k, linear, mu):
    """argmin Fₖ(x) + ⟨linear, x⟩ + (μ/2)‖x‖²"""
    slope, bend = (lambda x: dF(k, x) + linear + mu * x), (lambda x: ddF(k, x) + mu * np.eye(D))
    x = minimize(lambda x: F(k, x) + linear @ x + mu / 2 * x @ x, ZERO, jac=slope, hess=bend, method="trust-exact").x
    for _ in range(3):
        x = x - np.linalg.solve(bend(x), slope(x))
    return x


def S(k, y, mu):
    return tilted(k, mean(dF, y) - dF(k, y) - mu * y, mu)


def test_giant():
    w, expected, steps = ZERO, [], []
    for _ in range(6):
        g = mean(dF, w)
        p = np.mean([np.linalg.solve(ddF(k, w) + 1e-4 * np.eye(D), g) for k in range(K)], axis=0)
        steps.append(next(t for t in 0.25 ** np.arange(6) if mean(F, w - t * p) <= mean(F, w) - 0.1 * t * p @ g))
        expected.append(w := w - steps[-1] * p)
    ours, rounds = fast("giant", mu=1e-4)
    np.testing.assert_allclose(ours, expected, atol=1e-9)
    assert min(steps) < 1 and rounds == 1 + 2 * 6 + sum(step < 1 for step in steps[:-1])


def test_dane_hb():
    mu, s = 0.2, 0.01
    expected = [tilted(0, ZERO, mu)] * 2
    for _ in range(5):
        expected.append(S(0, expected[-1], mu) + (1 - (s / (s + 2 * mu)) ** 0.5) ** 2 * (expected[-1] - expected[-2]))
    ours, rounds = fast("dane_hb", mu=mu, s=s, accuracy=1e-12)
    np.testing.assert_allclose(ours, expected[1:], atol=1e-9)
    assert rounds == 6


def test_spag():
    def slope(x):
        return dF(0, x) + mu * x

    def distance(a, b):
        return F(0, a) - F(0, b) + mu / 2 * (a @ a - b @ b) - slope(b) @ (a - b)

    mu, s = 0.02, 0.01
    x = v = tilted(0, ZERO, mu)
    sigma, A, B, G, expected, tried = s / (s + 2 * mu), 0, 1, 1, [], []
    while len(expected) < 8:
        G = max(G / 2, 1) / 2
        while True:
            tried.append(G := 2 * G)
            a = np.roots([G - sigma, -(B + A * sigma), -A * B]).max()
            alpha, eta = a / (A + a), a / (B + a * sigma)
            beta = sigma * eta
            expected.append(y := ((1 - alpha) * x + alpha * (1 - beta) * v) / (1 - alpha * beta))
            v1 = tilted(0, -((1 - beta) * slope(v) + beta * slope(y) - eta * mean(dF, y)), mu)
            x1 = (1 - alpha) * x + alpha * v1
            if distance(x1, y) <= alpha**2 * G * ((1 - beta) * distance(v1, v) + beta * distance(v1, y)) + 1e-13:
                break
        x, v, A, B = x1, v1, A + a, B + a * sigma
    ours, rounds = fast("spag", 8, mu=mu, s=s, accuracy=1e-12)
    np.testing.assert_allclose(ours, expected[:8], atol=1e-7)
    assert rounds == 8 and max(tried[:8]) > 1


def test_acc_s_dane(monkeypatch):
    solve = LocalObjective.solve
    monkeypatch.setattr(LocalObjective, "solve", lambda self, gradient, mu, accuracy: solve(self, gradient, mu))
    mu, s, A, B, x, v, expected = 0.1, 0.01, 0, 1, ZERO, ZERO, []
    for _ in range(6):
        a = np.roots([mu, -B, -A * B]).max()
        y = (A * x + a * v) / (A + a)
        own = [S(k, y, mu) for k in range(K)]
        expected.append(x := np.mean(own, axis=0))
        v = (B * v + a * s * x - a * np.mean([dF(k, own[k]) for k in range(K)], axis=0)) / (B + a * s)
        A, B = A + a, B + a * s
    ours, rounds = fast("acc_s_dane", mu=mu, s=s)
    np.testing.assert_allclose(ours, expected, atol=1e-9)
    assert rounds == 12


def test_acc_s_dane_solves_to_its_rule():
    cluster, y, mu = simulated(linear_problem(X, Y, "logistic", LAM, K, "label")), np.ones(D), 1e-4
    x, slope = METHODS["acc_s_dane"](mu, 1).local_solve(cluster, y, mean(dF, y), cluster.nodes[1])
    np.testing.assert_allclose(slope, dF(1, x), atol=1e-13)
    assert np.linalg.norm(slope + mean(dF, y) - dF(1, y) + mu * (x - y)) <= mu / 2 * np.linalg.norm(x - y)


def test_commdir():
    w, step, recent, expected = ZERO, ZERO, [], []
    for _ in range(6):
        g, H = mean(dF, w), mean(ddF, w)
        recent = [*recent, g, step][-4:]
        P = np.array([g / H.diagonal(), *recent]).T
        step = -P @ np.linalg.pinv(P.T @ H @ P, 1e-12) @ P.T @ g
        while mean(F, w + step) > mean(F, w) + 0.01 * g @ step:
            step = 0.4 * step
        expected.append(w := w + step)
    ours, rounds = fast("commdir", memory=2)
    np.testing.assert_allclose(ours, expected, atol=1e-7)
    assert rounds == 13


def test_scaffnew():
    gamma, p, coin = 0.9 / L, 0.3, np.random.default_rng([0, 0, 2])
    x, h, expected = np.zeros((K, D)), np.zeros((K, D)), []
    for heads in [flip == 1 for _ in range(6) for flip in range(coin.geometric(p), 0, -1)]:
        x = x - gamma * (np.array([dF(k, x[k]) for k in range(K)]) - h)
        if heads:
            h, x = h + p / gamma * (x.mean(axis=0) - x), np.tile(x.mean(axis=0), (K, 1))
            expected.append(x[0])
    np.testing.assert_allclose(fast("scaffnew", step=0.9, p=p)[0], expected, atol=1e-12)


def test_fedavg():
    shared, own = np.random.default_rng([0, 0, 2]), [np.random.default_rng([0, k, 1]) for k in range(K)]
    w, expected = ZERO, []
    for _ in range(6):
        ends = []
        for k in shared.choice(K, 2, replace=False):
            x, size = w, len(PARTS[k])
            for _ in range(4):
                i = PARTS[k][own[k].integers(size, size=-(-size // 2), dtype=np.uint32)]
                x = x - 0.9 / L * (K * size / N * X[i].T @ SLOPE["logistic"](X[i] @ x, Y[i]) / len(i) + LAM * x)
            ends.append(x)
        expected.append(w := np.mean(ends, axis=0))
    np.testing.assert_allclose(fast("fedavg", step=0.9, share=0.6, passes=2, local_steps=4)[0], expected, atol=1e-12)


@pytest.mark.parametrize("step", [0.9, 0.999 * L / LAM])  # the second shrinks w to nothing in every step
def test_fedavg_on_single_rows(step):
    own, w, expected = [np.random.default_rng([0, k, 1]) for k in range(K)], ZERO, []
    for _ in range(6):
        ends = []
        for k in range(K):
            x, size = w, len(PARTS[k])
            for i in PARTS[k][own[k].integers(size, size=3 * size, dtype=np.uint32)]:
                x = x - step / L * (K * size / N * SLOPE["logistic"](X[i] @ x, Y[i]) * X[i] + LAM * x)
            ends.append(x)
        expected.append(w := np.mean(ends, axis=0))
    ours = fast("fedavg", step=step, share=1, passes=3, single_rows=True)[0]
    np.testing.assert_allclose(ours, expected, rtol=1e-6, atol=1e-12)


def halving(start, direction, rounds, f=lambda w: mean(F, w)):
    """The points that are tried, one a round, when a rise of f halves the step. `direction` sees the accepted ones."""
    accepted, tried = [start], []
    while len(tried) < rounds:
        step = direction(accepted)
        tried.append(accepted[-1] + step)
        while f(tried[-1]) > f(accepted[-1]) + 1e-14:
            step = step / 2
            tried.append(accepted[-1] + step)
        accepted.append(tried[-1])
    return tried[:rounds], len(tried) - len(accepted) + 1


def test_newton():
    """With the hinge, whose kinks make it overshoot."""

    def direction(accepted):
        margins = Y * (X @ (w := accepted[-1]))
        bent = X[(margins >= 0) & (margins < 1)]
        gradient = X.T @ SLOPE["smoothed_hinge"](X @ w, Y) / N + LAM * w
        return -np.linalg.solve(bent.T @ bent / N + LAM * np.eye(D), gradient)

    expected, halvings = halving(
        ZERO, direction, 8, lambda w: VALUE["smoothed_hinge"](X @ w, Y).mean() + LAM / 2 * w @ w
    )
    cluster = simulated(linear_problem(X, Y, "smoothed_hinge", LAM, K, "label"))
    np.testing.assert_allclose(list(islice(METHODS["newton"]().iterates(cluster), 8)), expected, atol=1e-9)
    assert halvings and cluster.ledger.rounds == 8


def test_newton_refuses_wide_data_and_a_singular_hessian():
    with pytest.raises(aide_repro.UserError, match="up to 2,000 columns, and this data uses 2,001"):
        aide_repro.solve(np.ones((3, 2001)), [1, 1, -1], "newton", nodes=1)
    with pytest.raises(aide_repro.UserError, match="positive definite"):
        aide_repro.solve(np.ones((4, 2)), [1, 2, 3, 4], "newton", nodes=1, loss="squared", lam=0)


def test_master_lbfgs(monkeypatch):
    """The twin updates the inverse Hessian as a matrix."""

    def damping(k, w):
        curved = ddF(k, w).diagonal() - LAM
        return curved.sum() / len(PARTS[k]) * min(1, X[PARTS[k]].any(axis=0).sum() / len(PARTS[k]))

    def direction(accepted):
        w = accepted[-1]
        H = np.linalg.inv(ddF(0, w) + damping(0, w) * np.eye(D))
        pairs = [(b - a, mean(dF, b) - mean(dF, a)) for a, b in pairwise(accepted)][-3:]
        for s, y in pairs[-1:]:
            H *= s @ y / (y @ H @ y)
        for s, y in pairs:
            left = np.eye(D) - np.outer(s, y) / (s @ y)
            H = left @ H @ left.T + np.outer(s, s) / (s @ y)
        return -H @ mean(dF, w)

    monkeypatch.setattr("aide_repro.algorithms.later.master_lbfgs.START_ACCURACY", 1e-13)
    start = np.mean([tilted(k, ZERO, damping(k, ZERO)) for k in range(K)], axis=0)
    ours, rounds = fast("master_lbfgs", 9, memory=3)
    np.testing.assert_allclose(ours, [start, *halving(start, direction, 8)[0]], atol=1e-8)
    assert rounds == 9


@pytest.mark.parametrize("name", NAMES)
def test_tuned_all_but_fedavg_reach_the_optimum(name):
    def objective(w):
        return VALUE["logistic"](X @ w / 3, Y).mean() + 0.05 * w @ w

    best = minimize(objective, ZERO, method="BFGS", tol=1e-9).fun
    less_work = {"local_steps": 2} if name == "fedavg" else {}
    result = aide_repro.solve(X / 3, Y, name, lam=0.1, nodes=3, rounds=60, **less_work)
    gap = objective(result.weights) - best
    assert 1e-6 < gap < 0.1 * (objective(ZERO) - best) if name == "fedavg" else abs(gap) < 1e-11


@pytest.mark.parametrize("name", NAMES)
def test_it_uses_the_public_interface_alone(name):
    tree = ast.parse((ROOT / "aide_repro/algorithms/later" / f"{name}.py").read_text())
    nodes = list(ast.walk(tree))
    modules = {alias.name for each in nodes if isinstance(each, ast.Import) for alias in each.names}
    for each in (each for each in nodes if isinstance(each, ast.ImportFrom)):
        if each.module == "aide_repro":
            assert {alias.name for alias in each.names} <= set(aide_repro.__all__)
        else:
            modules.add(each.module or ".")
    assert {module.partition(".")[0] for module in modules} <= {"numpy", *sys.stdlib_module_names}

    cluster = simulated(linear_problem(X, Y, "logistic", LAM))
    objects = cluster, cluster.nodes[0], cluster.local(cluster.nodes[0], ZERO)
    ours = {attribute for each in (*objects, Cluster, aide_repro.Method) for attribute in dir(each)}
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`.*?`", (ROOT / "docs/extending.md").read_text()))))
    used = {each.attr for each in nodes if isinstance(each, ast.Attribute)}
    used |= {
        each.name for kind in nodes if isinstance(kind, ast.ClassDef) for each in kind.body if hasattr(each, "name")
    }
    assert "average" in used and not (used & ours) - documented

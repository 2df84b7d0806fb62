"""`acc_s_dane`: its naive twin, its costs and its pinned curve."""

import numpy as np
import pytest
from counted import GRADIENT, SOLVE, assert_costs, cost, curve, d, pin
from dense import LAM, ZERO, D, K, S, X, Y, dF, fast, mean
from support import linear_problem, simulated

from aide_repro.algorithms import METHODS
from aide_repro.local.objective import LocalObjective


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


def test_its_costs():
    iterations = [GRADIENT + cost(1, 2 * d, 2 + SOLVE)] * 2
    assert_costs(curve("acc_s_dane", mu=0.1, s=0.1), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("acc_s_dane") == pytest.approx((0, 0.645478711233), rel=1e-9)

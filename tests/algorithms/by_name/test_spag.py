"""`spag`: its naive twin, its costs and its pinned curve."""

import numpy as np
import pytest
from counted import NODES, SOLVE, assert_costs, cost, curve, d, pin
from dense import ZERO, F, dF, fast, mean, tilted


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


def test_its_costs():
    # In each iteration the master solves once, and evaluates φ at three points.
    iterations = [cost(1, d / NODES, (3 + SOLVE) / NODES, down=d), cost(1, d, 1 + (3 + SOLVE) / NODES)]
    assert_costs(curve("spag", mu=0.1, s=0.1), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("spag") == pytest.approx((0, 0.659291665573), rel=1e-9)

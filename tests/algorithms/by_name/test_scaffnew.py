"""`scaffnew`: its naive twin, its costs and its pinned curve."""

import numpy as np
import pytest
from counted import assert_costs, cost, curve, d, pin
from dense import D, K, L, dF, fast


def test_scaffnew():
    gamma, p, coin = 0.9 / L, 0.3, np.random.default_rng([0, 0, 2])
    x, h, expected = np.zeros((K, D)), np.zeros((K, D)), []
    for heads in [flip == 1 for _ in range(6) for flip in range(coin.geometric(p), 0, -1)]:
        x = x - gamma * (np.array([dF(k, x[k]) for k in range(K)]) - h)
        if heads:
            h, x = h + p / gamma * (x.mean(axis=0) - x), np.tile(x.mean(axis=0), (K, 1))
            expected.append(x[0])
    np.testing.assert_allclose(fast("scaffnew", step=0.9, p=p)[0], expected, atol=1e-12)


def test_its_costs():
    flips = np.random.default_rng([0, 0, 2]).geometric(0.2, size=2)  # the stream that all nodes share
    iterations = [cost(1, d, count) for count in flips]
    assert_costs(curve("scaffnew", step=0.5, p=0.2), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("scaffnew") == pytest.approx((0, 0.503195109551), rel=1e-9)

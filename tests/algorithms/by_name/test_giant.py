"""`giant`: its naive twin, its costs and its pinned curve."""

import numpy as np
import pytest
from counted import GRADIENT, assert_costs, cost, curve, d, pin
from dense import ZERO, D, F, K, ddF, dF, fast, mean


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


def test_its_costs():
    # A direction from each node's Hessian, and then a gradient with the values at six steps.
    iteration = cost(1, d, 1) + cost(1, d + 6, 6)
    iterations = [GRADIENT + iteration, iteration]
    assert_costs(curve("giant", mu=0.1), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("giant") == pytest.approx((0, 0.64686495108), rel=1e-9)

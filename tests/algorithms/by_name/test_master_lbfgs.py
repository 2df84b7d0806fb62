"""`master_lbfgs`: its naive twin, its costs and its pinned curve."""

from itertools import pairwise

import numpy as np
import pytest
from counted import NODES, SOLVE, assert_costs, cost, curve, d, pin
from dense import LAM, PARTS, ZERO, D, K, X, ddF, dF, fast, halving, mean, tilted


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


def test_its_costs():
    # The damping takes the Hessian's diagonal. The master then forms its Hessian to apply M⁻¹ once, as it has no pair.
    iterations = [cost(1, d, 2 + SOLVE), cost(1, d + 1, 1 + 2 / NODES, down=d)]
    assert_costs(curve("master_lbfgs"), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("master_lbfgs") == pytest.approx((0, 0.480035496489), rel=1e-9)

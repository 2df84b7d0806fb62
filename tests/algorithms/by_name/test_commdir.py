"""`commdir`: its naive twin, its costs and its pinned curve."""

import numpy as np
import pytest
from counted import DIAGONAL, assert_costs, cost, curve, pin, triangle
from dense import ZERO, F, ddF, dF, fast, mean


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


def test_its_costs():
    # Three new vectors are multiplied with the rows, and the small Hessian grows by two.
    iterations = [2 * DIAGONAL + cost(1, triangle(3), 3), DIAGONAL + cost(1, triangle(5), 3)]
    assert_costs(curve("commdir"), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("commdir") == pytest.approx((0, 0.479673524831), rel=1e-9)

"""`dane`: its naive twin, its costs and its pinned curve."""

import numpy as np
import pytest
from counted import SOLVE, assert_costs, curve, dane, pin
from dense import ZERO, S, fast, tilted


def test_dane_hb():
    mu, s = 0.2, 0.01
    expected = [tilted(0, ZERO, mu)] * 2
    for _ in range(5):
        expected.append(S(0, expected[-1], mu) + (1 - (s / (s + 2 * mu)) ** 0.5) ** 2 * (expected[-1] - expected[-2]))
    ours, rounds = fast("dane_hb", mu=mu, s=s, accuracy=1e-12)
    np.testing.assert_allclose(ours, expected[1:], atol=1e-9)
    assert rounds == 6


def test_its_costs():
    iterations = [dane(SOLVE)] * 2
    assert_costs(curve("dane", mu=0.1), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("dane") == pytest.approx((0, 0.479808420229), rel=1e-9)

"""`cocoa_plus`: its costs and its pinned curve. Its steps are tested in the folder above."""

import pytest
from counted import NODES, assert_costs, cost, curve, d, pin


def test_its_costs():
    iterations = [cost(1, d, 0.5)] * 2
    assert_costs(curve("cocoa_plus", sigma=NODES, passes=0.5), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("cocoa_plus") == pytest.approx((0, 0.481743836013), rel=1e-9)

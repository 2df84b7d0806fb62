"""`admm`: its costs and its pinned curve. Its steps are tested in the folder above."""

import pytest
from counted import SOLVE, assert_costs, cost, curve, d, pin


def test_its_costs():
    iterations = [cost(1, d, 1 + SOLVE), cost(1, d, SOLVE)]
    assert_costs(curve("admm", rho=1), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("admm") == pytest.approx((0, 0.624262579656), rel=1e-9)

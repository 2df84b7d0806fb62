"""`lbfgs`: its costs and its pinned curve. Its steps are tested in the folder above."""

import pytest
from counted import GRADIENT, assert_costs, curve, pin


def test_its_costs():
    iterations = [2 * GRADIENT, GRADIENT]
    assert_costs(curve("lbfgs"), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("lbfgs") == pytest.approx((0, 0.479813017207), rel=1e-9)

"""`agd`: its costs and its pinned curve. Its steps are tested in the folder above."""

import pytest
from counted import GRADIENT, assert_costs, curve, pin


def test_its_costs():
    iterations = [GRADIENT] * 2
    assert_costs(curve("agd", step=1), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("agd") == pytest.approx((0, 0.642272142253), rel=1e-9)

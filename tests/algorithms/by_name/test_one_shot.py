"""`one_shot`: its costs and its pinned curve. Its steps are tested in the folder above."""

import pytest
from counted import SOLVE, assert_costs, cost, curve, d, pin


def test_its_costs():
    iterations = [cost(1, d, 1 + SOLVE)]
    assert_costs(curve("one_shot"), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("one_shot") == pytest.approx((0, 0.485545764006), rel=1e-9)

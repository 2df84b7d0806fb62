"""`distributed_svrg`: its costs and its pinned curve. Its steps are tested in the folder above."""

import pytest
from counted import GRADIENT, assert_costs, cost, curve, d, pin


def test_its_costs():
    iterations = [GRADIENT + cost(1, d + 2, 2.5)] * 2
    assert_costs(curve("distributed_svrg", step=0.1, passes=2.5), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("distributed_svrg") == pytest.approx((1, 0.4845068244), rel=1e-9)

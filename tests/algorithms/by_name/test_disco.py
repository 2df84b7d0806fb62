"""`disco`: its costs and its pinned curve. Its steps are tested in the folder above."""

import pytest
from counted import NODES, assert_costs, cost, curve, d, pin


def test_its_costs():
    # The gradient, and then one Hessian product. The master forms its own Hessian, and adds a flag to each reply.
    iterations = [cost(1, d, 1 + 1 / NODES, down=d + 1) + cost(1, d, 1, down=d + 1)] * 2
    assert_costs(curve("disco", mu=0), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("disco") == pytest.approx((1, 0.479762920013), rel=1e-9)

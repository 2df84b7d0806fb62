"""`aide`: its costs and its pinned curve. Its steps are tested in the folder above."""

import pytest
from counted import assert_costs, curve, dane, pin


def test_its_costs():
    iterations = [3 * dane(2)] * 2
    assert_costs(curve("aide", step=0.1, tau=0.1, inner=3, passes=2), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("aide") == pytest.approx((2, 0.635223401437), rel=1e-9)

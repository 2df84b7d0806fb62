"""`inexact_dane`: its costs and its pinned curve. Its steps are tested in the folder above."""

import pytest
from counted import assert_costs, curve, dane, pin


def test_its_costs():
    iterations = [dane(1 / 3)] * 2
    assert_costs(curve("inexact_dane", step=0.1, passes=1 / 3), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("inexact_dane") == pytest.approx((1, 0.4845068244), rel=1e-9)

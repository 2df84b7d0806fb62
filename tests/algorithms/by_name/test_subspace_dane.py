"""`subspace_dane`: its costs and its pinned curve. Its steps are tested in the folder above."""

import pytest
from counted import DIAGONAL, NODES, SOLVE, assert_costs, cost, curve, d, pin, triangle


def test_its_costs():
    # A pass for the gradient, one for each new vector, one for the small Hessian, and the master's own Hessian.
    # The gradient after the first step is here a multiple of that step, so the basis grows by two, not three.
    # Its slopes in the basis and the small Hessian go up. The step within the basis and two vectors come down.
    iterations = [
        DIAGONAL + cost(0, d, SOLVE) + cost(1, d + 1 + 2 + triangle(2), 4 + 1 / NODES, down=2 * d + 1 + 2),
        cost(1, d + 1 + 4 + triangle(4), 4 + 1 / NODES, down=2 * d + 1 + 4),
    ]
    assert_costs(curve("subspace_dane"), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("subspace_dane") == pytest.approx((2, 0.47971811868), rel=1e-9)

"""`newton`: its naive twin, its costs and its pinned curve."""

from itertools import islice

import numpy as np
import pytest
from counted import assert_costs, cost, curve, d, pin, triangle
from dense import LAM, ZERO, D, K, N, X, Y, halving
from support import SLOPE, VALUE, linear_problem, simulated

import aide_repro
from aide_repro.algorithms import METHODS


def test_newton():
    """With the hinge, whose kinks make it overshoot."""

    def direction(accepted):
        margins = Y * (X @ (w := accepted[-1]))
        bent = X[(margins >= 0) & (margins < 1)]
        gradient = X.T @ SLOPE["smoothed_hinge"](X @ w, Y) / N + LAM * w
        return -np.linalg.solve(bent.T @ bent / N + LAM * np.eye(D), gradient)

    expected, halvings = halving(
        ZERO, direction, 8, lambda w: VALUE["smoothed_hinge"](X @ w, Y).mean() + LAM / 2 * w @ w
    )
    cluster = simulated(linear_problem(X, Y, "smoothed_hinge", LAM, K, "label"))
    np.testing.assert_allclose(list(islice(METHODS["newton"]().iterates(cluster), 8)), expected, atol=1e-9)
    assert halvings and cluster.ledger.rounds == 8


def test_newton_refuses_wide_data_and_a_singular_hessian():
    with pytest.raises(aide_repro.UserError, match="up to 2,000 columns, and this data uses 2,001"):
        aide_repro.solve(np.ones((3, 2001)), [1, 1, -1], "newton", nodes=1)
    with pytest.raises(aide_repro.UserError, match="positive definite"):
        aide_repro.solve(np.ones((4, 2)), [1, 2, 3, 4], "newton", nodes=1, loss="squared", lam=0)


def test_its_costs():
    # The Hessian covers the used columns.
    iterations = [cost(1, d + 1 + triangle(d - 1), 2, down=d)] * 2
    assert_costs(curve("newton"), iterations)


def test_it_keeps_its_curve_or_gets_a_new_revision():
    assert pin("newton") == pytest.approx((0, 0.479659065794), rel=1e-9)

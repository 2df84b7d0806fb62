"""The certificate of f*, against closed forms."""

import numpy as np
import pytest
from support import linear_problem, simulated, small_data

from aide_repro import solve, solve_functions
from aide_repro.problems.functions import FunctionProblem
from aide_repro.problems.quadratic import QUADRATICS
from aide_repro.solver import optimum
from aide_repro.solver.optimum import Optimum, certify

X, Y = small_data()


@pytest.mark.parametrize("lam", [1e-3, 50])
def test_the_error_is_the_whole_gap_where_the_penalty_is_all_the_curvature(monkeypatch, lam):
    """For f(w) = gᵀw + (λ/2)‖w‖², f* = −‖g‖²/2λ. A solver that gets nowhere must own up to all of that."""
    g = np.array([3.0, -4.0])
    monkeypatch.setattr(optimum, "newton", lambda evaluate, hessian, start, enough: start)
    found = certify(simulated(FunctionProblem([lambda w: (g @ w, g)], 2, lam, 1.0, True)))
    assert (found.value, found.error) == pytest.approx((0, 25 / (2 * lam)))


@pytest.mark.parametrize("scale", [1e-8, 1, 1e4])
@pytest.mark.parametrize("lam", [1e-6, 10])
def test_ridge_regression_is_certified_to_the_rounding_of_f_and_no_further(lam, scale):
    y = scale * Y
    w = np.linalg.solve(X.T @ X / len(y) + lam * np.eye(25), X.T @ y / len(y))
    found = solve(X, y, "lbfgs", loss="squared", lam=lam, nodes=3, iterations=1)
    assert found.f_star == pytest.approx(0.5 * np.mean((X @ w - y) ** 2) + 0.5 * lam * w @ w, rel=1e-13, abs=0)
    assert 1e-16 < found.f_star_error / found.f_star < 1e-14


@pytest.mark.parametrize("start", [1e-12, 1e6])
def test_the_solve_goes_on_to_the_rounding_of_f_whatever_its_size(start):
    """Logistic loss needs several Newton steps, so this shows when they stop."""

    def scaled(w):
        margins = Y * (X @ w)
        return start * np.logaddexp(0, -margins).mean(), -start * (Y / (1 + np.exp(margins))) @ X / len(Y)

    found = solve_functions([scaled], 25, "lbfgs", lam=1e-3 * start, iterations=1)
    assert found.f_star_error < 1e-14 * found.f_star


@pytest.mark.parametrize(("loss", "lam"), [("sigmoid", 0.1), ("logistic", 0)])
def test_nothing_is_certified_without_strong_convexity(loss, lam):
    assert certify(simulated(linear_problem(X, Y, loss, lam))) == Optimum(None, None)


def test_nothing_is_certified_where_the_gradient_overflows():
    with np.errstate(all="ignore"):
        assert certify(simulated(FunctionProblem([lambda w: (1.0, w + 1e200)], 2, 0.1, 1.0, True))) == Optimum()


def test_a_quadratics_f_star_has_an_error_that_covers_its_rounding():
    problem = QUADRATICS["related_quadratic"](3, 0.01, dimension=4, smoothness=1, delta=0.01, seed=0)
    cluster = simulated(problem)
    found = certify(cluster)
    nearby = [cluster.evaluate(cluster.minimiser * (1 + 1e-12 * k)).value for k in range(50)]
    assert np.ptp(nearby) <= 2 * found.error and 0 < found.error < 1e-12 * abs(found.value)

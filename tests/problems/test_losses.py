import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import expit
from support import CONVEX, SLOPE, VALUE, linear_problem, simulated, small_data

from aide_repro.kernels.elementary import exp_of_minus_abs, log1p_of_fraction
from aide_repro.problems.losses import LOSSES


def test_exp_and_log_are_within_two_ulps():
    rng = np.random.default_rng(0)
    x = np.concatenate([rng.uniform(-700, 700, 2000), rng.standard_normal(2000), [0.0, 700.0]])
    np.testing.assert_array_max_ulp([exp_of_minus_abs(v) for v in x], np.exp(-abs(x)), maxulp=2)
    x = np.concatenate([rng.random(2000), 10 ** rng.uniform(-300, 0, 2000), [0.0, 1.0]])
    np.testing.assert_array_max_ulp([log1p_of_fraction(v) for v in x], np.log1p(x), maxulp=2)


@pytest.mark.parametrize("loss", VALUE)
@pytest.mark.parametrize("scale", [1, 1e4])
def test_value_and_gradient_equal_the_dense_formulas(loss, scale):
    X, y = small_data(n=301)
    w = scale * np.random.default_rng(1).standard_normal(X.shape[1])
    at = simulated(linear_problem(X, y, loss, 0.01, partition="label")).evaluate(w)
    assert at.value == pytest.approx(VALUE[loss](X @ w, y).mean() + 0.005 * w @ w, rel=1e-14)
    np.testing.assert_allclose(at.gradient, X.T @ SLOPE[loss](X @ w, y) / len(y) + 0.01 * w, rtol=1e-12, atol=1e-15)


@pytest.mark.parametrize("kind", [np.float32, np.int64])
def test_a_users_vector_of_another_type_is_read_as_its_numbers(kind):
    cluster, w = simulated(linear_problem(*small_data(), "logistic", 0.01)), np.arange(25.0) - 12
    values = [cluster.evaluate(each).value for each in (w.astype(kind), w.astype(kind), w)]
    assert values[0] == values[1] == pytest.approx(values[2])


@pytest.mark.parametrize("loss", VALUE)
def test_every_form_of_the_hessian_equals_differences_of_the_gradient(loss):
    X, y = small_data()
    cluster, w = simulated(linear_problem(X, y, loss, 0.01)), np.random.default_rng(1).standard_normal(25)
    shifts = 1e-6 * np.eye(25)
    truth = np.array([cluster.evaluate(w + e).gradient - cluster.evaluate(w - e).gradient for e in shifts]) / 2e-6
    hessian = cluster.hessian(cluster.evaluate(w))
    np.testing.assert_allclose(hessian.matrix(), truth, atol=1e-8)
    np.testing.assert_allclose(hessian.diagonal(), truth.diagonal(), atol=1e-8)
    np.testing.assert_allclose(hessian.times(w), truth @ w, atol=1e-7)


@pytest.mark.parametrize("name", CONVEX)
def test_dual_value_is_the_conjugate(name):
    for y in (-1.0, 1.0):
        for alpha in (0.1 * y, 0.6 * y):
            lowest = minimize_scalar(lambda z, y=y, a=alpha: VALUE[name](z, y) + a * z, bounds=(-9, 9)).fun
            assert LOSSES[name].dual_value(alpha, y) == pytest.approx(lowest, abs=1e-8)


def test_logistic_dual_step_finds_the_root_however_stiff():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        b = rng.choice([0.0, 1.0, rng.random(), 10 ** rng.uniform(-200, 0)])
        margin, stiffness = rng.standard_normal() * 10 ** rng.uniform(-2, 3), 10 ** rng.uniform(-3, 7)
        low, high = -margin - stiffness * (1 - b), -margin + stiffness * b
        for _ in range(90):
            t = (low + high) / 2
            low, high = (low, t) if t + margin + stiffness * (expit(t) - b) > 0 else (t, high)
        assert -LOSSES["logistic"].dual_step(-b, -margin, -1.0, stiffness) == pytest.approx(expit(t), abs=1e-12)

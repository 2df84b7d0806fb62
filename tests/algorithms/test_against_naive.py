"""Each fast method against a naive dense twin, on uneven shards with λ, μ and τ all non-zero."""

from itertools import islice

import numpy as np
import pytest
from scipy.optimize import brentq, minimize
from support import CONVEX, CURVATURE, SLOPE, VALUE, linear_problem, simulated, small_data

from aide_repro.algorithms.classic.admm import ADMM
from aide_repro.algorithms.classic.one_shot import OneShot
from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.algorithms.paper.cocoa_plus import CoCoAPlus
from aide_repro.algorithms.paper.distributed_svrg import DistributedSVRG
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.data import partition

X, Y = small_data()
(N, D), K, LAM = X.shape, 3, 0.03
PARTS = partition(Y, K, "label", 0)


def fast(method, loss, iterations=4, split="label"):
    iterates = islice(method.iterates(simulated(linear_problem(X, Y, loss, LAM, K, split))), iterations)
    return np.array([getattr(iterate, "w", iterate) for iterate in iterates])


def streams():
    return [np.random.default_rng([0, k, 1]) for k in range(K)]


def draw(rng, rows, passes):
    return rows[rng.integers(len(rows), size=round(passes * len(rows)))]


def data_gradient(loss, rows, w):
    return K / N * X[rows].T @ SLOPE[loss](X[rows] @ w, Y[rows])


def best_dual(loss, alpha, z, y, stiffness):
    """The α at which α = −φ′(z + stiffness·Δα)."""
    return brentq(lambda a: a + SLOPE[loss](z + stiffness * (a - alpha), y), -1e3, 1e3, xtol=1e-15)


def svrg(loss, rows, samples, w, G, c, h, weight=1):
    u = np.zeros(D)
    for i in samples:
        change = SLOPE[loss](X[i] @ (w + u), Y[i]) - SLOPE[loss](X[i] @ w, Y[i])
        u = u - h * (weight * change * X[i] + G + c * u)
    return u


def scaled_svrg(loss, rows, *others):
    return svrg(loss, rows, *others, weight=K * len(rows) / N)


def saga(loss, rows, samples, w, G, c, h):
    u, first = np.zeros(D), SLOPE[loss](X @ w, Y)
    table = first.copy()
    for i in samples:
        new, mean = SLOPE[loss](X[i] @ (w + u), Y[i]), G + K / N * X.T @ (table - first)
        u = u - h * (K * len(rows) / N * (new - table[i]) * X[i] + mean + c * u)
        table[i] = new
    return u


def implied_step(loss, w, G, c, alpha):
    return (K / N * X.T @ (alpha + SLOPE[loss](X @ w, Y)) - G) / c


def sdca(loss, rows, samples, w, G, c, h):
    alpha = -SLOPE[loss](X @ w, Y)
    for i in samples:
        z = X[i] @ (w + implied_step(loss, w, G, c, alpha))
        alpha[i] = best_dual(loss, alpha[i], z, Y[i], K / N / c * X[i] @ X[i])
    return implied_step(loss, w, G, c, alpha)


def quartz(loss, rows, samples, w, G, c, h):
    alpha, u, n = -SLOPE[loss](X @ w, Y), np.zeros(D), len(rows)
    theta = 1 / (n + n * K / N / c * CURVATURE[loss] * (X[rows] ** 2).sum(axis=1).max())
    for i in samples:
        u = (1 - theta) * u + theta * implied_step(loss, w, G, c, alpha)
        alpha[i] = (1 - n * theta) * alpha[i] - n * theta * SLOPE[loss](X[i] @ (w + u), Y[i])
    return u


def naive_aide(loss, solver, step, mu, eta, tau, inner, passes, iterations=4, start="previous", momentum="ramp"):
    h, rngs, q = step / (CURVATURE[loss] * (X**2).sum(axis=1).max() + LAM), streams(), LAM / (LAM + tau)
    w, y, iterates = np.zeros(D), np.zeros(D), []
    zeta = {"ramp": np.roots([1, 1 - q, -1]).max(), "constant": q**0.5}[momentum]
    for _ in range(iterations):
        previous, w = w, {"previous": w, "extrapolated": y}[start]
        for _ in range(inner):
            G = eta * (data_gradient(loss, np.arange(N), w) / K + LAM * w + tau * (w - y))
            samples = [draw(rng, rows, passes) for rng, rows in zip(rngs, PARTS, strict=True)]
            w = w + np.mean([solver(loss, PARTS[k], samples[k], w, G, LAM + mu + tau, h) for k in range(K)], axis=0)
        following = np.roots([1, zeta**2 - q, -(zeta**2)]).max()
        y, zeta = w + zeta * (1 - zeta) / (zeta**2 + following) * (w - previous), following
        iterates.append(w)
    return np.array(iterates)


def test_the_shards_are_uneven_and_miss_columns():
    assert len({len(rows) for rows in PARTS}) > 1
    assert not all(X[rows].any(axis=0).all() for rows in PARTS)


@pytest.mark.parametrize(
    ("solver", "loss"),
    [(svrg, "sigmoid"), (saga, "logistic"), (quartz, "logistic")]
    + [(s, loss) for s in (svrg, sdca) for loss in CONVEX],
)
def test_aide_over_each_local_solver(solver, loss):
    settings = {"step": 0.7, "mu": 0.05, "eta": 0.9, "tau": 0.2, "inner": 2, "passes": 1.5}
    ours = fast(AIDE(local_solver=solver.__name__, **settings), loss)
    np.testing.assert_allclose(ours, naive_aide(loss, solver, **settings), atol=1e-11)


def test_aide_with_full_momentum_and_scaled_rows():
    settings = {"step": 0.7, "mu": 0.05, "eta": 0.9, "tau": 0.2, "inner": 2, "passes": 1.5, "momentum": "constant"}
    ours = fast(AIDE(node_scaling=True, **settings), "logistic")
    np.testing.assert_allclose(ours, naive_aide("logistic", scaled_svrg, **settings), atol=1e-11)


def test_aide_started_from_the_extrapolated_point():
    settings = {"step": 0.7, "mu": 0.05, "eta": 0.9, "tau": 0.2, "inner": 2, "passes": 1.5, "start": "extrapolated"}
    np.testing.assert_allclose(fast(AIDE(**settings), "logistic"), naive_aide("logistic", svrg, **settings), atol=1e-11)


@pytest.mark.parametrize("solver", [svrg, saga])
@pytest.mark.parametrize("shrink", [0.999, 1.0])
def test_the_lazy_scale_survives_underflow(solver, shrink):
    step = shrink * (0.25 * (X**2).sum(axis=1).max() + LAM) / (LAM + 50)
    ours = fast(InexactDANE(step=step, mu=50, passes=20, local_solver=solver.__name__), "logistic", 2)
    np.testing.assert_allclose(ours, naive_aide("logistic", solver, step, 50, 1, 0, 1, 20, 2), atol=1e-13)


@pytest.mark.parametrize("loss", CONVEX)
def test_cocoa_plus(loss):
    alpha, rngs, sigma, expected = np.zeros(N), streams(), 2.2, []
    for _ in range(4):
        w, changes = X.T @ alpha / (LAM * N), np.zeros((K, N))
        for rng, rows, change in zip(rngs, PARTS, changes, strict=True):
            for i in draw(rng, rows, 2 / 3):
                z = X[i] @ (w + sigma * X.T @ change / (LAM * N))
                change[i] = best_dual(loss, alpha[i] + change[i], z, Y[i], sigma * X[i] @ X[i] / (LAM * N)) - alpha[i]
        alpha += changes.sum(axis=0)
        expected.append(X.T @ alpha / (LAM * N))
    np.testing.assert_allclose(fast(CoCoAPlus(sigma=sigma, passes="2/3"), loss), expected, atol=1e-11)


@pytest.mark.parametrize(("sampling", "scaling"), [("replacement", False), ("permutation", True)])
def test_algorithm_3_is_inexact_dane_on_the_same_samples(sampling, scaling):
    settings = {"step": 0.8, "passes": 2.5, "sampling": sampling, "node_scaling": scaling}
    ours = fast(DistributedSVRG(**settings), "logistic", 10)
    np.testing.assert_allclose(ours, fast(InexactDANE(**settings), "logistic", 10), atol=1e-13)


def local_minimiser(rows, centre, weight):
    def objective(x):
        value = K / N * VALUE["logistic"](X[rows] @ x, Y[rows]).sum() + weight / 2 * (x - centre) @ (x - centre)
        return value, data_gradient("logistic", rows, x) + weight * (x - centre)

    return minimize(objective, np.zeros(D), jac=True, method="BFGS", tol=1e-12).x


def test_one_shot():
    expected = np.mean([local_minimiser(rows, np.zeros(D), LAM) for rows in PARTS], axis=0)
    np.testing.assert_allclose(fast(OneShot(), "logistic"), [expected], atol=1e-6)


def test_admm():
    z, u, rho, expected = np.zeros(D), np.zeros((K, D)), 0.1, []
    for _ in range(4):
        x = 1.6 * np.array([local_minimiser(PARTS[k], z - u[k], rho) for k in range(K)]) - 0.6 * z
        z = rho * (x + u).mean(axis=0) / (rho + LAM)
        u += x - z
        expected.append(z)
    np.testing.assert_allclose(fast(ADMM(rho=rho), "logistic"), expected, atol=2e-3)  # local solves stop at 1e-3

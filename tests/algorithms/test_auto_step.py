"""`step=auto`: its sums against dense Hessians, its iterates against plain NumPy, its cost and its refusals."""

import numpy as np
import pytest
from support import SLOPE, VALUE, linear_problem, simulated, small_data

from aide_repro import Loss, UserError, solve
from aide_repro.algorithms.ours.auto_step import Descent
from aide_repro.algorithms.paper.inexact_dane import InexactDANE

X, Y = small_data(n=120)
X = X * np.random.default_rng(0).uniform(0.3, 2, (len(X), 1))  # rows of unlike lengths
LAM = 1e-4
UNTUNED = {"step": "auto", "tau": "auto"}


class Huber(Loss):
    def value(self, z, y):
        return 0.5 * (z - y) ** 2 if abs(z - y) < 1 else abs(z - y) - 0.5

    def slope(self, z, y):
        return min(max(z - y, -1.0), 1.0)

    def curvature(self, z, y):
        return 1.0 if abs(z - y) < 1 else 0.0


def stable_step(traces, traces_of_squares, lam):
    return 1 / (np.sum(traces_of_squares) / np.sum(traces) / 1.75 + lam)


def test_aide_takes_the_steps_of_the_rule_and_restarts_from_the_better_point():
    """With one step on each node, an iteration is a gradient step on f + (τ/2)‖w − y‖², whichever row is drawn."""
    lam = 2e-3
    norms = (X**2).sum(axis=1)

    def f(w):
        return VALUE["logistic"](X @ w, Y).mean() + lam / 2 * w @ w

    def tau_and_q():
        tau = max(5 / (4 * h) - 20 * lam, 0)
        return tau, lam / (lam + tau)

    def next_zeta(zeta, q):
        return np.roots([1, zeta**2 - q, -(zeta**2)]).max()

    h = first_h = stable_step(norms / 4, (norms / 4) ** 2, lam)
    w = y = np.zeros(X.shape[1])
    zeta = next_zeta(1.0, tau_and_q()[1])
    values = [f(w)]
    for _ in range(100):
        tau, q = tau_and_q()
        new = w - h * (X.T @ SLOPE["logistic"](X @ w, Y) / len(Y) + lam * w + tau * (w - y))
        rose = f(new) > f(w)
        if not rose:
            later = next_zeta(zeta, q)
            y = new + zeta * (1 - zeta) / (zeta**2 + later) * (new - w)
            w = new
            zeta = later
        curvatures = norms / (2 + 2 * np.cosh(X @ w))
        h = min(stable_step(curvatures, curvatures**2, lam), 1.2 * h)
        if rose:
            y = w
            zeta = next_zeta(1.0, tau_and_q()[1])
        values.append(f(w))
    ours = solve(X, Y, lam=lam, passes=1e-3, iterations=100, tol=0, **UNTUNED).curve["objective"]
    np.testing.assert_allclose(ours, values, rtol=1e-9)
    assert h > 1.1 * first_h and 0 in np.diff(values)


def test_softmax_takes_its_step_from_the_rows_hessians():
    classes = np.random.default_rng(1).integers(3, size=len(X))
    run = {"loss": "softmax", "lam": LAM, "step": "auto", "passes": 1e-3, "tol": 0}
    # The step may grow by a fifth in an iteration, and after a dozen that no longer binds.
    w, later = (solve(X, classes, "inexact_dane", iterations=t, **run).weights for t in (12, 13))
    p = np.exp(X @ w)
    p /= p.sum(axis=1, keepdims=True)
    hessians = [np.kron(np.outer(x, x), np.diag(own) - np.outer(own, own)) for x, own in zip(X, p, strict=True)]
    h = stable_step([np.trace(H) for H in hessians], [np.trace(H @ H) for H in hessians], LAM)
    gradient = X.T @ (p - np.eye(3)[classes]) / len(X) + LAM * w
    np.testing.assert_allclose(later - w, -h * gradient, rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize("algorithm", ["aide", "inexact_dane"])
def test_each_gradient_carries_two_more_numbers_and_the_run_has_one_more_round(algorithm):
    run = {"lam": LAM, "nodes": 4, "iterations": 3} | ({"tau": "auto"} if algorithm == "aide" else {})
    auto = solve(X, Y, algorithm, step="auto", **run)
    fixed = solve(X, Y, algorithm, step=1, **run).curve
    assert not auto.trials and auto.curve["rounds"].tolist() == [0, 3, 5, 7]
    last_gradient = 8 * (X.shape[1] + 1)
    assert auto.curve["bytes_up"].iloc[3] - fixed["bytes_up"].iloc[3] == last_gradient + 4 * 2 * 8


@pytest.mark.parametrize("settings", [{"algorithm": "inexact_dane"}, {"tau": "auto"}, {"tau": 0.01}])
def test_f_never_rises_on_nodes_so_unlike_that_a_fixed_step_diverges(settings):
    rng = np.random.default_rng(0)
    labels = np.repeat([-1.0, 1.0], 400)
    rows = 0.1 * rng.standard_normal((800, 4))
    rows[:400, 0] = 1  # the second node sees next to no curvature along this column
    rows[400:, 1] = 1
    run = {"loss": "squared", "lam": 1e-3, "nodes": 2, "partition": "contiguous", "iterations": 900, "tol": 1e-9}
    assert solve(rows, labels, "inexact_dane", step=1.5, **run).status == "diverged"
    result = solve(rows, labels, step="auto", **run, **settings)
    assert result.status == "converged" and np.diff(result.curve["objective"]).max() <= 0


def test_only_a_failure_without_momentum_and_after_the_start_shortens_the_step_for_good():
    """With the squared loss the rule's own step never changes."""
    descent = Descent(InexactDANE(step=1.0), simulated(linear_problem(X, Y, "squared", LAM)))
    by_rule = descent.h
    far_off = descent.at.w + 100
    assert not descent.move_to(far_off, had_momentum=False)
    assert descent.h == pytest.approx(0.8 * by_rule)
    for had_momentum, share in ((True, 1.0), (False, 0.8)):
        assert not descent.move_to(far_off, had_momentum)
        for _ in range(5):
            assert descent.move_to(descent.at.w - 1e-3 * descent.at.gradient, had_momentum=False)
        assert descent.h == pytest.approx(share * by_rule)


@pytest.mark.parametrize(
    "settings",
    [
        {"loss": "smoothed_hinge"},
        {"local_solver": "saga"},
        {"inner": 2, "momentum": "constant", "sampling": "permutation"},
        {"tau": "tune"},
        {"w0": np.full(X.shape[1], 30.0), "score_every": 4},
        {"optimum": "skip", "tol": 1e-15},
    ],
    ids=str,
)
def test_it_converges_with_other_settings(settings):
    run = {"lam": 1e-2, "nodes": 4, "iterations": 400, "tol": 1e-10} | UNTUNED | settings
    assert solve(X, Y, **run).status == "converged"


def test_a_users_loss_may_be_flat_at_the_start():
    result = solve(X, 5 * Y, loss=Huber(), lam=1e-2, nodes=4, iterations=400, tol=1e-10, **UNTUNED)
    assert result.status == "converged"


def test_it_stays_at_the_minimum_long_after_it_has_arrived():
    curve = solve(X, Y, lam=0.1, nodes=2, iterations=1000, tol=0, **UNTUNED).curve
    assert curve["suboptimality"].iloc[100:].abs().max() < 1e-13


def test_two_processes_give_the_same_curve():
    run = {"lam": LAM, "nodes": 4, "iterations": 20} | UNTUNED
    alone = solve(X, Y, **run).curve
    shared = solve(X, Y, backend="multiprocess", processes=2, **run).curve
    np.testing.assert_allclose(shared[["objective", "bytes"]], alone[["objective", "bytes"]], rtol=1e-10)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"loss": "sigmoid"}, "a convex loss"),
        ({"penalty": "nonconvex"}, "the L2 penalty alone"),
        ({"local_solver": "sdca"}, "svrg or saga"),
        ({"gamma": 0.1}, "no gamma"),
        ({"start": "extrapolated"}, "never evaluates"),
    ],
)
def test_it_is_refused_where_it_cannot_work(settings, cause):
    with pytest.raises(UserError, match=f"algorithm.step=auto .*{cause}"):
        solve(X, Y, **UNTUNED, **settings)

"""AIDE's rule for τ with its restarts, against plain NumPy; and CoCoA+'s ν."""

import numpy as np
import pytest
from support import SLOPE, VALUE, small_data

from aide_repro import UserError, solve

X, Y = small_data(n=120)
LAM = 1e-4


def test_tau_follows_the_rule_and_costs_neither_a_search_nor_a_round():
    L = LAM + 0.25 * (X**2).sum(axis=1).max()
    common = {"lam": LAM, "nodes": 4, "step": 2, "passes": 2, "iterations": 4}
    auto, fixed = solve(X, Y, tau="auto", **common), solve(X, Y, tau=5 / (2 / L * 60) - LAM, **common)
    np.testing.assert_allclose(auto.curve["objective"], fixed.curve["objective"], rtol=1e-12)
    assert not auto.trials and auto.curve["rounds"].tolist() == [0, 2, 4, 6, 8]


def test_where_the_rule_gives_no_tau_it_is_inexact_dane():
    common = {"lam": 1.0, "step": 1, "passes": 8, "iterations": 3}
    plain = solve(X, Y, "inexact_dane", **common).weights
    np.testing.assert_allclose(solve(X, Y, tau="auto", **common).weights, plain, atol=1e-15)


@pytest.mark.parametrize(("step", "is_too_long"), [(2, False), (1000, True)])
def test_the_momentum_restarts_whenever_f_rises_and_the_step_shrinks_if_there_was_none(step, is_too_long):
    """With one step on each node, an iteration is a gradient step on f + (τ/2)‖w − y‖², whichever row is drawn."""
    lam = 1e-3

    def f(w):
        return VALUE["logistic"](X @ w, Y).mean() + lam / 2 * w @ w

    def next_zeta(zeta):
        return np.roots([1, zeta**2 - q, -(zeta**2)]).max()

    h = first_h = step / (lam + 0.25 * (X**2).sum(axis=1).max())
    w = np.zeros(X.shape[1])
    values, restarts = [f(w)], []
    for t in range(150 if step == 2 else 30):
        if t == 0 or values[-1] > values[-2]:
            h *= 0.8 if t - 1 in restarts else 1
            tau = 5 / (4 * h) - lam  # the rule takes m to be 4 at the least
            q = lam / (lam + tau)
            zeta, y, restarts = next_zeta(1.0), w, [*restarts, t]
        new = w - h * (X.T @ SLOPE["logistic"](X @ w, Y) / len(Y) + lam * w + tau * (w - y))
        later = next_zeta(zeta)
        w, y, zeta = new, new + zeta * (1 - zeta) / (zeta**2 + later) * (new - w), later
        values.append(f(w))
    ours = solve(X, Y, tau="auto", lam=lam, step=step, passes=1e-3, iterations=t + 1, tol=0).curve["objective"]
    np.testing.assert_allclose(ours, values, rtol=1e-8)
    assert len(restarts) > 1 and (h < first_h) == is_too_long


def test_a_step_that_is_too_long_for_aide_converges_under_the_rule():
    """Where all rows have one norm, L has no slack, and the squared loss curves that much everywhere."""
    rows = np.random.default_rng(0).choice([-0.2, 0.2], X.shape)
    common = {"loss": "squared", "lam": LAM, "nodes": 2, "step": 3, "iterations": 300, "tol": 1e-9}
    assert solve(rows, Y, tau=5 / (3 * 60), **common).status == "diverged"
    assert solve(rows, Y, tau="auto", **common).status == "converged"


def test_the_step_may_be_tuned_under_the_rule():
    result = solve(X, Y, tau="auto", lam=LAM, iterations=30)
    alone = solve(X, Y, tau="auto", lam=LAM, iterations=30, step=result.params["step"])
    (trial,) = [each for each in result.trials if each["seed"] == 0 and each["params"]["step"] == alone.params["step"]]
    assert trial["error"] == pytest.approx(alone.curve["suboptimality"].iloc[trial["iterations"]], rel=1e-6)


def test_the_rule_is_refused_where_there_is_no_step():
    with pytest.raises(UserError, match="follows from the step"):
        solve(X, Y, tau="auto", local_solver="sdca")


def test_a_misspelt_word_is_answered_with_those_that_are_allowed():
    with pytest.raises(UserError, match=r"but is 'Auto'\. It may also be auto or tune"):
        solve(X, Y, tau="Auto")


def test_cocoa_with_a_share_of_its_changes_still_closes_the_duality_gap():
    curve = solve(X, Y, "cocoa_plus", lam=0.1, nodes=4, sigma=1, nu=1 / 4, iterations=400).curve
    assert curve["duality_gap"].min() >= -1e-14 and curve["duality_gap"].iloc[-1] < 1e-9

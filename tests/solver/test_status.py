"""Whether a run has diverged depends neither on score_every nor on w0."""

import numpy as np
import pytest
from support import small_data

from aide_repro import solve
from aide_repro.solver.status import Bar, ends_diverged

X, Y = small_data()
SMALL = {"nodes": 3, "c": 10, "tol": 0, "threads": 1}


@pytest.mark.parametrize("seed", range(20))
def test_sparse_scoring_hides_no_run_that_ends_far_above_its_start(seed):
    rng = np.random.default_rng(seed)
    last = int(rng.integers(8, 200))
    path = rng.uniform(0, 30, last)
    if seed % 2:  # even one that falls all the way
        path = np.sort(path)[::-1] + 4
    objectives = {0: 1.0} | dict(enumerate(path[:-1], 1)) | {last: 3.5}
    for score_every in (1, 2, 7, 50, 1000):
        scored = {t: value for t, value in objectives.items() if t % score_every == 0 or t == last}
        assert ends_diverged(scored, Bar.at(1.0, 1.0))


def test_two_scored_iterates_that_fall_do_not_show_a_run_on_its_way_back():
    assert ends_diverged({0: 1.0, 80: 1.9, 100: 1.5}, Bar.at(1.0, 1.0))
    assert not ends_diverged({0: 1.0, 80: 1.9, 100: 0.5}, Bar.at(1.0, 1.0))
    assert not ends_diverged({0: 1.0} | {t: 2.5 - t / 100 for t in range(2, 101, 2)}, Bar.at(1.0, 1.0))


@pytest.mark.parametrize("score_every", [1, 3, 20, 1000])
def test_the_status_does_not_depend_on_score_every(score_every):
    def status(step):
        return solve(X, Y, "gd", step=step, score_every=score_every, **SMALL).status

    assert (status(1), status(3000)) == ("max_iterations", "diverged")


@pytest.mark.parametrize("seed", range(6))
def test_resuming_makes_no_healthy_run_diverged(seed):
    """FedAvg hovers at its noise, and ADMM must build its duals anew. Both then lie above their new start."""
    method, settings = [("fedavg", {"step": 1.0}), ("admm", {"rho": 0.01})][seed % 2]
    best = solve(X, Y, "lbfgs", **SMALL).weights
    first = solve(X, Y, method, seed=seed, iterations=150, **settings, **SMALL)
    assert first.status == "max_iterations"
    for w0 in (first.weights, best):
        resumed = solve(X, Y, method, seed=seed, iterations=20 + seed, w0=w0, **settings, **SMALL)
        assert resumed.status == "max_iterations"
    assert resumed.curve["objective"].iloc[-1] > resumed.curve["objective"].iloc[0]


def test_a_resumed_run_can_still_diverge():
    best = solve(X, Y, "lbfgs", iterations=5, **SMALL).weights
    assert solve(X, Y, "gd", step=3000, w0=best, **SMALL).status == "diverged"
    assert solve(X, Y, "gd", step=1e9, w0=best, **SMALL).status == "diverged"


def test_solve_names_epsilon_where_a_run_stalls_at_it():
    def notes(epsilon):
        tall = np.random.default_rng(0).standard_normal((200, 4))
        targets = tall @ np.arange(4.0)
        return solve(tall, targets, "dane", loss="squared", lam=0, nodes=2, iterations=40, epsilon=epsilon).notes

    assert "algorithm.epsilon" in notes(1e-4)[0] and not notes(1e-14)

"""Theorems 1 to 4 on seeded random instances, with local errors as large as γ allows."""

from itertools import islice, pairwise

import numpy as np
import pytest
from scipy.optimize import brentq
from support import linear_problem, simulated, small_data

from aide_repro.algorithms.paper import theory
from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.algorithms.paper.dane import DANE
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.errors import UserError
from aide_repro.local import LOCAL_SOLVERS, LocalSolver
from aide_repro.local.exact import exact
from aide_repro.local.gradient import momentum
from aide_repro.local.inexact import within
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems.quadratic import (
    fewest_rounds,
    hard_quadratic,
    related_quadratic,
    stiff_quadratic,
    stochastic_quadratic,
)
from aide_repro.problems.work import Work
from aide_repro.solver.optimum import certify

norm = np.linalg.norm
SEEDS = range(12)


def path(method, cluster, iterations=8):
    return [cluster.zeros(), *islice(method.prepared(cluster).iterates(cluster), iterations)]


def quadratic(seed, widest=4.0):
    rng = np.random.default_rng(seed)
    lam = 10 ** rng.uniform(-2, -0.5)
    shape = {"dimension": rng.integers(2, 9), "smoothness": 1, "delta": lam * widest * rng.random() ** 2, "seed": seed}
    return related_quadratic(rng.integers(2, 6), lam, **shape), rng


@pytest.fixture(params=["gradient", "away", "short", "random"])
def solver(request, monkeypatch):
    """A real local solver, or one that errs by the whole allowance in a chosen direction."""

    def choose(gamma, option, optimum=None):
        def spoilt(problem, work):
            best = exact(problem)
            away = best.copy()
            if optimum is not None:
                away[:-1] += problem.anchor.w - optimum[problem.node.columns]
            ways = {"away": away, "short": -best, "random": problem.node.rng.standard_normal(len(best))}
            way = ways[request.param] * np.append(np.ones(len(best) - 1), problem.gradient[-1] != 0)
            error = gamma * norm(best) * way / norm(way)

            def excess(share):
                return norm(problem.evaluate(best + share * error).gradient) - gamma * norm(problem.gradient)

            yield best + (brentq(excess, 0, 1) if option == 2 and excess(1) > 0 else 1) * error

        if request.param == "gradient":
            return "gradient"
        monkeypatch.setitem(LOCAL_SOLVERS, "exact", LocalSolver(spoilt))
        return "exact"

    return choose


def test_related_quadratics_have_the_constants_asked_for():
    problem = related_quadratic(5, 0.02, dimension=7, smoothness=3, delta=0.1, seed=1)
    np.testing.assert_allclose(np.linalg.eigvalsh(problem.hessians.mean(axis=0))[[0, -1]], [0.02, 3])
    for parts in (problem.hessians, problem.linear):
        assert max(norm(a - b, 2) for a in parts for b in parts) == pytest.approx(0.1)


def test_stochastic_quadratics_grow_more_related_within_the_bound():
    problems = {n: stochastic_quadratic(4, 0.01, dimension=6, smoothness=2, samples=n, seed=0) for n in (1, 100, 10000)}
    assert np.linalg.eigvalsh(problems[1].hessians)[:, -1] == pytest.approx(2)
    assert 5 < problems[100].relatedness / problems[10000].relatedness < 20
    assert problems[100].relatedness < theory.stochastic_delta(2, 100, 4, 6, 0.05)


@pytest.mark.parametrize("seed", SEEDS)
def test_exact_dane_follows_equation_5(seed):
    problem, rng = quadratic(seed, widest=0.9)
    mu, eta, H, linear = rng.random(), rng.uniform(0.5, 1.2), problem.hessians.mean(0), problem.linear.mean(0)
    for before, after in pairwise(path(DANE(mu=mu, eta=eta), simulated(problem))):
        steps = [np.linalg.solve(H_k + mu * np.eye(problem.d), H @ before + linear) for H_k in problem.hessians]
        np.testing.assert_allclose(after, before - eta * np.mean(steps, axis=0), atol=1e-10)


def worst_contraction(method, problem):
    distances = np.array([norm(w - problem.known_minimiser()) for w in path(method, simulated(problem))])
    return (distances[1:] / distances[:-1])[distances[1:] > 1e-9].max()


def test_theorem_1(solver):
    for seed in SEEDS:
        problem, rng = quadratic(seed, widest=0.9)
        mu, eta, gamma = rng.random() * problem.lam, rng.uniform(0.5, 1.2), rng.uniform(0.05, 0.9)
        method = InexactDANE(mu=mu, eta=eta, gamma=gamma, local_solver=solver(gamma, 1, problem.known_minimiser()))
        assert worst_contraction(method, problem) <= theory.theorem1(problem.hessians, mu, eta, gamma) + 1e-7


def test_theorem_2(solver):
    for seed in SEEDS:
        problem, _ = quadratic(seed)
        settings, rate = theory.theorem2(problem.lam, problem.relatedness)
        method = InexactDANE(theory="theorem2", local_solver=solver(settings["gamma"], 1, problem.known_minimiser()))
        assert worst_contraction(method, problem) <= rate


def test_theorem_3(solver):
    for seed in SEEDS:
        loss = ("logistic", "smoothed_hinge")[seed % 2]
        cluster = simulated(linear_problem(*small_data(seed=seed), loss, 0.05 * (1 + seed), partition="label"))
        f_star, rate = certify(cluster).value, theory.theorem3(cluster.node_smoothness, cluster.lam).rate
        iterates = path(InexactDANE(theory="theorem3", local_solver=solver(1 / 8, 2)), cluster)
        gaps = np.array([cluster.evaluate(w).value - f_star for w in iterates])
        assert rate < 1 and (gaps[1:] <= rate * gaps[:-1]).all()


def test_theorem_4(solver):
    for seed in SEEDS:
        cluster = simulated(linear_problem(*small_data(seed=seed), "sigmoid", 0.0, partition="label"))
        theta = theory.theorem4(cluster.node_smoothness).rate
        assert theta >= 1 / (100 * cluster.node_smoothness)  # as the paper says
        points = [
            cluster.evaluate(w) for w in path(InexactDANE(theory="theorem4", local_solver=solver(1 / 8, 2)), cluster)
        ]
        for before, after in pairwise(points):  # equation 18, whose sum is the theorem
            assert theta * norm(before.gradient) ** 2 <= before.value - after.value


@pytest.mark.parametrize("name", LOCAL_SOLVERS)
@pytest.mark.parametrize(("gamma", "option"), [(0.5, 1), (0.01, 1), (0.5, 2), (0.01, 2)])
def test_the_stopping_bound_implies_the_condition(name, gamma, option):
    rng, local = np.random.default_rng(0), LOCAL_SOLVERS[name]
    for node in simulated(linear_problem(*small_data(), "logistic", 0.0, partition="label")).nodes:
        d = len(node.columns)
        problem = Subproblem(node, node.evaluate(rng.standard_normal(d)), 0.1 * rng.standard_normal(d + 1), 0.02)
        work = Work(1.0, local.safe_step(problem, True) if local.safe_step else 0.0, "replacement")
        u, best = within(gamma, option, problem, local.iterates(problem, work)), exact(problem)
        assert norm(problem.evaluate(best).gradient) < 1e-11
        assert norm(u - best) <= gamma * norm(best)
        assert option == 1 or norm(problem.evaluate(u).gradient) <= gamma * norm(problem.gradient)


@pytest.mark.parametrize(("zeta", "q"), [(1.0, 0.0), (0.3, 0.01), (0.1, 0.01), (1.0, 1.0)])
def test_zeta_solves_its_recurrence(zeta, q):
    following, _ = momentum(zeta, q)
    assert 0 < following <= 1 and following**2 == pytest.approx((1 - following) * zeta**2 + q * following)


@pytest.mark.parametrize("kind", [InexactDANE, AIDE])
def test_the_weakly_convex_case_converges_to_the_perturbed_minimiser(kind):
    problem = stochastic_quadratic(3, 0.0, dimension=5, smoothness=1, samples=500, seed=0)
    method = kind(epsilon=0.05, local_solver="exact", **({"tau": 0.1} if kind is AIDE else {}))
    expected = np.linalg.solve(problem.hessians.mean(0) + 0.05 * np.eye(5), -problem.linear.mean(0))
    np.testing.assert_allclose(path(method, simulated(problem), 60)[-1], expected, atol=1e-9)


def test_the_non_convex_case_takes_the_first_nodes_iterate():
    problem, _ = quadratic(0)
    expected = np.linalg.solve(problem.hessians[0] + 3 * np.eye(problem.d), -problem.linear.mean(0))
    np.testing.assert_allclose(path(DANE(mu=3, aggregate="first"), simulated(problem), 1)[1], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("method", "reason"),
    [
        (InexactDANE(theory="theorem2"), "quadratic"),
        (AIDE(theory="theorem3"), "inexact_dane"),
        (AIDE(theory="corollary3"), "reg.lam=0"),
    ],
)
def test_a_theorem_that_does_not_apply_is_refused(method, reason):
    with pytest.raises(UserError, match=reason):
        method.prepared(simulated(linear_problem(*small_data(), "logistic", 0.1)))


@pytest.mark.parametrize(("delta", "tau", "gamma"), [(2**0.5, 3.0, 1 / 16), (0.25, 0.0, 3 / 32)])
def test_theorem_5_has_the_papers_settings(delta, tau, gamma):
    settings = theory.theorem5(1.0, delta).settings
    assert (settings["tau"], settings["gamma"]) == pytest.approx((tau, gamma))


def test_the_hard_quadratic_is_as_related_as_asked_and_its_bound_is_the_least_error_of_each_round():
    problem = hard_quadratic(2, 2.0, dimension=40, delta=32)
    hessian, linear = problem.hessians.mean(axis=0), problem.linear.mean(axis=0)
    least = [-linear[:m] @ np.linalg.solve(hessian[:m, :m], linear[:m]) / 2 for m in range(1, 41)]
    assert (problem.relatedness, least[-1]) == pytest.approx((32, -1))
    for rounds in (0, 3, 12):
        error = least[rounds] - least[-1]
        assert [fewest_rounds(problem, factor * error) for factor in (1.01, 0.99)] == [rounds, rounds + 1]
    # From any number of coordinates, a node's own work reaches at most one more, and only one of the nodes does.
    for moved in (4, 5):
        reach = [np.flatnonzero(np.linalg.solve(own, np.arange(40) < moved)).max() + 1 for own in problem.hessians]
        assert sorted(reach) == [moved, moved + 1]
    with pytest.raises(UserError, match="Set nodes=2"):
        hard_quadratic(8, 2.0, dimension=40, delta=32)


def test_a_shared_block_raises_the_smoothness_and_leaves_the_rest_of_the_hard_quadratic():
    chain = hard_quadratic(2, 2.0, dimension=40, delta=32)
    problem = stiff_quadratic(2, 2.0, dimension=40, delta=32, shared=5, smoothness=1e4)
    spectrum = np.linalg.eigvalsh(problem.hessians.mean(axis=0))
    least = problem.linear.mean(axis=0) @ problem.known_minimiser() / 2
    assert (problem.relatedness, spectrum[0], spectrum[-1], least) == pytest.approx((32, 2, 1e4, -2))
    np.testing.assert_allclose(problem.known_minimiser()[:40], chain.known_minimiser(), atol=1e-10)
    # Either node finds the shared coordinates by itself.
    for hessian, linear in zip(problem.hessians, problem.linear, strict=True):
        np.testing.assert_allclose(np.linalg.solve(hessian, -linear)[40:], problem.known_minimiser()[40:])
    with pytest.raises(UserError, match="must be below L"):
        stiff_quadratic(2, 2.0, dimension=40, delta=32, shared=5, smoothness=1)

"""A penalty is part of f for every method, oracle and score, or else it is refused."""

from functools import partial
from itertools import islice

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import expit, logsumexp, softmax
from support import ROOT, linear_problem, simulated

from aide_repro import Penalty, UserError, constants, solve, solve_functions
from aide_repro.algorithms import METHODS
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.data import partition
from aide_repro.problems.quadratic import related_quadratic
from aide_repro.solver.fit import solve_problem
from aide_repro.solver.options import Options
from aide_repro.study.sweeps import Sweeps

N, D, K, LAM, WEIGHT = 61, 6, 3, 0.1, 0.05
RNG = np.random.default_rng(0)
X = RNG.normal(size=(N, D)) / 2
X[:21, 0] = 0  # so the first node of a contiguous split lacks this column
Y = np.sign(X @ np.arange(D) + RNG.normal(size=N))
W, V = RNG.normal(size=(2, D))
PROBLEM = {"lam": LAM, "nodes": K, "partition": "contiguous", "penalty_weight": WEIGHT}


def nonconvex(w):
    return np.sum(w**2 / (1 + w**2)), 2 * w / (1 + w**2) ** 2


class Twin(Penalty):
    """Ours, as a user would write it."""

    most_curvature = 2.0
    least_curvature = -0.5

    def value_and_gradient(self, w):
        return nonconvex(w)


class Fused(Penalty):
    """Convex, and it ties each weight to the next."""

    most_curvature = 4.0
    least_curvature = 0.0

    def value_and_gradient(self, w):
        steps = np.diff(w)
        heights = np.sqrt(1 + steps**2)
        return heights.sum(), -np.diff(steps / heights, prepend=0, append=0)


PENALTIES = {"nonconvex": ("nonconvex", nonconvex), "fused": (Fused(), Fused().value_and_gradient)}


def logistic(w, rows=slice(None), weight=1):
    margins = Y[rows] * (X[rows] @ w)
    gradient = -X[rows].T @ (Y[rows] * expit(-margins))
    return weight * np.logaddexp(0, -margins).sum() / N, weight * gradient / N


def objective(loss, penalty):
    def f(w):
        (value, gradient), (added, slope) = loss(w), penalty(w)
        return value + LAM / 2 * w @ w + WEIGHT * added, gradient + LAM * w + WEIGHT * slope

    return f


def minimum(f, d=D):
    """λ outweighs the penalty's concavity here, so there is only one."""
    return minimize(f, np.zeros(d), jac=True, method="BFGS", options={"gtol": 1e-10})


def cluster_with(penalty):
    plain = linear_problem(X, Y, "logistic", LAM, K, "contiguous")
    return simulated(Options(penalty=penalty, penalty_weight=WEIGHT).penalised(plain))


FIXED = {"step": 0.3, "mu": 0.3, "tau": 0.1, "s": 0.1, "rho": 0.2, "sigma": 3.0}
SPECIAL = {"fedavg": {"share": 1, "step": 0.02, "passes": 50, "local_steps": 4}}
NEED_A_PLAIN_LINEAR_MODEL = {"cocoa_plus", "commdir", "subspace_dane"}
NEED_CONVEXITY = {"admm", "disco", "one_shot"}


@pytest.mark.parametrize("kind", PENALTIES)
@pytest.mark.parametrize("name", METHODS)
def test_every_method_ends_at_the_penalised_minimum_or_refuses(name, kind):
    given, formula = PENALTIES[kind]
    own = {key: value for key, value in FIXED.items() if getattr(METHODS[name], key, None) == "tune"}
    settings = PROBLEM | own | SPECIAL.get(name, {}) | {"penalty": given, "iterations": 500, "tol": 1e-13}
    if name in NEED_A_PLAIN_LINEAR_MODEL or (name in NEED_CONVEXITY and kind == "nonconvex"):
        with pytest.raises(UserError, match=r"reg\.penalty"):
            solve(X, Y, name, **settings)
        return
    result = solve(X, Y, name, **settings)
    f = objective(logistic, formula)
    best = minimum(f).x
    if_ignored = minimum(objective(logistic, lambda w: (0, 0))).x
    if name == "one_shot":  # it ends at the mean of the nodes' own minimisers
        parts = partition(Y, K, "contiguous", 0)
        best = np.mean([minimum(objective(partial(logistic, rows=rows, weight=K), formula)).x for rows in parts], 0)
    share = 0.3 if name == "fedavg" else 1e-4  # its noise and its drift remain
    assert np.linalg.norm(result.weights - best) < share * np.linalg.norm(if_ignored - best)
    assert result.curve["objective"].iloc[-1] == pytest.approx(f(result.weights)[0], abs=1e-13)
    assert result.curve["accuracy"].iloc[-1] == np.mean(np.sign(X @ result.weights) == Y)


@pytest.mark.parametrize("solver", ["saga", "sdca", "quartz"])
def test_local_solvers_that_would_miss_the_penalty_refuse_it(solver):
    with pytest.raises(UserError, match=r"no reg\.penalty"):
        solve(X, Y, "inexact_dane", local_solver=solver, penalty=Fused(), **PROBLEM)


@pytest.mark.parametrize("kind", PENALTIES)
def test_every_oracle_has_the_penalty(kind):
    given, formula = PENALTIES[kind]
    cluster = cluster_with(given)
    f = objective(logistic, formula)
    hessian = np.array([(f(W + 1e-6 * unit)[1] - f(W - 1e-6 * unit)[1]) / 2e-6 for unit in np.eye(D)])

    def mean(oracle):
        return np.mean([oracle(node, cluster.local(node, W)) for node in cluster.nodes], axis=0)

    assert mean(lambda _, local: local.value) == pytest.approx(f(W)[0], abs=1e-14)
    np.testing.assert_allclose(mean(lambda _, local: local.gradient), f(W)[1], atol=1e-14)
    by_rows = mean(lambda node, _: cluster.local_gradient(node, W, rows=range(node.size)))
    np.testing.assert_allclose(by_rows, f(W)[1], atol=1e-14)
    np.testing.assert_allclose(mean(lambda _, local: local.hessian()), hessian, atol=1e-7)
    np.testing.assert_allclose(mean(lambda _, local: local.hessian_times(V)), hessian @ V, atol=1e-7)
    if kind == "nonconvex":
        np.testing.assert_allclose(mean(lambda _, local: local.hessian_diagonal()), hessian.diagonal(), atol=1e-7)
    assert cluster.smoothness > np.linalg.eigvalsh(hessian).max()
    with pytest.raises(UserError, match=r"reg\.penalty"):
        cluster.products(cluster.nodes[0], V)


@pytest.mark.parametrize("penalty", ["nonconvex", Twin()], ids=["kernel", "loop"])
@pytest.mark.parametrize("scaled", [False, True])
def test_stochastic_passes_match_naive_ones(penalty, scaled):
    cluster = cluster_with(penalty)
    parts = partition(Y, K, "contiguous", 0)
    h = 0.5 / cluster.L

    def row_gradient(w, i, scale):
        return -scale * Y[i] * expit(-Y[i] * X[i] @ w) * X[i] + LAM * w + WEIGHT * nonconvex(w)[1]

    drawn = [parts[node.index][node.draw(node.size)] for node in cluster.nodes]
    full = objective(logistic, nonconvex)(W)[1]
    ends = []
    for rows in drawn:
        scale = K * len(rows) / N if scaled else 1.0
        w = W
        for i in rows:
            w = w - h * (row_gradient(w, i, scale) - row_gradient(W, i, scale) + full)
        ends.append(w)
    cluster.restart(seed=0, start=W)
    (first,) = islice(InexactDANE(step=0.5, node_scaling=scaled).iterates(cluster), 1)
    np.testing.assert_allclose(first, np.mean(ends, axis=0), atol=1e-13)

    w = W
    for i in drawn[0]:
        w = w - h * row_gradient(w, i, K * len(drawn[0]) / N)
    cluster.restart(seed=0)
    np.testing.assert_allclose(cluster.local(cluster.nodes[0], W).sgd(h), w, atol=1e-13)


def test_a_convex_penalty_has_a_certified_optimum_and_ours_has_none():
    convex = solve(X, Y, "lbfgs", penalty=Fused(), **PROBLEM)
    assert convex.f_star == pytest.approx(minimum(objective(logistic, Fused().value_and_gradient)).fun, abs=1e-13)
    assert convex.status == "converged"
    ours = solve(X, Y, "lbfgs", penalty="nonconvex", **PROBLEM)
    assert ours.f_star is None
    assert ours.status == "stationary"


@pytest.mark.parametrize("penalty", ["nonconvex", Twin()], ids=["ours", "own"])
def test_softmax_takes_a_penalty_and_skips_empty_columns(penalty):
    classes = np.arange(N) % 3
    wide = np.insert(X, 2, 0, axis=1)

    def loss(w):
        z = wide @ w.reshape(-1, 3)
        value = np.mean(logsumexp(z, axis=1) - z[np.arange(N), classes])
        return value, (wide.T @ (softmax(z, axis=1) - np.eye(3)[classes])).ravel() / N

    result = solve(wide, classes, "aide", loss="softmax", step=0.5, tau=0.1, penalty=penalty, **PROBLEM)
    np.testing.assert_allclose(result.weights.ravel(), minimum(objective(loss, nonconvex), 21).x, atol=1e-5)


def test_functions_and_quadratics_take_a_penalty():
    best = minimum(objective(logistic, nonconvex)).x
    for method in ("lbfgs", "newton"):
        result = solve_functions([logistic] * 2, D, method, lam=LAM, penalty="nonconvex", penalty_weight=WEIGHT)
        np.testing.assert_allclose(result.weights, best, atol=1e-5)

    quadratic = related_quadratic(K, LAM, dimension=D, smoothness=1, delta=0.01, seed=0)
    fit = solve_problem(quadratic, METHODS["lbfgs"](), Options(nodes=K, penalty=Fused(), penalty_weight=WEIGHT))
    hessian = quadratic.hessians.mean(axis=0) - LAM * np.eye(D)
    linear = quadratic.linear.mean(axis=0)
    f = objective(lambda w: (w @ hessian @ w / 2 + linear @ w, hessian @ w + linear), Fused().value_and_gradient)
    assert fit.optimum.value == pytest.approx(minimum(f).fun, abs=1e-12)
    assert "distance" not in fit.run.curve[0]  # from the minimiser without the penalty


def test_the_constants_have_the_penalty():
    added = constants(X, Y, penalty="nonconvex", **PROBLEM)["smoothness"] - constants(X, Y, lam=LAM)["smoothness"]
    assert added == pytest.approx(2 * WEIGHT, rel=1e-2)


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("return w @ w, w", "does not fit"),
        ("return w @ w, 2 * w + (np.arange(len(w)) == 3) * 0.01", "does not fit"),
        ("return w @ w, 2 * w[:-1]", "shape"),
        ("return w * w, 2 * w", "single number"),
        ("return w @ w", "a pair"),
        ("return w[0, 0], w", "IndexError"),
        ("return np.log(w).sum(), 1 / w", "not finite"),
        ("return np.sqrt(w @ w), w / np.sqrt(w @ w)", "not finite at w = 0"),
        ("return w @ w, 2 * w + 1e-9 * np.random.rand(len(w))", "two answers"),
        ("return np.sin(w).sum(), np.cos(w)\n    least_curvature = 0", "not convex"),
        ("return w @ w, 2 * w\n    most_curvature = None", "most_curvature"),
    ],
)
def test_a_bad_penalty_is_refused_in_one_line_that_names_its_file(tmp_path, body, words):
    file = tmp_path / "mine.py"
    head = "import numpy as np\nfrom aide_repro import Penalty\nclass Mine(Penalty):\n"
    file.write_text(f"{head}    def value_and_gradient(self, w):\n        {body}\n")
    with pytest.raises(UserError, match=words) as refusal:
        solve(X, Y, "gd", penalty=file, callback=pytest.fail, **PROBLEM)
    assert "mine.py" in str(refusal.value)
    assert "\n" not in str(refusal.value)


def test_a_penalty_that_would_move_an_empty_column_is_refused():
    with pytest.raises(UserError, match="columns that no row uses"):
        solve(np.insert(X, 2, 0, axis=1), Y, "gd", penalty=Fused(), **PROBLEM)


@pytest.mark.parametrize("penalty", ["nonconvex", Twin()], ids=["ours", "own"])
def test_a_model_takes_a_penalty(penalty):
    def first_row(**settings):
        rows = []
        solve(X, Y, "aide", model="mlp", step=0.1, tau=0.1, iterations=1, callback=rows.append, **PROBLEM, **settings)
        return rows[0]

    plain = first_row()
    penalised = first_row(penalty=penalty)
    np.testing.assert_array_equal(penalised["weights"], plain["weights"])
    assert penalised["objective"] - plain["objective"] == pytest.approx(WEIGHT * nonconvex(plain["weights"])[0])


def test_l1_is_said_not_to_be_supported():
    with pytest.raises(UserError, match="L1 penalties are not supported"):
        solve(X, Y, penalty="l1")


def test_the_store_tells_penalties_apart_and_notices_an_edit(tmp_path):
    def key(*words):
        return Sweeps([], tmp_path).job(["algorithm=lbfgs", f"output_root={tmp_path}", *words]).key

    file = tmp_path / "mine.py"
    file.write_text((ROOT / "examples/smooth_l1.py").read_text())
    keys = [
        key(),
        key("reg.penalty=nonconvex"),
        key("reg.penalty=nonconvex", "reg.weight=1"),
        key(f"reg.penalty={file}"),
    ]
    file.write_text(file.read_text().replace("EPSILON = 0.1", "EPSILON = 0.2"))
    keys.append(key(f"reg.penalty={file}"))
    assert len(set(keys)) == 5
    assert key("reg.weight=1") == key()

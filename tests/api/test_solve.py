import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from support import CONVEX, SLOPE, VALUE, small_data

from aide_repro import UserError, solve, solve_functions
from aide_repro.algorithms import METHODS

X, Y = small_data(n=200)
FIXED = {"step": 0.5, "tau": 0.01}


def test_the_weights_are_scikit_learns():
    theirs = LogisticRegression(C=2, fit_intercept=False, solver="newton-cholesky", tol=1e-12).fit(X, Y)
    result = solve(X, Y, c=2, nodes=4)
    assert result.status == "converged"
    np.testing.assert_allclose(result.weights, theirs.coef_[0], atol=1e-4)


def test_squared_loss_is_ridge_regression_on_real_targets():
    targets = X @ np.arange(25.0)
    expected = np.linalg.solve(X.T @ X / 200 + 0.1 * np.eye(25), X.T @ targets / 200)
    np.testing.assert_allclose(solve(X, targets, loss="squared", lam=0.1).weights, expected, atol=1e-5)


@pytest.mark.parametrize("algorithm", ["aide", "cocoa_plus"])
def test_a_seed_decides_the_curve_and_threads_do_not(algorithm):
    def objective(**settings):
        return solve(X, Y, algorithm, iterations=10, **settings).curve["objective"].tolist()

    assert objective(threads=1) == objective(threads=3) != objective(threads=1, seed=1)


@pytest.mark.parametrize(
    ("algorithm", "settings", "rounds", "floats", "passes"),
    [
        ("inexact_dane", {"step": 0.5, "passes": "1/5"}, 2, 2 * 1001, 1.2),
        ("aide", {**FIXED, "inner": 3}, 6, 6 * 1001, 6),
        ("cocoa_plus", {"sigma": 8, "passes": 2}, 1, 1000, 2),
        ("gd", {"step": 1}, 1, 1001, 1),
        ("agd", {"step": 1}, 1, 1001, 1),
    ],
)
def test_the_ledger_counts_the_method_alone_and_bytes_for_the_full_d(algorithm, settings, rounds, floats, passes):
    wide = sparse.hstack([sparse.csr_array((200, 975)), sparse.csr_array(X)])
    result, t = solve(wide, Y, algorithm, iterations=5, **settings), np.arange(6)
    np.testing.assert_allclose(result.curve[["rounds", "bytes", "passes"]], np.outer(t, [rounds, 8 * floats, passes]))
    assert (np.diff(result.curve["seconds"]) > 0).all()
    np.testing.assert_array_equal(
        result.weights, np.r_[np.zeros(975), solve(X, Y, algorithm, iterations=5, **settings).weights]
    )


@pytest.mark.parametrize("loss", CONVEX)
def test_the_duality_gap_bounds_the_suboptimality_and_closes(loss):
    curve = solve(X, Y, "cocoa_plus", loss=loss, lam=0.1, sigma=8, iterations=1000).curve
    assert (curve["duality_gap"] >= curve["suboptimality"] - 1e-15).all() and curve["duality_gap"].iloc[-1] < 1e-9


@pytest.mark.parametrize("loss", ["logistic", "squared"])
def test_divergence_is_an_outcome(loss):
    with warnings.catch_warnings(action="error"):
        result = solve(X, Y, "inexact_dane", loss=loss, step=300, threads=2)
    assert result.status == "diverged" and np.isfinite(result.weights).all()


@pytest.mark.parametrize("problem", [{"loss": "sigmoid"}, {"lam": 0}])
def test_without_a_certificate_there_is_no_f_star(problem):
    result = solve(X, np.where(np.arange(200) % 5, Y, -Y), **problem)
    assert result.f_star is None and result.curve["suboptimality"].isna().all()
    assert result.curve["grad_norm"].iloc[-1] < 0.02 * result.curve["grad_norm"].iloc[0]


AWKWARD = {
    "separable, tiny lambda": (
        X,
        np.sign(X.sum(axis=1) + 1e-3),
        {"lam": 1e-10, "step": 3},
    ),  # far larger steps are chaotic
    "unscaled": (X * np.geomspace(1e-2, 1e5, 25), Y, {}),
    "one row a node": (X[:12], Y[:12], {"nodes": 12}),
    "one feature": (X.sum(axis=1, keepdims=True), Y, {}),
    "one positive": (X, np.where(np.arange(200) == 7, 1, -1), {}),
    "one class a node": (X, Y, {"partition": "label"}),
    "one node": (X, Y, {"nodes": 1}),
    "a node of empty rows": (X * (np.arange(200) >= 25)[:, None], Y, {"partition": "contiguous"}),
}


@pytest.mark.parametrize("loss", ["logistic", "smoothed_hinge"])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_problems_solve(name, loss):
    features, labels, settings = AWKWARD[name]
    with warnings.catch_warnings(action="error"):
        result = solve(features, labels, loss=loss, iterations=30, **settings)
    lam, w, gaps = settings.get("lam", 1 / len(labels)), result.weights, result.curve["suboptimality"]
    assert result.status != "diverged" and result.f_star_error < 1e-12
    assert gaps.min() > -1e-12 and gaps.iloc[-1] < (1 if name == "unscaled" else 0.2) * gaps.iloc[0]
    assert result.curve["objective"].iloc[-1] == pytest.approx(
        VALUE[loss](features @ w, labels).mean() + lam / 2 * w @ w
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"nodes": 201}, "201"),
        ({"nodes": 0}, "nodes must be"),
        ({"nodes": 2.5}, "nodes must be"),
        ({"passes": 0}, "passes must be"),
        ({"passes": "1/0"}, "passes must be"),
        ({"lam": -1}, "reg.lam must be"),
        ({"c": 0}, "reg.c must be"),
        ({"step": -1}, "algorithm.step must be"),
        ({"step": float("nan")}, "algorithm.step must be"),
        ({"gamma": 1}, "below 1"),
        ({"stepp": 1}, "Did you mean 'step'"),
        ({"loss": "logistc"}, "Did you mean 'logistic'"),
        ({"algorithm": "cocoa"}, "Did you mean 'cocoa_plus'"),
        ({"algorithm": "cocoa_plus", "lam": 0}, "strongly convex"),
        ({"algorithm": "disco", "loss": "sigmoid"}, "convex loss"),
        ({"local_solver": "sdca", "loss": "sigmoid"}, "convex loss"),
        ({"loss": "sigmoid", "gamma": 0.1}, "Set algorithm.mu above"),
        ({"algorithm": "dane", "loss": "sigmoid"}, "Set algorithm.mu above"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(UserError, match=message):
        solve(X, Y, **settings)


def test_one_pass_of_the_gradient_solver_is_two_steps_of_gradient_descent_on_one_node():
    local = solve(X, Y, "inexact_dane", local_solver="gradient", step=1, nodes=1, iterations=1)
    np.testing.assert_allclose(local.weights, solve(X, Y, "gd", step=1, nodes=1, iterations=2).weights)
    assert local.curve["passes"].iloc[-1] == 2


def shard_function(rows):
    def function(w):
        z = X[rows] @ w
        return VALUE["logistic"](z, Y[rows]).mean(), X[rows].T @ SLOPE["logistic"](z, Y[rows]) / len(rows)

    return function


FUNCTIONS = [shard_function(rows) for rows in np.split(np.arange(200), 2)]
NEED_ROWS = ["cocoa_plus", "distributed_svrg", "commdir", "subspace_dane"]


@pytest.mark.parametrize("algorithm", [name for name in METHODS if name not in (*NEED_ROWS, "one_shot", "fedavg")])
def test_callables_give_the_linear_models_answer(algorithm):
    result, linear = solve_functions(FUNCTIONS, 25, algorithm, lam=0.05), solve(X, Y, "lbfgs", lam=0.05)
    assert result.status == "converged" and result.f_star == pytest.approx(linear.f_star, abs=1e-14)
    np.testing.assert_allclose(result.weights, linear.weights, atol=2e-5)


def test_callables_are_refused_where_rows_are_needed_or_they_answer_wrongly():
    with pytest.raises(UserError, match="linear model"):
        solve_functions(FUNCTIONS, 25, "cocoa_plus", lam=0.1)
    with pytest.raises(UserError, match="local_solver=gradient"):
        solve_functions(FUNCTIONS, 25, local_solver="svrg")
    with pytest.raises(UserError, match="value, gradient"):
        solve_functions([lambda w: 0.0], 25)


def test_solve_writes_nothing_and_imports_neither_hydra_nor_mlflow(tmp_path):
    script = """import sys, aide_repro
aide_repro.solve([[1.0], [-2.0]], [1, -1], nodes=2, iterations=2)
assert not {"hydra", "mlflow", "omegaconf"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert not list(tmp_path.iterdir())


def test_a_run_that_its_budget_stops_near_the_rounding_of_f_has_not():
    X, y = small_data()
    whole = solve(X, y, "gd", step=0.5, lam=0.1, tol=1e-15, iterations=2000)
    near = whole.curve.query(f"suboptimality < {5e-13 * whole.f_star}").iloc[0]
    for budget in ({"rounds": int(near["rounds"])}, {"bytes_up": near["bytes_up"] + 1}):
        assert solve(X, y, "gd", step=0.5, lam=0.1, tol=1e-15, **budget).status == "max_iterations"


@pytest.mark.parametrize(
    ("settings", "word"),
    [
        ({"step": 1e9, "loss": "squared"}, "smaller step"),
        ({"step": 1, "bytes": 1}, "bytes"),
        ({"step": 1, "tol": 9}, "tol"),
    ],
)
def test_solve_gives_the_advice_that_the_command_gives(settings, word, caplog):
    (note,) = solve(X, Y, "gd", nodes=2, **settings).notes
    assert word in note and note in caplog.text

"""The problem's constants, against the eigenvalues of dense Hessians."""

from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import linalg, optimize
from scipy.special import expit
from support import CURVATURE, ROOT, SLOPE, VALUE, linear_problem, simulated, small_data
from terminal import typed

import aide_repro
from aide_repro import TUNE, Method, Range, UserError
from aide_repro.cluster.process_group import start_processes
from aide_repro.data import partition
from aide_repro.problems.quadratic import related_quadratic

HUBER = ROOT / "examples/huber.py"
FORMULAS = {  # value, slope, curvature and its bound
    "logistic": (VALUE["logistic"], SLOPE["logistic"], lambda z, y: expit(z) * expit(-z), 0.25),
    "smoothed_hinge": (VALUE["smoothed_hinge"], SLOPE["smoothed_hinge"], lambda z, y: abs(y * z - 0.5) < 0.5, 1),
    "squared": (VALUE["squared"], SLOPE["squared"], lambda z, y: np.ones(len(z)), 1),
    "huber": (
        lambda z, y: np.where(abs(z - y) < 1, (z - y) ** 2 / 2, abs(z - y) - 0.5),
        lambda z, y: np.clip(z - y, -1, 1),
        lambda z, y: abs(z - y) < 1,
        1,
    ),
}


def dense(X, y, loss, lam, parts):
    """By the definitions, at SciPy's minimiser."""
    (value, slope, curvature, most), (n, d) = FORMULAS[loss], X.shape

    def f(w):
        return value(X @ w, y).mean() + lam / 2 * w @ w, X.T @ slope(X @ w, y) / n + lam * w

    w = np.zeros(d)
    if loss != "squared":  # whose Hessians are the same everywhere
        w = optimize.minimize(f, w, jac=True, method="L-BFGS-B", options={"ftol": 0, "gtol": 1e-9}).x
    c = curvature(X @ w, y)
    own = [len(parts) / n * (X[rows].T * c[rows]) @ X[rows] + lam * np.eye(d) for rows in parts]
    mean = np.mean(own, axis=0)
    smoothness, example = lam + most * linalg.norm(X, 2) ** 2 / n, lam + most * (X**2).sum(axis=1).max()
    return {
        "smoothness": smoothness,
        "example_smoothness": example,
        "kappa": example / lam,
        "condition": smoothness / lam,
        "delta": max(abs(linalg.eigvalsh(each - mean)).max() for each in own),
        "relative_delta": max(abs(linalg.eigvalsh(each, mean) - 1).max() for each in own),
    }


def parts_of(ids):
    return [np.flatnonzero(ids == each) for each in np.unique(ids)]


@pytest.fixture(params=["dense", "matrix-free"])
def either_way(request, monkeypatch):
    """Narrow data, also treated as wide data is, down to the conjugate gradients."""
    if request.param == "matrix-free":
        monkeypatch.setattr("aide_repro.solver.constants._WIDEST_DENSE", 0)
        monkeypatch.setattr("aide_repro.problems.newton_solver.LARGEST_MATRIX", 0)


@pytest.mark.parametrize(
    ("loss", "split", "shape", "lam"),
    [
        ("logistic", "random", (400, 30), 1e-3),
        ("logistic", "dirichlet", (50, 90), 1e-4),
        ("smoothed_hinge", "label", (200, 40), 1e-2),
        ("squared", "contiguous", (60, 80), 1e-3),
        ("squared", "random", (100, 2), 10.0),
        ("huber", "random", (200, 30), 1e-2),
    ],
)
def test_each_loss_and_split(loss, split, shape, lam, either_way):
    X, y = small_data(*shape)
    found = aide_repro.constants(X, y, loss=HUBER if loss == "huber" else loss, lam=lam, nodes=3, partition=split)
    assert found == pytest.approx(dense(X, y, loss, lam, partition(y, 3, split, 0, 0.5)), rel=0.01)


@pytest.mark.parametrize(
    "change",
    [
        lambda X: X,
        lambda X: X + 30,
        lambda X: X * np.geomspace(1e-2, 1e3, 30),
        lambda X: X[:, :2] @ X[:2] + X[:, 2:3],
        lambda X: np.eye(30)[np.arange(300) % 30],
    ],
    ids=["plain", "uncentred", "unscaled", "low rank", "equal eigenvalues"],
)
def test_unequal_nodes_where_the_smallest_differs_most(change, either_way):
    X, y = small_data(300, 30, density=0.8)
    X, ids = change(X), np.repeat([0, 1, 2, 3], [95, 95, 95, 15])
    found = aide_repro.constants(X, y, loss="squared", lam=1e-3, partition=ids)
    assert found == pytest.approx(dense(X, y, "squared", 1e-3, parts_of(ids)), rel=0.01)


def test_wide_data_never_becomes_a_matrix(monkeypatch):
    monkeypatch.delattr("aide_repro.problems.linear_node._hessian_matrix")
    X, y = small_data(80, 1010, density=0.02)
    ids = np.arange(80) < 30
    found = aide_repro.constants(np.c_[X, np.zeros((80, 5))], y, c=10, partition=ids)  # and columns that no row uses
    within_rows = X @ linalg.orth(X.T)  # across the rows' span, every Hessian is λI
    assert found == pytest.approx(dense(within_rows, y, "logistic", 1 / 800, parts_of(ids)), rel=0.01)


@pytest.mark.parametrize("nodes", [1, 3])
def test_nodes_with_the_same_rows_do_not_differ(nodes, either_way):
    X, y = small_data()
    found = aide_repro.constants(np.tile(X, (nodes, 1)), np.tile(y, nodes), nodes=nodes, partition="contiguous")
    assert found["delta"] < 1e-12 and found["relative_delta"] < 1e-10


@pytest.mark.parametrize(
    ("settings", "undefined", "why"),
    [
        ({"lam": 0}, {"kappa", "condition", "delta", "relative_delta"}, "With λ = 0, f may have many minimisers"),
        ({"loss": "sigmoid"}, {"delta", "relative_delta"}, "not convex"),
        ({"loss": "squared", "lam": 0}, {"kappa", "condition", "relative_delta"}, "has no inverse"),
    ],
)
def test_what_is_undefined_is_none_with_its_reason(settings, undefined, why, either_way, caplog):
    X, y = small_data(20, 25)
    found = aide_repro.constants(X, y, **settings)
    assert {name for name, value in found.items() if value is None} == undefined and why in caplog.text
    assert all(f"{name} is None" in caplog.text for name in undefined)
    most = CURVATURE[settings.get("loss", "logistic")] * linalg.norm(X, 2) ** 2 / 20
    assert found["smoothness"] == pytest.approx(most + settings.get("lam", 1 / 20), rel=1e-4)


def test_least_squares_needs_no_penalty():
    X, y = small_data(200, 5, density=1)
    found = aide_repro.constants(X, y, loss="squared", lam=0, partition=y)
    assert found["relative_delta"] == pytest.approx(dense(X, y, "squared", 1e-12, parts_of(y))["relative_delta"])


def test_a_search_that_does_not_end_gives_no_number(monkeypatch, caplog):
    monkeypatch.setattr("aide_repro.solver.constants._WIDEST_DENSE", 0)
    monkeypatch.setattr("aide_repro.solver.constants._ACCURACY", 1e-9)
    monkeypatch.setattr("aide_repro.problems.eigenvalues._MOST_STEPS", 12)
    X, y = small_data(300, 60)
    assert aide_repro.constants(X + 1, y)["relative_delta"] is None and "ill-conditioned" in caplog.text


def test_a_setting_of_the_method_is_refused():
    with pytest.raises(UserError, match="Unknown setting 'iterations'"):
        aide_repro.constants(*small_data(), iterations=3)


def printed(folder, *words):
    out, error = typed(folder, "constants", *words)
    assert not error
    title, *lines = out.splitlines()
    return title, {name: None if value == "none" else float(value) for name, value, *_ in map(str.split, lines)}


def test_the_command_on_a_users_file_with_a_users_loss(tmp_path):
    X, y = small_data(90, 4, density=1)
    ids = np.repeat([0, 1], [30, 60])
    np.savetxt(tmp_path / "mine.csv", np.c_[X, ids, y], delimiter=",", header="a,b,c,d,who,y", comments="")
    data = "path=mine.csv", "clients=who", "normalize=none", "bias=false", "targets=raw"
    title, found = printed(tmp_path, "dataset=file", *(f"dataset.{each}" for each in data), f"loss={HUBER}")
    assert all(fact in title for fact in ("mine.csv", "huber.py", "clients", "N = 90", "K = 2", f"λ = {1 / 90:.3g}"))
    assert found == pytest.approx(dense(X, y, "huber", 1 / 90, parts_of(ids)), rel=0.01)


def test_the_command_on_quadratics(tmp_path):
    _, found = printed(tmp_path, "dataset=related_quadratic", "dataset.delta=0.1", "reg.lam=0.01", "nodes=2")
    own = related_quadratic(2, 0.01, dimension=20, smoothness=1, delta=0.1, seed=0).hessians
    assert (found["smoothness"], found["condition"], found["delta"]) == (1, 100, 0.05)  # each is halfway to the other
    assert found["relative_delta"] == pytest.approx(abs(linalg.eigvalsh(own[0], own.mean(axis=0)) - 1).max(), rel=1e-3)
    assert "none       It divides by λ" in typed(tmp_path, "constants", "dataset=related_quadratic", "reg.lam=0").out


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("nodes=2,4", "nodes=2,4 names several problems"),
        ("-m", "Unknown option '-m'"),
        ("nodes", "Write key=value"),
        ("--nodes 4", "write nodes=4"),
        ("--config-dir absent", "is no folder"),
    ],
)
def test_a_mistake_in_the_command_gets_one_line(words, said, tmp_path):
    error = typed(tmp_path, "constants", *words.split()).error
    assert said in error and "\n" not in error


@dataclass(frozen=True)
class Descent(Method):
    step: float = TUNE
    smoothness: float | None = None  # None asks the cluster

    def ranges(self, cluster):
        return {"step": Range(cluster.L / cluster.smoothness)}

    def iterates(self, cluster):
        w = cluster.zeros()
        while True:
            gradient = cluster.evaluate(w).gradient
            smoothness = self.smoothness or cluster.smoothness
            w = w - self.step / smoothness * cluster.average(lambda node, g=gradient: g)
            yield w, {"smoothness": smoothness}


def test_the_smoothness_costs_a_run_nothing_and_is_found_only_when_read(monkeypatch):
    X, y = small_data()
    asked = aide_repro.solve(X, y, Descent(1), iterations=5).curve
    smoothness = asked["smoothness"].iloc[-1]
    assert smoothness == pytest.approx(1 / 61 + linalg.norm(X, 2) ** 2 / 61 / 4, rel=1e-4)
    monkeypatch.delattr("aide_repro.cluster.cluster.largest_eigenvalue")
    told = aide_repro.solve(X, y, Descent(1, smoothness), iterations=5).curve
    same = ["objective", "rounds", "bytes", "passes"]
    assert asked[same].equals(told[same])


def test_the_smoothness_of_functions_is_the_mean_of_their_bounds():
    functions = [lambda w: (w @ w / 2 + w[0], w + np.array([1, 0]))] * 2
    curve = aide_repro.solve_functions(functions, 2, Descent(1), lam=0.5, smoothness=3, iterations=1).curve
    assert curve["smoothness"].iloc[-1] == pytest.approx(3.5)


def test_a_task_may_read_the_smoothness_but_not_first():
    cluster = simulated(linear_problem(*small_data(), "logistic", 0.1))
    with pytest.raises(UserError, match="Read it at the start of iterates"):
        cluster.average(lambda node: cluster.smoothness)
    assert cluster.smoothness == pytest.approx(cluster.average(lambda node: cluster.smoothness))


def test_two_processes_find_what_one_does_even_if_the_tuner_asks_first(monkeypatch):
    narrow, wide = small_data(), small_data(40, 1010, density=0.02)

    def findings():
        curve = aide_repro.solve(*narrow, Descent(), nodes=3, iterations=3).curve
        return curve["smoothness"].iloc[-1], *(aide_repro.constants(*data, nodes=2, lam=0.1) for data in (narrow, wide))

    alone = findings()
    with start_processes("multiprocess", 2, None) as group:  # started once for all three
        for module in ("solver.fit", "solver.constants"):
            monkeypatch.setattr(f"aide_repro.{module}.start_processes", lambda *how: nullcontext(group))
        together = findings()
    assert together[0] == pytest.approx(alone[0], rel=1e-9)
    assert together[1] == pytest.approx(alone[1], rel=1e-6) and together[2] == pytest.approx(alone[2], rel=0.01)

"""Models in NumPy: their curves against independent truth, the refusals, and all that a loss's file gets too."""

import json
import pickle
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.special import expit
from sklearn.datasets import dump_svmlight_file, load_digits
from sklearn.metrics import log_loss, r2_score
from sklearn.neural_network import MLPClassifier
from stores import ask_mlflow, without_mlflow
from support import small_data
from terminal import typed

import aide_repro
from aide_repro import Method, Model, UserError, solve
from aide_repro.algorithms import METHODS
from aide_repro.problems import model_problem, model_rows
from aide_repro.problems.mlp import MLP
from aide_repro.user_files import load_model

X, Y = small_data(density=0.4)
THREE = np.array(["cat", "dog", "owl"])[X[:, :3].argmax(axis=1)]
SHORT = {"nodes": 3, "iterations": 4, "tol": 0, "lam": 0.01}
SMALL_MLP = {"name": "mlp", "hidden": 3}


class Logistic(Model):
    classification = True

    def start(self, features, outputs, rng):
        return np.zeros(features)

    def predict(self, w, X):
        return X @ w

    def value_and_gradient(self, w, X, y):
        z = X @ w
        return np.mean(np.logaddexp(0, z) - y * z), X.T @ (expit(z) - y) / len(y)


class SparseLogistic(Logistic):
    sparse = True

    def predict(self, w, X):
        assert sparse.issparse(X)
        return X @ w


@pytest.mark.parametrize("model", [Logistic(), SparseLogistic()])
@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        ("inexact_dane", {"batch": 1}),
        ("aide", {"batch": 1, "tau": 0.1, "node_scaling": True}),
        ("aide", {"batch": 5, "tau": "auto"}),
        ("distributed_svrg", {"batch": 5, "sampling": "permutation"}),
        ("fedavg", {}),
    ],
)
def test_a_linear_model_gives_the_kernels_curve(model, algorithm, settings):
    h = 0.05
    L = 0.01 + (X**2).sum(axis=1).max() / 4
    kernel = solve(X, Y, algorithm, step=h * L, **settings, **SHORT)
    ours = solve(X, Y, algorithm, step=h, model=model, **settings, **SHORT)
    columns = ["objective", "grad_norm", "accuracy", "rounds", "bytes", "passes"]
    np.testing.assert_allclose(ours.curve[columns], kernel.curve[columns], rtol=0, atol=1e-12)
    assert list(ours.predict(X)) == list(kernel.predict(X))


def test_the_batch_is_32_for_a_model_and_1_for_a_linear_one():
    def last(**settings):
        return solve(X, Y, "inexact_dane", step=0.05, passes=9, **settings, **SHORT).curve["objective"].iloc[-1]

    assert last(model="mlp") == last(model="mlp", batch=32) != last(model="mlp", batch=24)
    assert last() == last(batch=1) != last(batch=2)


def test_mlp_is_scikit_learns_network(monkeypatch):
    monkeypatch.setattr(model_rows, "_CHUNK", 7)
    ours = solve(X, THREE, "gd", model=SMALL_MLP, step=0.5, **SHORT)
    A, a, B, b = np.split(ours.weights, [75, 78, 87])
    peer = MLPClassifier((3,), activation="tanh").partial_fit(X, THREE, classes=ours.classes)
    peer.coefs_ = [A.reshape(25, 3), B.reshape(3, 3)]
    peer.intercepts_ = [a, b]
    f = log_loss(THREE, peer.predict_proba(X)) + 0.005 * ours.weights @ ours.weights
    assert ours.curve["objective"].iloc[-1] == pytest.approx(f, abs=1e-12)
    assert ours.curve["accuracy"].iloc[-1] == pytest.approx(peer.score(X, THREE))
    assert list(pickle.loads(pickle.dumps(ours)).predict(X)) == list(peer.predict(X))


def test_mlp_regresses_and_takes_sparse_rows():
    y = X[:, 0] * X[:, 1] + X[:, 2]
    model = SMALL_MLP | {"classification": False}
    dense = solve(X, y, "inexact_dane", model=model, step=0.1, **SHORT)
    assert dense.curve["r2"].iloc[-1] == pytest.approx(r2_score(y, dense.predict(X)))
    kept_sparse = solve(X, y, "inexact_dane", model=model | {"sparse": True}, step=0.1, **SHORT)
    np.testing.assert_allclose(kept_sparse.weights, dense.weights, atol=1e-12)


def test_the_start_follows_the_seed_and_w0_replaces_it():
    def run(**settings):
        return solve(X, THREE, "gd", model=SMALL_MLP, step=0.5, **SHORT | settings)

    first = run()
    assert run(nodes=5).curve["objective"][0] == pytest.approx(first.curve["objective"][0], abs=1e-14)
    assert run(seed=1).curve["objective"][0] != pytest.approx(first.curve["objective"][0])
    np.testing.assert_allclose(run(w0=first.weights).weights, run(iterations=8).weights, atol=1e-14)
    with pytest.raises(UserError, match="w0 has 25 weights, and the problem needs 90"):
        run(w0=np.zeros(25))


def test_a_method_that_would_start_from_zero_is_refused():
    @dataclass(frozen=True)
    class FromZero(Method):
        def iterates(self, cluster):
            yield -cluster.evaluate(cluster.zeros()).gradient

    with pytest.raises(UserError, match=r"FromZero does not call cluster\.start"):
        solve(X, THREE, FromZero(), model="mlp", **SHORT)


RUN = {
    **{name: {"step": 0.1} for name in ("inexact_dane", "distributed_svrg", "gd", "agd", "fedavg")},
    "aide": {"step": 0.1, "tau": 0.1},
    "scaffnew": {"step": 0.1, "p": 0.5},
    "lbfgs": {},
    "master_lbfgs": {},
    "dane": {"mu": 10},
    "giant": {"mu": 10},
    **{name: {"mu": 10, "s": 1} for name in ("dane_hb", "spag", "acc_s_dane")},
}


@pytest.mark.parametrize("name", METHODS)
def test_each_method_lowers_f_or_says_why_it_cannot_run(name):
    if name in RUN:
        objective = solve(X, THREE, name, model=SMALL_MLP, **RUN[name], **SHORT).curve["objective"]
        assert objective.iloc[-1] < objective.iloc[0]
    else:
        with pytest.raises(UserError, match=r"cannot run on a model|needs a positive definite Hessian"):
            solve(X, THREE, name, model=SMALL_MLP, **SHORT)


def test_what_rests_on_bounds_is_refused():
    with pytest.raises(UserError, match=r"algorithm\.theory needs bounds"):
        solve(X, Y, "inexact_dane", model="mlp", theory="theorem4")
    with pytest.raises(UserError, match="no known bounds"):
        aide_repro.constants(X, Y, model="mlp")


def test_a_tuned_network_learns_digits_and_a_penalty_is_part_of_its_f():
    X, y = load_digits(return_X_y=True)
    common = {"model": {"name": "mlp", "hidden": 8}, "nodes": 2, "iterations": 8, "lam": 0}
    tuned = solve(X[:200] / 16, y[:200], "inexact_dane", **common)
    assert tuned.trials and tuned.f_star is None
    assert tuned.curve["accuracy"].iloc[-1] > 0.85
    w = tuned.weights
    penalised = solve(X[:200] / 16, y[:200], step=0.1, tau=1, w0=w, penalty="nonconvex", penalty_weight=0.01, **common)
    added = penalised.curve["objective"].iloc[0] - tuned.curve["objective"].iloc[-1]
    assert added == pytest.approx(0.01 * np.sum(w**2 / (1 + w**2)))


def test_threads_and_processes_change_nothing():
    def run(**where):
        return solve(X, THREE, model=SMALL_MLP, step=0.3, tau=0.1, batch=4, seed=3, **SHORT, **where)

    alone = run(threads=1)
    assert np.array_equal(run(threads=3).weights, alone.weights)
    apart = run(backend="multiprocess", processes=2, score_every=2)
    np.testing.assert_allclose(apart.weights, alone.weights, atol=1e-13)
    assert apart.curve["accuracy"].iloc[-1] == alone.curve["accuracy"].iloc[-1]


def spoilt(change):
    """The logistic model, with `change(value, gradient, w, y)` applied to its answer."""

    class Spoilt(Logistic):
        def value_and_gradient(self, w, X, y):
            return change(*super().value_and_gradient(w, X, y), w, y)

    return Spoilt()


def with_method(name, function):
    return type("Spoilt", (Logistic,), {name: function, "__module__": __name__})()


BUFFER = np.empty(25)
NOISE = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (spoilt(lambda f, g, w, y: (f, 1.001 * g)), "does not fit its value"),
        (spoilt(lambda f, g, w, y: (f, np.append(g[:-1], 0))), "does not fit its value"),
        (spoilt(lambda f, g, w, y: (f, g[:, None])), r"shape \(25, 1\)"),
        (spoilt(lambda f, g, w, y: (f, g / 0)), "not finite"),
        (spoilt(lambda f, g, w, y: (f, g + 1e-6 * NOISE.random())), "two answers"),
        (spoilt(lambda f, g, w, y: g), "must return a pair"),
        (spoilt(lambda f, g, w, y: (f * len(y), g * len(y))), "no mean over the rows"),
        (spoilt(lambda f, g, w, y: (f, np.multiply(g, 1, out=BUFFER))), "the same array"),
        (spoilt(lambda f, g, w, y: (f, np.multiply(g, 1, out=w))), "in place"),
        (spoilt(lambda f, g, w, y: (f, g.reshape(7))), r"line \d+: .* raised ValueError.*25 columns"),
        (with_method("start", lambda *_: NOISE.random(25)), "two starts for one seed"),
        (with_method("start", lambda *_: np.zeros((25, 1))), "one flat vector"),
        (with_method("predict", lambda self, w, X: X), r"scores of shape \(32, 25\)"),
        (with_method("hessian_times", lambda self, w, X, y, v: v), "does not fit the change"),
    ],
)
def test_a_mistake_is_refused_in_one_line_that_names_the_file(model, cause):
    with pytest.raises(UserError, match=cause) as refusal:
        solve(X, Y, model=model)
    assert re.fullmatch(r".*test_models\.py.* Spoilt\..*", str(refusal.value))


@pytest.mark.parametrize(
    ("model", "cause"),
    [(MLP, r"Pass MLP\(\)"), ("mpl", "Did you mean 'mlp'"), (len, "TorchModel"), ({"hidden": 3}, "no name")],
)
def test_what_is_no_model_is_refused(model, cause):
    with pytest.raises(UserError, match=cause):
        solve(X, Y, model=model)


def test_dense_rows_that_cannot_fit_are_refused(monkeypatch):
    monkeypatch.setattr(model_problem, "memory", lambda: 8 * X.size)
    with pytest.raises(UserError, match="sparse = True"):
        solve(X, Y, model="mlp")


FILE = """
import os

from aide_repro.problems.mlp import MLP

HIDDEN = int(os.environ.get("HIDDEN", 2))


class Mine(MLP):
    def __init__(self, extra=0):
        super().__init__(HIDDEN + extra)
"""
FIXED = ["algorithm=gd", "algorithm.step=1", "iterations=3", "dataset=file", "nodes=2"]


def write_rows(path, rows):
    dump_svmlight_file(X[rows], X[rows, :3].argmax(axis=1), str(path), zero_based=False)


def summaries(folder):
    return [json.loads(path.read_text()) for path in sorted(folder.glob("outputs/runs/*/summary.json"))]


def test_the_store_knows_a_models_file_and_settings(tmp_path):
    without_mlflow(tmp_path / "outputs")
    write_rows(tmp_path / "rows.svm", slice(None))
    (tmp_path / "my").mkdir()
    file = tmp_path / "my/net.py"
    file.write_text(FILE)

    def run(*words):
        assert not typed(tmp_path, "run", "model=my/net.py", "dataset.path=rows.svm", *FIXED, *words).error
        return summaries(tmp_path)[-1]

    first = run()
    assert (first["loss"], first["L"], first["d"]) == ("net.py", 1, 27 * 2 + 3 * 3)
    assert run("hydra.job.chdir=true")["key"] == first["key"]
    assert run("+model.extra=1")["d"] == 27 * 3 + 4 * 3
    file.write_text(FILE.replace("HIDDEN + extra", "2 * HIDDEN"))
    assert run()["d"] == 27 * 4 + 5 * 3


def test_a_models_helper_counts_for_the_store_but_a_library_does_not(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "a_library-1.0.dist-info").mkdir()
    for name in ("a_library", "a_helper"):
        (tmp_path / f"{name}.py").write_text("")
    (tmp_path / "net.py").write_text(f"import a_helper, a_library\n{FILE}")
    _, _, names = load_model(tmp_path / "net.py", {})
    assert list(names["__helpers__"]) == ["a_helper.py"]


@pytest.mark.slow
def test_a_sweep_over_models_reaches_the_tables_and_mlflow(tmp_path, root):
    write_rows(tmp_path / "rows.svm", slice(None))
    (tmp_path / "net.py").write_text(FILE)
    words = ["run", "-m", "dataset.path=rows.svm", *FIXED]
    assert not typed(tmp_path, *words, "model=linear,net.py", "loss=softmax").error
    assert not typed(tmp_path, *words, "model=mlp", "model.hidden=2,5").error
    runs = aide_repro.results(root).drop_duplicates("key")
    assert sorted(runs["loss"]) == ["mlp", "mlp", "net.py", "softmax"]
    assert sorted(runs["model.hidden"].dropna()) == [2, 5]
    assert len(ask_mlflow(root, "SELECT DISTINCT run_uuid FROM metrics WHERE key = 'accuracy'")) == 4


def test_split_files_give_the_whole_datas_curve_and_the_test_rows_scores(tmp_path):
    without_mlflow(tmp_path / "outputs")
    for name, rows in {"all": slice(40), "part0": slice(20), "part1": slice(20, 40), "test": slice(40, None)}.items():
        write_rows(tmp_path / f"{name}.svm", rows)
    words = ["run", "model=mlp", *FIXED, "dataset.test=test.svm", "dataset.normalize=none", "dataset.bias=false"]
    assert not typed(tmp_path, *words, "dataset.path=all.svm", "partition=contiguous").error
    assert not typed(tmp_path, *words, "dataset.path=part{node}.svm", "partition=files").error
    whole, split = sorted(tmp_path.glob("outputs/runs/*"))
    columns = ["objective", "accuracy", "test_loss", "test_accuracy"]
    curve = pd.read_csv(whole / "curve.csv")[columns]
    np.testing.assert_allclose(pd.read_csv(split / "curve.csv")[columns], curve, atol=1e-13)

    mlp = MLP()
    mlp.start(25, 3, NOISE)
    w = np.load(whole / "weights.npy")
    y = X[40:, :3].argmax(axis=1)
    assert curve["test_loss"].iloc[-1] == pytest.approx(mlp.value_and_gradient(w, X[40:], y)[0])
    assert curve["test_accuracy"].iloc[-1] == pytest.approx(np.mean(mlp.predict(w, X[40:]).argmax(axis=1) == y))


@pytest.mark.slow
def test_check_passes_a_good_model_and_fails_one_that_is_stuck_at_its_start(tmp_path):
    (tmp_path / "net.py").write_text(FILE)
    out, error = typed(tmp_path, "check", "net.py", "dataset=digits")
    assert not error and out.count("ok  ") == 5
    stuck = """
    def start(self, *arguments):
        return 0 * super().start(*arguments)
    """
    (tmp_path / "net.py").write_text(FILE + stuck)
    (tmp_path / "rows.svm").write_text("0 1:1\n1 1:2\n" * 8)
    out, error = typed(tmp_path, "check", "net.py", "dataset=file", "dataset.path=rows.svm")
    assert "FAILED  leaves its start" in out and "breaks 1 of" in error

"""What a run says that it has learnt, against scikit-learn's metrics."""

import re
import sys
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.metrics import accuracy_score, log_loss, mean_squared_error, r2_score
from stores import settings
from support import ROOT, UNLIMITED, simulated, small_data

from aide_repro import UserError, solve, solve_functions
from aide_repro.algorithms import METHODS
from aide_repro.cli import plot
from aide_repro.cluster.process_group import start_processes
from aide_repro.experiment.job import load_or_run
from aide_repro.experiment.naming import outcome
from aide_repro.experiment.result import Result
from aide_repro.experiment.run_settings import Settings
from aide_repro.solver import driver, progress
from aide_repro.solver.options import Options
from aide_repro.solver.scores import scores_for
from aide_repro.study.sweeps import plain

X, Y = small_data(n=120, d=6, density=0.9)
TARGETS = X @ np.arange(6.0) + Y
TRAIN, TEST = slice(80), slice(80, None)


def run(folder, y, name, *overrides):
    """Store a run on the first rows, tested on the rest, as `aide-repro run` does."""
    from hydra import compose, initialize_config_dir

    for file, rows in (("train", TRAIN), ("test", TEST)):
        unseen = np.arange(120)[rows] >= 80  # a column that only the test rows use
        pd.DataFrame(np.c_[unseen * 0.5, X[rows] * [1, 1, 1, 1, 1, 99]]).add_prefix("x").assign(y=y[rows]).to_csv(
            folder / file
        )
    own = ["dataset=file", f"dataset.path='{folder}/train'", f"dataset.test='{folder}/test'", f"output_root='{folder}'"]
    with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        job = Settings(plain(compose("config", [*own, "algorithm=lbfgs", "nodes=3", "iterations=8", *overrides])))
    (place := folder / "outputs/runs" / name).mkdir(parents=True)
    (result := load_or_run(job)).export(place)
    summary = result.summary
    w, raw = np.load(place / "weights.npy"), np.c_[(np.arange(120) >= 80) * 0.5, X * [1, 1, 1, 1, 1, 99]]
    return summary, raw / summary["weights"]["scale"] @ w[:-1] + w[-1], pd.read_csv(place / "curve.csv")


@pytest.mark.parametrize("backend", ["simulated", "multiprocess"])
def test_a_classifiers_scores(tmp_path, backend):
    summary, z, _ = run(tmp_path, Y, "a", "dataset.normalize=columns", f"backend={backend}", "processes=2")
    final, said = summary["final"], np.where(z > 0, 1, -1)
    assert final["accuracy"] == accuracy_score(Y[TRAIN], said[TRAIN]) > 0.85
    assert final["test_accuracy"] == accuracy_score(Y[TEST], said[TEST])
    assert final["test_loss"] == pytest.approx(log_loss(Y[TEST], 1 / (1 + np.exp(-z[TEST]))))
    assert summary["majority_class"] == {"accuracy": np.mean(Y[TRAIN] < 0), "test_accuracy": np.mean(Y[TEST] < 0)}
    assert f"accuracy {final['accuracy']:.3f} (majority class {np.mean(Y[TRAIN] < 0):.3f})" in outcome(
        Result(summary, b"")
    )


def test_each_process_scores_its_own_test_rows_in_a_second_run_too(tmp_path):
    run(tmp_path, np.where(np.arange(120) < 100, Y, -Y), "a")  # the halves of the test rows then score very differently
    own = "dataset=file", f"dataset.path='{tmp_path}/train'", f"dataset.test='{tmp_path}/test'", "nodes=2"
    problem, plan = settings(tmp_path, *own).problem(), replace(UNLIMITED, iterations=5)
    scores = scores_for(problem)
    alone = driver.run(simulated(problem), METHODS["lbfgs"](), plan, scores_for(problem)).curve[-1]
    with start_processes("multiprocess", 2, 1) as group:
        group.load(problem)
        for _ in range(2):
            last = group.call(driver.run, METHODS["lbfgs"](), plan, scores).curve[-1]
            assert [last["test_accuracy"], last["test_loss"]] == pytest.approx(
                [alone["test_accuracy"], alone["test_loss"]]
            )


def test_a_regressions_scores_cost_it_nothing(tmp_path):
    summary, z, curve = run(tmp_path, TARGETS, "a", "loss=squared")
    final = summary["final"]
    assert [final["r2"], final["test_r2"]] == pytest.approx([r2_score(TARGETS[s], z[s]) for s in (TRAIN, TEST)])
    assert final["test_loss"] == pytest.approx(mean_squared_error(TARGETS[TEST], z[TEST]) / 2)
    assert "accuracy" not in final and "R²" in outcome(Result(summary, b""))
    same = ["rounds", "bytes", "passes", "objective"]
    assert run(tmp_path, TARGETS, "b", "loss=squared", "dataset.test=null")[2][same].equals(curve[same])


def test_a_stored_result_repeats_its_warnings(tmp_path, caplog):
    for name in "ab":
        caplog.clear()
        run(tmp_path, Y, name)
        assert caplog.text.count("with: dataset.normalize=") == 1


def test_plot_draws_any_column_of_the_latest_finished_run(tmp_path, monkeypatch):
    run(tmp_path, Y, "1", "dataset.test=null")
    curve = run(tmp_path, Y, "2")[2]
    (tmp_path / "outputs/sweeps/3").mkdir(parents=True)
    monkeypatch.chdir(tmp_path)
    plot.main(["--y", "test_loss"])
    assert pd.read_csv("outputs/runs/2/plot.csv")["y"].tolist() == pytest.approx(curve["test_loss"].tolist())
    with pytest.raises(UserError, match=r"dataset\.test"):
        plot.main(["outputs/runs/1", "--y", "test_accuracy"])
    with pytest.raises(UserError, match="Did you mean 'accuracy'"):
        plot.main(["--y", "acuracy"])


@pytest.mark.parametrize("y", [Y > 0, np.where(Y > 0, "yes", "No"), pd.Series(np.where(Y > 0, 2, 1))])
def test_predictions_are_labels_like_those_given(y):
    result = solve(X, y, "lbfgs", nodes=2)
    said = result.predict(X)
    assert said.dtype == np.asarray(y).dtype and np.mean(said == y) == result.curve["accuracy"].iloc[-1] > 0.8
    assert re.fullmatch(r"Solution\(converged at .*, accuracy 0\.\d+ \(majority class 0\.667\)\)", repr(result))
    with pytest.raises(UserError, match="5 columns, but the training data had 6"):
        result.predict(X[:, :5])


def test_a_result_plots_its_curve():
    result = solve(X, TARGETS, "lbfgs", loss="squared", nodes=2)
    np.testing.assert_allclose(result.predict(X), X @ result.weights)
    axes = result.plot("rounds", "r2", Figure().subplots())
    np.testing.assert_array_equal(axes.lines[0].get_xydata(), result.curve[["rounds", "r2"]])
    assert result.plot(ax=Figure().subplots()).get_yscale() == "log"


def test_the_callback_sees_the_curve_and_no_trial():
    seen = []
    result = solve(np.c_[0 * Y, X], Y, "gd", nodes=2, iterations=5, callback=seen.append)
    assert result.trials and pd.DataFrame(seen).drop(columns="weights").equals(result.curve)
    assert not seen[0]["weights"].any() and np.array_equal(seen[-1]["weights"], result.weights)


def test_progress_shows_in_a_notebook_and_not_in_a_pipe(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_DELAY", 0)
    solve(X, Y, "lbfgs", nodes=2, iterations=7)
    assert not capsys.readouterr().err
    monkeypatch.setitem(sys.modules, "ipykernel", None)
    solve(X, Y, "lbfgs", nodes=2, iterations=7)
    assert "/7 " in capsys.readouterr().err


def test_help_has_every_setting_with_its_default():
    for setting in fields(Options):
        assert f" {setting.name}={setting.default!r} ".replace("'", '"') in solve.__doc__
    assert re.search(r'aide +.*tau="tune"', solve.__doc__, re.DOTALL)


@pytest.mark.parametrize("algorithm", ["lbfgs", "aide"])
def test_small_targets_give_the_same_weights_scaled(algorithm):
    exact = np.linalg.solve(X.T @ X + np.eye(6), X.T @ TARGETS)
    result = solve(X, 1e-9 * TARGETS, algorithm, loss="squared", nodes=2)
    assert result.status == "converged" and not result.notes
    np.testing.assert_allclose(result.weights / 1e-9, exact, atol=1e-3)


def test_separable_classes_without_a_penalty_have_no_minimiser(caplog):
    separable = np.sign(X.sum(axis=1))
    assert solve(X, Y * np.where(np.arange(120) % 4, 1, -1), "lbfgs", lam=0, nodes=2).status == "converged"
    assert solve(X, separable, "lbfgs", lam=0, nodes=2, loss="smoothed_hinge", iterations=999).status == "converged"
    result = solve(X, separable, "lbfgs", lam=0, nodes=2, iterations=999)
    assert result.status == "no_minimiser" and "separable" in result.notes[0] and "separable" in caplog.text
    telltale = np.c_[X, (Y > 0) & (np.arange(120) < 9)]
    assert solve(telltale, Y, "lbfgs", lam=0, nodes=2, iterations=999).status == "no_minimiser"


def test_a_vague_f_star_is_owned_up_to(caplog):
    result = solve_functions(
        [lambda w: (np.abs(w - 1).sum(), np.sign(w - 1))], 2, "gd", lam=0.1, smoothness=1, step=0.3
    )
    assert "certified only to" in repr(result) and "certified only to" in caplog.text
    with pytest.raises(UserError, match="Only the result of solve"):
        result.predict(X)

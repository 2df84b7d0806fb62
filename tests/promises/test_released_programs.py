"""released/ holds each release's documented programs and its examples, to the letter. Never edit them.

A program that an earlier release had just so is not there again. test_manual.py runs the released commands.
"""

import json
import runpy
import shutil
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from stores import settings, without_mlflow
from support import ROOT, small_data
from terminal import SMALL, typed

import aide_repro
from aide_repro.conformance import check
from aide_repro.experiment.job import load_or_run, stored
from aide_repro.experiment.run_settings import Settings
from aide_repro.study.sweeps import Sweeps
from aide_repro.user_files import load_method

PROGRAMS = ROOT / "tests/released/f7c769e"
STORE = ROOT / "tests/stored/f7c769e-interrupted"
SECOND, SECOND_STORE = ROOT / "tests/released/68bc698", ROOT / "tests/stored/68bc698-interrupted"
THIRD, THIRD_STORE = ROOT / "tests/released/607bf06", ROOT / "tests/stored/607bf06-interrupted"
FOURTH, FOURTH_STORE = ROOT / "tests/released/7867331", ROOT / "tests/stored/7867331"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def program(name, release=PROGRAMS):
    return runpy.run_path(str(release / f"{name}.py"))


def test_the_released_names_are_public():
    names = "TUNE Cluster Method Range Solution UserError preprocess read results solve solve_functions"
    names += " Loss Preprocessing Quantised Sparse above_zero constants costs"
    assert all(name in aide_repro.__all__ and getattr(aide_repro, name) for name in names.split())


def test_solve():
    result = program("solve")["result"]
    assert result.curve["suboptimality"].iloc[-1] < 1e-8 and result.f_star == pytest.approx(0.37914750839, abs=1e-9)
    assert result.f_star_error < 1e-12 and result.trials and result.weights.shape == (31,)


def test_solve_with_test_rows_and_a_plot(tmp_path, capsys):
    result = program("solve", SECOND)["result"]
    shown, accuracy = capsys.readouterr().out.splitlines()
    assert "majority class 0.627" in shown and float(accuracy) > 0.94 and result.curve["suboptimality"].iloc[-1] < 1e-6
    assert (tmp_path / "curve.png").stat().st_size
    plt.close("all")


def test_the_readme(tmp_path, capsys):
    result = program("readme", THIRD)["result"]
    assert "majority class 0.627" in capsys.readouterr().out and result.curve["suboptimality"].iloc[-1] < 1e-6
    assert result.curve["accuracy"].iloc[-1] > 0.97 and (tmp_path / "curve.png").stat().st_size
    plt.close("all")


def test_the_median_of_the_nodes_gradients():
    @dataclass(frozen=True)
    class Median(aide_repro.Method):
        def iterates(self, cluster):
            yield -runpy.run_path(str(THIRD / "median.py"), {"cluster": cluster, "w": cluster.zeros(), "np": np})["g"]

    X, y = np.array([[1.0, 6], [2, 4], [9, 5]]), np.array([1.0, 2, 3])  # at 0, a node's gradient is −yx
    result = aide_repro.solve(X, y, Median(), loss="squared", nodes=3)
    assert result.weights == pytest.approx([4, 8]) and result.curve["rounds"].iloc[-1] == 1


@pytest.mark.parametrize("release", [THIRD, FOURTH], ids=lambda release: release.name)
def test_fednl(release):
    X = np.random.default_rng(0).standard_normal((200, 4))
    result = aide_repro.solve(X, np.sin(9 * X[:, 0]) + X[:, 1] > 0, program("algorithm/fednl", release)["FedNL"]())
    assert result.status == "converged" and len(result.curve) < 20 and result.curve["hessian_error"].iloc[-1] < 1e-2


@pytest.mark.parametrize(("file", "kind"), [("ef21", "EF21"), ("scaffold", "Scaffold")])
def test_the_other_examples_of_release_7867331_go_to_the_optimum(file, kind):
    method = program(f"algorithm/{file}", FOURTH)[kind]()
    result = aide_repro.solve(*small_data(), method, lam=0.1, nodes=3, iterations=60, tol=1e-6)
    assert result.status == "converged"


def test_costs():
    shutil.copytree(FOURTH_STORE, "outputs")
    costs = program("costs", FOURTH)["costs"].set_index("key")["rounds"]
    table = aide_repro.results()
    arrivals = table[table["suboptimality"] <= 1e-6].groupby("key")["rounds"].min()
    assert len(arrivals) and costs[arrivals.index].to_dict() == arrivals.to_dict()


def test_the_tutorials_study_on_less_data(tmp_path):
    without_mlflow(tmp_path / "outputs")
    less = [*SMALL[:-1], "bytes_up=1500", "algorithm.step=1"]
    assert not typed(tmp_path, "figures", "comparison", "--config-dir", THIRD, "--jobs", 1, *less).error
    assert "LoCoDL" in (tmp_path / "paper_figures/comparison/index.html").read_text()
    runs = aide_repro.results(sweep="comparison").groupby("algorithm")
    assert set(runs.groups) == {"locodl", "scaffnew", "fedavg", "gd"} and runs["bytes_up"].max().max() <= 1500
    assert (runs["objective"].last() < runs["objective"].first()).all()


def test_the_estimator(capsys):
    program("estimator", SECOND)
    assert float(capsys.readouterr().out) == pytest.approx(0.98, abs=0.005)


@pytest.mark.parametrize("release", [PROGRAMS, SECOND], ids=lambda release: release.name)
def test_solve_functions(release):
    result = program("solve_functions", release)["result"]
    w = result.weights
    assert result.status == "converged" and w.shape == (5,)
    np.testing.assert_allclose(sum(np.tanh(w - centre) for centre in (1, 2, 4)) / 3 + 0.1 * w, 0, atol=1e-5)


def test_read(tmp_path):
    (tmp_path / "mine.csv").write_text("age,sick,dose\n3,yes,4\n4,no,3\n0,no,5\n")
    found = program("read")
    np.testing.assert_allclose(found["X"].toarray(), [[0.6, 0.8, 1], [0.8, 0.6, 1], [0, 1, 1]])
    assert list(found["y"]) == ["yes", "no", "no"]


@pytest.mark.parametrize(
    ("release", "store", "runs", "first"),
    [(PROGRAMS, STORE, 5, "cocoa_plus"), (SECOND, SECOND_STORE, 7, "ef21"), (SECOND, THIRD_STORE, 8, "gd")],
)
def test_results(capsys, release, store, runs, first):
    shutil.copytree(store, "outputs")
    assert program("results", release)["table"]["key"].nunique() == runs
    assert f"rcv1-like (synthetic)  {first}" in capsys.readouterr().out


@pytest.fixture
def released_jobs(monkeypatch):
    """The runs in the second release's store, each as today's code sees it, in a folder like the one it ran in."""
    monkeypatch.setattr("aide_repro.data.loading.READERS_VERSION", 2)  # later readers give users' files new keys
    shutil.copytree(SECOND_STORE, "outputs")
    shutil.copytree(SECOND, "examples")
    for name in ("train.svm", "test.svm"):
        shutil.copy(SECOND_STORE / name, name)
    summaries = [json.loads(path.read_text()) for path in SECOND_STORE.glob("results/*/summary.json")]
    return [(then, Settings(then["provenance"]["config"], [Path("examples")])) for then in summaries]


def test_untuned_runs_keep_their_curves_and_those_of_our_methods_their_keys(released_jobs):
    untuned = [(then, job) for then, job in released_jobs if not then["tuning"]["tuned"]]
    assert {"file" in job.config["algorithm"] for _, job in untuned} == {True, False}  # users' methods and ours
    for then, job in untuned:
        # That release could miscount a user's own method, so such results are made anew.
        # So are InexactDANE's, whose SVRG has since changed on nodes of unequal size. These nodes are equal.
        is_kept = "file" not in job.config["algorithm"] and then["algorithm"] != "inexact_dane"
        assert (job.key == then["key"]) == bool(stored(job)) == is_kept
        again = Settings(job.config | {"output_root": "new", "backend": "simulated"}, job.config_dirs)
        now = load_or_run(again).summary["final"]
        same = {name: value for name, value in then["final"].items() if "seconds" not in name}
        assert {name: now[name] for name in same} == pytest.approx(same, rel=1e-6)


def test_a_result_whose_test_scores_the_release_got_wrong_is_not_reused(released_jobs):
    """Its workers scored the leader's test rows, after the tuner had taken back a choice."""
    ((then, job),) = [each for each in released_jobs if each[1].algorithm == "dane_hb"]
    assert then["final"]["test_accuracy"] == 0.9  # its weights give 0.45
    assert not stored(job)


def test_the_plug_in_passes_the_check_and_is_tuned():
    assert all(kept for _, kept, _ in check(load_method(PROGRAMS / "algorithm/scaffold.py")[0]()))
    run = Sweeps([*SMALL, "algorithm=scaffold", "loss=logistic", "reg.c=1"], PROGRAMS).jobs("fig2")[0]
    summary = load_or_run(run).summary
    assert summary["params"]["step"] > 0 and summary["final"]["rounds"] == summary["final"]["iteration"]
    assert summary["final"]["suboptimality"] < 0.02


def test_a_plug_in_keeps_a_name_that_we_have_since_taken(tmp_path):
    shutil.copytree(PROGRAMS / "algorithm", "mine/algorithm")
    shutil.copy("mine/algorithm/scaffold.yaml", "mine/algorithm/fedavg.yaml")
    assert "file: scaffold.py" in typed(tmp_path, "run", "--config-dir", "mine", "algorithm=fedavg", "--cfg", "job").out
    assert "share: 0.5" in typed(tmp_path, "run", "algorithm=fedavg", "--cfg", "job").out
    searched = f"hydra.searchpath=[file://{tmp_path}/mine]"
    assert "hides" in typed(tmp_path, "run", searched, "algorithm=fedavg").error
    assert type(Sweeps([], tmp_path / "mine").job(["algorithm=fedavg"]).method).__name__ == "Scaffold"


def test_a_search_that_the_release_left_unfinished_ends_as_a_fresh_one_does():
    """Its trials may be taken up, or be of no use to a later tuner. They must never mislead it."""
    shutil.copytree(STORE, "old")
    (journal,) = STORE.glob("tuning/*")
    finished_then = ROOT / "tests/stored/format1-numerics1/results" / journal.name
    config = json.loads((finished_then / "summary.json").read_text())["provenance"]["config"]
    resumed, fresh = (load_or_run(Settings(config | {"output_root": root})).summary for root in ("old", "fresh"))
    assert resumed["params"] == pytest.approx(fresh["params"])
    assert resumed["final"]["objective"] == pytest.approx(fresh["final"]["objective"], rel=1e-9)
    assert aide_repro.results("old")["key"].nunique() == 6


def test_a_search_that_the_second_release_left_unfinished_does_too():
    shutil.copytree(SECOND_STORE, "old")
    resumed, fresh = (load_or_run(settings(root, *SMALL)).summary for root in ("old", "fresh"))
    assert resumed["params"] == pytest.approx(fresh["params"])
    assert aide_repro.results("old")["key"].nunique() == 8

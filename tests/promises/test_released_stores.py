"""What a released version stored must go on opening, and must not pass for other numerics."""

import json
import lzma
import pickle
import runpy
import shutil
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from counted import pin
from sklearn.base import clone
from stores import ask_mlflow, without_mlflow
from support import ROOT
from terminal import SMALL, typed

import aide_repro
from aide_repro.experiment.digests import NUMERICS_VERSION
from aide_repro.experiment.job import load_or_run, stored
from aide_repro.experiment.run_settings import Settings

STORES = sorted(path.parent for path in (ROOT / "tests" / "stored").glob("*/results"))
# A sweep, a study on two seeds with the tutorial's method, and a search that was interrupted.
THIRD_STORE = ROOT / "tests/stored/607bf06-interrupted"
# Runs with constants, a budget, a Dirichlet split, optimum=skip, score_every, w0, a file for each node, and no rows.
FOURTH_STORE = ROOT / "tests/stored/7867331"
# What each release fitted to rows.csv. expected.json has what each object then held, and gave for the first five rows.
PICKLES = ROOT / "tests/stored/pickles"
EXPECTED = {
    f"{path.parent.name}/{name}": expected
    for path in sorted(PICKLES.glob("*/expected.json"))
    for name, expected in json.loads(path.read_text()).items()
}
LATEST = ROOT / "tests" / "stored" / f"format1-numerics{NUMERICS_VERSION}"
REVISED_SINCE = {"subspace_dane"}


@pytest.mark.parametrize("store", STORES, ids=lambda store: store.name)
def test_a_released_store_opens_whole(store, tmp_path):
    table = aide_repro.results(shutil.copytree(store, tmp_path / "outputs"))
    summaries = [json.loads(path.read_text()) for path in store.glob("results/*/summary.json")]
    ends = table.drop_duplicates("key", keep="last").set_index("key")["objective"]
    assert ends.to_dict() == pytest.approx({each["key"]: each["final"]["objective"] for each in summaries})


def test_the_sweep_and_the_study_of_release_607bf06_are_found_and_drawn(tmp_path):
    root = shutil.copytree(THIRD_STORE, tmp_path / "outputs")
    sweep = aide_repro.results(root, sweep=min(root.glob("sweeps/*"))).groupby(["algorithm", "reg.c"]).last()
    assert len(sweep) == 4 and sweep.loc["inexact_dane", "algorithm.step"].to_dict() == {1: 2.12, 10: 2.75}
    study = aide_repro.results(root, sweep="small")
    assert set(study["algorithm"]) == {"locodl", "gd"} and set(study["seed"]) == {1} and study["move"].max() > 0
    assert not typed(tmp_path, "plot", "--x", "bits_up", "--label", "gd=Gradient descent", "--out", "figure").error
    table = (tmp_path / "figure_bits_up.tex").read_text()
    assert "LoCoDL" in table and "Gradient descent" in table and (tmp_path / "figure.pdf").stat().st_size


def test_work_goes_on_in_the_store_of_release_607bf06_as_in_a_new_one_and_mlflow_loses_nothing(tmp_path):
    root = shutil.copytree(THIRD_STORE, tmp_path / "outputs")
    (root / "mlflow.db").write_bytes(lzma.decompress((root / "mlflow.db.xz").read_bytes()))
    kept = ["SELECT run_uuid, name, status FROM runs", "SELECT * FROM params", "SELECT * FROM metrics"]
    before, old_keys = [set(ask_mlflow(root, query)) for query in kept], set(aide_repro.results(root)["key"])
    without_mlflow(tmp_path / "new")
    interrupted = ["run", *SMALL, "algorithm=inexact_dane", "nodes=4"]
    assert not typed(tmp_path, *interrupted).error and not typed(tmp_path, *interrupted, "output_root=new").error

    resumed, fresh = aide_repro.results(root).query("nodes == 4"), aide_repro.results(tmp_path / "new")
    for column in ("algorithm.step", "objective"):
        assert list(resumed[column]) == pytest.approx(list(fresh[column]), rel=1e-9)
    assert all(rows and rows < set(ask_mlflow(root, query)) for rows, query in zip(before, kept, strict=True))
    logged = [key for (key,) in ask_mlflow(root, "SELECT value FROM tags WHERE key = 'aide_repro.key'")]
    assert len(logged) == len(set(logged)) and {*old_keys, *fresh["key"]} <= set(logged)


def test_each_run_of_release_7867331_keeps_its_keys_and_its_curve(tmp_path, monkeypatch):
    root = shutil.copytree(FOURTH_STORE, tmp_path / "outputs")
    monkeypatch.chdir(root)  # where the nodes' files are
    summaries = [json.loads(path.read_text()) for path in root.glob("results/*/summary.json")]
    jobs = [Settings(then["provenance"]["config"] | {"output_root": str(root)}) for then in summaries]
    for then, job in zip(summaries, jobs, strict=True):
        # That release could misread a file for each node, so such results are made anew.
        is_kept = job.options.partition != "files"
        assert (job.key == then["key"]) == bool(stored(job)) == is_kept
        assert (root / "optima" / job.optimum_key).is_dir() or not is_kept or job.options.optimum == "skip"
    assert {job.constants_key for job in jobs if job.measure_constants} == {p.name for p in root.glob("constants/*")}
    for then, job in zip(summaries, jobs, strict=True):
        now = load_or_run(Settings(job.config | {"output_root": str(tmp_path / "new")})).summary
        assert now["final"]["objective"] == pytest.approx(then["final"]["objective"], rel=1e-6)


@pytest.fixture
def unpickled(monkeypatch):
    """Opens a pickle by its name, where the user's own method and loss can be imported."""
    for file in ("algorithm/scaffold.py", "huber.py"):
        path = ROOT / "tests/released/68bc698" / file
        monkeypatch.setitem(sys.modules, path.stem, SimpleNamespace(**runpy.run_path(str(path))))
    return lambda name: pickle.loads((PICKLES / f"{name}.pickle").read_bytes())


@pytest.fixture(scope="module")
def rows():
    return pd.read_csv(PICKLES / "607bf06/rows.csv")


@pytest.mark.parametrize("name", [name for name in EXPECTED if "weights" in EXPECTED[name]])
def test_a_pickled_model_predicts_as_it_did_and_keeps_its_record(name, unpickled, rows):
    model, X = unpickled(name), rows[["a", "b", "c"]][:5]
    solution = getattr(model, "solution_", model)
    assert list(model.predict(X if name.endswith(("/solution", "/classifier")) else X.to_numpy())) == pytest.approx(
        EXPECTED[name]["output"]
    )
    found = {
        "weights": list(solution.weights),
        "objective": solution.curve["objective"].iloc[-1],
        "f_star": solution.f_star,
        "params": solution.params,
        "trials": len(solution.trials),
    }
    assert found == {key: EXPECTED[name][key] for key in found} and isinstance(solution, aide_repro.Solution)
    assert repr(pickle.loads(pickle.dumps(solution))) == EXPECTED[name]["repr"]


def test_a_pickled_solution_still_knows_its_columns_by_name(unpickled, rows):
    with pytest.raises(aide_repro.UserError, match="'c'"):
        unpickled("607bf06/solution").predict(rows[["a", "b", "target"]])


@pytest.mark.parametrize("name", [name for name in EXPECTED if "preprocessing" in name])
def test_pickled_preprocessing_gives_the_rows_that_it_gave(name, unpickled, rows):
    columns = 4 if name.endswith("of_text") else 3
    np.testing.assert_allclose(unpickled(name).apply(rows.iloc[:5, :columns]).toarray(), EXPECTED[name]["output"])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_users_pickled_method_and_loss_solve_again(unpickled, rows):
    X, classifier = rows[["a", "b", "c"]].to_numpy(), unpickled("607bf06/classifier_of_own_method")
    again = clone(classifier).fit(X, rows["label"])  # tuned anew, perhaps to another step
    np.testing.assert_allclose(again.coef_, classifier.coef_, rtol=0.05)
    method, loss = replace(classifier.algorithm, step=0.5), unpickled("607bf06/own_loss")
    result = aide_repro.solve(X, rows["target"], method, loss=loss, nodes=4, iterations=8)
    np.testing.assert_allclose(result.weights, EXPECTED["607bf06/solution_of_own_method_and_loss"]["weights"])


def test_todays_code_gives_the_latest_stores_curves_but_reuses_no_result_of_an_older_tuner_or_method(tmp_path):
    """When a change to the numerics is meant, raise NUMERICS_VERSION and store these runs again in a new folder."""
    old = shutil.copytree(LATEST, tmp_path / "old")
    for then in (json.loads(path.read_text()) for path in old.glob("results/*/summary.json")):
        config = then["provenance"]["config"]
        assert not stored(Settings(config | {"output_root": str(old)}))
        if then["algorithm"] in REVISED_SINCE:
            continue
        config["algorithm"] |= {name: then["params"][name] for name in then["tuning"]["tuned"]}
        now = load_or_run(Settings(config | {"output_root": str(tmp_path / "new")})).summary
        assert now["final"]["objective"] == pytest.approx(then["final"]["objective"], rel=1e-9)
    assert len(list(tmp_path.glob("new/results/*"))) == 2


@pytest.mark.parametrize("name", ["inexact_dane", "distributed_svrg"])
def test_node_scaling_gives_the_curve_of_release_607bf06(name):
    assert pin(name, node_scaling=True)[1] == pytest.approx(0.484513454778, rel=1e-9)

"""MLflow follows the store, whatever happens in between."""

import getpass
import io
import json
import lzma
import re
import shutil
import socket
import sqlite3
import subprocess
import time
from contextlib import closing
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import yaml
from invented import invented
from stores import QUICK, ask_mlflow, assert_mirrored, entries, settings, sweeps
from support import ROOT
from terminal import SMALL, typed

import aide_repro
from aide_repro.errors import UserError
from aide_repro.experiment.groups import Listing, keep_group
from aide_repro.experiment.job import load_or_run
from aide_repro.experiment.naming import name_among_others, varying_keys
from aide_repro.experiment.result import Result
from aide_repro.experiment.store import Store
from aide_repro.tracking import connection, mirror, pages, sync, tracking_uri
from aide_repro.tracking.colours import colours
from aide_repro.tracking.content import run_content
from aide_repro.tracking.database import Database

TINY = [*SMALL, *QUICK]


def client(root):
    from mlflow import MlflowClient

    return MlflowClient(tracking_uri(root))


def logged(root, *overrides):
    """Do a run as the command does, and return its result."""
    result = load_or_run(settings(root, *overrides))
    mirror(root, [result.key])
    return result


def runs(root, only="", experiment="1"):
    return client(root).search_runs([experiment], only, order_by=["tags.`mlflow.runName`"])


def history(root, run, metric):
    points = client(root).get_metric_history(run.info.run_id, metric)
    return sorted((point.step, point.timestamp - run.info.start_time, point.value) for point in points)


def artifact(root, run, name):
    path = Path(client(root).download_artifacts(run.info.run_id, name))
    return path.read_bytes()


def by_experiment(root):
    query = "SELECT e.name, r.lifecycle_stage, count(*) FROM runs r JOIN experiments e USING (experiment_id)"
    return ask_mlflow(root, f"{query} GROUP BY 1, 2 ORDER BY 1, 2")


def released(tmp_path, commit):
    root = shutil.copytree(ROOT / f"tests/stored/{commit}-interrupted", tmp_path / "outputs")
    (root / "mlflow.db").write_bytes(lzma.decompress((root / "mlflow.db.xz").read_bytes()))
    return root


def assert_rounds_are_those_of_costs(root):
    """Each once, in every run that is not deleted. Returns them, by the result's key and the metric."""
    query = """SELECT tags.value, metrics.key, metrics.value FROM metrics JOIN tags USING (run_uuid)
               WHERE tags.key = 'aide_repro.key' AND metrics.key LIKE 'rounds_to%'"""
    deleted = "SELECT value FROM tags JOIN runs USING (run_uuid) WHERE lifecycle_stage = 'deleted'"
    table = aide_repro.results(root)
    table = table[~table["key"].isin([key for (key,) in ask_mlflow(root, deleted)])]
    expected = {
        (key, f"rounds_to_{to}", rounds)
        for to in ("1e-02", "1e-04", "1e-06", "1e-08", "1e-10")
        for key, rounds in aide_repro.costs(table, to=float(to)).query("reached")[["key", "rounds"]].to_numpy()
    }
    assert expected and sorted(ask_mlflow(root, query)) == sorted(expected)
    return {(key, metric): rounds for key, metric, rounds in expected}


def view(root, key):
    return json.loads(json.loads(client(root).get_experiment("1").tags[f"mlflow.sharedViewState.{key}"])["state"])


def test_a_run_has_its_data_times_tuning_and_files(root):
    summary = logged(root, *SMALL, "algorithm=inexact_dane").summary
    (run,), files = runs(root), entries(root)[summary["key"]]
    curve = pd.read_csv(io.BytesIO(files["curve.csv"]))
    steps, times, values = zip(*history(root, run, "log10_suboptimality_by_round"), strict=True)
    assert list(steps) == list(curve["rounds"]) != list(curve["iteration"])
    assert list(times) == [round(1000 * seconds) for seconds in curve["seconds"]]
    assert [10**value for value in values] == pytest.approx(list(curve["suboptimality"]), abs=1e-14)
    assert run.info.end_time - run.info.start_time == times[-1]
    assert {*curve.dropna(axis=1, how="all")} - {"iteration"} <= run.data.metrics.keys()
    assert run.inputs.dataset_inputs[0].dataset.name == summary["data"]
    assert run.data.tags.get("mlflow.source.git.commit") == summary["provenance"]["git_commit"]
    assert run.data.metrics["tuning_rounds"] == summary["tuning"]["cost"]["rounds"] > 0
    assert run.data.tags["tuned"] == f"step={summary['params']['step']:.3g}"
    assert float(run.data.params["algorithm.step"]) == summary["params"]["step"]
    assert all(artifact(root, run, name) == files[name] for name in ("curve.csv", "summary.json"))
    assert yaml.safe_load(artifact(root, run, "config.yaml")) == summary["provenance"]["config"]


def test_plain_sqlite_leaves_the_same_run_as_the_client(root, monkeypatch):
    def shown(run):
        curves = {metric: history(root, run, metric) for metric in run.data.metrics}
        files = [each.path for each in client(root).list_artifacts(run.info.run_id)]
        info = {name: value for name, value in run.info if name not in ("run_id", "experiment_id", "artifact_uri")}
        return info, run.data.to_dictionary(), run.inputs.to_dictionary(), curves, files

    with monkeypatch.context() as patch:
        patch.setattr("aide_repro.tracking.connection.Connection.log_run", None)  # the client must not be needed
        logged(root, *TINY)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "by the client")
    monkeypatch.setattr(Database, "insert", lambda *arguments: False)
    logged(root, *TINY)
    assert shown(*runs(root)) == shown(*runs(root, experiment="2"))


def test_a_long_curve_is_thinned_but_keeps_its_start_and_end(root):
    summary = logged(root, *SMALL, "algorithm=gd", "algorithm.step=0.01", "iterations=1000", "tol=0").summary
    (run,) = runs(root)
    assert [step for step, *_ in history(root, run, "objective")] == [*range(100), *range(100, 1001, 10)]
    assert run.data.metrics["objective"] == summary["final"]["objective"]
    assert artifact(root, run, "curve.csv").count(b"\n") == 1002


def test_the_rounds_to_each_accuracy_come_from_the_whole_curve(root):
    gd = [*SMALL, "algorithm=gd", "algorithm.step=1"]
    slow = load_or_run(settings(root, *gd, "reg.lam=0.1", "iterations=40"))
    without_f_star = load_or_run(settings(root, *gd, "loss=sigmoid", "reg.lam=0.1", "iterations=40"))
    load_or_run(settings(root, *gd, "algorithm.step=1e300"))
    mirror(root, [slow.key, without_f_star.key], most_points=4)
    found = assert_rounds_are_those_of_costs(root)
    (run,) = runs(root, f"tags.`aide_repro.key` = '{slow.key}'")
    first = slow.curve.query("suboptimality <= 1e-4")["rounds"].iloc[0]
    assert found[slow.key, "rounds_to_1e-04"] == first not in [value for *_, value in history(root, run, "rounds")]
    assert (slow.key, "rounds_to_1e-10") not in found and (without_f_star.key, "rounds_to_1e-02") in found
    assert run.data.metrics["tuning_rounds"] == 0


@pytest.mark.parametrize("commit", ["68bc698", "607bf06"])
def test_a_released_database_gains_the_rounds_and_the_views_and_loses_nothing(tmp_path, commit):
    root = released(tmp_path, commit)
    kept = ["SELECT run_uuid, start_time, lifecycle_stage FROM runs", "SELECT * FROM params", "SELECT * FROM metrics"]
    kept += ["SELECT * FROM inputs", "SELECT * FROM tags WHERE key NOT IN ('aide_repro.revision', 'aide_repro.files')"]
    before = [set(ask_mlflow(root, query)) for query in kept]
    mirror(root)
    after = [set(ask_mlflow(root, query)) for query in kept]
    assert before[0] == after[0] and all(old <= new for old, new in zip(before, after, strict=True))
    assert ask_mlflow(root, "SELECT DISTINCT count(*) FROM inputs GROUP BY destination_id") == [(1,)]
    assert_mirrored(root)
    assert_rounds_are_those_of_costs(root)
    pages(root)
    for key in ["all", *Store(root, "groups").keys()]:
        assert {"metrics.`rounds_to_1e-06`", "metrics.`tuning_rounds`"} <= {*view(root, key)["selectedColumns"]}


def test_an_older_run_is_completed_in_each_experiment_that_is_chosen(root, monkeypatch):
    for name in ("first", "second"):
        monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", name)
        logged(root, *TINY)
    with closing(sqlite3.connect(root / "mlflow.db")) as database, database:
        database.execute("UPDATE tags SET value = '2' WHERE key = 'aide_repro.revision'")
        for table in ("metrics", "latest_metrics"):
            database.execute(f"DELETE FROM {table} WHERE key = 'tuning_rounds'")
    for name in ("first", "second"):
        monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", name)
        mirror(root)
    assert ask_mlflow(root, "SELECT count(*) FROM metrics WHERE key = 'tuning_rounds'") == [(2,)]


def test_parallel_coordinates_have_no_axis_that_would_drop_a_method(root):
    def axes(*members):
        mirror(root, [key := keep_group(root, "sweep", "a command", members, 0, None)])
        return view(root, key)["compareRunCharts"][-1]["selectedParams"]

    steps = [load_or_run(settings(root, *TINY, f"algorithm.step={step}")) for step in (1, 2)]
    assert axes(*steps) == ["algorithm.step"]
    assert axes(*steps, load_or_run(settings(root, *SMALL, "algorithm=lbfgs"))) == ["algorithm"]


def test_the_names_in_a_figure_follow_one_pattern_and_show_no_default_of_another_figure():
    results = {name: list(map(invented, sweeps().jobs(name))) for name in ("start", "bias", "fig7", "fig2")}

    def names(figure):
        for result in results[figure]:
            own = [runs for runs in results.values() if result.key in {each.key for each in runs}]
            yield name_among_others(result, {key for runs in own for key in varying_keys(runs)})

    methods, losses = ("aide", "cocoa_plus", "inexact_dane"), ("logistic", "smoothed_hinge")
    assert sorted(name.split(" · ")[:-1] for name in names("fig2")) == [
        [method, f"c={c}", "K=8", loss] for method in methods for c in (1, 10, 100) for loss in losses
    ]
    for figure, own in results.items():
        found = set(names(figure))
        assert len(found) == len({result.key for result in own})
        assert all(re.fullmatch(r"\w+ · c=\d+ · K=\d+( · \w+=\S+)* · \w+ · [^=·]+", name) for name in found)


def test_a_name_of_ours_is_renewed_whatever_its_pattern(root):
    shared, other = (logged(root, *TINY, f"dataset.bias={bias}") for bias in ("true", "false"))
    for run in runs(root):
        client(root).update_run(run.info.run_id, name=f"bias={run.data.params['dataset.bias']} · gd · c=1")
    mirror(root, [keep_group(root, "bias", "a command", [shared, other], 0, None)])
    names = [run.info.run_name.partition(" · logistic")[0] for run in runs(root, "params.seed != ''")]
    assert names == ["gd · c=1 · K=8 · step=1.0 · bias=False", "gd · c=1 · K=8 · step=1.0"]


def test_groups_are_parents_and_a_shared_run_is_found_from_each(root, tmp_path):
    def group(name, members, picture):
        (tmp_path / "plot.png").write_bytes(picture)
        mirror(root, [keep_group(root, name, "a command", members, time.time(), tmp_path / "plot.png")])

    def opened(parent):
        key = parent.data.tags["mlflow.note.content"].partition("viewStateShareKey=")[2].partition("&")[0]
        return runs(root, view(root, key)["searchFilter"])

    shared, by_c, by_seed = (logged(root, *TINY, change) for change in ("seed=0", "reg.c=10", "seed=1"))
    group("first", [shared, by_c], b"old")
    assert [run.data.params["reg.c"] for run in opened(runs(root)[0])] == ["1", "10"]
    client(root).update_run(runs(root, "params.`reg.c` = '10'")[0].info.run_id, name="mine")
    group("first", [by_c, shared], b"new")
    group("second", [shared, by_seed], b"other")

    assert_mirrored(root)
    first, second = runs(root, "tags.command != ''")
    assert (artifact(root, first, "plot.png"), artifact(root, second, "plot.png")) == (b"new", b"other")
    assert [run.info.run_name[:8] for run in opened(first)] == ["gd · c=1", "mine"]
    assert ["seed=1" in run.info.run_name for run in opened(second)] == [False, True]
    assert [run.data.tags["mlflow.parentRunId"] for run in opened(first)] == [second.info.run_id, first.info.run_id]
    assert list(pages(root)) == ["second, by rounds", "All runs"]


def test_the_environment_chooses_the_experiment(root, monkeypatch):
    for seed in (0, 1):
        logged(root, *TINY, f"seed={seed}")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "mine")
    logged(root, *TINY, "seed=1")  # stored already, and wanted there too
    monkeypatch.delenv("MLFLOW_EXPERIMENT_NAME")
    monkeypatch.setenv("MLFLOW_EXPERIMENT_ID", "2")
    logged(root, *TINY, "seed=2")
    assert all("experiments/2/" in page for page in pages(root).values())
    monkeypatch.delenv("MLFLOW_EXPERIMENT_ID")
    mirror(root)
    assert by_experiment(root) == [("aide-repro", "active", 2), ("mine", "active", 2)]


@pytest.mark.parametrize(
    ("name", "value", "remedy"),
    [("EXPERIMENT_ID", "77", "names no active experiment"), ("TRACKING_URI", "file://{}/mlruns", "sqlite:///")],
)
def test_a_setting_that_mlflow_refuses_gets_a_remedy_and_no_promise(root, monkeypatch, caplog, name, value, remedy):
    monkeypatch.setenv(f"MLFLOW_{name}", value.format(root))
    logged(root, *TINY)
    assert remedy in caplog.text and "next run" not in caplog.text and len(entries(root)) == 1
    assert remedy in typed(root.parent, "ui").error


def test_a_deleted_experiment_stays_deleted_with_all_its_runs(root):
    for seed in (0, 1):
        logged(root, *TINY, f"seed={seed}")
    client(root).delete_run(runs(root)[0].info.run_id)
    client(root).delete_experiment("1")
    for seed in (0, 2, 3):
        logged(root, *TINY, f"seed={seed}")
    assert by_experiment(root) == [("aide-repro", "deleted", 2), ("aide-repro 2", "active", 2)]


def test_the_database_of_release_f7c769e_keeps_every_run_and_doubles_none(tmp_path):
    root = released(tmp_path, "f7c769e")
    kept = ["SELECT run_uuid, name, lifecycle_stage FROM runs", *(f"SELECT * FROM {t}" for t in ("tags", "metrics"))]
    before = [set(ask_mlflow(root, query)) for query in kept]
    mirror(root)
    after = [set(ask_mlflow(root, query)) for query in kept]
    assert before[0] == after[0] and before[1] < after[1] and before[2] < after[2]
    assert_mirrored(root)  # also the run that a kill had left unfinished
    assert_rounds_are_those_of_costs(root)
    assert len(runs(root, "metrics.log10_suboptimality_by_round < 0")) == 4  # all but the deleted one
    assert len(list(root.glob("artifacts/*/artifacts/curve.csv"))) == 4  # here, and not where the store was made


def test_the_database_of_release_68bc698_takes_new_runs(tmp_path):
    root = released(tmp_path, "68bc698")
    logged(root, *TINY)
    assert_mirrored(root)
    (parent,) = runs(root, "tags.command != ''")
    assert len(runs(root, f"tags.`mlflow.parentRunId` = '{parent.info.run_id}'")) == 2
    assert next(iter(pages(root))).startswith("sweep reg.c=1,10")


def test_a_stored_group_becomes_a_parent_again(root):
    shutil.copytree(ROOT / "tests/stored/format1-groups", root, dirs_exist_ok=True)
    mirror(root)
    assert_mirrored(root)
    (parent,) = runs(root, "tags.command != ''")
    children = runs(root, f"tags.`mlflow.parentRunId` = '{parent.info.run_id}'")
    assert [run.info.run_name.split(" · ")[1] for run in children] == ["c=1", "c=10"]
    assert artifact(root, parent, "plot.png") == next(root.glob("groups/*/plot.png")).read_bytes()


def test_what_the_server_prints_goes_to_its_log(root, monkeypatch, capfd):
    logged(root, *TINY)
    noisy = root / "server"
    noisy.write_text("#!/bin/sh\necho started; echo Traceback >&2\n")
    noisy.chmod(0o755)
    monkeypatch.setattr("sys.executable", str(noisy))
    monkeypatch.setattr("os.execv", lambda _, words: subprocess.run(words, check=True))
    log = root / "mlflow-server.log"
    assert str(log) in typed(root.parent, "ui", "--port", 0).out
    assert log.read_text() == "started\nTraceback\n" and "Traceback" not in capfd.readouterr().err


def test_ui_passes_a_port_that_is_taken(root, monkeypatch):
    logged(root, *TINY)
    started = []
    monkeypatch.setattr("os.execv", lambda program, words: started.extend(words))
    with socket.create_server(("127.0.0.1", 0)) as airplay:
        taken = airplay.getsockname()[1]
        monkeypatch.setattr("aide_repro.cli.ui._PORTS", [taken, 0])
        shown = typed(root.parent, "ui").out
        assert "Choose another with --port" in typed(root.parent, "ui", "--port", taken).error
    port = started[started.index("--port") + 1]
    assert port != str(taken) and f"http://127.0.0.1:{port}/#/experiments/1/runs?" in shown


def test_a_reused_run_is_logged_once(root):
    for seed in (0, 1, 0):
        load_or_run(settings(root, *TINY, f"seed={seed}"))
        mirror(root)
    assert_mirrored(root)
    metrics = {key for (key,) in ask_mlflow(root, "SELECT key FROM metrics")}
    assert {"log10_suboptimality", "rounds", "compute_seconds", "communication_seconds"} <= metrics


def test_a_run_that_the_user_deleted_stays_deleted(root):
    load_or_run(settings(root, *TINY))
    mirror(root)
    client(root).delete_run(*ask_mlflow(root, "SELECT run_uuid FROM runs")[0])
    load_or_run(settings(root, *TINY, "seed=1"))
    mirror(root)
    assert sorted(ask_mlflow(root, "SELECT lifecycle_stage FROM runs")) == [("active",), ("deleted",)]


def test_an_unreachable_server_is_a_warning_and_the_next_run_catches_up(root, monkeypatch, caplog):
    with socket.socket() as closed, monkeypatch.context() as patch:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        patch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("no_proxy", "127.0.0.1")
        for seed in (0, 1):
            load_or_run(settings(root, *TINY, f"seed={seed}"))
            mirror(root)
    assert caplog.text.count("MLflow was not updated") == 1 and len(entries(root)) == 2
    mirror(root)
    assert_mirrored(root)


@pytest.mark.parametrize("step", ["log_batch", "set_terminated"])
def test_a_run_that_was_cut_short_is_finished_in_place(root, monkeypatch, step):
    def interrupt(*arguments, **keywords):
        raise KeyboardInterrupt

    load_or_run(settings(root, *TINY))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Database, "insert", lambda *arguments: False)  # as on a server
        patch.setattr(type(client(root)), step, interrupt)
        mirror(root)
    assert ask_mlflow(root, "SELECT status FROM runs") == [("RUNNING",)]
    mirror(root)
    assert_mirrored(root)


def test_no_odd_result_holds_up_the_others(root):
    newer, annotated, overflowing = (settings(root, *TINY, odd) for odd in ("seed=1", "seed=2", "algorithm.step=1e300"))
    annotated.config["a name that MLflow refuses?"] = "x" * 7000
    for run in (newer, annotated, overflowing):
        load_or_run(run)
    (root / "results" / newer.key / "manifest.json").write_text(json.dumps({"format_version": 99}))
    mirror(root)
    assert ask_mlflow(root, "SELECT status FROM runs") == [("FINISHED",)] * 2


def test_a_damaged_database_is_rebuilt_from_the_store(root, caplog, monkeypatch, create_database):
    monkeypatch.setattr(Database, "_create", create_database)
    load_or_run(settings(root, *TINY))
    (root / "mlflow.db").write_bytes((root / "mlflow.db").read_bytes()[:50_000])
    (root / ".mlflow-killed.db").write_text("half built")
    mirror(root)
    assert_mirrored(root)
    assert "mlflow.db is damaged" in caplog.text and not list(root.glob(".mlflow*"))


@pytest.fixture
def server(tmp_path, empty_database, monkeypatch):
    """A database that is not the store's own, which is reached through MLflow's client alone, as a server is."""
    (tmp_path / "server").mkdir()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{shutil.copy(empty_database, tmp_path / 'server')}")

    def act_as(name):
        """Begin a new command of this user, who has an experiment and a store of that name."""
        monkeypatch.setenv("MLFLOW_TRACKING_USERNAME", name)
        monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", name)
        monkeypatch.setattr(sync, "_logged", set())
        return tmp_path / name

    return act_as


def test_what_others_do_on_a_shared_server_keeps_no_run_from_your_experiment(server, tmp_path):
    ada = server("ada")
    for seed in (0, 1, 2):
        logged(ada, *TINY, f"seed={seed}")
    for run in runs(ada, "params.seed != '2'", experiment="2"):
        client(ada).delete_run(run.info.run_id)
    bo = server("bo")
    for seed in (1, 2):  # while the server was down
        load_or_run(settings(bo, *TINY, f"seed={seed}"))
    logged(bo, *TINY, "seed=0")
    logged(server("ada"), *TINY, "seed=0")
    assert by_experiment(tmp_path / "server") == [("ada", "active", 1), ("ada", "deleted", 2), ("bo", "active", 3)]
    assert {(run.info.user_id, run.data.tags["mlflow.user"]) for run in runs(bo, experiment="3")} == {("bo", "bo")}


def test_a_run_deleted_in_one_experiment_reaches_another_only_when_asked_for(root, monkeypatch):
    for seed in (0, 1):
        logged(root, *TINY, f"seed={seed}")
    assert {run.info.user_id for run in runs(root)} == {getpass.getuser()}
    for run in runs(root):
        client(root).delete_run(run.info.run_id)
    monkeypatch.setenv("MLFLOW_EXPERIMENT_NAME", "mine")
    logged(root, *TINY, "seed=1")
    assert by_experiment(root) == [("aide-repro", "deleted", 2), ("mine", "active", 1)]


def test_artifacts_that_a_server_refused_are_offered_again_and_then_no_more(server, tmp_path, monkeypatch, caplog):
    root = server("ada")
    members = [load_or_run(settings(root, *TINY, f"seed={seed}")) for seed in (0, 1)]
    (tmp_path / "plot.png").write_bytes(b"a plot")
    keep_group(root, "sweep", "a command", members, 0, tmp_path / "plot.png")

    def uploads(**behaviour):
        with patch.object(type(client(root)), "log_artifacts", autospec=True, **behaviour) as upload:
            mirror(server("ada"))
        return upload.call_count

    def files():
        return [len(client(root).list_artifacts(run.info.run_id)) for run in runs(root, experiment="2")]

    assert [uploads(side_effect=OSError("503")) for _ in range(2)] == [1, 1] and files() == [0, 0, 0]
    assert caplog.text.count("offers them again") == 2
    mirror(server("ada"))
    assert files() == [3, 3, 1] and uploads() == 0
    assert_mirrored(root, tmp_path / "server")


def test_many_keys_are_looked_up_in_pages_and_among_our_runs_alone(root, monkeypatch):
    monkeypatch.setattr(connection, "_PAGE", 2)
    mlflow, keys = connection.Connection(root), [f"key{number}" for number in range(30)]
    for tags in [{}, *({"aide_repro.key": key} for key in keys[:5]), {}]:
        mlflow.create_run("a run", 0, tags)
    assert sorted(run.data.tags.get("aide_repro.key", "") for run in mlflow.runs(keys)) == keys[:5]


@pytest.mark.parametrize("decodes", [True, False], ids=["SQLAlchemy 2.1", "SQLAlchemy 2.0"])
def test_the_database_is_found_in_a_folder_of_any_name(tmp_path, monkeypatch, decodes):
    from sqlalchemy.engine import make_url, url

    if not decodes:
        for name in ("quote", "unquote"):
            monkeypatch.setattr(url, name, lambda text, **_: text)
    for folder in ("my project", "données #1", "100%20"):
        assert make_url(tracking_uri(tmp_path / folder)).database == str(tmp_path / folder / "mlflow.db")
    if not decodes:
        with pytest.raises(UserError, match=r"SQLAlchemy 2\.1"):
            tracking_uri(tmp_path / "why?")


def test_a_database_of_another_mlflow_is_named_as_the_cause(root, caplog):
    with closing(sqlite3.connect(root / "mlflow.db")) as database, database:
        database.execute("UPDATE alembic_version SET version_num = '451aebb31d03'")  # MLflow's first
    logged(root, *TINY)
    for said in (caplog.text, typed(root.parent, "ui").error):
        assert f"mlflow db upgrade sqlite:///{root}/mlflow.db" in said and "MLFLOW_TRACKING_URI" not in said


def test_a_small_sweeps_runs_differ_in_colour_and_keep_one_that_the_user_picked(root):
    def coloured(name, *seeds):
        mirror(root, [keep_group(root, name, "a command", [members[seed] for seed in seeds], 0, None)])
        found = {int(run.data.params["seed"]): run for run in runs(root, "params.seed != ''")}
        return [found[seed].data.tags["mlflow.runColor"] for seed in seeds], found

    members = [logged(root, *TINY, f"seed={seed}") for seed in range(4)]
    first, found = coloured("first", 0, 1)
    assert len(set(first)) == 2 and set(coloured("second", 2, 3)[0]) == set(first)
    client(root).set_tag(found[0].info.run_id, "mlflow.runColor", "#123456")
    joined, _ = coloured("both", 0, 1, 2, 3)
    assert len(set(joined)) == 4 and joined[0] == "#123456"


@pytest.mark.parametrize("seed", range(5))
def test_a_new_sweep_makes_no_two_runs_of_an_earlier_one_alike(seed):
    rng, charts, has = np.random.default_rng(seed), [], {}
    for _ in range(12):
        keys = sorted(map(str, rng.choice(10, rng.integers(2, 5), replace=False)))
        charts.insert(0, keys)
        has |= colours(charts, keys, has)
        assert all(len({has[key] for key in chart}) == len(chart) for chart in charts)


def test_in_a_large_sweep_the_runs_that_a_filter_leaves_differ_in_colour(root):
    grid = product(("gd", "agd"), (0.5, 1), (1, 10, 100), (2, 4))
    words = [(f"algorithm={name}", f"algorithm.step={step}", f"reg.c={c}", f"nodes={K}") for name, step, c, K in grid]
    members = [load_or_run(settings(root, *SMALL, "iterations=1", *job)) for job in words]
    mirror(root, [keep_group(root, "large", "a command", members, 0, None)])
    one_method = "params.algorithm = 'gd' and params.`algorithm.step` = '1.0' and params.nodes = '4'"
    for only, count in (("params.`reg.c` = '1'", 8), ("params.`reg.c` = '100'", 8), (one_method, 3)):
        assert len({run.data.tags["mlflow.runColor"] for run in runs(root, only)}) == count


def test_the_views_of_figures_have_their_titles_and_their_order(root):
    members = [logged(root, *TINY)]
    listings = {"old sweep": None, "fig1 · demo": Listing("Figure 1", "demo", 0), "sweep": None}
    listings |= {"tau · demo": Listing("Choosing τ", "demo", 9), "fig2 · demo": Listing("Figure 2", "demo", 1)}
    mirror(root, [keep_group(root, "fig1 · demo", "a command", members, 0, None)])  # as an earlier release kept it
    for name, listing in listings.items():
        mirror(root, [keep_group(root, name, "a command", members, 0, None, listing)])
    assert any("Figure 1" in view for view in client(root).get_experiment("1").tags.values())
    assert next(iter(pages(root))) == "Figure 1 · demo, by rounds"
    tags = client(root).get_experiment("1").tags
    views = [json.loads(value) for name, value in tags.items() if name.startswith("mlflow.sharedViewState.")]
    titles = [view["name"] for view in sorted(views, key=lambda view: -view["createdAt"])]
    assert titles == ["Figure 1 · demo", "Figure 2 · demo", "Choosing τ · demo", "sweep", "old sweep", "All runs"]


def test_a_run_on_a_thousand_files_is_logged_whole(server):
    root = server("ada")
    result = load_or_run(settings(root, *TINY))
    result.summary["provenance"]["data"]["files"] = [[f"{node:064x}"] for node in range(1000)]
    connection.Connection(root).log_run(run_content(result, 1e9, [], {}), None)
    (run,) = runs(root, experiment="2")
    assert run.info.status == "FINISHED" and run.data.metrics["rounds"] == 5 and run.inputs.dataset_inputs


def test_a_methods_own_columns_are_metrics_whatever_their_names_and_gaps(server):
    root = server("ada")  # whose client checks the names
    files = load_or_run(settings(root, *TINY)).files
    own = {"drift": [np.nan, 1, np.nan, 3, 4, 5], "‖g‖": 2.0, "|g|": 3.0, "../up/": 4.0, "tuning_seconds": 5.0}
    own["rounds_to_1e-02"] = own["tuning_rounds"] = 6.0
    curve = pd.read_csv(io.BytesIO(files["curve.csv"])).assign(**own).to_csv(index=False, na_rep="nan")
    result = Result.from_files(files | {"curve.csv": curve.encode()})
    connection.Connection(root).log_run(run_content(result, 1e9, [], {}), None)
    (run,) = runs(root, experiment="2")
    assert [(step, value) for step, _, value in history(root, run, "drift")] == [(1, 1), (3, 3), (4, 4), (5, 5)]
    assert [run.data.metrics[name] for name in ("_g_", "2__g_", "___up_", "2_tuning_seconds")] == [2, 3, 4, 5]
    assert {value for name in ("rounds_to_1e-02", "tuning_rounds") for *_, value in history(root, run, name)} == {6}


def test_the_runs_of_figures_are_logged_with_fewer_points(root):
    load_or_run(job := settings(root, *SMALL, "algorithm=gd", "algorithm.step=0.01", "iterations=90"))
    mirror(root, [job.key], most_points=30)
    (run,) = runs(root)
    assert [step for step, *_ in history(root, run, "objective")] == [*range(15), *range(15, 90, 6), 90]


def test_a_fraction_reaches_mlflow_as_a_number_even_as_an_earlier_release_stored_it(root):
    old = settings(root, *TINY, "reg.lam=1/32")
    old.config["reg"]["lam"] = "1/32"
    load_or_run(old)
    assert logged(root, *TINY, "reg.lam=1/64").summary["lam"] == 1 / 64
    assert_mirrored(root)
    assert sorted(ask_mlflow(root, "SELECT value FROM params WHERE key = 'reg.lam'")) == [("0.015625",), ("0.03125",)]


@pytest.mark.parametrize("spoilt", [{"final": None}, {"git_commit": ["no", "text"]}, {"data": "\ud800"}])
def test_a_result_that_mlflow_cannot_take_holds_up_no_other(root, caplog, spoilt):
    files = load_or_run(settings(root, *TINY)).files
    summary = json.loads(files["summary.json"]) | {"key": "0"} | spoilt
    summary["provenance"] |= spoilt
    Store(root, "results").write("0", files | {"summary.json": json.dumps(summary).encode()})
    keys = {logged(root, *TINY, f"seed={seed}").summary["key"] for seed in (0, 1)}
    query = "SELECT value FROM tags JOIN runs USING (run_uuid) WHERE key = 'aide_repro.key' AND status = 'FINISHED'"
    assert {key for (key,) in ask_mlflow(root, query)} == keys and "cannot show the stored result 0 " in caplog.text

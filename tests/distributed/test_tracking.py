"""MLflow follows the store, whatever happens in between."""

import json
import socket

import pytest
from distributed.helpers import QUICK, ask_mlflow, assert_mirrored, entries, settings

from aide_repro.experiment.job import obtain
from aide_repro.experiment.tracking import mirror, tracking_uri


def client(root):
    from mlflow import MlflowClient

    return MlflowClient(tracking_uri(root))


def test_a_reused_run_is_logged_once(root):
    for seed in (0, 1, 0):
        obtain(settings(root, *QUICK, f"seed={seed}"))
        mirror(root)
    assert_mirrored(root)
    metrics = {key for (key,) in ask_mlflow(root, "SELECT key FROM metrics")}
    assert {"log10_suboptimality", "rounds", "compute_seconds", "communication_seconds"} <= metrics


def test_a_run_that_the_user_deleted_stays_deleted(root):
    obtain(settings(root, *QUICK))
    mirror(root)
    client(root).delete_run(*ask_mlflow(root, "SELECT run_uuid FROM runs")[0])
    obtain(settings(root, *QUICK, "seed=1"))
    mirror(root)
    assert sorted(ask_mlflow(root, "SELECT lifecycle_stage FROM runs")) == [("active",), ("deleted",)]


def test_an_unreachable_server_is_a_warning_and_the_next_run_catches_up(root, monkeypatch, caplog):
    with socket.socket() as closed, monkeypatch.context() as patch:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        patch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("no_proxy", "127.0.0.1")
        for seed in (0, 1):
            obtain(settings(root, *QUICK, f"seed={seed}"))
            mirror(root)
    assert caplog.text.count("MLflow was not updated") == 1 and len(entries(root)) == 2
    mirror(root)
    assert_mirrored(root)


@pytest.mark.parametrize("step", ["log_batch", "set_terminated"])
def test_a_run_that_was_cut_short_is_finished_in_place(root, monkeypatch, step):
    def interrupt(*arguments, **keywords):
        raise KeyboardInterrupt

    obtain(settings(root, *QUICK))
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(type(client(root)), step, interrupt)
        mirror(root)
    assert ask_mlflow(root, "SELECT status FROM runs") == [("RUNNING",)]
    mirror(root)
    assert_mirrored(root)


def test_no_odd_result_holds_up_the_others(root):
    newer, annotated, overflowing = (
        settings(root, *QUICK, odd) for odd in ("seed=1", "seed=2", "algorithm.step=1e300")
    )
    annotated.config["a name that MLflow refuses?"] = "x" * 7000
    for run in (newer, annotated, overflowing):
        obtain(run)
    (root / "results" / newer.key / "manifest.json").write_text(json.dumps({"format_version": 99}))
    mirror(root)
    assert ask_mlflow(root, "SELECT status FROM runs") == [("FINISHED",)] * 2


def test_a_damaged_database_is_rebuilt_from_the_store(root, caplog):
    obtain(settings(root, *QUICK))
    (root / "mlflow.db").write_bytes((root / "mlflow.db").read_bytes()[:50_000])
    (root / ".mlflow-killed.db").write_text("half built")
    mirror(root)
    assert_mirrored(root)
    assert "mlflow.db is damaged" in caplog.text and not list(root.glob(".mlflow*"))

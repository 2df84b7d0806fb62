"""MLflow as a mirror of the result store: whatever it lacks is logged, once, whenever it can be reached."""

import contextlib
import csv
import io
import json
import logging
import math
import os
import sqlite3
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from aide_repro.experiment.naming import flatten, run_name
from aide_repro.experiment.store import Files, Shelf

EXPERIMENT = "aide-repro"
_KEY_TAG = "aide_repro.key"
_METRICS = ("objective", "suboptimality", "grad_norm", "duality_gap", "rounds", "bytes", "passes", "seconds")
_QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",  # the next run retries
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
}

log = logging.getLogger(__name__)
_unreachable: set[str] = set()


def tracking_uri(root: Path) -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{quote(str(root / 'mlflow.db'))}"


def mirror(root: Path) -> None:
    """Bring MLflow up to date with the store. A failure is a warning, since no result depends on MLflow."""
    uri, results = tracking_uri(root), Shelf(root, "results")
    if uri in _unreachable or set(results.keys()) <= _finished_in_embedded(root):
        return
    try:
        with results.lock("mlflow"):
            client, experiment = _connect(uri, root)
            runs = {run.data.tags.get(_KEY_TAG): run.info for run in _runs(client, experiment, root)}
            for key in set(results.keys()) - _finished_in_embedded(root):
                known = runs.get(key)
                unfinished = known and known.status != "FINISHED" and known.lifecycle_stage == "active"
                if (not known or unfinished) and (files := results.read(key)):
                    _log(client, experiment, files, known.run_id if known else None)
    except Exception as error:
        _unreachable.add(uri)
        cause = (str(error).strip() or type(error).__name__).splitlines()[0][:200]
        log.warning("MLflow was not updated (%s). The results are stored, and the next run logs them.", cause)


def experiment_id(root: Path) -> str:
    with Shelf(root, "results").lock("mlflow"):
        return _connect(tracking_uri(root), root)[1]


@cache
def _connect(uri: str, root: Path) -> tuple[Any, str]:
    """The caller holds the lock: creating the database from two processes at once can ruin it."""
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    from mlflow import MlflowClient

    if _embedded() and not (root / "mlflow.db").exists():
        # Built aside, because a kill half-way through its migrations would leave it unusable.
        draft = root / f".mlflow-{os.getpid()}.db"
        try:
            MlflowClient(f"sqlite:///{quote(str(draft))}").search_experiments()
            draft.rename(root / "mlflow.db")
        finally:
            for leftover in root.glob(".mlflow-*"):
                leftover.unlink()
    client = MlflowClient(uri)
    if found := client.get_experiment_by_name(EXPERIMENT):
        if found.lifecycle_stage != "active":
            client.restore_experiment(found.experiment_id)
        return client, found.experiment_id
    artifacts = (root / "artifacts").as_uri() if uri.startswith("sqlite") else None
    return client, client.create_experiment(EXPERIMENT, artifact_location=artifacts)


def _embedded() -> bool:
    return not os.environ.get("MLFLOW_TRACKING_URI")


def _finished_in_embedded(root: Path) -> set[str]:
    """Read without MLflow, whose import alone would double the time of a stored run."""
    query = """SELECT value FROM tags JOIN runs USING (run_uuid)
               WHERE key = ? AND (status = 'FINISHED' OR lifecycle_stage = 'deleted')"""
    try:
        with contextlib.closing(sqlite3.connect(f"{(root / 'mlflow.db').as_uri()}?mode=ro", uri=True)) as database:
            return {key for (key,) in database.execute(query, [_KEY_TAG])} if _embedded() else set()
    except sqlite3.Error:
        return set()


def _runs(client: Any, experiment: str, root: Path) -> Iterator[Any]:
    """The runs that may be ours. Of the embedded database, only those that are not known to be finished."""
    from mlflow.entities import ViewType

    only = "attributes.status != 'FINISHED'" if _finished_in_embedded(root) else ""
    page = None
    while page is None or page.token:
        page = client.search_runs([experiment], only, ViewType.ALL, page_token=page.token if page else None)
        yield from page


def _log(client: Any, experiment: str, files: Files, run_id: str | None) -> None:
    """A run that a kill left unfinished is logged again in place, and equal points are not doubled."""
    from mlflow.entities import Metric, Param

    summary = json.loads(files["summary.json"])
    if run_id is None:
        tags = {_KEY_TAG: summary["key"], "outcome": summary["status"]}
        run_id = client.create_run(experiment, tags=tags, run_name=run_name(summary)).info.run_id
    started, metrics = client.get_run(run_id).info.start_time, []
    for row in csv.DictReader(io.StringIO(files["curve.csv"].decode())):
        values = {name: float(row[name]) for name in _METRICS if name in row}
        if summary["f_star"] is not None:
            floor = max(summary["f_star_error"], 1e-300)
            values["log10_suboptimality"] = math.log10(max(values["suboptimality"], floor))
        step = int(row["iteration"])
        metrics += [Metric(name, value, started, step) for name, value in values.items() if math.isfinite(value)]
    params = [Param(name, str(value)) for name, value in flatten(summary).items() if value is not None]
    client.log_batch(run_id, metrics=metrics, params=params)
    client.set_terminated(run_id)

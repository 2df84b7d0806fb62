"""MLflow as a mirror of the result store: whatever it lacks is logged, once, whenever it can be reached."""

import contextlib
import csv
import io
import json
import logging
import math
import os
import re
import sqlite3
import uuid
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from aide_repro.errors import UserError
from aide_repro.experiment.naming import flatten, run_name
from aide_repro.experiment.store import Files, Shelf, set_aside

EXPERIMENT = "aide-repro"
_KEY_TAG = "aide_repro.key"
_QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",  # the next run retries
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
}

log = logging.getLogger(__name__)
# What this process has learnt, so that a sweep neither waits for a dead server nor lists a live one at every job.
_unreachable: set[str] = set()
_logged: set[tuple[str, str]] = set()


def tracking_uri(root: Path) -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{quote(str(root / 'mlflow.db'))}"


def mirror(root: Path) -> None:
    """Bring MLflow up to date with the store. A failure is a warning, since no result depends on MLflow."""
    uri, results = tracking_uri(root), Shelf(root, "results")
    if uri in _unreachable or not _missing(results):
        return
    try:
        with results.lock("mlflow"):
            client, experiment = _connect(uri, root)
            missing = _missing(results)
            runs = {run.data.tags.get(_KEY_TAG): run for run in _runs(client, experiment, missing)}
            for key in sorted(missing):
                run = runs.get(key)
                if run is None or (run.info.status != "FINISHED" and run.info.lifecycle_stage == "active"):
                    if not (files := _readable(results, key)):
                        continue
                    _log(client, experiment, files, run)
                _logged.add((uri, key))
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

    if _embedded() and _damaged(root):
        set_aside(root / "mlflow.db", root)
    if _embedded() and not (root / "mlflow.db").exists():
        # Built aside, because a kill half-way through its migrations would leave it unusable.
        for leftover in [*root.glob(".mlflow-*"), *root.glob("mlflow.db-journal")]:
            leftover.unlink()
        draft = root / f".mlflow-{uuid.uuid4().hex}.db"
        try:
            MlflowClient(f"sqlite:///{quote(str(draft))}").search_experiments()
            draft.rename(root / "mlflow.db")
        finally:
            draft.unlink(missing_ok=True)
    client = MlflowClient(uri)
    if found := client.get_experiment_by_name(EXPERIMENT):
        if found.lifecycle_stage != "active":
            client.restore_experiment(found.experiment_id)
        return client, found.experiment_id
    artifacts = (root / "artifacts").as_uri() if uri.startswith("sqlite") else None
    return client, client.create_experiment(EXPERIMENT, artifact_location=artifacts)


def _embedded() -> bool:
    return not os.environ.get("MLFLOW_TRACKING_URI")


def _missing(results: Shelf) -> set[str]:
    """The keys that MLflow may lack. This avoids its import, which alone would double the time of a stored run."""
    uri, keys = tracking_uri(results.root), set(results.keys())
    if not _embedded():
        return {key for key in keys if (uri, key) not in _logged}
    query = f"""SELECT value FROM tags JOIN runs USING (run_uuid)
                WHERE key = '{_KEY_TAG}' AND (status = 'FINISHED' OR lifecycle_stage = 'deleted')"""
    try:
        return keys - _ask_embedded(results.root, query)
    except sqlite3.Error:
        return keys


def _damaged(root: Path) -> bool:
    try:
        return _ask_embedded(root, "PRAGMA quick_check") != {"ok"}
    except sqlite3.Error as error:
        return not isinstance(error, sqlite3.OperationalError)  # that one means missing, busy or out of room


def _ask_embedded(root: Path, query: str) -> set[str]:
    # Not read-only, so that SQLite can undo the transaction that a kill cut short.
    with contextlib.closing(sqlite3.connect(f"{(root / 'mlflow.db').as_uri()}?mode=rw", uri=True)) as database:
        return {value for (value,) in database.execute(query)}


def _readable(results: Shelf, key: str) -> Files | None:
    try:
        return results.read(key)
    except UserError:  # a newer version stored it, and will log it
        return None


def _runs(client: Any, experiment: str, keys: set[str]) -> Iterator[Any]:
    """At least the runs with these keys. For many keys, listing all runs is quicker than asking for each."""
    from mlflow.entities import ViewType

    for only in [f"tags.`{_KEY_TAG}` = '{key}'" for key in keys] if len(keys) < 20 else [""]:
        page = None
        while page is None or page.token:
            page = client.search_runs([experiment], only, ViewType.ALL, page_token=page.token if page else None)
            yield from page


def _log(client: Any, experiment: str, files: Files, run: Any) -> None:
    """A run that a kill left unfinished is logged again in place, and equal points are not doubled."""
    from mlflow.entities import Metric, Param

    summary = json.loads(files["summary.json"])
    if run is None:
        tags = {_KEY_TAG: summary["key"], "outcome": summary["status"]}
        run = client.create_run(experiment, tags=tags, run_name=run_name(summary))
    run_id, started, metrics = run.info.run_id, run.info.start_time, []
    for row in csv.DictReader(io.StringIO(files["curve.csv"].decode())):
        values = {name: float(text) for name, text in row.items() if name != "iteration"}
        if summary["f_star"] is not None:
            floor = max(summary["f_star_error"], 1e-300)
            values["log10_suboptimality"] = math.log10(max(values["suboptimality"], floor))
        step = int(row["iteration"])
        metrics += [Metric(name, value, started, step) for name, value in values.items() if math.isfinite(value)]
    # MLflow refuses some characters in a name, and any change to a parameter that it has.
    named = {re.sub(r"[^/\w.\- :]", "_", name): value for name, value in flatten(summary).items() if value is not None}
    params = [Param(name, str(value)) for name, value in named.items() if name not in run.data.params]
    client.log_batch(run_id, metrics=metrics, params=params)
    client.set_terminated(run_id)

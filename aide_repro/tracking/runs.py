"""Logging a result through MLflow's client, to any server, and to a run in any state."""

from typing import Any

from aide_repro.experiment.naming import SEPARATOR
from aide_repro.tracking.connection import Connection
from aide_repro.tracking.entry import REVISION, REVISION_TAG, Entry, Point


def log_entry(mlflow: Connection, entry: Entry, run: Any) -> None:
    """Give the entry a run, or add to `run` whatever it lacks."""
    tags = entry.tags | {REVISION_TAG: REVISION}
    if run is None:
        run = mlflow.create_run(entry.name, entry.start, entry.tags)
    elif set(run.info.run_name.split(SEPARATOR)) <= set(entry.name.split(SEPARATOR)):  # or the user has renamed it
        tags["mlflow.runName"] = entry.name
    if run.data.tags.get(REVISION_TAG) != REVISION:
        _fill(mlflow, entry, run)
    mlflow.tag(run, tags)
    if run.info.status != "FINISHED":
        mlflow.client.set_terminated(run.info.run_id, end_time=run.info.start_time + entry.duration)


def _fill(mlflow: Connection, entry: Entry, run: Any) -> None:
    from mlflow.entities import Dataset, DatasetInput, Metric, Param

    run_id, start = run.info.run_id, run.info.start_time
    mlflow.attach(run_id, entry.artifacts, REVISION)
    mlflow.client.log_inputs(run_id, [DatasetInput(Dataset(*entry.data_set))])
    metrics = [Metric(name, value, start + after, step) for name, value, after, step in _missing(mlflow, entry, run)]
    # MLflow refuses any change to a parameter that it has.
    params = [Param(name, value) for name, value in entry.params.items() if name not in run.data.params]
    mlflow.client.log_batch(run_id, metrics, params)


def _missing(mlflow: Connection, entry: Entry, run: Any) -> list[Point]:
    """A kill, or an older release, may have left the run with some of the points, at other times."""
    if run.info.status == "FINISHED":
        return [point for point in entry.points if point.metric not in run.data.metrics]
    history = (mlflow.client.get_metric_history(run.info.run_id, name) for name in run.data.metrics)
    there = {(metric.key, metric.step) for metrics in history for metric in metrics}
    return [point for point in entry.points if (point.metric, point.step) not in there]

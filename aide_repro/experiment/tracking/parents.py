"""A sweep or a figure as an MLflow run: the parent of its results' runs."""

from typing import Any

from aide_repro.experiment.groups import Group
from aide_repro.experiment.tracking.connection import Connection
from aide_repro.experiment.tracking.entry import KEY_TAG, REVISION_TAG
from aide_repro.experiment.tracking.views import save_view
from aide_repro.files import digest


def revision(group: Group) -> str:
    return digest(group.plot or b"")[:20]


def start_parent(mlflow: Connection, group: Group) -> Any:
    return mlflow.client.create_run(mlflow.experiment, int(1000 * group.started), {KEY_TAG: group.key}, group.name)


def finish_parent(mlflow: Connection, group: Group, run: Any) -> None:
    """After its children, so that a kill in between leaves it to be done again."""
    if group.plot:
        mlflow.attach(run.info.run_id, {"plot.png": group.plot})
    note = f"[Compare its {len(group.results)} runs]({save_view(mlflow, group, 'CHART')}), shared ones included."
    tags = {"command": group.command, "mlflow.note.content": run.data.tags.get("mlflow.note.content", note)}
    mlflow.tag(run, tags | {REVISION_TAG: revision(group)})
    if run.info.status != "FINISHED":
        mlflow.client.set_terminated(run.info.run_id, end_time=int(1000 * group.finished))

"""A sweep or a figure as an MLflow run: the parent of its results' runs."""

from typing import Any

from aide_repro.experiment.groups import Group
from aide_repro.experiment.store import Files
from aide_repro.files import digest
from aide_repro.tracking.connection import Connection
from aide_repro.tracking.entry import KEY_TAG, REVISION_TAG
from aide_repro.tracking.views import save_view

COLOUR_TAG = "mlflow.runColor"  # MLflow's page reads it, and sets it when the user picks a colour
# Tableau's ten colours, which are Matplotlib's too.
_PALETTE = (
    "#1f77b4",
    "#ff7f0e",
    "#2ca02c",
    "#d62728",
    "#9467bd",
    "#8c564b",
    "#e377c2",
    "#7f7f7f",
    "#bcbd22",
    "#17becf",
)


def revision(group: Group) -> str:
    return digest(group.plot or b"")[:20]


def artifacts(group: Group) -> Files:
    return {"plot.png": group.plot} if group.plot else {}


def colours(group: Group, runs: dict[str, Any]) -> dict[str, str]:
    """A colour of its own for each result of a small group, since MLflow picks them by chance.

    A run keeps the colour that it has, unless it shares one of ours with another run of the group.
    """
    if len(group.results) > len(_PALETTE):
        return {}
    chosen: dict[str, str] = {}
    for key in group.results:
        has = key in runs and runs[key].data.tags.get(COLOUR_TAG)
        if has and not (has in _PALETTE and has in chosen.values()):
            chosen[key] = has
    free = (colour for colour in _PALETTE if colour not in chosen.values())
    return {key: chosen.get(key) or next(free) for key in group.results}


def start_parent(mlflow: Connection, group: Group) -> Any:
    return mlflow.create_run(group.name, int(1000 * group.started), {KEY_TAG: group.key})


def finish_parent(mlflow: Connection, group: Group, run: Any) -> None:
    """After its children, so that a kill in between leaves it to be done again."""
    mlflow.attach(run.info.run_id, artifacts(group), revision(group))
    note = f"[Compare its {len(group.results)} runs]({save_view(mlflow, group, 'CHART')}), shared ones included."
    tags = {"command": group.command, "mlflow.note.content": run.data.tags.get("mlflow.note.content", note)}
    mlflow.tag(run, tags | {REVISION_TAG: revision(group)})
    if run.info.status != "FINISHED":
        mlflow.client.set_terminated(run.info.run_id, end_time=int(1000 * group.finished))

"""Saved views of MLflow's page of runs, so that a link opens with the settings, the results and the chart by rounds."""

import json
from pathlib import Path
from urllib.parse import urlencode

from aide_repro.experiment.groups import Group, stored_groups
from aide_repro.experiment.store import Store
from aide_repro.tracking.connection import Connection
from aide_repro.tracking.entry import KEY_TAG

_SETTINGS = ("algorithm", "reg.c", "data", "loss", "nodes")
_RESULTS = ("rounds", "log10_suboptimality")  # a narrow column would cut off the exponent of the number itself
_BY_ROUND = ("log10_suboptimality_by_round", "log10_grad_norm_by_round")  # MLflow hides the one that is empty


def pages(root: Path) -> dict[str, str]:
    """What to open first, by title: the chart of the latest sweep or figure, and the table of all runs."""
    with Store(root, "results").lock("mlflow"):
        mlflow = Connection(root)
        groups = {group.key: group for group in stored_groups(root)}
        here = [run for run in mlflow.runs(groups) if run.info.experiment_id == mlflow.experiment]
        active = {run.data.tags.get(KEY_TAG) for run in here if run.info.lifecycle_stage == "active"}
        latest = next((group for key, group in groups.items() if key in active), None)
        return {
            f"{latest.name if latest else 'The latest runs'}, by rounds": save_view(mlflow, latest, "CHART"),
            "All runs": save_view(mlflow, None, "TABLE"),
        }


def membership_tag(group: Group) -> str:
    """MLflow gives a run one parent, so each of its groups marks it with a tag too."""
    return f"in.{group.key}"


def save_view(mlflow: Connection, group: Group | None, mode: str) -> str:
    """Save the view of a group's runs, or of all, and return the page that opens it."""
    settings = group.telling if group else _SETTINGS
    columns = [
        *(f"metrics.`{name}`" for name in _RESULTS),
        *(f"tags.`{name}`" for name in ("outcome", "tuned")),
        *(f"params.`{name}`" for name in settings),
    ]
    chart: dict[str, object] = {"type": "LINE", "metricSectionId": "rounds", "xAxisKey": "step", "scaleType": "linear"}
    chart |= {"runsCountToCompare": 100, "lineSmoothness": 0}
    section = {"uuid": "rounds", "name": "By rounds", "display": True, "columns": 1, "cardHeight": 400}
    state = {
        "selectedColumns": columns,
        "compareRunCharts": [chart | {"uuid": metric, "metricKey": metric} for metric in _BY_ROUND],
        "compareRunSections": [section],
        "isAccordionReordered": True,  # keeps this section above those that MLflow adds
    }
    if group:  # ordered by name, the runs are not folded into their parents
        state |= {"searchFilter": f"tags.`{membership_tag(group)}` != ''", "runsHiddenMode": "SHOW_ALL"}
        state |= {"orderByKey": "tags.`mlflow.runName`", "orderByAsc": True}
    key, name, saved = (group.key, group.name, int(1000 * group.finished)) if group else ("all", "All runs", 0)
    view = {"name": name, "createdAt": saved, "state": json.dumps(state)}
    mlflow.client.set_experiment_tag(mlflow.experiment, f"mlflow.sharedViewState.{key}", json.dumps(view))
    query = {"workflowType": "machine_learning", "viewStateShareKey": key, "compareRunsMode": mode}
    return f"#/experiments/{mlflow.experiment}/runs?{urlencode(query)}"

"""What MLflow is to show, as plain data: a run for each result, and the colours and saved view of each group.

A group is a finished sweep or figure. Nothing here talks to MLflow.
"""

import csv
import getpass
import io
import json
import math
import os
import posixpath
import re
from collections.abc import Sequence
from itertools import count
from typing import Any, NamedTuple

import yaml

from aide_repro.experiment.groups import Group
from aide_repro.experiment.naming import run_name
from aide_repro.experiment.result import Result
from aide_repro.experiment.store import Files, to_json
from aide_repro.files import digest

KEY_TAG = "aide_repro.key"  # the key in the store of the result or group that a run shows
REVISION_TAG = "aide_repro.revision"  # set last, on a run that has all it should
FILES_TAG = "aide_repro.files"  # the revision of the artifacts that were uploaded
USER_TAG = "mlflow.user"
COLOUR_TAG = "mlflow.runColor"  # MLflow's page reads it, and sets it when the user picks a colour
REVISION = "2"  # raise it, and older runs are given what they lack
MOST_POINTS = 200  # of a curve; an artifact has them all
_LONGEST_NAME, _LONGEST_VALUE = 250, 6000  # MLflow's limits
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
_SETTINGS = ("algorithm", "reg.c", "data", "loss", "nodes")
_RESULTS = ("rounds", "log10_suboptimality")  # a narrow column would cut off the exponent of the number itself
_BY_ROUND = ("log10_suboptimality_by_round", "log10_grad_norm_by_round")  # MLflow hides the one that is empty


class MetricPoint(NamedTuple):
    """One value of a metric. Charts draw it against its `step`."""

    metric: str
    value: float
    after: int  # milliseconds since the run's start
    step: int


class RunContent(NamedTuple):
    """All that goes into the MLflow run of one result."""

    name: str
    start: int  # milliseconds, as is the duration
    duration: int
    tags: dict[str, str]
    params: dict[str, str]
    points: list[MetricPoint]
    data_set: tuple[str, str, str, str, None, str]  # the arguments of MLflow's Dataset
    artifacts: Files


def run_content(
    result: Result, stored_at: float, first: Sequence[str], tags: dict[str, str], most_points: int = MOST_POINTS
) -> RunContent:
    """The run of a result that was stored at this time, in seconds since 1970.

    Its name begins with the `first` settings, it has these `tags` beside its own, and its curves are thinned to about
    `most_points`.
    """
    summary = result.summary
    duration, provenance = _milliseconds(summary["final"]["seconds"]), summary["provenance"]
    source, size = {"tags": provenance["data"]}, {"num_rows": summary["n"], "num_features": summary["d"]}
    config = yaml.safe_dump(provenance["config"], allow_unicode=True, sort_keys=False).encode()
    return RunContent(
        run_name(result, first)[:_LONGEST_NAME],
        _milliseconds(stored_at) - duration,
        duration,
        tags | _tags(result),
        {_legal(name): str(value)[:_LONGEST_VALUE] for name, value in result.columns.items() if value is not None},
        _points(result, most_points),
        (summary["data"], digest(provenance["data"])[:8], "code", json.dumps(source), None, json.dumps(size)),
        {"curve.csv": result.curve_csv, "summary.json": to_json(summary), "config.yaml": config},
    )


def user() -> str:
    """Who logs the runs, named as MLflow's own `start_run` would."""
    try:
        return os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def group_revision(group: Group) -> str:
    """What `REVISION` is for a result: when it changes, the group is logged again."""
    return digest(group.plot or b"")[:20]


def group_artifacts(group: Group) -> Files:
    """The files of the group's own run, which is the parent of its results' runs."""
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


def membership_tag(group: Group) -> str:
    """MLflow gives a run one parent, so each of its groups marks it with a tag too."""
    return f"in.{group.key}"


def view_state(group: Group | None) -> dict[str, object]:
    """The columns, charts and order with which MLflow's page shows a group's runs, or else all runs."""
    settings = group.telling if group else _SETTINGS
    columns = [
        *(f"metrics.`{name}`" for name in _RESULTS),
        *(f"tags.`{name}`" for name in ("outcome", "tuned")),
        *(f"params.`{name}`" for name in settings),
    ]
    chart: dict[str, object] = {"type": "LINE", "metricSectionId": "rounds", "xAxisKey": "step", "scaleType": "linear"}
    chart |= {"runsCountToCompare": 100, "lineSmoothness": 0}
    section = {"uuid": "rounds", "name": "By rounds", "display": True, "columns": 1, "cardHeight": 400}
    state: dict[str, object] = {
        "selectedColumns": columns,
        "compareRunCharts": [chart | {"uuid": metric, "metricKey": metric} for metric in _BY_ROUND],
        "compareRunSections": [section],
        "isAccordionReordered": True,  # keeps this section above those that MLflow adds
    }
    if group:  # ordered by name, the runs are not folded into their parents
        state |= {"searchFilter": f"tags.`{membership_tag(group)}` != ''", "runsHiddenMode": "SHOW_ALL"}
        state |= {"orderByKey": "tags.`mlflow.runName`", "orderByAsc": True}
    return state


def _tags(result: Result) -> dict[str, str]:
    summary = result.summary
    tags = {
        KEY_TAG: result.key,
        "outcome": result.status,
        "tuned": str(result.tuning),
        "notes": "; ".join(result.tuning.notes),
        "mlflow.source.name": f"aide-repro {summary['provenance']['versions']['aide-repro']}",
        "mlflow.source.type": "LOCAL",
        "mlflow.source.git.commit": summary["provenance"]["git_commit"],
    }
    return {name: value for name, value in tags.items() if value}


def _points(result: Result, most: int) -> list[MetricPoint]:
    points = [MetricPoint("tuning_seconds", result.summary["tuning"]["seconds"], 0, 0)]
    rows = csv.DictReader(io.StringIO(result.curve_csv.decode()))
    measure, floor = result.optimum.measure, result.optimum.error or 0
    names, taken = {}, {"tuning_seconds", f"log10_{measure}", f"log10_{measure}_by_round"}
    for column in (name for name in rows.fieldnames or () if name != "iteration"):
        # A method's own column may have any name, and must not merge with another metric.
        spellings = (_legal(column) if number == 1 else _legal(f"{number}_{column}") for number in count(1))
        names[column] = next(name for name in spellings if name not in taken)
        taken.add(names[column])
    for row in _thinned(list(rows), most):
        after, step = _milliseconds(float(row["seconds"])), int(row["iteration"])
        points += [MetricPoint(metric, float(row[name] or "nan"), after, step) for name, metric in names.items()]
        decades = math.log10(max(float(row[measure]), floor, 1e-300))
        points.append(MetricPoint(f"log10_{measure}", decades, after, step))
        points.append(MetricPoint(f"log10_{measure}_by_round", decades, after, int(row["rounds"])))
    return [point for point in points if math.isfinite(point.value)]  # MLflow would make ±1.8e308 of infinity


def _thinned(rows: list[dict[str, str]], most: int) -> list[dict[str, str]]:
    """The start, where a curve bends most; then every so many rows, which curves of like length share; and the end."""
    if len(rows) <= most + 1:
        return rows
    half = most // 2
    return [*rows[:half], *rows[half : -1 : math.ceil((len(rows) - 1) / half)], rows[-1]]


def _legal(name: str) -> str:
    """MLflow takes few characters in a name, and no name that it could mistake for another path."""
    name = re.sub(r"[^/\w.\- :]", "_", name)[:_LONGEST_NAME]
    return name if posixpath.normpath(name) == name and name[0] not in "./" else re.sub(r"[./]", "_", name)


def _milliseconds(seconds: float) -> int:
    return round(1000 * seconds)

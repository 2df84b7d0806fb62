"""What MLflow is to show, as plain data: a run for each result, and the saved view of each group.

A group is a finished sweep or figure. Nothing here talks to MLflow.

    name        the method, c or λ, the nodes, other settings that are not the default, the loss and the data, always
                in that order. If you rename a run, your name stays
    parameters  the config's keys, with the tuned values
    tags        `outcome`, `tuned`, the tuner's `notes`, and `in.KEY` for each group that it belongs to
    metrics     the curve's columns and `log10_suboptimality` by iteration, `log10_suboptimality_by_round`, and
                `tuning_seconds`. Without a certified minimum, `grad_norm` takes the place of the suboptimality. Runs
                of a model or a non-convex penalty have `objective_by_round`, and are sorted by `objective`
    costs       `rounds_to_1e-02`, `rounds_to_1e-04` and so on to `rounds_to_1e-10`, as `aide_repro.costs` reads them
                from the whole curve, and `tuning_rounds`, which is absent if the stored result lacks it
    times       the curve's `seconds`, so they leave out tuning
    artifacts   `curve.csv`, `summary.json` and `config.yaml`
    source      its data set, the commit of the code, and the user: `MLFLOW_TRACKING_USERNAME`, or else the login
                name

Of over 200 iterations, the charts show the first 100, about 100 more at even intervals, and the last. The runs of
our own figures have about 30 points each, so that the database stays small.

Each group is one parent run, with its plot attached. A run that belongs to several is logged once, under the latest.
So unfolding a parent may show only some of its runs, whereas the link in its description shows them all. Where a
group has several methods, their own settings are no axes of its parallel coordinates.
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

import numpy as np
import yaml

from aide_repro.experiment.accuracy import ACCURACIES, USUAL_ACCURACY, convexity_of, errors_of, spent_until
from aide_repro.experiment.groups import Group
from aide_repro.experiment.naming import SEPARATOR, name_among_others, run_name
from aide_repro.experiment.result import Result
from aide_repro.experiment.store import Files, to_json
from aide_repro.files import digest

KEY_TAG = "aide_repro.key"  # the key in the store of the result or group that a run shows
REVISION_TAG = "aide_repro.revision"  # set last, on a run that has all it should
FILES_TAG = "aide_repro.files"  # the revision of the artifacts that were uploaded
PARENT_TAG = "mlflow.parentRunId"
USER_TAG = "mlflow.user"
REVISION = "3"  # raise it, and older runs are given what they lack
MOST_POINTS = 200  # of a curve; an artifact has them all
_LONGEST_NAME, _LONGEST_VALUE = 250, 6000  # MLflow's limits
_LONGEST_SOURCE = 65_535  # its limit for a data set's source, as JSON
_SETTINGS = ("algorithm", "reg.c", "data", "loss", "nodes")
_RANKING = f"rounds_to_{USUAL_ACCURACY:.0e}"
_RESULTS = (_RANKING, "tuning_rounds", "rounds_to_1e-02", "rounds_to_1e-10", "rounds", "log10_suboptimality")
_RESULTS_BY_OBJECTIVE = ("objective", "tuning_rounds", "rounds", "grad_norm")
_COLUMN_WIDTH, _NAME_WIDTH = 150, 440  # pixels; MLflow's own would cut the accuracy off a heading
# MLflow hides the charts that are empty. The last is for a model or a non-convex penalty.
_BY_ROUND = ("log10_suboptimality_by_round", "log10_grad_norm_by_round", "objective_by_round")
_HEADING = "By rounds: a step is a round"  # MLflow calls the x axis "Step"


class MetricPoint(NamedTuple):
    """One value of a metric. Charts draw it against its `step`."""

    metric: str
    value: float
    after: int  # milliseconds since the run's start
    step: int


class RunContent(NamedTuple):
    """All that goes into the MLflow run of one result."""

    name: str
    name_parts: set[str]  # all that any name of ours could hold; a name with more is the user's
    start: int  # milliseconds, as is the duration
    duration: int
    tags: dict[str, str]
    params: dict[str, str]
    points: list[MetricPoint]
    data_set: tuple[str, str, str, str, None, str]  # the arguments of MLflow's Dataset
    artifacts: Files


def run_content(
    result: Result, stored_at: float, groups: Sequence[Group], tags: dict[str, str], most_points: int = MOST_POINTS
) -> RunContent:
    """The run of a result that was stored at this time, in seconds since 1970.

    `groups` are those that it belongs to. It has these `tags` beside its own, and its curves are
    thinned to about `most_points`.
    """
    varied = {name for group in groups for name in group.telling}
    summary = result.summary
    provenance = summary["provenance"]
    duration = _milliseconds(summary["final"]["seconds"])
    size = json.dumps({"num_rows": summary["n"], "num_features": summary["d"]})
    config = yaml.safe_dump(provenance["config"], allow_unicode=True, sort_keys=False).encode()
    return RunContent(
        name_among_others(result, varied)[:_LONGEST_NAME],
        set(run_name(result, list(result.asked)).split(SEPARATOR)),
        _milliseconds(stored_at) - duration,
        duration,
        tags | {_membership_tag(group): group.name for group in groups} | _tags(result),
        {_legal(name): str(value)[:_LONGEST_VALUE] for name, value in result.columns.items() if value is not None},
        _points(result, most_points),
        (summary["data"], digest(provenance["data"])[:8], "code", _source(provenance["data"]), None, size),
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
    title = group.title.encode() if group.listing else b""
    return digest((group.plot or b"") + title)[:20]


def group_artifacts(group: Group) -> Files:
    """The files of the group's own run, which is the parent of its results' runs."""
    return {"plot.png": group.plot} if group.plot else {}


def menu(groups: Sequence[Group]) -> list[Group]:
    """The order of the views: the latest first, but the figures on one suite together and in their report's order."""
    latest: dict[str, float] = {}
    for group in groups:
        latest[group.series] = max(group.finished, latest.get(group.series, 0))
    return sorted(groups, key=lambda group: (-latest[group.series], group.series, group.place, -group.finished))


def view_state(group: Group | None) -> dict[str, object]:
    """The columns, charts and order with which MLflow's page shows a group's runs, or else all runs.

    It is a flat list, with the fewest rounds first, or the lowest f. In its default order MLflow would fold runs into
    their parents, and a parent would then seem to lack those on a later page, and those that it shares with another.
    """
    settings = group.telling if group else _SETTINGS
    by_objective = group is not None and group.by_objective
    results = _RESULTS_BY_OBJECTIVE if by_objective else _RESULTS
    ranking = results[0]
    metrics = [f"metrics.`{name}`" for name in results]
    run = "attributes.`Run Name`"
    columns = [*metrics, *(f"params.`{name}`" for name in settings), "tags.`outcome`", "tags.`tuned`"]
    line = {"type": "LINE", "xAxisKey": "step", "scaleType": "linear", "lineSmoothness": 0}
    charts: list[dict[str, Any]] = [line | {"uuid": metric, "metricKey": metric} for metric in _BY_ROUND]
    # Parallel coordinates would silently drop a method that lacks one of their settings.
    axes = [name for name in settings if "algorithm" not in settings or not name.startswith(("algorithm.", "local_"))]
    costs = ["tuning_rounds", ranking]  # the last gives the lines their colours
    charts.append({"type": "PARALLEL", "uuid": "costs", "selectedParams": axes, "selectedMetrics": costs})
    section = {"uuid": "rounds", "name": _HEADING, "display": True, "columns": 1, "cardHeight": 400}
    return {
        "searchFilter": f"tags.`{_membership_tag(group)}` != ''" if group else "",
        "runsHiddenMode": "SHOW_ALL" if group else "FIRST_10_RUNS",
        "orderByKey": f"metrics.`{ranking}`",
        "orderByAsc": True,
        "selectedColumns": columns,
        "columnOrder": [run, *columns],
        "columnWidths": {run: _NAME_WIDTH} | dict.fromkeys(metrics, _COLUMN_WIDTH),
        "compareRunCharts": [chart | {"metricSectionId": "rounds", "runsCountToCompare": 100} for chart in charts],
        "compareRunSections": [section],
        "isAccordionReordered": True,  # keeps this section above those that MLflow adds
    }


def _membership_tag(group: Group) -> str:
    """MLflow gives a run one parent, so each of its groups marks it with a tag too."""
    return f"in.{group.key}"


def _source(data: dict[str, Any]) -> str:
    """What identifies the data. With a file for each of many nodes that is too long, and the digest must do."""
    source = json.dumps({"tags": data})
    return source if len(source) <= _LONGEST_SOURCE else json.dumps({"tags": {"digest": digest(data)}})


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
    rows = list(csv.DictReader(io.StringIO(result.curve_csv.decode())))
    measure, floor = result.optimum.measure, result.optimum.error or 0
    names, taken = {}, {"tuning_seconds", f"log10_{measure}", f"log10_{measure}_by_round"}
    if result.optimum.by_objective:
        taken.add("objective_by_round")
    for column in (name for name in rows[0] if name != "iteration"):
        # A method's own column may have any name, and must not merge with another metric.
        spellings = (_legal(column) if number == 1 else _legal(f"{number}_{column}") for number in count(1))
        names[column] = next(name for name in spellings if name not in taken)
        taken.add(names[column])
    scored = [row for row in rows[:-1] if row["objective"] != "nan"] + rows[-1:]
    for row in _thinned(scored, most):
        after, step = _milliseconds(float(row["seconds"])), int(row["iteration"])
        points += [MetricPoint(metric, float(row[name] or "nan"), after, step) for name, metric in names.items()]
        if result.optimum.by_objective:
            points.append(MetricPoint("objective_by_round", float(row["objective"]), after, int(row["rounds"])))
            continue
        decades = math.log10(max(float(row[measure]), floor, 1e-300))
        points.append(MetricPoint(f"log10_{measure}", decades, after, step))
        points.append(MetricPoint(f"log10_{measure}_by_round", decades, after, int(row["rounds"])))
    points += [MetricPoint(name, cost, 0, 0) for name, cost in _costs(result, rows).items() if name not in taken]
    return [point for point in points if math.isfinite(point.value)]  # MLflow would make ±1.8e308 of infinity


def _costs(result: Result, rows: list[dict[str, str]]) -> dict[str, float]:
    """The rounds to each accuracy, and those of the search. They are not finite where they are unknown."""
    search = {"tuning_rounds": result.tuning.cost.get("rounds", math.nan if result.tuning.params else 0)}
    if result.optimum.by_objective:  # f does not tend to 0
        return search
    needed = "rounds", "objective", result.optimum.measure
    curve = {name: np.array([float(row[name] or "nan") for row in rows]) for name in needed}
    errors = errors_of(curve, result.optimum, convexity_of(result))
    rounds = spent_until(curve["rounds"], errors, ACCURACIES)
    costs = {f"rounds_to_{accuracy:.0e}": spent for accuracy, spent in zip(ACCURACIES, rounds, strict=True)}
    return costs | search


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

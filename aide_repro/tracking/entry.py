"""What MLflow is to show of a stored result, as plain data."""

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
from typing import NamedTuple

import yaml

from aide_repro.experiment.naming import run_name
from aide_repro.experiment.result import Result
from aide_repro.experiment.store import Files
from aide_repro.files import digest

KEY_TAG = "aide_repro.key"
REVISION_TAG = "aide_repro.revision"  # set last, on a run that has all it should
FILES_TAG = "aide_repro.files"  # the revision of the artifacts that were uploaded
USER_TAG = "mlflow.user"
REVISION = "2"  # raise it, and older runs are given what they lack
MOST_POINTS = 200  # of a curve; an artifact has them all
_LONGEST_NAME, _LONGEST_VALUE = 250, 6000  # MLflow's limits


class Point(NamedTuple):
    metric: str
    value: float
    after: int  # milliseconds since the run's start
    step: int


class Entry(NamedTuple):
    name: str
    start: int  # milliseconds, as is the duration
    duration: int
    tags: dict[str, str]
    params: dict[str, str]
    points: list[Point]
    data_set: tuple[str, str, str, str, None, str]  # the arguments of MLflow's Dataset
    artifacts: Files


def as_entry(
    files: Files, stored_at: float, first: Sequence[str], tags: dict[str, str], most_points: int = MOST_POINTS
) -> Entry:
    """Its name begins with the `first` settings, and its curves are thinned to about `most_points`."""
    result = Result.from_files(files)
    summary = result.summary
    duration, provenance = _milliseconds(summary["final"]["seconds"]), summary["provenance"]
    source, size = {"tags": provenance["data"]}, {"num_rows": summary["n"], "num_features": summary["d"]}
    config = yaml.safe_dump(provenance["config"], allow_unicode=True, sort_keys=False).encode()
    return Entry(
        run_name(result, first)[:_LONGEST_NAME],
        _milliseconds(stored_at) - duration,
        duration,
        tags | _tags(result),
        {_legal(name): str(value)[:_LONGEST_VALUE] for name, value in result.columns.items() if value is not None},
        _points(result, most_points),
        (summary["data"], digest(provenance["data"])[:8], "code", json.dumps(source), None, json.dumps(size)),
        {name: files[name] for name in ("curve.csv", "summary.json")} | {"config.yaml": config},
    )


def user() -> str:
    """Who logs the runs, named as MLflow's own `start_run` would."""
    try:
        return os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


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


def _points(result: Result, most: int) -> list[Point]:
    points = [Point("tuning_seconds", result.summary["tuning"]["seconds"], 0, 0)]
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
        points += [Point(metric, float(row[name] or "nan"), after, step) for name, metric in names.items()]
        decades = math.log10(max(float(row[measure]), floor, 1e-300))
        points.append(Point(f"log10_{measure}", decades, after, step))
        points.append(Point(f"log10_{measure}_by_round", decades, after, int(row["rounds"])))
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

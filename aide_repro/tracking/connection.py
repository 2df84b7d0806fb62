"""Reading and writing runs through MLflow's client, in the server and experiment that its own variables choose."""

import json
import logging
import os
import shlex
import tempfile
from collections.abc import Collection, Iterator
from functools import cache
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

from aide_repro.errors import UserError
from aide_repro.experiment.groups import Group
from aide_repro.experiment.naming import SEPARATOR
from aide_repro.experiment.store import Files
from aide_repro.tracking.content import (
    FILES_TAG,
    KEY_TAG,
    PARENT_TAG,
    REVISION,
    REVISION_TAG,
    USER_TAG,
    MetricPoint,
    RunContent,
    user,
    view_state,
)
from aide_repro.tracking.database import DEFAULT_EXPERIMENT, IN_THE_STORE, Database

_OURS = "aide_repro.mirror"  # marks the experiments that we have logged to
_PAGE = 200  # runs in one answer, which must come within the timeout below
_QUIET = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    "MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR": "false",
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "0",  # the next run retries
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "10",
}

log = logging.getLogger(__name__)


def tracking_uri(root: Path) -> str:
    """Where the runs of the store in `root` go."""
    return os.environ.get("MLFLOW_TRACKING_URI") or Database(root).uri


def own_database(root: Path) -> Database | None:
    """The store's own database, unless the user has chosen another place."""
    return None if os.environ.get("MLFLOW_TRACKING_URI") else Database(root)


def wanted_experiment() -> tuple[str | None, str | None]:
    """The id and the name of the experiment that runs go to. The user may give either, or both."""
    number, name = (os.environ.get(f"MLFLOW_EXPERIMENT_{part}") or None for part in ("ID", "NAME"))
    return number, name or (None if number else DEFAULT_EXPERIMENT)


class Connection:
    """The chosen experiment, for the store in `root`. It is made and used under the store's `mlflow` lock."""

    def __init__(self, root: Path) -> None:
        self._database = own_database(root)
        self.client = _client(tracking_uri(root), root)
        *deleted, found = self._experiments(root)
        self.experiment: str = found.experiment_id
        self._lineage = {each.experiment_id for each in (*deleted, found)}
        self._artifact_location: str = found.artifact_location
        self._tags: dict[str, str] = found.tags
        self._tag_experiment(_OURS, "true")
        self._takes_artifacts = True

    def runs(self, keys: Collection[str]) -> Iterator[Any]:
        """At least the runs with these keys, deleted or not: all in the chosen experiment, and the user's in others."""
        from mlflow.entities import ViewType

        ours = self.client.search_experiments(ViewType.ALL, filter_string=f"tags.`{_OURS}` = 'true'")
        ours = [*ours, self.client.get_experiment_by_name(DEFAULT_EXPERIMENT)]  # the first release marked none
        where = sorted({each.experiment_id for each in ours if each})
        # For many keys, listing all runs that have a key is quicker than asking for each.
        for test in [f"= '{key}'" for key in keys] if len(keys) < 20 else ["!= ''"]:
            only, page = f"tags.`{KEY_TAG}` {test}", None
            while page is None or page.token:
                token: str | None = None if page is None else page.token
                page = self.client.search_runs(where, only, ViewType.ALL, _PAGE, page_token=token)
                yield from (run for run in page if self.is_chosen(run) or self._is_the_users(run))

    def is_chosen(self, run: Any) -> bool:
        """Whether the run is in the chosen experiment, or in a deleted one whose place that has taken."""
        return run.info.experiment_id in self._lineage

    def _is_the_users(self, run: Any) -> bool:
        """Older releases named no user."""
        return bool(self._database) or run.data.tags.get(USER_TAG) in (None, user())

    def create_run(self, name: str, start: int, tags: dict[str, str]) -> Any:
        """An empty run that began at `start`, in milliseconds since 1970."""
        return self.client.create_run(self.experiment, start, tags | {USER_TAG: user()}, name)

    def insert(self, contents: list[RunContent]) -> bool:
        """Whether these became new runs in one go, as they can in the store's own database."""
        return bool(self._database and self._database.insert(self.experiment, self._artifact_location, contents))

    def log_run(self, content: RunContent, run: Any) -> None:
        """Add to `run` whatever it lacks of this content. If it is None, a new run is made."""
        tags = content.tags | {REVISION_TAG: REVISION}
        if run is None:
            run = self.create_run(content.name, content.start, content.tags)
        elif PARENT_TAG in tags and {*run.info.run_name.split(SEPARATOR)} <= content.name_parts:
            tags["mlflow.runName"] = content.name  # it joins a sweep, and has a name of ours and not the user's
        if run.data.tags.get(REVISION_TAG) != REVISION:
            self._fill(content, run)
        self.tag(run, tags)
        if run.info.status != "FINISHED":
            self.client.set_terminated(run.info.run_id, end_time=run.info.start_time + content.duration)

    def tag(self, run: Any, tags: dict[str, str]) -> None:
        """Set those of these tags that the run lacks, or has with another value."""
        from mlflow.entities import RunTag

        new = [RunTag(name, value) for name, value in tags.items() if run.data.tags.get(name) != value]
        self.client.log_batch(run.info.run_id, tags=new)

    def attach(self, run_id: str, files: Files, revision: str) -> None:
        """Upload a run's artifacts. If a server refuses them, that is a warning: the curves are worth having."""
        if not self._takes_artifacts:
            return
        with tempfile.TemporaryDirectory() as folder:
            for name, content in files.items():
                Path(folder, name).write_bytes(content)
            try:
                self.client.log_artifacts(run_id, folder)
            except Exception as error:
                if self._database:
                    raise
                self._takes_artifacts = False
                log.warning("MLflow did not take our artifacts (%s). The next run offers them again.", cause(error))
                return
        self.client.set_tag(run_id, FILES_TAG, revision)

    def awaits_artifacts(self, run: Any, revision: str) -> bool:
        """Whether a server refused them earlier. In the store's own database, no run is finished without them."""
        return not self._database and self._takes_artifacts and run.data.tags.get(FILES_TAG) != revision

    def save_view(self, group: Group | None, mode: str, listed_at: int = 0) -> str:
        """Save the view of a group's runs, or of all, and return the page that opens it as a "CHART" or a "TABLE".

        MLflow's menu has the views in the order of `listed_at`, in milliseconds since 1970, with the latest on top.
        """
        key = group.key if group else "all"
        title = group.title if group else "All runs"
        view = {"name": title, "createdAt": listed_at, "state": json.dumps(view_state(group))}
        self._tag_experiment(f"mlflow.sharedViewState.{key}", json.dumps(view))
        query = {"workflowType": "machine_learning", "viewStateShareKey": key, "compareRunsMode": mode}
        return f"#/experiments/{self.experiment}/runs?{urlencode(query)}"

    def _tag_experiment(self, name: str, value: str) -> None:
        if self._tags.get(name) != value:
            self.client.set_experiment_tag(self.experiment, name, value)

    def _fill(self, content: RunContent, run: Any) -> None:
        from mlflow.entities import Dataset, DatasetInput, Metric, Param

        run_id, start = run.info.run_id, run.info.start_time
        self.attach(run_id, content.artifacts, REVISION)
        self.client.log_inputs(run_id, [DatasetInput(Dataset(*content.data_set))])
        points = self._missing(content, run)
        metrics = [Metric(name, value, start + after, step) for name, value, after, step in points]
        # MLflow refuses any change to a parameter that it has.
        params = [Param(name, value) for name, value in content.params.items() if name not in run.data.params]
        self.client.log_batch(run_id, metrics, params)

    def _missing(self, content: RunContent, run: Any) -> list[MetricPoint]:
        """A kill, or an older release, may have left the run with some of the points, at other times."""
        if run.info.status == "FINISHED":
            return [point for point in content.points if point.metric not in run.data.metrics]
        history = (self.client.get_metric_history(run.info.run_id, name) for name in run.data.metrics)
        there = {(metric.key, metric.step) for metrics in history for metric in metrics}
        return [point for point in content.points if (point.metric, point.step) not in there]

    def _experiments(self, root: Path) -> Iterator[Any]:
        """The chosen experiment, after the deleted ones that it replaces. Those stay deleted, and keep their names."""
        number, name = wanted_experiment()
        if number:
            yield self._numbered(number, name)
            return
        for free in (name if attempt == 1 else f"{name} {attempt}" for attempt in count(1)):
            if not (found := self.client.get_experiment_by_name(free)):
                artifacts = (root / "artifacts").as_uri() if tracking_uri(root).startswith("sqlite") else None
                tags = {IN_THE_STORE: "true"} if artifacts else None
                found = self.client.get_experiment(self.client.create_experiment(free, artifacts, tags))
            yield found
            if found.lifecycle_stage == "active":
                return

    def _numbered(self, number: str, name: str | None) -> Any:
        from mlflow.exceptions import MlflowException

        try:
            found = self.client.get_experiment(number)
        except MlflowException as error:
            if error.error_code not in ("RESOURCE_DOES_NOT_EXIST", "INVALID_PARAMETER_VALUE"):
                raise
            found = None
        if not found or found.lifecycle_stage != "active":
            raise UserError(f"MLFLOW_EXPERIMENT_ID={number} names no active experiment. Change it, or unset it.")
        if name not in (None, found.name):
            raise UserError("MLFLOW_EXPERIMENT_ID and MLFLOW_EXPERIMENT_NAME name two experiments. Unset one.")
        return found


def cause(error: Exception) -> str:
    """An error of MLflow's in one short line."""
    return (str(error).strip() or type(error).__name__).splitlines()[0][:200]


@cache
def _client(uri: str, root: Path) -> Any:
    for name, value in _QUIET.items():
        os.environ.setdefault(name, value)
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    if database := own_database(root):
        database.prepare()
    try:
        return MlflowClient(uri)
    except MlflowException as error:
        if "database schema" in str(error):
            where = shlex.quote(uri) if database else '"$MLFLOW_TRACKING_URI"'  # which may hold a password
            raise UserError(
                f"MLflow's database is from another version of MLflow. Run `mlflow db upgrade {where}`, "
                "or upgrade MLflow if the database is the newer."
            ) from error
        if error.error_code != "INVALID_PARAMETER_VALUE":
            raise
        raise UserError(
            "MLflow refuses MLFLOW_TRACKING_URI: it takes a server or a database such as sqlite:///mlflow.db, "
            "and no folder. Change it, or unset it."
        ) from error

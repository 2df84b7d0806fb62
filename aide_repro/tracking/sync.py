"""Keeping MLflow up to date with the store: whatever it lacks is logged, once, whenever it can be reached.

Each result becomes a run. Each group, which is a finished sweep or figure, becomes the parent run of its results.

A logged run gets any metrics and artifacts that it lacks, and keeps its times and its costs. Artifacts that a server
refused are offered again by the next command. What you delete stays deleted, until you restore it or run `mlflow
gc`, and if you delete the experiment, new runs go to `aide-repro 2`. An experiment that you name gets every run that
you ask for from then on, even one that was already stored, or deleted elsewhere. Other users' runs in other
experiments are left alone.
"""

import contextlib
import logging
import os
import sqlite3
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from tqdm import tqdm

from aide_repro.errors import UserError
from aide_repro.experiment.groups import Group, stored_groups
from aide_repro.experiment.result import Result
from aide_repro.experiment.store import Store
from aide_repro.tracking.colours import COLOUR_TAG, colours, likely_charts
from aide_repro.tracking.connection import (
    Connection,
    cause,
    own_database,
    tracking_uri,
    wanted_experiment,
)
from aide_repro.tracking.content import (
    KEY_TAG,
    MOST_POINTS,
    PARENT_TAG,
    REVISION,
    REVISION_TAG,
    RunContent,
    group_artifacts,
    group_revision,
    menu,
    run_content,
)

_AT_ONCE = 50  # runs in a transaction, for which MLflow's server has to wait
_FAULTS = (ValueError, TypeError, LookupError, ArithmeticError, AttributeError, sqlite3.ProgrammingError)

log = logging.getLogger(__name__)
# What this process has learnt, so that a sweep neither waits for a dead server nor lists a live one at every job.
_unreachable: set[str] = set()
_logged: set[tuple[object, ...]] = set()


def mirror(root: Path, asked: Collection[str] = (), most_points: int = MOST_POINTS, alone: bool = False) -> None:
    """Bring MLflow up to date with the store. A failure is a warning, since no result depends on MLflow.

    The results and groups `asked` for go into the chosen experiment even if another one has them. Their curves
    are thinned to about `most_points`. With `alone`, all else is left for a later call.
    """
    place, results = os.environ.get("MLFLOW_TRACKING_URI") or str(root), Store(root, "results")
    if place in _unreachable:
        return
    try:
        groups = stored_groups(root)
        revisions = dict.fromkeys(results.keys(), REVISION) | {group.key: group_revision(group) for group in groups}
        revisions = {key: revision for key, revision in revisions.items() if key in asked or not alone}
        if doubtful := _doubtful(root, revisions, asked):
            with results.lock("mlflow"):
                due = {key: revisions[key] for key in doubtful}
                _update(Connection(root), results, groups, due, asked, most_points)
            _logged.update(_memo(root, key, revisions[key], sure) for key in doubtful for sure in (False, key in asked))
    except UserError as error:
        _unreachable.add(place)
        log.warning("%s The results are stored, and are logged after that.", error)
    except Exception as error:
        _unreachable.add(place)
        log.warning("MLflow was not updated (%s). The results are stored, and the next run logs them.", cause(error))


def pages(root: Path) -> dict[str, str]:
    """What to open first, by title: the chart of the latest sweep or figure, and the table of all runs.

    All views are saved anew, in the menu's order. An older release may also have saved them with fewer columns.
    """
    with Store(root, "results").lock("mlflow"):
        mlflow = Connection(root)
        groups = {group.key: group for group in stored_groups(root)}
        here = [run for run in mlflow.runs(groups) if run.info.experiment_id == mlflow.experiment]
        active = {run.data.tags.get(KEY_TAG) for run in here if run.info.lifecycle_stage == "active"}
        listed = menu([group for key, group in groups.items() if key in active])
        top = int(1000 * max((group.finished for group in listed), default=0))
        charts = [(group.title, mlflow.save_view(group, "CHART", top - place)) for place, group in enumerate(listed)]
        name, chart = charts[0] if charts else ("The quickest runs", mlflow.save_view(None, "CHART"))
        return {f"{name}, by rounds": chart, "All runs": mlflow.save_view(None, "TABLE")}


@contextlib.contextmanager
def _skipped_if_faulty(key: str) -> Iterator[None]:
    """What is wrong with one result must not hold up the others. A failure of MLflow itself still stops them all."""
    try:
        yield
    except Exception as error:
        refused = getattr(error, "error_code", None) in ("INVALID_PARAMETER_VALUE", "BAD_REQUEST")
        if isinstance(error, UserError) or not (refused or isinstance(error.__cause__ or error, _FAULTS)):
            raise
        log.warning("MLflow cannot show the stored result %s (%s). The others are logged.", key, cause(error))


def _memo(root: Path, key: str, revision: str, asked: bool) -> tuple[object, ...]:
    return tracking_uri(root), key, revision, asked and wanted_experiment()


def _doubtful(root: Path, revisions: dict[str, str], asked: Collection[str]) -> set[str]:
    """The keys that MLflow may lack. This avoids its import, which alone would double the time of a stored run."""
    if not (database := own_database(root)):
        return {key for key, revision in revisions.items() if _memo(root, key, revision, key in asked) not in _logged}
    query = """SELECT k.value, r.value, status = 'FINISHED', runs.lifecycle_stage = 'deleted',
                      experiment_id = ? OR experiments.name = ?
               FROM runs JOIN experiments USING (experiment_id)
               JOIN tags k ON k.run_uuid = runs.run_uuid AND k.key = ?
               LEFT JOIN tags r ON r.run_uuid = runs.run_uuid AND r.key = ?"""
    doubtful, lacking_here = set(revisions), set()
    with contextlib.suppress(sqlite3.Error):
        for key, revision, finished, deleted, here in database.ask(query, *wanted_experiment(), KEY_TAG, REVISION_TAG):
            if deleted or (finished and revision == revisions.get(key)):
                if here or key not in asked:
                    doubtful.discard(key)
            elif here and key in revisions:
                lacking_here.add(key)
    return doubtful | lacking_here


def _update(
    mlflow: Connection,
    results: Store,
    groups: list[Group],
    revisions: dict[str, str],
    asked: Collection[str],
    most_points: int,
) -> None:
    """Log each result and group whose key is in `revisions`, unless MLflow has it in that revision."""
    wanted = {*revisions, *(key for group in groups if group.key in revisions for key in group.results)}
    touched = [group for group in groups if not wanted.isdisjoint(group.results)]
    wanted |= {key for group in touched for key in group.results}  # for their colours
    found: dict[str, list[Any]] = {key: [] for key in wanted}
    for run in mlflow.runs(wanted):
        found.get(run.data.tags.get(KEY_TAG), []).append(run)
    here = {key: run for key, runs in found.items() for run in runs if run.info.experiment_id == mlflow.experiment}
    # What is asked for goes into the chosen experiment, whatever was deleted in another.
    invited = {*asked, *(key for group in groups if group.key in asked for key in group.results)}
    deleted = {
        key
        for key, runs in found.items()
        for run in runs
        if run.info.lifecycle_stage != "active" and (mlflow.is_chosen(run) or key not in invited)
    }
    found = {key: [run for run in runs if run.info.lifecycle_stage == "active"] for key, runs in found.items()}

    def is_logged(key: str) -> bool:
        """In the chosen experiment, if it is asked for or has a run there, and else in any."""
        runs = [here[key]] if key in here else [] if key in asked else found[key]
        return any(run.info.status == "FINISHED" and run.data.tags.get(REVISION_TAG) == revisions[key] for run in runs)

    due = {key for key in revisions if key not in deleted and not is_logged(key)}
    changed = {group.key: group for group in groups if group.key in due}
    for key in changed.keys() - here.keys():
        here[key] = mlflow.create_run(changed[key].name, int(1000 * changed[key].started), {KEY_TAG: key})
    members = {key for group in changed.values() for key in group.results}
    keys = sorted((due | members) - deleted - changed.keys())
    # A run that nobody asks for here is completed where it is.
    runs = {key: own[0] for key, own in found.items() if own and key not in members and key not in asked} | here
    coloured = _colours(results, touched, keys, runs)

    def content(key: str) -> RunContent | None:
        own = [group for group in groups if key in group.results]
        tags = {COLOUR_TAG: coloured[key]} if key in coloured else {}
        if parent := next((here[group.key] for group in own if group.key in changed), None):
            tags[PARENT_TAG] = parent.info.run_id
        with _skipped_if_faulty(key), contextlib.suppress(UserError):  # a newer version stored it, and will log it
            if files := results.read(key):
                stored_at = (results.folder / key / "summary.json").stat().st_mtime
                points = most_points if key in invited else MOST_POINTS
                return run_content(Result.from_files(files), stored_at, own, tags, points)
        return None

    with tqdm(desc="Logging to MLflow", total=len(keys), unit="run", delay=2, leave=False, disable=None) as bar:
        for start in range(0, len(keys), _AT_ONCE):
            batch = {key: made for key in keys[start : start + _AT_ONCE] if (made := content(key))}
            inserted = False
            with contextlib.suppress(*_FAULTS):  # one at a time, then, to find the one at fault
                inserted = mlflow.insert([batch[key] for key in batch if key not in runs])
            for key in batch:
                if key in runs or not inserted:
                    with _skipped_if_faulty(key):
                        mlflow.log_run(batch[key], runs.get(key))
                bar.update()
    for key, group in changed.items():
        with _skipped_if_faulty(key):
            _finish_parent(mlflow, group, here[key])
    # A server may have refused the artifacts of runs that have all else.
    plots = {group.key: group_artifacts(group) for group in groups}
    for key in sorted(revisions.keys() - due - deleted):
        run = here.get(key) or found[key][0]
        if mlflow.awaits_artifacts(run, revisions[key]):
            made = None if key in plots else content(key)
            if files := made.artifacts if made else plots.get(key):
                mlflow.attach(run.info.run_id, files, revisions[key])


def _colours(results: Store, groups: list[Group], keys: list[str], runs: dict[str, Any]) -> dict[str, str]:
    """For these results of the `groups`. `runs` are those that MLflow has, by their keys."""

    @cache
    def settings_of(key: str) -> dict[str, Any]:
        with contextlib.suppress(*_FAULTS):  # it is reported when its turn comes to be logged
            if files := results.read(key):
                return Result.from_files(files).asked
        return {}

    charts = [chart for group in groups for chart in likely_charts(group, settings_of)]
    return colours(charts, keys, {key: run.data.tags.get(COLOUR_TAG) for key, run in runs.items()})


def _finish_parent(mlflow: Connection, group: Group, run: Any) -> None:
    """After its children, so that a kill in between leaves it to be done again."""
    mlflow.attach(run.info.run_id, group_artifacts(group), group_revision(group))
    chart = mlflow.save_view(group, "CHART", int(1000 * group.finished))
    note = f"[Compare its {len(group.results)} runs]({chart}), shared ones included."
    tags = {"command": group.command, "mlflow.note.content": run.data.tags.get("mlflow.note.content", note)}
    mlflow.tag(run, tags | {REVISION_TAG: group_revision(group)})
    if run.info.status != "FINISHED":
        mlflow.client.set_terminated(run.info.run_id, end_time=int(1000 * group.finished))

"""output_root/mlflow.db, where plain SQLite does what MLflow's client cannot do, or does too slowly."""

import contextlib
import sqlite3
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from aide_repro.errors import UserError
from aide_repro.experiment.store import set_aside
from aide_repro.files import digest
from aide_repro.tracking.content import FILES_TAG, KEY_TAG, REVISION, REVISION_TAG, USER_TAG, RunContent, user

DEFAULT_EXPERIMENT = "aide-repro"
IN_THE_STORE = "aide_repro.artifacts_in_store"  # marks the experiments whose artifacts we put in output_root


class Database:
    """The database of the store in `root`. It is used unless MLFLOW_TRACKING_URI names another."""

    def __init__(self, root: Path) -> None:
        self._root, self._file = root, root / "mlflow.db"
        self.uri = _uri(self._file)

    def prepare(self) -> None:
        """Create it, or make it fit for use. The caller holds the lock, since two processes at once could ruin it."""
        if self._damaged():
            set_aside(self._file, self._root)
        if self._file.exists():
            self._follow_the_folder()
        else:
            self._create()

    def ask(self, query: str, *values: object) -> list[Any]:
        """The rows that an SQL query finds."""
        with self._open() as database:
            return database.execute(query, values).fetchall()

    def insert(self, experiment: str, artifact_location: str, contents: Iterable[RunContent]) -> bool:
        """Add new runs in one transaction, where MLflow's client would take a dozen for each.

        Returns False, and adds none, where the artifacts belong elsewhere or a later MLflow has changed its tables.
        """
        if artifact_location != (self._root / "artifacts").as_uri():
            return False
        try:
            with self._open() as database:
                database.execute("PRAGMA cache_size = -65536")  # KiB; the points' indices are written all over
                for content in contents:
                    self._insert(database, experiment, content)
        except (sqlite3.OperationalError, sqlite3.IntegrityError):
            return False
        return True

    def _insert(self, database: sqlite3.Connection, experiment: str, content: RunContent) -> None:
        def add(table: str, columns: str, rows: Iterable[tuple[object, ...]], unless: str = "") -> None:
            marks = ", ".join("?" for _ in columns.split(","))
            database.executemany(f"INSERT INTO {table} ({columns}) VALUES ({marks}) {unless}", rows)

        run = digest({"experiment": experiment, "key": content.tags[KEY_TAG]})[:32]  # a retry finds its artifacts
        folder = self._root / "artifacts" / run / "artifacts"
        folder.mkdir(parents=True, exist_ok=True)
        for name, data in content.artifacts.items():
            (folder / name).write_bytes(data)
        facts = {"run_uuid": run, "experiment_id": experiment, "name": content.name, "artifact_uri": folder.as_uri()}
        facts |= {"status": "FINISHED", "lifecycle_stage": "active", "user_id": user(), "source_type": "UNKNOWN"}
        times = content.start, content.start + content.duration
        add("runs", ", ".join([*facts, "start_time", "end_time"]), [(*facts.values(), *times)])
        tags = content.tags | {
            "mlflow.runName": content.name,
            USER_TAG: user(),
            FILES_TAG: REVISION,
            REVISION_TAG: REVISION,
        }
        for table, values in (("tags", tags), ("params", content.params)):
            add(table, "run_uuid, key, value", [(run, *pair) for pair in values.items()])
        points = [(run, name, value, content.start + after, step, False) for name, value, after, step in content.points]
        for table, rows in (("metrics", points), ("latest_metrics", [*{row[1]: row for row in points}.values()])):
            add(table, "run_uuid, key, value, timestamp, step, is_nan", rows, "ON CONFLICT DO NOTHING")
        about = "name, digest, dataset_source_type, dataset_source, dataset_schema, dataset_profile"
        data_set = uuid.uuid4().hex, experiment, *content.data_set
        add("datasets", f"dataset_uuid, experiment_id, {about}", [data_set], "ON CONFLICT DO NOTHING")
        database.execute(
            """INSERT INTO inputs (input_uuid, source_type, source_id, destination_type, destination_id)
               SELECT ?, 'DATASET', dataset_uuid, 'RUN', ? FROM datasets
               WHERE experiment_id = ? AND name = ? AND digest = ?""",
            (uuid.uuid4().hex, run, experiment, *content.data_set[:2]),
        )

    @contextlib.contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        # Not read-only, so that SQLite can undo the transaction that a kill cut short.
        with contextlib.closing(sqlite3.connect(f"{self._file.as_uri()}?mode=rw", 20, uri=True)) as database, database:
            yield database

    def _damaged(self) -> bool:
        try:
            return self.ask("PRAGMA quick_check") != [("ok",)]
        except sqlite3.Error as error:
            return not isinstance(error, sqlite3.OperationalError)  # that one means missing, busy or out of room

    def _create(self) -> None:
        """Built aside, because a kill half-way through its migrations would leave it unusable."""
        from mlflow import MlflowClient

        for leftover in [*self._root.glob(".mlflow-*"), *self._root.glob("mlflow.db-journal")]:
            leftover.unlink()
        draft = self._root / f".mlflow-{uuid.uuid4().hex}.db"
        try:
            MlflowClient(_uri(draft)).search_experiments()
            draft.rename(self._file)
        finally:
            draft.unlink(missing_ok=True)

    def _follow_the_folder(self) -> None:
        """MLflow keeps absolute paths, so a moved or copied store would read and write artifacts in its old place."""
        here = (self._root / "artifacts").as_uri()
        query = """SELECT DISTINCT artifact_location FROM experiments LEFT JOIN experiment_tags USING (experiment_id)
                   WHERE (name = ? OR key = ?) AND artifact_location LIKE 'file:%/artifacts'
                   AND artifact_location != ?"""
        for (there,) in self.ask(query, DEFAULT_EXPERIMENT, IN_THE_STORE, here):
            with self._open() as database:
                for table, column in (("experiments", "artifact_location"), ("runs", "artifact_uri")):
                    database.execute(
                        f"UPDATE {table} SET {column} = :here || substr({column}, length(:there) + 1) "
                        f"WHERE instr({column}, :there) = 1",
                        {"here": here, "there": there},
                    )


def _uri(file: Path) -> str:
    """SQLAlchemy decodes a quoted path only from 2.1 on, so it does the quoting itself, where any is needed."""
    if not {"%", "?"} & set(str(file)):
        return f"sqlite:///{file}"
    from sqlalchemy import URL, make_url

    uri = URL.create("sqlite", database=str(file)).render_as_string()
    if make_url(uri).database != str(file):
        raise UserError(f"MLflow cannot open {file}. Install SQLAlchemy 2.1, or take the ? out of the path.")
    return uri

"""Which results make up a sweep or a figure: output_root/groups/KEY/, from which MLflow's parent runs are made."""

import contextlib
import json
import shutil
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from aide_repro.errors import UserError
from aide_repro.experiment.naming import SEPARATOR, telling
from aide_repro.experiment.store import Store, to_json
from aide_repro.files import digest


class Group(NamedTuple):
    name: str
    command: str
    results: list[str]  # their keys
    telling: list[str]  # the settings in which they differ
    started: float
    finished: float
    plot: bytes | None

    @property
    def key(self) -> str:
        return digest({"name": self.name, "results": self.results})[:20]

    def is_called(self, name: str) -> bool:
        """By its whole name, or by its file in sweeps/, whether `figures` or `run` ran that."""
        return name in (self.name, self.name.partition(SEPARATOR)[0]) or f"sweeps={name}" in self.name.split()


def keep_group(
    root: Path, name: str, command: str, summaries: Sequence[dict[str, Any]], started: float, plot: Path | None
) -> str:
    """The same name and results make the same group, whose plot is then replaced. Returns its key."""
    results = sorted({summary["key"] for summary in summaries})
    group = Group(name, command, results, telling(summaries), started, time.time(), plot.read_bytes() if plot else None)
    facts, shelf = group._asdict(), Store(root, "groups")
    picture = facts.pop("plot")
    with contextlib.suppress(OSError), shelf.lock("all"):  # a full disk costs a parent run, and no result
        shutil.rmtree(shelf.folder / group.key, ignore_errors=True)
        shelf.write(group.key, {"group.json": to_json(facts)} | ({"plot.png": picture} if picture else {}))
    return group.key


def stored_groups(root: Path) -> list[Group]:
    """The latest first."""
    shelf, groups = Store(root, "groups"), []
    with shelf.lock("all"):
        for key in shelf.keys():  # noqa: SIM118
            with contextlib.suppress(UserError):  # a newer version stored it
                if files := shelf.read(key):
                    groups.append(Group(**json.loads(files["group.json"]), plot=files.get("plot.png")))
    return sorted(groups, key=lambda group: -group.finished)

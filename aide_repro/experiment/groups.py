"""Which results make up a sweep or a figure: output_root/groups/KEY/, from which MLflow's parent runs are made."""

import contextlib
import json
import shutil
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from aide_repro.errors import UserError
from aide_repro.experiment.naming import SEPARATOR, varying_keys
from aide_repro.experiment.result import Result
from aide_repro.experiment.store import Store, to_json
from aide_repro.files import digest


class Group(NamedTuple):
    """A finished sweep or figure. Its fields are those of group.json."""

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
    root: Path, name: str, command: str, results: Sequence[Result], started: float, plot: Path | None
) -> str:
    """The same name and results make the same group, whose plot is then replaced. Returns its key."""
    keys, picture = sorted({result.key for result in results}), plot.read_bytes() if plot else None
    group, store = (
        Group(name, command, keys, varying_keys(results), started, time.time(), picture),
        Store(root, "groups"),
    )
    facts = {name: value for name, value in group._asdict().items() if name != "plot"}
    with contextlib.suppress(OSError), store.lock("all"):  # a full disk costs a parent run, and no result
        shutil.rmtree(store.folder / group.key, ignore_errors=True)
        store.write(group.key, {"group.json": to_json(facts)} | ({"plot.png": picture} if picture else {}))
    return group.key


def stored_groups(root: Path) -> list[Group]:
    """The latest first."""
    store, groups = Store(root, "groups"), []
    with store.lock("all"):
        for key in store.keys():  # noqa: SIM118
            with contextlib.suppress(UserError):  # a newer version stored it
                if files := store.read(key):
                    groups.append(Group(**json.loads(files["group.json"]), plot=files.get("plot.png")))
    return sorted(groups, key=lambda group: -group.finished)

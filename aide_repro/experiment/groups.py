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
from aide_repro.experiment.store import Files, Store, to_json
from aide_repro.files import digest


class Listing(NamedTuple):
    """How one of our figures stands in its report. Its fields are those of listing.json."""

    title: str
    suite: str
    place: int  # among all figures


class Group(NamedTuple):
    """A finished sweep or figure. Its fields up to `finished` are those of group.json."""

    name: str
    command: str
    results: list[str]  # their keys
    telling: list[str]  # the settings in which they differ
    started: float
    finished: float
    plot: bytes | None
    listing: Listing | None = None
    by_objective: bool = False  # all its runs are compared by f itself

    @property
    def title(self) -> str:
        return f"{self.listing.title}{SEPARATOR}{self.listing.suite}" if self.listing else self.name

    @property
    def series(self) -> str:
        """The same for all figures on one suite."""
        return self.listing.suite if self.listing else self.key

    @property
    def place(self) -> int:
        return self.listing.place if self.listing else 0

    @property
    def key(self) -> str:
        return digest({"name": self.name, "results": self.results})[:20]

    def is_called(self, name: str) -> bool:
        """By its whole name, or by its file in sweeps/, whether `figures` or `run` ran that."""
        return name in (self.name, self.name.partition(SEPARATOR)[0]) or f"sweeps={name}" in self.name.split()


def keep_group(
    root: Path,
    name: str,
    command: str,
    results: Sequence[Result],
    started: float,
    plot: Path | None,
    listing: Listing | None = None,
) -> str:
    """The same name and results make the same group, whose plot is then replaced. Returns its key."""
    keys = sorted({result.key for result in results})
    group = Group(name, command, keys, varying_keys(results), started, time.time(), None)
    facts = {name: value for name, value in group._asdict().items() if name not in ("plot", "listing", "by_objective")}
    files = {"group.json": to_json(facts)}
    if plot:
        files["plot.png"] = plot.read_bytes()
    if listing:
        files["listing.json"] = to_json(listing._asdict())
    if results and all(result.optimum.by_objective for result in results):
        files["measure.json"] = to_json("objective")
    store = Store(root, "groups")
    with contextlib.suppress(OSError), store.lock("all"):  # a full disk costs a parent run, and no result
        shutil.rmtree(store.folder / group.key, ignore_errors=True)
        store.write(group.key, files)
    return group.key


def stored_groups(root: Path) -> list[Group]:
    """The latest first."""
    store, groups = Store(root, "groups"), []
    with store.lock("all"):
        for key in store.keys():  # noqa: SIM118
            with contextlib.suppress(UserError):  # a newer version stored it
                if files := store.read(key):
                    groups.append(_from_files(files))
    return sorted(groups, key=lambda group: -group.finished)


def _from_files(files: Files) -> Group:
    listing = Listing(**json.loads(files["listing.json"])) if "listing.json" in files else None
    facts = json.loads(files["group.json"])
    return Group(**facts, plot=files.get("plot.png"), listing=listing, by_objective="measure.json" in files)

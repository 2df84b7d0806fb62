"""The record of all finished work: plain files under output_root, each of which appears whole or not at all.

A result's key is a digest of all that decides its curve: the data's content, the settings, the back end, the
revision of our method, the text of a user's method, loss, penalty or model with what it takes from the user's other
modules, and the versions of the numerics and the tuner. Results of other versions stay readable, and are not reused.

    results/KEY/  `curve.csv`, `summary.json`, `weights.npz` (`d`, `columns`, `values`), and a `manifest.json` with
                  each file's SHA-256 and the `format_version`, which is 1
    optima/       each f*
    tuning/       the trials of unfinished searches
    groups/       the keys and the plot of each sweep and figure
    constants/    the measured constants
    data/         the binary copies of data files
    locks/        what lets commands share the store
    damaged/      any result, optimum, trial or `mlflow.db` that was found damaged, and so was reported and made
                  again

A result from a newer version is left alone, and a run that needs it says so. If the disk is full, stored results are
safe: the new one is written to the run's directory if that has room (`hydra.run.dir`), and the command fails.
"""

import contextlib
import json
import logging
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from aide_repro.errors import UserError
from aide_repro.files import atomic_write, digest

FORMAT_VERSION = 1
_MANIFEST = "manifest.json"

log = logging.getLogger(__name__)

Files = dict[str, bytes]


class Store:
    """Folders of files by key: output_root/<name>/<key>/. A manifest holds the format and each file's digest."""

    def __init__(self, root: Path, name: str) -> None:
        self.root, self.folder = root, root / name

    @contextlib.contextmanager
    def lock(self, key: str) -> Iterator[None]:
        """Held while an entry is made. The system releases it when its holder dies."""
        (self.root / "locks").mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.root / "locks" / f"{self.folder.name}-{key}")
        try:
            held = lock.acquire(timeout=10)
        except Timeout:
            log.info("Waiting for another process, which is working on %s.", self.folder / key)
            held = lock.acquire()
        with held:
            yield

    def keys(self) -> list[str]:
        return sorted(entry.name for entry in self.folder.glob("[!.]*") if entry.is_dir())

    def read(self, key: str) -> Files | None:
        """The entry's files. A damaged entry is reported, moved to output_root/damaged, and counts as missing."""
        entry = self.folder / key
        if not entry.exists():
            return None
        try:
            manifest = json.loads((entry / _MANIFEST).read_bytes())
            if manifest["format_version"] > FORMAT_VERSION:
                raise UserError(f"{entry} is from a newer aide-repro. Upgrade, or set another output_root.")
            files = {name: (entry / name).read_bytes() for name in manifest["sha256"]}
            if files and _digests(files) == manifest["sha256"]:
                return files
        except UserError:
            raise
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, LookupError, TypeError):
            pass
        set_aside(entry, self.root)
        return None

    def write(self, key: str, files: Files) -> None:
        """The caller holds the key's lock."""
        manifest = to_json({"format_version": FORMAT_VERSION, "sha256": _digests(files)})
        with atomic_write(self.folder / key, locked=True) as draft:
            draft.mkdir(parents=True)
            for name, content in (files | {_MANIFEST: manifest}).items():
                _write(draft / name, content)

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def set_aside(path: Path, root: Path) -> None:
    """Report something damaged, and clear its place without destroying it."""
    aside = root / "damaged" / f"{'-'.join(path.relative_to(root).parts)}.{time.time_ns()}"
    log.warning("%s is damaged, and is recomputed when needed. It has been moved to %s.", path, aside)
    with contextlib.suppress(OSError):  # another process may have just done the same
        aside.parent.mkdir(exist_ok=True)
        path.rename(aside)


def write_whole(path: Path, content: bytes) -> None:
    """Readers see the old file or the new one, never a part."""
    with atomic_write(path) as draft:
        _write(draft, content)


def to_json(content: Any) -> bytes:
    """Readable JSON in UTF-8, as all our files have it."""
    return json.dumps(content, indent=1, ensure_ascii=False).encode() + b"\n"


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        error.filename = str(path.parent)  # a full disk names no place by itself
        raise


def _digests(files: Files) -> dict[str, str]:
    return {name: digest(content) for name, content in files.items()}

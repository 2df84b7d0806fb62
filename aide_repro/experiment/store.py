"""The record of all finished work: plain files under output_root, each of which appears whole or not at all."""

import contextlib
import hashlib
import json
import logging
import os
import shutil
from pathlib import Path
from typing import Any

from filelock import FileLock

from aide_repro.errors import UserError

FORMAT_VERSION = 1
_MANIFEST = "manifest.json"

log = logging.getLogger(__name__)

Files = dict[str, bytes]


class Shelf:
    """Folders of files by key: output_root/<name>/<key>/. A manifest holds the format and each file's digest."""

    def __init__(self, root: Path, name: str) -> None:
        self.root, self.folder = root, root / name

    def lock(self, key: str) -> FileLock:
        """Held while an entry is made. The system releases it when its holder dies."""
        (self.root / "locks").mkdir(parents=True, exist_ok=True)
        return FileLock(self.root / "locks" / f"{self.folder.name}-{key}")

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
        except (FileNotFoundError, NotADirectoryError, ValueError, LookupError, TypeError):
            pass
        aside = self.root / "damaged" / f"{self.folder.name}-{key}"
        log.warning("%s is damaged, and is recomputed when needed. It has been moved to %s.", entry, aside)
        with contextlib.suppress(OSError):  # another process may have just done the same
            aside.parent.mkdir(exist_ok=True)
            shutil.rmtree(aside, ignore_errors=True)
            entry.rename(aside)
        return None

    def write(self, key: str, files: Files) -> None:
        """The caller holds the key's lock."""
        draft = self.folder / f".{key}"
        manifest = to_json({"format_version": FORMAT_VERSION, "sha256": _digests(files)})
        try:
            draft.mkdir(parents=True, exist_ok=True)
            for name, content in (files | {_MANIFEST: manifest}).items():
                (draft / name).write_bytes(content)
            draft.rename(self.folder / key)
        finally:
            shutil.rmtree(draft, ignore_errors=True)

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)


def write_whole(path: Path, content: bytes) -> None:
    """Readers see the old file or the new one, never a part."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def to_json(content: Any) -> bytes:
    return json.dumps(content, indent=1, ensure_ascii=False).encode() + b"\n"


def _digests(files: Files) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}

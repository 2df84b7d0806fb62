"""Knowing content by its digest, and writing files that appear whole or not at all."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any


def digest(content: bytes | Path | dict[str, Any]) -> str:
    """The SHA-256 of some bytes, of a file's bytes, or of settings in any order."""
    if isinstance(content, Path):
        with content.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    if isinstance(content, dict):
        content = json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(content).hexdigest()


@contextmanager
def atomic_write(path: Path, *, locked: bool = False) -> Iterator[Path]:
    """A hidden place for a file or folder, which is renamed to `path` if the block ends well.

    Writers that hold a lock share one draft, so the next clears what a killed one left.
    """
    draft = path.with_name(f".{path.name}" if locked else f".{path.name}.{os.getpid()}")
    _remove(draft)
    try:
        yield draft
        draft.replace(path)
    finally:
        _remove(draft)


def _remove(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
    with suppress(OSError):
        path.unlink()


def summaries_in(folder: Path) -> list[Path]:
    """Each finished run's summary.json in and below a folder, with job 2's before job 10's."""
    return sorted(folder.rglob("summary.json"), key=lambda path: (len(str(path)), path))

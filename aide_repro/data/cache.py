"""The cache of binary copies: a file is parsed once, and memory-mapped ever after.

A copy takes 12 bytes for each non-zero, which is 3.4 GB for url, and parallel jobs share its pages. It is known by
the file's content, serves every choice of preprocessing, and may be deleted between runs. It is rebuilt when the
size, time or first megabyte of one of its files has changed, or when the reader has. A data file that changes while
a run reads it is refused. A table is read twice if it has columns of text, or if its first rows leave the decimal
mark open.
"""

import json
import mmap
import shutil
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from aide_repro.data.layout import Layout
from aide_repro.data.raw import Raw, RowBlock, map_used_columns, measure_blocks
from aide_repro.errors import UserError
from aide_repro.files import atomic_write

VERSION = 3  # raise it when the files of a copy change

_STAMPS = "stamps.json"
_ENTRIES_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False)
class Copy(Raw):
    """Arrays that map the files of a folder. Another process is sent the folder's name alone."""

    folder: Path
    maps: tuple[mmap.mmap, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, (self.folder,)

    def release(self) -> None:
        """Give back the pages that have been read."""
        if hasattr(mmap, "MADV_DONTNEED"):  # the pages stay in the system's cache
            for pages in self.maps:
                pages.madvise(mmap.MADV_DONTNEED)


def open_or_build(folder: Path, blocks: Iterable[RowBlock], layout: Layout, name: str) -> Raw:
    """Map the copy in `folder`. Only if that is missing or damaged are the `blocks` read, to make it anew.

    Reading them fills in the `layout`. `name` is what messages call the data.
    """
    if raw := _open(folder):
        return raw
    from filelock import FileLock

    try:
        folder.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(folder.with_suffix(".lock")):
            if raw := _open(folder):  # another process built it while this one waited
                return raw
            with atomic_write(folder, locked=True) as draft:
                draft.mkdir()
                _write(draft, blocks, layout, name)
                shutil.rmtree(folder, ignore_errors=True)
            return _reopen(folder)
    except OSError as error:
        raise UserError(
            f"Cannot write the binary copy of {name} in {folder.parent}: {error.strerror}. "
            "Choose an output_root that is writable and has room."
        ) from None


def _reopen(folder: Path) -> Raw:
    if raw := _open(folder):
        return raw
    raise UserError(
        f"The binary copy in {folder} is missing, or was changed while in use. Run again. "
        "If the hosts share no file system, give each its own files and use partition=files."
    )


def _open(folder: Path) -> Raw | None:
    try:
        if json.loads((folder / _STAMPS).read_bytes()) != _stamp_files(folder):
            return None
        about = json.loads((folder / "about.json").read_bytes())
        arrays, maps = {}, []
        for key, dtype in about["dtypes"].items():
            with (folder / f"{key}.bin").open("rb") as file:
                maps.append(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
            arrays[key] = np.frombuffer(maps[-1], dtype)
    except (OSError, ValueError):
        return None
    layout = Layout(**about["layout"])
    return Copy(**arrays, layout=layout, folder=folder, maps=tuple(maps))


def _write(folder: Path, blocks: Iterable[RowBlock], layout: Layout, name: str) -> None:
    with (folder / "indices.bin").open("w+b") as indices, (folder / "values.bin").open("wb") as values:

        def keep(block: RowBlock) -> None:
            indices.write(block.indices.data)
            values.write(block.values.data)

        arrays = measure_blocks(blocks, layout, name, keep)
        # Only now is it known which columns are in use.
        table = map_used_columns(arrays["columns"], layout)
        indices.seek(0)
        while chunk := indices.read(4 * _ENTRIES_AT_ONCE):
            indices.seek(-len(chunk), 1)
            indices.write(table.take(np.frombuffer(chunk, np.uint32)).data)

    for key, array in arrays.items():
        (folder / f"{key}.bin").write_bytes(array.tobytes())
    dtypes = {"indices": "uint32", "values": "float64"} | {key: a.dtype.str for key, a in arrays.items()}
    about = {"dtypes": dtypes, "layout": asdict(layout)}
    (folder / "about.json").write_text(json.dumps(about))
    (folder / _STAMPS).write_text(json.dumps(_stamp_files(folder)))


def _stamp_files(folder: Path) -> dict[str, list[int]]:
    """What shows that a file has changed, short of reading gigabytes: size, time and its start's checksum."""
    stamps = {}
    for path in [folder / "about.json", *folder.glob("*.bin")]:
        with path.open("rb") as file:
            status = path.stat()
            stamps[path.name] = [status.st_size, status.st_mtime_ns, zlib.crc32(file.read(1 << 20))]
    return stamps

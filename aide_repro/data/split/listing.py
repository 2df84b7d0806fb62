"""The files that a pattern stands for, such as `part{node}.svm` or `site=*/part-*.parquet`.

Node k reads the path with k, from 0, in place of `{node}`, and `{node:02}` pads the number with zeros. A glob serves
on one machine: it sets `nodes`, and its matches go in the order of their numbers. It leaves out, with a note, parts
without rows, files such as Spark's `_SUCCESS`, and what `dataset.test` names. In a pattern such as `table/site=*`,
the names of Parquet's folders give a column, as they do for `table` itself.
"""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from aide_repro.data.locating import stat_files
from aide_repro.data.readers.formats import has_rows
from aide_repro.data.readers.streams import is_bookkeeping, parse_folder_names, refuse_versioned_table
from aide_repro.data.source import NODE, Dialect, FolderCells
from aide_repro.errors import UserError
from aide_repro.prose import in_prose

MOST_FILES = 100_000
_SURELY_ROWS = 1 << 16  # bytes, above which a file is not opened to see whether it has a row
_NAMED = 3  # files in one message


class Listing(NamedTuple):
    """The files to read, in the order of their numbers, and notes on the matches that are left out."""

    paths: list[str]
    notes: list[str]


def list_files_of(pattern: object, nodes: int, dialect: Dialect, tests: Sequence[str] = ()) -> Listing | None:
    """None for the name of one file. Of a glob's matches, those without rows and the `tests` are left out."""
    text = os.path.expanduser(str(pattern))
    if NODE.search(text):
        if nodes > MOST_FILES:
            raise UserError(f"nodes={nodes:,} passes the limit of {MOST_FILES:,} files. Set it to the number of files.")
        return Listing([numbered(str(pattern), node) for node in range(nodes)], [])
    if not glob.has_magic(text):
        return None
    paths = sorted(glob.glob(text), key=_by_numbers)
    if not paths:
        raise UserError(f"No file matches {pattern}. Check it, or use {{node}} if the files are on other hosts.")

    notes = []
    without_rows = {path for path in paths if _is_bookkeeping(path, text) or not _has_rows(path, dialect)}
    if len(without_rows) == len(paths):
        raise UserError(f"No file that matches {pattern} has rows of data. Check the step that made them.")
    if without_rows:
        notes.append(f"left out what has no rows: {name_files(without_rows)}")
        paths = [path for path in paths if path not in without_rows]
    test_places = {os.path.realpath(os.path.expanduser(test)) for test in tests}
    for_testing = {path for path in paths if os.path.realpath(path) in test_places}
    if 0 < len(for_testing) < len(paths):  # else the test scores are those of the training rows, which gets a warning
        notes.append(f"left out of the training what dataset.test names: {name_files(for_testing)}")
        paths = [path for path in paths if path not in for_testing]
    for folder in {Path(path).parent for path in paths if Path(path).suffix == ".parquet"}:
        refuse_versioned_table(folder, [])
    return Listing(paths, notes)


def find_folder_cells(pattern: object, path: str) -> FolderCells:
    """The columns in the names of the `path`'s folders, such as site=north, below those that the pattern fixes."""
    parts = Path(os.path.expanduser(str(pattern))).parts
    varying = [place for place, part in enumerate(parts) if glob.has_magic(part) or NODE.search(part)]
    if not varying:
        return ()
    own = Path(os.path.expanduser(path))
    folders = own.parts if own.is_dir() else own.parts[:-1]
    return tuple(parse_folder_names(folders[varying[0] :]))


def numbered(pattern: str, node: int) -> str:
    """The pattern with this number in place of {node}."""
    return NODE.sub(lambda place: place[0].format(node=node), pattern)


def name_files(paths: Iterable[str]) -> str:
    """The first few, as a message lists them."""
    names = sorted(paths, key=_by_numbers)
    if len(names) > _NAMED + 1:
        names[_NAMED:] = [f"{len(names) - _NAMED:,} more"]
    return in_prose(names)


def _by_numbers(path: str) -> tuple[str, str]:
    """So that part2 comes before part10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), path), path


def _is_bookkeeping(path: str, pattern: str) -> bool:
    """Such as Spark's _SUCCESS, unless the pattern asks for names that start so."""
    pairs = zip(Path(path).parts, Path(pattern).parts, strict=False)
    return any(is_bookkeeping(part) and not is_bookkeeping(asked) for part, asked in pairs)


def _has_rows(path: str, dialect: Dialect) -> bool:
    """What cannot be read counts as having some, so that its node reports the cause."""
    if os.path.isdir(path) and all(map(is_bookkeeping, os.listdir(path))):
        return False
    if not os.path.isdir(path) and not os.path.isfile(path):  # such as a pipe, which would wait for ever
        return True
    try:
        stamps = stat_files(Path(path))
    except UserError:
        return True
    is_large = any(size > _SURELY_ROWS for _, size, *_ in stamps)
    return is_large or _look_for_rows(path, dialect, tuple(stamps))


@lru_cache(MOST_FILES)
def _look_for_rows(path: str, dialect: Dialect, _stamps: object) -> bool:
    """Each job of a sweep lists the files again."""
    return has_rows(Path(path), dialect)

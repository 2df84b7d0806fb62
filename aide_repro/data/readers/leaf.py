"""The JSON of LEAF, a benchmark of federated learning, in which each user has rows `x` and labels `y` of their own:

{"users": ["ann"], "num_samples": [2], "user_data": {"ann": {"x": [[0.5, 1], [2, 0]], "y": [3, 7]}}}

The path is a file, or a folder of them, and each must fit in memory. Each user gets a node, unless
`dataset.clients=false` pools them.
"""

import json
import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aide_repro.data.layout import Layout, quote_cell
from aide_repro.data.preprocessing.targets import is_text
from aide_repro.data.raw import RowBlock
from aide_repro.data.readers.filters import MEND_GAP
from aide_repro.data.readers.streams import list_files, read_bytes
from aide_repro.data.source import Dialect
from aide_repro.errors import UserError

FORMAT = "LEAF's JSON"
_START = re.compile(rb'(?m)^[\xbb\xbf\xef\xfe\xff]*\s*\{\s*"(users|user_data|num_samples|hierarchies)"')


def is_leaf(path: Path) -> bool:
    """Whether the file, or the folder's first, starts as LEAF's do, even below a stray line that makes it no JSON."""
    with closing(read_bytes(list_files(path)[0])) as chunks:
        start = next(chunks, b"")[:1000]
    return bool(_START.search(start.replace(b"\0", b"")))  # UTF-16 has a zero beside each letter


def read_leaf(path: Path, dialect: Dialect, layout: Layout) -> Iterator[RowBlock]:
    """A block for each user, who is a client, of a file or of a folder of them. One file at a time is in memory."""
    from aide_repro.data.readers.matrices import as_block, as_float_csr, as_labels, refuse_gaps
    from aide_repro.data.tables.column_roles import check_width, find_dropped, keep_features

    if dialect.label not in (None, "y") or dialect.clients not in (None, "users"):
        raise UserError(
            f"{path} is {FORMAT}, which has its labels and users. Leave out dataset.label and dataset.clients."
        )
    layout.format = FORMAT
    numbers: dict[str, int] = {}  # of the users
    are_text: set[bool] = set()
    for file, user, x, y in _list_users(path):
        try:
            rows = _as_rows(x)
            labels = as_labels(np.array(y, object))
            are_text.add(is_text(labels))
            if len(are_text) > 1:
                raise UserError("some users' labels are text, and others' numbers. Label all alike.")
            if layout.width not in (0, rows.shape[1]):
                raise UserError(
                    f"its rows have {rows.shape[1]:,} numbers, and others {layout.width:,}. Give all as many."
                )
            if not layout.width:
                layout.width = rows.shape[1]
                check_width(path, dialect.like, layout)
                layout.dropped = find_dropped(path, dialect, layout)
                keep_features(path, None, np.delete(np.arange(layout.width), layout.dropped).tolist(), layout)
            block = as_block(as_float_csr(rows[:, layout.columns]), labels)
            if dialect.missing == "refuse":
                refuse_gaps(block, layout, MEND_GAP)
        except UserError as error:
            raise UserError(f"{file}, user {quote_cell(user)}: {error}") from None
        number = numbers.setdefault(user, len(numbers))
        yield block._replace(clients=np.full(len(labels), number))
    layout.client_names = list(numbers)


def _list_users(path: Path) -> Iterator[tuple[Path, str, list[Any], list[Any]]]:
    """The file, the name, the x and the y of each user who has rows."""
    for file in list_files(path):
        content = _parse(file)
        users = content["user_data"]
        if {*map(str, content.get("users", users))} != {*users}:
            raise UserError(f"{file}: 'users' and 'user_data' name different users. List the same in both.")
        for user, own in users.items():
            if not isinstance(own, dict) or not all(isinstance(own.get(key), list) for key in "xy"):
                raise UserError(f"{file}: user {quote_cell(user)} lacks the lists 'x' and 'y'. Give each user both.")
            if own["x"] or own["y"]:
                yield file, user, own["x"], own["y"]


def _parse(file: Path) -> dict[str, Any]:
    try:
        content = json.loads(b"".join(read_bytes(file)))
    except (ValueError, RecursionError) as error:
        raise UserError(f"{file} is no valid JSON ({error}). Save or copy it again.") from None
    has_users = isinstance(content, dict) and isinstance(content.get("user_data"), dict)
    if not has_users or not isinstance(content.get("users", []), list):
        raise UserError(f"{file} lacks the 'users' and 'user_data' of {FORMAT}. Save it as LEAF does, or as CSV.")
    return dict(content)


def _as_rows(x: list[Any]) -> NDArray[np.float64]:
    """A row for each entry. A picture's lines are put end to end."""
    try:
        rows = np.array(x, np.float64)
    except (TypeError, ValueError, OverflowError):
        rows = np.empty(0)
    if not rows.size:
        raise UserError(
            "'x' is no list of equally long rows of numbers. Turn text into numbers, and write null for a gap."
        )
    return rows.reshape(len(x), -1)

"""LIBSVM text: a row is `label index:value index:value ...`.

The indices may come in any order. They count from 1, unless a 0 occurs. `qid:` and `#` comments are ignored. A row
with several labels, such as `1,3`, is positive if one of them is in `dataset.positive`.
"""

import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from aide_repro.arrays import Indices
from aide_repro.data.layout import Layout, quote_cell
from aide_repro.data.raw import MAX_FEATURES, RowBlock, as_text
from aide_repro.data.readers.filters import MEND_GAP
from aide_repro.data.readers.scanner import scan
from aide_repro.data.readers.streams import as_number, decode, line_error
from aide_repro.data.source import Dialect
from aide_repro.data.tables.cells import MISSING
from aide_repro.errors import UserError

_ENTRY = re.compile(r"([-+]?)(\d+):([^:]+)", re.ASCII)
_SEVERAL = re.compile(r"\d+(,\d+)+,?|\d+,", re.ASCII)


def read_libsvm(path: Path, chunks: Iterable[bytes], dialect: Dialect, layout: Layout) -> Iterator[RowBlock]:
    """The rows in the file's `chunks` of whole lines. Indices count from 1, unless a 0 is among them."""
    if dialect.label not in (None, 0):
        raise UserError(f"{path} is LIBSVM text, which has no label column. Leave dataset.label out.")
    if dialect.clients is not None:
        raise UserError(f"{path} is LIBSVM text, which has no column of clients. Use a table, or solve(partition=ids).")
    line, base, last = 1, 1, 0
    for text in chunks:
        block, line = _parse_chunk(path, text, line, dialect.missing == "drop", layout)
        if len(block.indices):
            base, last = min(base, int(block.indices.min())), max(last, int(block.indices.max()))
        yield block.entries(block.values != 0)
    layout.format, layout.index_base, layout.features = "LIBSVM", base, last + 1 - base


def _parse_chunk(path: Path, text: bytes, line: int, allow_gaps: bool, layout: Layout) -> tuple[RowBlock, int]:
    """The rows of `text`, which starts at `line`, and the number of the line after it."""
    # Room for the most that could fit. Pages that are never written cost nothing.
    most_rows, most_entries = len(text) // 2, len(text) // 4
    labels, lines = np.empty(most_rows), np.empty(most_rows, np.int64)
    indptr = np.empty(most_rows + 1, np.int64)
    indices, values = np.empty(most_entries, np.uint32), np.empty(most_entries)
    start = row = indptr[0] = 0
    several: dict[int, str] = {}  # the rows that have several labels
    codes = np.frombuffer(text, np.uint8)
    while True:
        start, line, row = scan(codes, (start, line, row), MAX_FEATURES, (labels, indptr, lines), (indices, values))
        if start == len(text):
            break
        end = text.index(b"\n", start)
        try:
            if fields := _split_fields(text[start:end]):
                if _SEVERAL.fullmatch(fields[0]):
                    where = f"line {line}: the row has several labels ({quote_cell(fields[0])})"
                    several[row], layout.several_labels = fields[0], layout.several_labels or where
                labels[row], lines[row] = 0 if row in several else _parse_label(fields[0], allow_gaps), line
                entries = [
                    _parse_entry(field, allow_gaps) for field in fields[1:] if not re.fullmatch(r"qid:[\w.-]+", field)
                ]
                for position, entry in enumerate(entries, indptr[row]):
                    indices[position], values[position] = entry
                indptr[row + 1] = indptr[row] + len(entries)
                row += 1
        except UserError as error:
            raise line_error(path, line, str(error)) from None
        start, line = end + 1, line + 1

    size = indptr[row]
    block = RowBlock(np.diff(indptr[: row + 1]), indices[:size], values[:size], labels[:row].copy())
    if several:
        names = [several.get(row, "" if name == "nan" else name) for row, name in enumerate(as_text(block.labels))]
        block = block._replace(labels=np.array(names))
    return _sort_entries(path, block, lines[:row]), line


def _split_fields(line: bytes) -> list[str]:
    # Joined files have byte-order marks inside, and word processors a minus sign of their own.
    text = decode(line.partition(b"#")[0]).replace("\ufeff", "").replace("\u2212", "-")
    return re.sub(r":\s+(?=[^\s:]+(\s|$))", ":", text).split()  # some files pad their values: 3: .50


def _parse_label(field: str, allow_gaps: bool) -> float:
    if ":" in field:
        raise UserError(f"it starts with {quote_cell(field)}, not with a label. Put the label and a space first.")
    return _parse_finite(field, f"the label {quote_cell(field)}", allow_gaps)


def _parse_entry(field: str, allow_gaps: bool) -> tuple[int, float]:
    match = _ENTRY.fullmatch(field)
    if not match:
        remedy = "Is a space missing?" if field.count(":") > 1 else "Correct it, or start a comment with #."
        raise UserError(f"the entry {quote_cell(field)} is malformed: it should be index:value. {remedy}")
    sign, index, value = match.groups()
    if sign == "-":
        raise UserError(f"the index of {quote_cell(field)} is negative. Number the features from 0 or 1.")
    if float(index) > MAX_FEATURES:
        raise UserError(f"the index of {quote_cell(field)} is past the limit of {MAX_FEATURES:,}. Renumber them.")
    return int(float(index)), _parse_finite(value, f"the value of {quote_cell(field)}", allow_gaps)


def _parse_finite(text: str, what: str, allow_gaps: bool) -> float:
    if math.isfinite(number := as_number(text)):
        return number
    gap = MISSING.fullmatch(text) or math.isinf(number)
    if gap and allow_gaps:
        return math.nan
    remedy = MEND_GAP if gap else "Write one number, with a decimal point." if "," in text else "Correct it."
    raise UserError(f"{what} is not a finite number. {remedy}")


def _sort_entries(path: Path, block: RowBlock, lines: Indices) -> RowBlock:
    ascending = np.append(block.indices[1:] > block.indices[:-1], True)
    ascending[np.cumsum(block.lengths) - 1] = True  # the next entry opens another row
    if ascending.all():
        return block
    keys = np.repeat(lines - lines[0], block.lengths) << 32 | block.indices
    order = np.argsort(keys)
    if len(repeats := order[1:][np.diff(keys[order]) == 0]):
        offset, index = divmod(int(keys[repeats[0]]), 1 << 32)
        raise line_error(path, lines[0] + offset, f"index {index} is repeated. Keep one of its values.")
    return block._replace(indices=block.indices[order], values=block.values[order])

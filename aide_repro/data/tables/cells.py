"""The cells of delimited text, and the numbers in them."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from aide_repro.data.readers.streams import as_number, line_error
from aide_repro.errors import UserError

# Spreadsheets write their errors (#N/A, #DIV/0!) with the sign that otherwise opens a comment.
COMMENT = re.compile(r"\s*#(?!N/A|NV\b|[A-Z/0]+[!?]|##+[,;\t])")
MISSING = re.compile(r"|[-+]?(nan|inf|infinity)|n/?a|<na>|null|\?|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)
DATE = re.compile(r"\d[-/.]\d+[-/.]\d")
SIGNS = "%$€£¥₹"  # of the units that may stand beside a number

_UNIT = re.compile(rf"^([-+]?)[{SIGNS}]\s?|\s?[{SIGNS}]$")
_TRUTHS = {"true": 1.0, "false": 0.0}
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}([,'’\s]\d{3})+(\.\d*)?"),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}([.'’\s]\d{3})+(,\d*)?"),
}


class TextRow(NamedTuple):
    """A row of delimited text. It has several lines if a quoted cell holds a line break."""

    line: int  # the number of its first line
    cells: list[str]  # without the empty ones at the end
    written: int  # how many there were with those
    text: str  # as it stands in the file


def cut_rows(
    path: Path,
    lines: Sequence[str],
    delimiter: str,
    first_line: int = 1,
    is_row: Callable[[int, str], bool] | None = None,
) -> Iterator[TextRow]:
    """The rows of `lines` that are neither empty nor comments. The first of the lines has the number `first_line`.

    A line that begins with # outside quotes is a comment, unless `is_row` says otherwise of its number and text.
    """
    start = 0  # the position of the line at which the next row begins

    def without_comments() -> Iterator[str]:
        for position, line in enumerate(lines):
            may_be_comment = position == start and COMMENT.match(line) and not delimiter == line[0] == "\t"
            if may_be_comment and not (is_row and is_row(first_line + start, line)):
                yield "\n"
            else:
                yield (line.replace("\t", " ") if delimiter == " " else line) + "\n"

    reader = csv.reader(without_comments(), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            written = len(cells)
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield TextRow(first_line + start, cells, written, "\n".join(lines[start : reader.line_num]))
            start = reader.line_num
    except csv.Error as error:
        raise line_error(path, first_line + start, f"{error}. Is a closing quote missing?") from error


def cut_first_rows(
    path: Path, lines: Sequence[str], delimiter: str, is_row: Callable[[int, str], bool] | None = None
) -> list[TextRow]:
    """As `cut_rows`, up to a cell that never ends. That is reported later, when the whole file is read."""
    rows: list[TextRow] = []
    try:
        rows.extend(cut_rows(path, lines, delimiter, is_row=is_row))
    except UserError as error:
        if not isinstance(error.__cause__, csv.Error):
            raise
    return rows


def opens_quote(line: str, delimiter: str) -> bool:
    """Whether a quoted cell, other than the line's first, goes on in the next line."""
    return any(cell.endswith("\n") for cell in _cut_line(line, delimiter)[1:])


def _cut_line(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line.strip(" ")[:100_000] + "\n"], delimiter=delimiter, skipinitialspace=True))


def cut_hash_line(line: str, delimiter: str, width: int) -> list[str]:
    """The cells of a line that begins with #, if there are `width` of them, or a quote goes on in the next line."""
    cells = _cut_line(line, delimiter)
    goes_on = len(cells) <= width and opens_quote(line, delimiter)
    return cells if goes_on or (len(cells) >= width and not any(cells[width:])) else []


def looks_like_row(line: str, delimiter: str, width: int) -> bool:
    """Whether a line that begins with # has `width` cells, and the sign is part of a word, as in #12."""
    return any(re.match(r"#[^\s#]", cell) for cell in cut_hash_line(line, delimiter, width)[:1])


def is_gap(cell: str) -> bool:
    """Whether a cell among numbers marks a gap. Python writes None, and Stata and SAS a point."""
    return bool(MISSING.fullmatch(cell)) or cell.lower() in ("none", ".")


def parse_number(cell: str, decimal: str, grouped: bool = False) -> float:
    """The cell's value, or NaN if it has none. With `grouped`, thousands may be marked. A % or $ is ignored."""
    cell = _UNIT.sub(r"\1", cell.strip().replace("\u2212", "-"), count=1)
    if grouped and _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(r"[^-\d.]" if decimal == "point" else r"[^-\d,]", "", cell)
    if decimal == "comma":
        if "." in cell:
            return math.nan
        cell = cell.replace(",", ".")
    return _TRUTHS.get(cell.lower(), as_number(cell))


def looks_numeric(cell: str) -> bool:
    """Whether the cell is a number under any convention."""
    return math.isfinite(as_number(cell)) or any(
        math.isfinite(parse_number(cell, mark, grouped=True)) for mark in _GROUPED
    )

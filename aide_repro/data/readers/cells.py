"""The cells of delimited text, and the numbers in them."""

import csv
import math
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from aide_repro.data.readers.text import as_number, line_error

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


class Record(NamedTuple):
    line: int
    cells: list[str]  # without the empty ones at the end
    written: int  # how many there were with those


def records(
    path: Path, lines: Iterable[str], delimiter: str, first_line: int = 1, hash_rows: int = 0
) -> Iterator[Record]:
    """The rows that are neither empty nor comments. A row may begin with # if it has `hash_rows` cells."""

    def is_comment(line: str) -> bool:
        return bool(COMMENT.match(line)) and not (hash_rows and looks_like_row(line, delimiter, hash_rows))

    lines = ("" if is_comment(line) else line for line in lines)
    if delimiter == " ":
        lines = (line.replace("\t", " ") for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            written = len(cells)
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield Record(line, cells, written)
            line = first_line + reader.line_num
    except csv.Error as error:
        raise line_error(path, line, f"{error}. Is a closing quote missing?") from None


def looks_like_row(line: str, delimiter: str, width: int) -> bool:
    """Whether a line that begins with # may be a row: it has no space after the sign, and a cell for each column."""
    cells = next(csv.reader([line.strip(" ")[:100_000]], delimiter=delimiter, skipinitialspace=True))
    return bool(re.match(r"#[^\s#]", cells[0])) and len(cells) >= width and not any(cells[width:])


def is_gap(cell: str) -> bool:
    """Whether a cell among numbers marks a gap. Python writes None, and Stata and SAS a point."""
    return bool(MISSING.fullmatch(cell)) or cell.lower() in ("none", ".")


def number(cell: str, decimal: str, grouped: bool = False) -> float:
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
    return math.isfinite(as_number(cell)) or any(math.isfinite(number(cell, mark, grouped=True)) for mark in _GROUPED)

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

_TRUTHS = {"true": 1.0, "false": 0.0}
_GROUPED = {
    "point": re.compile(r"[-+]?[1-9]\d{0,2}([,'’\s]\d{3})+(\.\d*)?"),
    "comma": re.compile(r"[-+]?[1-9]\d{0,2}([.'’\s]\d{3})+(,\d*)?"),
}


class Record(NamedTuple):
    line: int
    cells: list[str]


def records(path: Path, lines: Iterable[str], delimiter: str) -> Iterator[Record]:
    """The rows that are neither empty nor comments, without any empty cells at their end."""
    lines = ("" if COMMENT.match(line) else line for line in lines)
    if delimiter == " ":
        lines = (line.replace("\t", " ") for line in lines)
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            while cells and not cells[-1].strip():
                cells.pop()
            if cells:
                yield Record(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise line_error(path, line, f"{error}. Is a closing quote missing?") from None


def number(cell: str, decimal: str, grouped: bool = False) -> float:
    """The cell's value, or NaN if it has none. With `grouped`, thousands may be marked."""
    cell = cell.strip().replace("\u2212", "-")
    if grouped and _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(r"[^-\d.]" if decimal == "point" else r"[^-\d,]", "", cell)
    if decimal == "comma":
        if "." in cell:
            return math.nan
        cell = cell.replace(",", ".")
    return _TRUTHS.get(cell.lower(), as_number(cell))


def looks_numeric(cell: str) -> bool:
    """Whether the cell is a number under any convention."""
    return any(math.isfinite(number(cell, decimal, grouped=True)) for decimal in _GROUPED)

"""CSV, TSV and their kin: a row per example, with the label in one of the columns."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, dropwhile, islice
from pathlib import Path

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.data.raw import Block, Layout
from aide_repro.data.readers.cells import MISSING, Record, looks_numeric, number, records
from aide_repro.data.readers.sniffing import Table, sniff
from aide_repro.data.readers.text import decode, line_error, quoted
from aide_repro.data.source import Dialect

_HEAD_LINES = 1000
_CELLS_AT_ONCE = 1 << 17
_MAX_LABEL_LENGTH = 100
_UNUSUAL = {"point": re.compile(r"[^-+0-9eE. ]"), "comma": re.compile(r"[^-+0-9eE, ]")}


def read_table(path: Path, chunks: Iterator[bytes], dialect: Dialect, layout: Layout) -> Iterator[Block]:
    lines = (line for chunk in chunks for line in decode(chunk).replace("\ufeff", "").split("\n")[:-1])
    head = _head(lines)
    table = sniff(path, head, dialect, layout)
    layout.features = len(table.features)
    numeric = table.features if table.text_labels else [*table.features, table.label]
    rows = dropwhile(lambda row: row.line < table.first_line, records(path, chain(head, lines), table.delimiter))
    while batch := list(islice(rows, _CELLS_AT_ONCE // len(table.names) + 1)):
        for row in batch:
            _check_width(path, row, table)
        numbers = _plain_numbers([row.cells[column] for row in batch for column in numeric], table.decimal)
        if numbers is None:
            numbers = np.array([_number(path, row, c, table) for row in batch for c in numeric])
        numbers = numbers.reshape(len(batch), -1)
        labels = [_text_label(path, row, table) for row in batch] if table.text_labels else numbers[:, -1]
        features = numbers[:, : layout.features]
        kept = features != 0
        yield Block(kept.sum(axis=1), kept.nonzero()[1].astype(np.uint32), features[kept], np.array(labels))


def _head(lines: Iterator[str]) -> list[str]:
    """The first lines: fewer if they are very long."""
    head, size = [], 0
    for line in islice(lines, _HEAD_LINES):
        head.append(line)
        size += len(line)
        if size > 1 << 20 and len(head) >= 10:
            break
    return head


def _check_width(path: Path, row: Record, table: Table) -> None:
    found, width = len(row.cells), len(table.names)
    if found == width:
        return
    if any("\n" in cell for cell in row.cells):
        problem = "a quote is not closed. Close or remove it."
    elif found < width:
        problem = f"column {table.names[found]} is empty or missing. Fill it in or remove the row."
    else:
        problem = f"there are {found} cells, and other rows have {width}. Remove the stray delimiter."
    raise line_error(path, row.line, problem)


def _plain_numbers(cells: list[str], decimal: str) -> Vector | None:
    """All the cells at once, if each is an ordinary finite number."""
    if _UNUSUAL[decimal].search("".join(cells)):
        return None
    if decimal == "comma":
        cells = [cell.replace(",", ".") for cell in cells]
    with suppress(ValueError):
        numbers = np.fromiter(map(float, cells), np.float64, len(cells))
        if np.isfinite(numbers).all():
            return numbers
    return None


def _number(path: Path, row: Record, column: int, table: Table) -> float:
    cell = row.cells[column].strip()
    if math.isfinite(value := number(cell, table.decimal, table.grouped)):
        return value
    if not cell:
        problem = "is empty. Fill it in or remove the row."
    elif MISSING.fullmatch(cell) or math.isinf(value):
        problem = f"has {quoted(cell)}, which is not a finite number. Fill it in or remove the row."
    elif looks_numeric(cell):
        problem = (
            f"has {quoted(cell)}, which is no plain number with a decimal {table.decimal}. Use one decimal "
            "mark throughout, and set dataset.decimal=point or comma if thousands are marked."
        )
    else:
        problem = f"has the text {quoted(cell)}. Encode it as numbers, or remove the column."
        if row.line == table.first_line:
            problem += " If it holds the labels set dataset.label; if this is a header, dataset.header=true."
    raise line_error(path, row.line, f"column {table.names[column]} {problem}")


def _text_label(path: Path, row: Record, table: Table) -> str:
    label = row.cells[table.label].strip()
    if MISSING.fullmatch(label):
        raise line_error(path, row.line, f"the label is missing ({quoted(label)}). Fill it in or remove the row.")
    if "\n" in label or len(label) > _MAX_LABEL_LENGTH:
        raise line_error(path, row.line, f"{quoted(label)} is too long for a label. Is a quote not closed?")
    return label

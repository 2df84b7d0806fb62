"""CSV, TSV and their kin: a row per example, with the label in one of the columns."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, dropwhile, islice
from pathlib import Path

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.data.layout import Layout, quoted
from aide_repro.data.raw import Block
from aide_repro.data.readers.cells import MISSING, Record, looks_numeric, number, records
from aide_repro.data.readers.filters import MEND_GAP
from aide_repro.data.readers.sniffing import Table, sniff
from aide_repro.data.readers.text import decode, line_error
from aide_repro.data.source import Dialect

_HEAD_LINES = 1000
_CELLS_AT_ONCE = 1 << 17
_MAX_LABEL_LENGTH = 100
_TOTAL = re.compile(r"(grand )?totals?:?|sum", re.IGNORECASE)
_UNUSUAL = {"point": re.compile(r"[^-+0-9eE. ]"), "comma": re.compile(r"[^-+0-9eE, ]")}


def read_table(path: Path, chunks: Iterator[bytes], dialect: Dialect, layout: Layout) -> Iterator[Block]:
    lines = (line for chunk in chunks for line in decode(chunk).replace("\ufeff", "").split("\n")[:-1])
    head = _head(lines)
    table = sniff(path, head, dialect, layout)
    reader = _Reader(path, table, layout, dialect.missing == "drop")
    rows = dropwhile(lambda row: row.line < table.first_line, records(path, chain(head, lines), table.delimiter))
    last = None
    while batch := list(islice(rows, _CELLS_AT_ONCE // layout.width + 1)):
        yield reader.block(batch)
        last = batch[-1]
    if last and any(_TOTAL.fullmatch(last.cells[column].strip()) for column in {0, *layout.dropped}):
        layout.warnings.append(f"line {last.line} was read as a row, but looks like the totals. If so, remove it.")


def _head(lines: Iterator[str]) -> list[str]:
    """The first lines: fewer if they are very long."""
    head, size = [], 0
    for line in islice(lines, _HEAD_LINES):
        head.append(line)
        size += len(line)
        if size > 1 << 20 and len(head) >= 10:
            break
    return head


@dataclass(frozen=True)
class _Reader:
    path: Path
    table: Table
    layout: Layout
    allow_gaps: bool

    def block(self, rows: list[Record]) -> Block:
        label = self.layout.label
        assert label is not None
        for row in rows:
            self._fill(row)
        if label in self.table.text_columns:
            labels = np.array([self._text_label(row, label) for row in rows])
            return Block.from_dense(self._numbers(rows, self.layout.columns), labels)
        numbers = self._numbers(rows, [*self.layout.columns, label])
        return Block.from_dense(numbers[:, :-1], numbers[:, -1].copy())

    def _fill(self, row: Record) -> None:
        """Give the row back the empty cells at its end."""
        found, width = len(row.cells), self.layout.width
        if found != width and any("\n" in cell for cell in row.cells):
            raise line_error(self.path, row.line, "a quote is not closed. Close or remove it.")
        if found > width:
            problem = f"there are {found} cells, and other rows have {width}. Remove the stray delimiter."
            raise line_error(self.path, row.line, problem)
        words = (cell for cell in row.cells if not MISSING.fullmatch(cell.strip()))
        if found < width and not self.allow_gaps and not any(map(looks_numeric, row.cells)) and any(words):
            raise line_error(self.path, row.line, "there is only text. If it is a note, remove it or put # before it.")
        row.cells.extend([""] * (width - found))

    def _numbers(self, rows: list[Record], columns: list[int]) -> Vector:
        numbers = _plain_numbers([row.cells[column] for row in rows for column in columns], self.table.decimal)
        if numbers is None:
            numbers = np.array([self._number(row, column) for row in rows for column in columns])
        return numbers.reshape(len(rows), -1)

    def _number(self, row: Record, column: int) -> float:
        cell, table, layout = row.cells[column].strip(), self.table, self.layout
        if math.isfinite(value := number(cell, table.decimal, table.grouped)):
            return value
        if MISSING.fullmatch(cell) or math.isinf(value):
            if self.allow_gaps:
                return math.nan
            problem = f"has {quoted(cell)}, which is not a finite number" if cell else "is empty or missing"
            problem += f". {MEND_GAP}"
        elif looks_numeric(cell):
            problem = (
                f"has {quoted(cell)}, which is no plain number with a decimal {table.decimal}. Use one decimal "
                "mark throughout, and set dataset.decimal=point or comma if thousands are marked."
            )
        elif column in table.text_columns:
            others = [each for each in table.text_columns if each != layout.label]
            problem = f"has the text {quoted(cell)}. Encode it as numbers, or set {layout.dropping(others)}."
            if layout.label_guessed:
                problem += f" If it holds the labels, set dataset.label={layout.key(column)}."
        else:
            problem = f"has the text {quoted(cell)} among numbers. Correct it"
            first = row.line == table.first_line and not layout.header
            problem += ", or set dataset.header=true if this is a header." if first else "."
        raise line_error(self.path, row.line, f"{layout.called(column)} {problem}")

    def _text_label(self, row: Record, column: int) -> str:
        label = row.cells[column].strip()
        if MISSING.fullmatch(label):
            if self.allow_gaps:
                return ""
            problem = f"the label is missing ({quoted(label)})" if label else f"{self.layout.called(column)} is empty"
            raise line_error(self.path, row.line, f"{problem}. {MEND_GAP}")
        if "\n" in label or len(label) > _MAX_LABEL_LENGTH:
            problem = f"{quoted(label)} is too long for a label. Is a quote not closed, or dataset.label needed?"
            raise line_error(self.path, row.line, problem)
        return label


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

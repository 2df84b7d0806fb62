"""CSV, TSV and their kin, cut into batches of text columns.

Arrow cuts each piece of the file in which every line is one whole row. Python's csv module cuts the other pieces,
which have comments, empty or short rows, or line breaks inside quotes.
"""

import re
from collections.abc import Generator, Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from aide_repro.data.layout import Layout
from aide_repro.data.readers.streams import decode, line_error, read_lines
from aide_repro.data.source import Dialect
from aide_repro.data.tables.batches import Batch, Table
from aide_repro.data.tables.cells import MISSING, TextRow, cut_rows, looks_like_row, looks_numeric
from aide_repro.data.tables.notation import choose_notation, note_units
from aide_repro.data.tables.sniffing import Structure, find_structure, is_hash_row, is_mostly_text

_HEAD_LINES = 1000
_TOTAL = re.compile(r"(grand )?totals?:?|sum", re.IGNORECASE)
_OPEN_QUOTE = "a quote is not closed. Close or remove it."


def open_delimited(path: Path, head: bytes, dialect: Dialect, layout: Layout) -> Table:
    """The table in a file of delimited text, whose structure is told from `head`, its first whole lines."""
    structure = find_structure(path, _decode(head).split("\n", _HEAD_LINES)[:-1], dialect, layout)
    assert layout.label is not None
    batches = partial(_read_batches, path, structure, dialect, layout)
    decimal, grouped = choose_notation(path, structure, batches, dialect, layout)
    note_units(structure, layout)
    text_labels = is_mostly_text(structure.cells(layout.label), dialect.gaps.words)
    return Table(batches, text_labels, False, decimal, grouped)


def _read_batches(path: Path, structure: Structure, dialect: Dialect, layout: Layout) -> Generator[Batch, None, None]:
    delimiter, line, rest, batch = structure.delimiter, structure.sample[0].line, b"", None
    doubts: list[str] = []

    def is_row(number: int, text: str) -> bool:
        """For a line that begins with #."""
        if structure.hash_rows:
            return is_hash_row(path, number, text, delimiter, layout.width, structure.has_numbers)
        if not doubts and looks_like_row(text, delimiter, layout.width):
            doubts.append(f"line {number} was skipped as a comment, but looks like a row. If it is one, remove its #.")
        return False

    for piece in _read_pieces(path, dialect.encoding, line, layout.width):
        piece, rest = rest + piece, b""
        if columns := _cut_by_arrow(piece, delimiter, layout.width):
            yield (batch := Batch(columns, f"{path}, line", range(line, line + len(columns[0]))))
            line += len(columns[0])
            continue
        lines = _decode(piece).split("\n")[:-1]
        # An added last row is swallowed by a quote that is still open, whose row then waits for the next piece.
        *rows, last = cut_rows(path, [*lines, "end"], delimiter, line, is_row)
        rest = "".join(f"{each}\n" for each in lines[last.line - line :]).encode()
        line = last.line
        if rows:
            cells = zip(*(_fill_row(path, row, delimiter, dialect, layout.width) for row in rows), strict=True)
            columns = [pa.array(column, pa.string()) for column in cells]
            yield (batch := Batch(columns, f"{path}, line", [row.line for row in rows]))
    if rest:
        raise line_error(path, line, _OPEN_QUOTE)
    if batch and any(_TOTAL.fullmatch(batch.columns[column][-1].as_py().strip()) for column in {0, *layout.dropped}):
        doubts.append(f"line {batch.numbers[-1]} was read as a row, but looks like the totals. If so, remove it.")
    layout.warnings += [doubt for doubt in doubts if doubt not in layout.warnings]


def _read_pieces(path: Path, encoding: str | None, first_line: int, width: int) -> Iterator[bytes]:
    """Whole lines in UTF-8, from `first_line` on. A wide table gets larger pieces, to have some rows in each."""
    chunks, to_skip = read_lines(path, encoding), first_line - 1
    while piece := b"".join(islice(chunks, min(1 + width // 50, 32))):
        if to_skip:
            *skipped, piece = piece.split(b"\n", to_skip)
            to_skip -= len(skipped)
        if piece:
            yield piece if piece.isascii() else _decode(piece).encode()


def _decode(piece: bytes) -> str:
    return decode(piece).replace("\ufeff", "")  # joined files have byte-order marks inside


def _cut_by_arrow(piece: bytes, delimiter: str, width: int) -> list[pa.Array] | None:
    """The columns, or None where Arrow might not cut the piece as `cut_rows` does."""
    if b"#" in piece and re.search(rb"(?m)^\s*#", piece):
        return None
    if delimiter == " " and (b"\t" in piece or b"  " in piece or b"\n " in b"\n" + piece):
        return None
    if (quotes := b'"' in piece) and delimiter != " " and b" " in piece and b' "' in piece:
        return None
    # A quote that is still open at the piece's end swallows an added row, and so shows in the count.
    text = piece + f"{delimiter.join('0' * width)}\n".encode() if quotes else piece
    names = [str(column) for column in range(width)]
    try:
        table = csv.read_csv(
            pa.py_buffer(text),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(text) + 1),
            csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    if quotes and len(table) != text.count(b"\n"):
        return None
    columns = [column.chunk(0)[: len(table) - quotes] for column in table.combine_chunks().columns]
    may_have_empty_row = all(pc.any(pc.equal(pc.utf8_trim_whitespace(each), "")).as_py() for each in columns)
    return None if may_have_empty_row else columns


def _fill_row(path: Path, row: TextRow, delimiter: str, dialect: Dialect, width: int) -> list[str]:
    """The row's cells, with the empty ones at its end."""
    found = len(row.cells)
    if "\n" in row.text and not ((found == width or row.written == width) and _is_well_quoted(row.text, delimiter)):
        raise line_error(path, row.line, _OPEN_QUOTE)
    if found == width:
        return row.cells
    if found > width:
        problem = f"there are {found} cells, and other rows have {width}. Remove the stray delimiter."
        raise line_error(path, row.line, problem)
    words = [cell for cell in row.cells if not MISSING.fullmatch(cell.strip())]
    is_note = words and not any(map(looks_numeric, words)) and (row.written < width or found == 1)
    if is_note and dialect.missing == "refuse":
        raise line_error(path, row.line, "there is only text. If it is a note, remove it or put # before it.")
    if delimiter == " " and row.written < width and not is_note and re.search(r"(^|\s)\s\S", row.text):
        problem = "a cell is empty, and spaces do not show which. Write NA there, or save the table with commas."
        raise line_error(path, row.line, problem)
    return row.cells + [""] * (width - found)


def _is_well_quoted(text: str, delimiter: str) -> bool:
    """Whether each quoted cell ends at its closing quote. If not, two stray quotes have swallowed the rows between."""
    between = " \t" if delimiter == " " else re.escape(delimiter)
    cell = f'(?: *"(?:[^"]|"")*+" *?|(?! *")[^{between}\n]*+)'
    return bool(re.fullmatch(f"(?:{cell}[{between}])*+{cell}", text))

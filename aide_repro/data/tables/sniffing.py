"""Working out a table's structure from its first lines. What they leave open is asked, not guessed.

Cells are separated by commas, semicolons, tabs, bars or spaces, and the header is optional. Titles, comments, empty
rows, further header lines such as units, and the row names of pandas and R are skipped. A quoted cell may hold any
text, line breaks included. Decimal commas, `True`/`False` and text labels are understood. A `%` or a currency sign
beside a number is ignored, so `5.5%` is 5.5.

The delimiter is the one that gives the header and the rows equal numbers of cells, and leaves the numbers whole. You
are asked if two do that equally well. You are also asked where it is unclear whether `2019,2020,2021` is a header,
or whether `1.250` means 1250, however late in the file such a number first occurs.

A line that begins with `#` outside quotes is a comment, unless the first column holds text and the line has a cell
for each column. Then `#12,0.5,yes` is a row. `# red,0.5,yes` could be either, so you are asked to remove it or to
quote its first cell.
"""

import re
from collections.abc import Container, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aide_repro.data.layout import Layout
from aide_repro.data.raw import NoRows
from aide_repro.data.readers.streams import line_error
from aide_repro.data.source import Dialect
from aide_repro.data.tables.cells import (
    COMMENT,
    MISSING,
    SIGNS,
    TextRow,
    cut_first_rows,
    cut_hash_line,
    is_gap,
    looks_like_row,
    looks_numeric,
    parse_number,
)
from aide_repro.data.tables.column_roles import LABEL_NAMES, assign_roles
from aide_repro.data.tables.delimiters import choose_delimiter

_SAMPLE_CELLS = 20_000


@dataclass(frozen=True)
class Structure:
    """How a file of delimited text is cut into rows. The Layout says what each column is for."""

    delimiter: str
    sample: list[TextRow]  # the first rows of data
    has_numbers: bool
    hash_rows: bool  # the first column holds text, so a row may begin with #

    def cells(self, column: int) -> list[str]:
        """A column of the sample."""
        return [row.cells[column].strip() if column < len(row.cells) else "" for row in self.sample]


def find_structure(path: Path, lines: list[str], dialect: Dialect, layout: Layout) -> Structure:
    """Find the delimiter, the header and the labels in a file's first `lines`, and enter them in the `layout`."""
    cut = choose_delimiter(path, lines, dialect.delimiter)
    delimiter, width, sample_size = cut.delimiter, cut.width, max(50, _SAMPLE_CELLS // cut.width)
    rows, layout.format = cut.rows[:sample_size], cut.format
    has_numbers = any(looks_numeric(cell) for row in rows for cell in row.cells)
    while len(rows) > 1 and _is_title(rows[0].cells, rows[1].cells, width, has_numbers):
        layout.notes.append(f"skipped line {rows.pop(0).line} as a title")
    header: list[str] = []
    above = 0  # the last line of the header
    commented = _find_commented_header(path, lines[: rows[0].line - 1], delimiter, width)
    in_comment = _is_commented_header(commented, rows[0].cells, has_numbers, dialect)
    if not in_comment and _has_header(path, rows, dialect, layout):
        line, header, above = _take_header(rows, dialect, layout)
        if len(header) == width - 1 and _has_row_names(rows):
            header = ["", *header]
        if len(header) < width:
            raise line_error(path, line, f"the header has {len(header)} names for {width} columns. Name each.")

    # Where the first column holds text, such as order numbers, a row may begin with #.
    firsts = [row.cells[0].strip() for row in rows]
    hash_rows = is_mostly_text(firsts) or all(map(MISSING.fullmatch, firsts))
    if hash_rows and any(map(COMMENT.match, lines)):
        start, full = rows[0].line if rows else 0, max(width, len(header))

        def is_row(number: int, line: str) -> bool:
            if number <= above or not (cells := cut_hash_line(line, delimiter, full)):
                return False
            is_data = (
                header
                or number >= start
                or (_has_same_numeric_columns(cells, rows[0].cells) if has_numbers else number > 1)
            )
            return bool(is_data) and is_hash_row(path, number, line, delimiter, full, has_numbers)

        rows = cut_first_rows(path, lines, delimiter, is_row)
        rows = [row for row in rows if row.line > above and (row.line >= start or COMMENT.match(row.text))][
            :sample_size
        ]
    if not rows:
        raise NoRows(f"{path}: there are no rows of data below the header. Check that it is the right file.")
    header = header or _find_commented_header(path, lines[: rows[0].line - 1], delimiter, width)
    layout.header, layout.width = [name.strip() for name in header], max(width, len(header))
    structure = Structure(delimiter, rows, has_numbers, hash_rows)
    assign_roles(path, dialect, layout, structure.cells)
    return structure


def is_hash_row(path: Path, number: int, line: str, delimiter: str, width: int, has_numbers: bool) -> bool:
    """Whether the `line` with this `number`, which begins with #, is a row of a table whose first column holds text."""
    if looks_like_row(line, delimiter, width):
        return True
    cells = cut_hash_line(line, delimiter, width)
    if cells and (not has_numbers or any(map(looks_numeric, cells)) or cells[-1].endswith("\n")):
        problem = "this may be a comment or a row. Remove it if it is a comment, and else put its first cell in quotes."
        raise line_error(path, number, problem)
    return False


def _has_same_numeric_columns(cells: list[str], other: list[str]) -> bool:
    """Whether two rows have numbers, and in the same columns."""
    numeric = [{column for column, cell in enumerate(each) if looks_numeric(cell)} for each in (cells, other)]
    return bool(numeric[0]) and numeric[0] == numeric[1]


def is_mostly_text(cells: list[str], gaps: Container[str] = ()) -> bool:
    """Whether under half of the cells are numbers, leaving aside those that are empty, NA or among `gaps`."""
    known = [cell for cell in cells if not MISSING.fullmatch(cell) and cell not in gaps]
    return 2 * sum(map(looks_numeric, known)) < len(known)


def _is_title(cells: list[str], below: list[str], width: int, has_numbers: bool) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    if looks_numeric(filled[0]) or len(cells) == width or (len(cells) > width and not has_numbers):
        return False
    return len(filled) == 1 or not any(map(looks_numeric, below))


def _take_header(rows: list[TextRow], dialect: Dialect, layout: Layout) -> tuple[int, list[str], int]:
    """Remove the header from the rows, with up to two more lines of names or units below it.

    Return the line that names the columns best, its names, and the last of these lines.
    """
    count = next((k for k in (3, 2) if rows[k:] and all(_is_further_header(row, rows[k:]) for row in rows[1:k])), 1)
    heads, rows[:] = rows[:count], rows[count:]

    def merit(row: TextRow) -> tuple[int, int]:
        names = {name for cell in row.cells if (name := cell.strip()) and name[0] not in "[("}
        return len(names & {dialect.label, dialect.clients, *dialect.drop}), len(names)

    best = max(heads, key=merit)
    layout.notes.append(f"line {best.line} is the header")
    layout.notes += [f"skipped line {row.line} as a further header" for row in heads if row is not best]
    return best.line, best.cells, heads[-1].line


def _is_further_header(row: TextRow, below: list[TextRow]) -> bool:
    """Whether the row has no number, a word above a column of numbers, and no word that recurs in its column."""
    if any(map(looks_numeric, row.cells)):
        return False
    words = {column: cell.strip() for column, cell in enumerate(row.cells) if not is_gap(cell.strip())}
    columns = {column: [each.cells[column].strip() for each in below if column < len(each.cells)] for column in words}
    above_numbers = any(any(map(looks_numeric, cells)) and not is_mostly_text(cells) for cells in columns.values())
    return above_numbers and not any(words[column] in cells for column, cells in columns.items())


def _names_known_column(cells: Iterable[str], dialect: Dialect) -> bool:
    """Whether one of the cells is a name that the settings give, or a usual name of the labels."""
    names = {cell.strip() for cell in cells}
    return bool(names & {dialect.label, dialect.clients, *dialect.drop} or LABEL_NAMES & {*map(str.lower, names)})


def _is_commented_header(names: list[str], first_row: list[str], has_numbers: bool, dialect: Dialect) -> bool:
    """Whether the `names` in a comment are the header, even if the row below them could pass for one."""
    if not names or _names_known_column(first_row, dialect):
        return False
    if has_numbers:
        return bool(dialect.header) and any(map(looks_numeric, first_row))
    return _names_known_column(names, dialect)


def _has_header(path: Path, rows: list[TextRow], dialect: Dialect, layout: Layout) -> bool:
    cells = [cell.strip() for cell in rows[0].cells]
    if dialect.header is not None:
        return dialect.header
    below = {cell.strip() for row in rows[1:] for cell in row.cells}
    units_below = len(rows) == 1 or not {*SIGNS}.isdisjoint("".join(below))  # else 5% is a name
    numbers = [cell for cell in cells if looks_numeric(cell) and (units_below or {*SIGNS}.isdisjoint(cell))]
    words = {cell for cell in cells if cell not in below and not MISSING.fullmatch(cell)} - set(numbers)
    if _names_known_column(words, dialect):
        return True
    if words and not numbers:
        if any(map(looks_numeric, below)):
            return True
        if dialect.like:  # a short test file of text alone has few values that recur
            return not {*map(str.casefold, cells)}.isdisjoint(map(str.casefold, dialect.like.header))
        return 2 * len(words) >= len({*cells} - {""})  # a first row may well have a rare value or two
    if dialect.like:
        return bool(numbers) and cells == dialect.like.header
    if _rise_evenly(numbers) and rows[0].cells not in [row.cells for row in rows[1:]]:
        doubt = "may be a header or data. Set dataset.header=true or false."
        if numbers[:3] == ["0", "1", "2"] or _stands_out(rows):  # pandas numbers the columns that have no name
            raise line_error(path, rows[0].line, f"this {doubt}")
        layout.warnings.append(f"line {rows[0].line} was read as a row, but {doubt}")
    return False


def _rise_evenly(cells: list[str]) -> bool:
    """Whether they rise evenly, as numbered columns, years and wavelengths do."""
    if not all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in cells):
        return False
    steps = set(np.diff([int(cell) for cell in cells]))
    return steps == {1} or (len(cells) > 3 and len(steps) == 1 and min(steps) > 0)


def _stands_out(rows: list[TextRow]) -> bool:
    """Whether the first row has a whole number above fractions, or one far from all below it."""
    for top, *cells in zip(*(row.cells for row in rows), strict=False):
        values = np.array([parse_number(cell.replace(",", "."), "point") for cell in cells])
        if len(values := values[np.isfinite(values)]) > 1 and top.strip().isdecimal():
            far = abs(float(top) - values.mean()) > 3 * max(np.ptp(values), 1)
            if far or np.mean(values % 1 != 0) > 0.5:
                return True
    return False


def _has_row_names(rows: list[TextRow]) -> bool:
    """R's write.table starts each row with a name, quoted or else counting from 1, and puts no heading over them."""
    names = [row.cells[0].strip() for row in rows]
    marked = all(row.text.startswith('"') for row in rows) or not any(map(looks_numeric, names))
    return len(set(names)) == len(names) and (marked or names == [str(k + 1) for k in range(len(names))])


def _find_commented_header(path: Path, above: list[str], delimiter: str, width: int) -> list[str]:
    """The names in a comment just above the data, where `numpy.savetxt` puts them. The first name may itself be #."""
    for line in filter(COMMENT.match, above[-1:]):
        for text in (line.strip().removeprefix("#"), line):
            for row in cut_first_rows(path, [text], delimiter, lambda *_: True):
                if len(row.cells) == width and row.cells[0].strip() and not any(map(looks_numeric, row.cells)):
                    return row.cells
    return []

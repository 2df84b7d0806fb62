"""Working out a table's structure from its first lines. What they leave open is asked, not guessed."""

import re
from collections import Counter
from collections.abc import Container
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from aide_repro.data.layout import Layout, quoted
from aide_repro.data.readers.cells import COMMENT, MISSING, SIGNS, Record, is_gap, looks_numeric, number, records
from aide_repro.data.readers.columns import LABEL_NAMES, assign
from aide_repro.data.readers.text import line_error
from aide_repro.data.source import Dialect
from aide_repro.errors import UserError

# Commas come late, since they may be decimal marks in a table of another kind.
_FORMATS = {"\t": "TSV", ";": "CSV (semicolons)", "|": "CSV (bars)", ",": "CSV", " ": "table (spaces)"}
_SAMPLE_CELLS = 20_000
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # or three decimals


@dataclass(frozen=True)
class Shape:
    """How to read the cells. The Layout says what each column is for."""

    delimiter: str
    decimal: str
    grouped: bool  # thousands may be marked
    first_line: int  # of the data
    hash_rows: int  # the number of cells that makes a row of a line that begins with #, or 0 if none does
    text_labels: bool


def sniff(path: Path, lines: list[str], dialect: Dialect, layout: Layout) -> Shape:
    delimiter, width, rows = _split(path, lines)
    layout.format = _FORMATS[delimiter]
    has_numbers = any(looks_numeric(cell) for row in rows for cell in row.cells)
    while len(rows) > 1 and _is_title(rows[0].cells, rows[1].cells, width, has_numbers):
        layout.notes.append(f"skipped line {rows.pop(0).line} as a title")
    header: list[str] = []
    above = 0  # the last line of the header
    if _has_header(path, rows, dialect, layout):
        line, header, above = _take_header(rows, dialect, layout)
        if len(header) == width - 1 and _has_row_names(rows, lines):
            header = ["", *header]
        if len(header) < width:
            raise line_error(path, line, f"the header has {len(header)} names for {width} columns. Name each.")

    # Where the first column holds text, such as order numbers, a row may begin with #.
    hash_rows = max(width, len(header)) if not rows or _is_text([row.cells[0].strip() for row in rows]) else 0
    if hash_rows and any(map(COMMENT.match, lines)):
        start = rows[0].line if rows else 0
        rows = [
            row
            for row in _first_records(path, lines, delimiter, hash_rows)
            if row.line > above and (header or row.line >= start or _continues(row, rows[0]))
        ][: max(50, _SAMPLE_CELLS // width)]
    if not rows:
        raise UserError(f"{path}: there are no rows of data below the header. Check that it is the right file.")
    header = header or _commented_header(path, lines[: rows[0].line - 1], delimiter, width)
    layout.header, layout.width = [name.strip() for name in header], max(width, len(header))

    def sample(column: int) -> list[str]:
        return [cells[column].strip() if column < len(cells) else "" for _, cells, _ in rows]

    assign(path, dialect, layout, sample)
    assert layout.label is not None
    used = {column: sample(column) for column in [*layout.columns, layout.label]}
    if dialect.decimal:
        decimal, grouped = dialect.decimal, True
    else:
        decimal, grouped = _number_style(path, rows, list(used.values()), delimiter, dialect.like, layout)
    if decimal == "comma":
        layout.notes.append("commas are decimal marks")
    for column, cells in used.items():
        signs = {*SIGNS} & {*"".join(cells)}
        units = {sign for sign in signs if any(sign in cell and looks_numeric(cell) for cell in cells)}
        if len(units) > 1:
            layout.warnings.append(f"{layout.called(column)} mixes {' and '.join(sorted(units))}. Use one unit.")
        elif units:
            layout.notes.append(f"ignored the {units.pop()} in {layout.called(column)}")
    return Shape(delimiter, decimal, grouped, rows[0].line, hash_rows, _is_text(used[layout.label], dialect.gaps.words))


def _first_records(path: Path, lines: list[str], delimiter: str, hash_rows: int = 0) -> list[Record]:
    rows: list[Record] = []
    with suppress(UserError):  # a stray quote is reported once the rows are read in earnest
        rows.extend(records(path, lines, delimiter, hash_rows=hash_rows))
    return rows


def _continues(row: Record, other: Record) -> bool:
    """Whether both have numbers, and in the same columns."""
    numeric = [[looks_numeric(cell) for cell in each.cells] for each in (row, other)]
    return any(numeric[0]) and numeric[0] == numeric[1]


def _split(path: Path, lines: list[str]) -> tuple[str, int, list[Record]]:
    """The first delimiter that cuts most rows, the usual number of cells, and the first rows."""
    for delimiter in _FORMATS:
        rows = _first_records(path, lines, delimiter)
        # Titles have no say, unless there is nothing else. A tie goes to the wider rows.
        voters = [row for row in rows[:200] if any(map(looks_numeric, row.cells))] or rows
        widths = Counter(len(row.cells) for row in voters)
        width = max(widths, key=lambda width: (widths[width], width), default=0)
        if width > 1 and 2 * sum(len(row.cells) > 1 for row in rows) >= len(rows):
            return delimiter, width, rows[: max(50, _SAMPLE_CELLS // width)]
    raise UserError(
        f"{path}: found neither LIBSVM rows (label index:value ...) nor a table of labels and features. "
        "Check that it is the right file."
    )


def _is_text(cells: list[str], gaps: Container[str] = ()) -> bool:
    known = [cell for cell in cells if not MISSING.fullmatch(cell) and cell not in gaps]
    return 2 * sum(map(looks_numeric, known)) < len(known)


def _is_title(cells: list[str], below: list[str], width: int, has_numbers: bool) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    if looks_numeric(filled[0]) or len(cells) == width or (len(cells) > width and not has_numbers):
        return False
    return len(filled) == 1 or not any(map(looks_numeric, below))


def _take_header(rows: list[Record], dialect: Dialect, layout: Layout) -> tuple[int, list[str], int]:
    """Remove the header from the rows, with up to two more lines of names or units below it.

    Return the line that names the columns best, its names, and the last of these lines.
    """
    count = next((k for k in (3, 2) if rows[k:] and all(_heads(row, rows[k:]) for row in rows[1:k])), 1)
    heads, rows[:] = rows[:count], rows[count:]

    def merit(row: Record) -> tuple[int, int]:
        names = {name for cell in row.cells if (name := cell.strip()) and name[0] not in "[("}
        return len(names & {dialect.label, dialect.clients, *dialect.drop}), len(names)

    best = max(heads, key=merit)
    layout.notes.append(f"line {best.line} is the header")
    layout.notes += [f"skipped line {row.line} as a further header" for row in heads if row is not best]
    return best.line, best.cells, heads[-1].line


def _heads(row: Record, below: list[Record]) -> bool:
    """Whether the row has no number, a word above a column of numbers, and no word that recurs in its column."""
    if any(map(looks_numeric, row.cells)):
        return False
    words = {column: cell.strip() for column, cell in enumerate(row.cells) if not is_gap(cell.strip())}
    columns = {column: [each.cells[column].strip() for each in below if column < len(each.cells)] for column in words}
    above_numbers = any(any(map(looks_numeric, cells)) and not _is_text(cells) for cells in columns.values())
    return above_numbers and not any(words[column] in cells for column, cells in columns.items())


def _has_header(path: Path, rows: list[Record], dialect: Dialect, layout: Layout) -> bool:
    cells = [cell.strip() for cell in rows[0].cells]
    if dialect.header is not None:
        return dialect.header
    below = {cell.strip() for row in rows[1:] for cell in row.cells}
    units_below = len(rows) == 1 or not {*SIGNS}.isdisjoint("".join(below))  # else 5% is a name
    numbers = [cell for cell in cells if looks_numeric(cell) and (units_below or {*SIGNS}.isdisjoint(cell))]
    words = {cell for cell in cells if cell not in below and not MISSING.fullmatch(cell)} - set(numbers)
    if words & {dialect.label, dialect.clients, *dialect.drop} or LABEL_NAMES & set(map(str.lower, words)):
        return True
    if words and not numbers:
        if any(map(looks_numeric, below)):
            return True
        if dialect.like:  # a short test file of text alone has few values that recur
            return not {*map(str.casefold, cells)}.isdisjoint(map(str.casefold, dialect.like.header))
        return 2 * len(words) >= len({*cells} - {""})  # a first row may well have a rare value or two
    if dialect.like:
        return bool(numbers) and cells == dialect.like.header
    if _counts(numbers) and rows[0].cells not in [row.cells for row in rows[1:]]:
        doubt = "may be a header or data. Set dataset.header=true or false."
        if numbers[:3] == ["0", "1", "2"] or _stands_out(rows):  # pandas numbers the columns that have no name
            raise line_error(path, rows[0].line, f"this {doubt}")
        layout.warnings.append(f"line {rows[0].line} was read as a row, but {doubt}")
    return False


def _counts(cells: list[str]) -> bool:
    """Whether they rise evenly, as numbered columns, years and wavelengths do."""
    if not all(re.fullmatch(r"[0-9]{1,9}", cell) for cell in cells):
        return False
    steps = set(np.diff([int(cell) for cell in cells]))
    return steps == {1} or (len(cells) > 3 and len(steps) == 1 and min(steps) > 0)


def _stands_out(rows: list[Record]) -> bool:
    """Whether the first row has a whole number above fractions, or one far from all below it."""
    for top, *cells in zip(*(row.cells for row in rows), strict=False):
        values = np.array([number(cell.replace(",", "."), "point") for cell in cells])
        if len(values := values[np.isfinite(values)]) > 1 and top.strip().isdecimal():
            far = abs(float(top) - values.mean()) > 3 * max(np.ptp(values), 1)
            if far or np.mean(values % 1 != 0) > 0.5:
                return True
    return False


def _has_row_names(rows: list[Record], lines: list[str]) -> bool:
    """R's write.table starts each row with a name, quoted or else counting from 1, and puts no heading over them."""
    names = [cells[0].strip() for _, cells, _ in rows]
    marked = all(lines[line - 1].startswith('"') for line, _, _ in rows) or not any(map(looks_numeric, names))
    return len(set(names)) == len(names) and (marked or names == [str(k + 1) for k in range(len(names))])


def _commented_header(path: Path, above: list[str], delimiter: str, width: int) -> list[str]:
    """The names in a comment just above the data, where `numpy.savetxt` puts them."""
    comments = [line.strip().removeprefix("#") for line in above[-1:] if COMMENT.match(line)]
    for _, cells, _ in records(path, comments, delimiter):
        if len(cells) == width and not any(map(looks_numeric, cells)):
            return cells
    return []


def _number_style(
    path: Path, rows: list[Record], columns: list[list[str]], delimiter: str, like: Layout | None, layout: Layout
) -> tuple[str, bool]:
    """The decimal mark, and whether thousands are marked as well."""
    columns = [[cell.strip(SIGNS + " ") if looks_numeric(cell) else "" for cell in column] for column in columns]
    marked = [(row.line, c) for column in columns for row, c in zip(rows, column, strict=True) if "." in c or "," in c]
    for _, cell in marked:
        if both := re.search(r"[.,'’\s]\d{3}([.,])\d+$", cell):  # 1,234.5 or 1.234,5; or 1,234,567 or 1.234.567
            layout.decimal = "point" if (both[1] == ".") == (cell.count(both[1]) == 1) else "comma"
            return layout.decimal, True
    if not marked:
        return "point", False

    with_commas = [(line, cell) for line, cell in marked if "," in cell]
    mark, marked = ("comma", with_commas) if with_commas else ("point", marked)
    if all(_THOUSANDS.fullmatch(cell) for _, cell in marked):
        if like and like.decimal and like.format == layout.format:
            return like.decimal, True
        european = delimiter == ";"
        if european != (mark == "comma") or any(map(_lacks_decimals, columns)):
            line, cell = marked[0]
            problem = f"the {mark} in {quoted(cell)} may mark decimals or thousands."
            raise line_error(path, line, f"{problem} Set dataset.decimal=comma or dataset.decimal=point.")
    layout.decimal = mark
    return mark, False


def _lacks_decimals(column: list[str]) -> bool:
    """Whether 1.250 stands beside 980. What pads decimals with zeros would have written 980.000."""
    padded = any(re.search(r"[.,]\d\d0$", cell) for cell in column)
    return padded and any(re.fullmatch(r"[-+]?[1-9]\d{0,2}", cell) for cell in column)

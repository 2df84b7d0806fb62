"""Working out a table's structure from its first lines. What they leave open is asked, not guessed."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

from aide_repro.data.raw import Layout
from aide_repro.data.readers.cells import COMMENT, MISSING, Record, looks_numeric, records
from aide_repro.data.readers.text import line_error, quoted
from aide_repro.data.source import Dialect
from aide_repro.errors import UserError, unknown

# Commas come late, since they may be decimal marks in a table of another kind.
_FORMATS = {"\t": "TSV", ";": "CSV (semicolons)", "|": "CSV (bars)", ",": "CSV", " ": "table (spaces)"}
_LABEL_NAMES = {"label", "labels", "target", "class", "y"}
_ROW_NAMES = {"", "Unnamed: 0"}  # as pandas and R head their first column
_SAMPLE_CELLS = 20_000


@dataclass(frozen=True)
class Table:
    delimiter: str
    decimal: str
    grouped: bool  # thousands may be marked
    first_line: int  # of the data
    names: list[str]  # of every column, as messages call it
    label: int
    text_labels: bool
    features: list[int]


def sniff(path: Path, lines: list[str], dialect: Dialect, layout: Layout) -> Table:
    delimiter, width, rows = _split(path, lines)
    layout.format = _FORMATS[delimiter]
    while len(rows) > 1 and _is_title(rows[0].cells, rows[1].cells, width):
        layout.notes.append(f"skipped line {rows.pop(0).line} as a title")
    if _has_header(path, rows, dialect):
        line, header = rows.pop(0)
        layout.notes.append(f"line {line} is the header")
        width = max(width, len(header))  # a last column of empty cells is reported with its first row
        if len(header) < width:
            raise line_error(path, line, f"the header has {len(header)} names for {width} columns. Name each.")
    else:
        header = _commented_header(path, lines[: rows[0].line - 1], delimiter, width)
    if not rows:
        raise UserError(f"{path}: there are no rows of data below the header. Check that it is the right file.")

    header = [name.strip() for name in header]
    names = [quoted(name) for name in header] or [str(position) for position in range(width)]
    whole = [row.cells for row in rows if len(row.cells) == width] or [[""] * width]
    sample = [[cell.strip() for cell in column] for column in zip(*whole, strict=True)]
    first = 0
    while first < min(len(header), width - 2) and header[first] in _ROW_NAMES and dialect.label != first:
        layout.notes.append(f"skipped column {first}, which has no name, as row names")
        first += 1
    label = _label_column(path, header, sample, first, dialect.label, layout)
    features = [column for column in range(first, width) if column != label]
    layout.notes.append(f"the labels are in column {names[label]}")
    layout.notes += [
        f"column {names[column]} is used as a feature; remove it if it only numbers the rows"
        for column in features
        if names[column].lower() in ("'id'", "'index'")
    ]
    decimal, grouped = (dialect.decimal, True) if dialect.decimal else _number_style(path, rows, delimiter)
    if decimal == "comma":
        layout.notes.append("commas are decimal marks")
    known = [cell for cell in sample[label] if not MISSING.fullmatch(cell)]
    text_labels = 2 * sum(map(looks_numeric, known)) < len(known)
    return Table(delimiter, decimal, grouped, rows[0].line, names, label, text_labels, features)


def _split(path: Path, lines: list[str]) -> tuple[str, int, list[Record]]:
    """The first delimiter that cuts most rows, the usual number of cells, and the first rows."""
    for delimiter in _FORMATS:
        rows: list[Record] = []
        with suppress(UserError):  # a stray quote is reported once the rows are read in earnest
            rows.extend(records(path, lines, delimiter))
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


def _is_title(cells: list[str], below: list[str], width: int) -> bool:
    filled = [cell for cell in cells if cell.strip()]
    if looks_numeric(filled[0]):
        return False
    return len(cells) != width and (len(filled) == 1 or not any(map(looks_numeric, below)))


def _has_header(path: Path, rows: list[Record], dialect: Dialect) -> bool:
    if dialect.header is not None:
        return dialect.header
    cells = [cell.strip() for cell in rows[0].cells]
    numbers = [cell for cell in cells if looks_numeric(cell)]
    below = {cell.strip() for row in rows[1:] for cell in row.cells}
    words = {cell for cell in cells if cell not in below and not MISSING.fullmatch(cell)} - set(numbers)
    if (words and not numbers) or dialect.label in words or _LABEL_NAMES & {word.lower() for word in words}:
        return True
    # pandas numbers the columns that have no name.
    if len(numbers) > 2 and numbers == [str(position) for position in range(len(numbers))]:
        raise line_error(path, rows[0].line, "this may be a header or data. Set dataset.header=true or false.")
    return False


def _commented_header(path: Path, above: list[str], delimiter: str, width: int) -> list[str]:
    """The names in a comment just above the data, where `numpy.savetxt` puts them."""
    comments = [line.strip().removeprefix("#") for line in above[-1:] if COMMENT.match(line)]
    for _, cells in records(path, comments, delimiter):
        if len(cells) == width and not any(map(looks_numeric, cells)):
            return cells
    return []


def _label_column(
    path: Path,
    header: list[str],
    sample: list[list[str]],
    first: int,
    wanted: str | int | None,
    layout: Layout,
) -> int:
    if isinstance(wanted, int):
        return checked_position(path, wanted, len(sample))
    if wanted is None:
        named = [column for column, name in enumerate(header) if name.lower() in _LABEL_NAMES]
        if len(named) == 2 and "x" in map(str.lower, header):  # then y is a coordinate
            named = [column for column in named if header[column].lower() != "y"]
    else:
        named = [column for column, name in enumerate(header) if name == wanted.strip()]
        if not header:
            raise UserError(f"{path} has no header to find '{wanted}' in. Set dataset.label to a position.")
        if not named:
            raise UserError(f"{path}: {unknown('label column', wanted, _nearest_first(header, wanted))}")
    if len(named) == 1:
        return named[0]
    if not named:
        last = len(sample) - 1
        starts, ends = set(sample[first]), set(sample[last])
        if len(starts) > 2 or not any(map(looks_numeric, ends)):
            return last
        if len(ends) > 2 and not all(re.fullmatch(r"[-+]?\d(\.0*)?", cell) for cell in ends):  # no classes
            layout.label_guessed = True
            return first
        named = [first, last]
    raise UserError(
        f"{path}: the labels may be in column {named[0]} or {named[-1]}. "
        f"Choose with dataset.label={named[0]} or dataset.label={named[-1]}."
    )


def checked_position(path: Path, label: int, width: int) -> int:
    if not -width <= label < width:
        raise UserError(f"{path} has no column {label}. Set dataset.label from 0 to {width - 1}, or -1.")
    return label % width


def _nearest_first(header: list[str], wanted: str) -> list[str]:
    """A few of the names, since a header may have thousands."""
    return [" ".join(name.split()) for name in get_close_matches(wanted, header, n=12, cutoff=0)]


def _number_style(path: Path, rows: list[Record], delimiter: str) -> tuple[str, bool]:
    """The decimal mark, and whether thousands are marked as well."""
    numbers = [(line, cell.strip()) for line, cells in rows for cell in cells if looks_numeric(cell)]
    for _, cell in numbers:
        if both := re.search(r"[.,'’\s]\d{3}([.,])\d+$", cell):  # 1,234.5 or 1.234,5
            return "point" if both[1] == "." or cell.count(",") > 1 else "comma", True
    with_commas = [(line, cell) for line, cell in numbers if "," in cell]
    if not with_commas:
        return "point", False
    if delimiter != ";" and all(re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell) for _, cell in with_commas):
        line, cell = with_commas[0]
        problem = f"the comma in {quoted(cell)} may mark decimals or thousands."
        raise line_error(path, line, f"{problem} Set dataset.decimal=comma or dataset.decimal=point.")
    return "comma", False

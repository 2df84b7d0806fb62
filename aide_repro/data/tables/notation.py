"""How a file of delimited text spells its numbers: the decimal mark, the marks of thousands, and units."""

import re
from collections.abc import Callable, Generator
from contextlib import closing
from pathlib import Path

import pyarrow.compute as pc

from aide_repro.data.layout import Layout, quote_cell
from aide_repro.data.readers.streams import line_error, read_lines
from aide_repro.data.source import Dialect
from aide_repro.data.tables.batches import Batch
from aide_repro.data.tables.cells import SIGNS, looks_numeric
from aide_repro.data.tables.sniffing import Structure

_PADDING = SIGNS + " \t\xa0\u202f"
_SMALL = r"[-+−]?[1-9]\d{0,2}"
_THOUSANDS = _SMALL + r"[.,]\d{3}"  # or three decimals
_MARKED = r"[-+−]?[\d.,'’ \xa0]*(\d[.,]|[.,]\d)\d*([eE][-+]?\d+)?"
# One cell of each of these kinds tells as much about a column's notation as all its cells do.
_KINDS = (_SMALL, _SMALL + r"\.\d{3}", _SMALL + r",\d{3}", _SMALL + r"[.,]\d\d0")

Numbers = dict[int, list[tuple[int, str]]]  # for each column, cells that hold a number, each after its line


def choose_notation(
    path: Path,
    structure: Structure,
    batches: Callable[[], Generator[Batch, None, None]],
    dialect: Dialect,
    layout: Layout,
) -> tuple[str, bool]:
    """The decimal mark, "point" or "comma", and whether thousands are marked as well.

    If the first rows leave that open, the file's `batches` are read until a number settles it.
    """
    decimal, grouped = dialect.decimal, True
    if decimal is None:
        numbers: Numbers = {}
        for column in _used_columns(layout):
            cells = zip(structure.sample, structure.cells(column), strict=True)
            numbers[column] = [(row.line, cell.strip(_PADDING)) for row, cell in cells if looks_numeric(cell)]
        if not _is_settled(numbers) and _may_have_marks(path, structure.delimiter, dialect.encoding):
            with closing(batches()) as every:
                for batch in every:
                    if _add_telling_cells(batch, numbers):
                        break
        decimal, grouped = _infer_notation(path, numbers, structure.delimiter, dialect.like, layout)
    if decimal == "comma":
        layout.notes.append("commas are decimal marks")
    return decimal, grouped


def note_units(structure: Structure, layout: Layout) -> None:
    """Enter in the `layout` which signs, such as % or $, stand beside the numbers of the first rows."""
    for column in _used_columns(layout):
        cells = structure.cells(column)
        signs = {*SIGNS} & {*"".join(cells)}
        units = {sign for sign in signs if any(sign in cell and looks_numeric(cell) for cell in cells)}
        if len(units) > 1:
            layout.warnings.append(f"{layout.called(column)} mixes {' and '.join(sorted(units))}. Use one unit.")
        elif units:
            layout.notes.append(f"ignored the {units.pop()} in {layout.called(column)}")


def _used_columns(layout: Layout) -> list[int]:
    assert layout.label is not None
    return [*layout.columns, layout.label]


def _find_marked(numbers: Numbers) -> list[tuple[int, str]]:
    return [(line, cell) for column in numbers.values() for line, cell in column if "." in cell or "," in cell]


def _is_settled(numbers: Numbers) -> bool:
    return not all(re.fullmatch(_THOUSANDS, cell) for _, cell in _find_marked(numbers))


def _may_have_marks(path: Path, delimiter: str, encoding: str | None) -> bool:
    """A quick look at the bytes, which spares a table of whole numbers a second parse."""
    comma = b'"' if delimiter == "," else b","
    with closing(read_lines(path, encoding)) as chunks:
        return any(b"." in chunk or comma in chunk for chunk in chunks)


def _add_telling_cells(batch: Batch, numbers: Numbers) -> bool:
    """Add each column's first cell of each kind. Return whether one of them settles the notation."""
    settled = False
    for column, found in numbers.items():
        distinct = batch.columns[column].unique()
        cells = pc.utf8_trim(distinct, _PADDING)
        marked, doubtful, *kinds = (pc.match_substring_regex(cells, f"^{p}$") for p in (_MARKED, _THOUSANDS, *_KINDS))
        for is_of_kind in [settling := pc.and_not(marked, doubtful), *kinds]:
            for cell in filter(looks_numeric, distinct.filter(is_of_kind)[:1].to_pylist()):
                found.append((batch.numbers[batch.columns[column].index(cell).as_py()], cell.strip(_PADDING)))
                settled |= is_of_kind is settling
    return settled


def _infer_notation(
    path: Path, numbers: Numbers, delimiter: str, like: Layout | None, layout: Layout
) -> tuple[str, bool]:
    marked = _find_marked(numbers)
    for _, cell in marked:
        if both := re.search(r"[.,'’\s]\d{3}([.,])\d+$", cell):  # 1,234.5 or 1.234,5; or 1,234,567 or 1.234.567
            layout.decimal = "point" if (both[1] == ".") == (cell.count(both[1]) == 1) else "comma"
            return layout.decimal, True
    if not marked:
        return "point", False

    with_commas = [(line, cell) for line, cell in marked if "," in cell]
    mark, marked = ("comma", with_commas) if with_commas else ("point", marked)
    if all(re.fullmatch(_THOUSANDS, cell) for _, cell in marked):
        if like and like.decimal and like.format == layout.format:
            return like.decimal, True
        european = delimiter == ";"
        if european != (mark == "comma") or any(map(_lacks_decimals, numbers.values())):
            line, cell = marked[0]
            problem = f"the {mark} in {quote_cell(cell)} may mark decimals or thousands."
            raise line_error(path, line, f"{problem} Set dataset.decimal=comma or dataset.decimal=point.")
    layout.decimal = mark
    return mark, False


def _lacks_decimals(column: list[tuple[int, str]]) -> bool:
    """Whether 1.250 stands beside 980. What pads decimals with zeros would have written 980.000."""
    padded = any(re.search(r"[.,]\d\d0$", cell) for _, cell in column)
    return padded and any(re.fullmatch(_SMALL, cell) for _, cell in column)

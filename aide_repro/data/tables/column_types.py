"""What each column of a table holds: numbers, categories or vectors. Columns that hold anything else are refused.

A column counts as categories in three cases:

- It has at most 1,000 values of text, which occur at least twice on average, or ten times if there are over 100.
- It has up to 12 codes such as `2`, `4` and `5more`, and the words among them fill at least three rows and 5% of
  all.
- Its type declares categories of text, as that of an R factor does.

A gap in such a column is one more category, so its row is kept. Test rows take the training file's categories: a
value that is new gets no feature, and a warning. Free text, dates, and numbers with a stray word among them are
refused. One message names all such columns, and the settings that leave them out.
"""

import re
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np
from pyarrow.types import is_dictionary

from aide_repro.data.layout import Layout, format_gaps_setting, quote_cell
from aide_repro.data.raw import MAX_FEATURES
from aide_repro.data.readers.filters import MEND_GAP
from aide_repro.data.source import Dialect
from aide_repro.data.tables.batches import (
    Batch,
    Table,
    encode_texts,
    holds_numbers,
    holds_text,
    holds_vectors,
    unpack_vectors,
)
from aide_repro.data.tables.cells import DATE, is_gap, looks_numeric
from aide_repro.errors import UserError

LONGEST_NAME = 100  # of a label or a category
_MOST_CATEGORIES = 1000
_MOST_CODES = 12  # of a column that mixes numbers and words, as 2, 3, 4 and 5more

Parts = dict[int, list[str]]  # for each column, what tells its features apart: see Layout.parts


@dataclass
class ColumnSummary:
    """What has been seen of one column."""

    rows: int = 0
    gaps: int = 0
    words: int = 0  # the cells that hold neither a number nor a gap
    cells: set[str] | None = field(default_factory=set)  # the distinct ones, or None once they are too many
    first_gap: tuple[str, str] = ("", "")  # its place and its text
    first_word: tuple[str, str] = ("", "")
    declared: bool = False  # its type says that it holds categories, as a factor of R or pandas does
    size: int = 0  # of its vectors
    other_type: str = ""  # its type, if that cannot be read at all
    may_have_words: bool = False  # in other rows, such as those of another node or of another file in the folder

    def add(self, batch: Batch, position: int, table: Table, dialect: Dialect) -> None:
        """Take in the column at this `position` of the batch."""
        column = batch.columns[position]
        if holds_vectors(column.type):
            sizes, rows, _, values = unpack_vectors(column, dialect.gaps)
            gaps, words = sizes == 0, np.zeros(len(column), np.bool_)
            gaps[rows[~np.isfinite(values)]] = True
            self.size = self.size or int(sizes[np.argmax(sizes > 0)])
        elif holds_text(column.type) or holds_numbers(column.type):
            values, words = table.numbers(column, dialect.gaps)
            gaps = ~np.isfinite(values) & ~words
        else:
            self.other_type, self.first_word = str(column.type), (batch.origin.rpartition(",")[0], "")
            return

        def first(row: np.intp) -> tuple[str, str]:
            cell = column[int(row)].as_py()
            return batch.place(int(row)), "" if cell is None else str(cell).strip()

        if gaps.any() and not self.gaps:
            self.first_gap = first(gaps.argmax())
        if words.any() and not self.words:
            self.first_word = first(words.argmax())
        self.rows, self.gaps, self.words = self.rows + len(column), self.gaps + gaps.sum(), self.words + words.sum()
        # Where other rows have text, these numbers and gaps are categories too, whatever their type.
        may_have_names = holds_text(column.type) or (self.may_have_words and holds_numbers(column.type))
        if self.cells is not None and may_have_names:
            self.declared |= is_dictionary(column.type) and holds_text(column.type)
            most = _MOST_CATEGORIES if self.words or self.declared or self.may_have_words else _MOST_CODES
            distinct = column.cast("string").unique()
            self.cells.update(encode_texts(distinct[: 2 * most])[1])  # some may differ only in their padding
            if len(self.cells) > most or len(distinct) > 2 * most:
                self.cells = None

    def merged(self, other: "ColumnSummary") -> "ColumnSummary":
        """The summary of both's rows, as far as `parts` needs it."""
        cells = None if self.cells is None or other.cells is None else self.cells | other.cells
        counts = self.rows + other.rows, self.gaps + other.gaps, self.words + other.words
        few = cells if cells is not None and len(cells) <= _MOST_CATEGORIES else None
        return ColumnSummary(*counts, few, declared=self.declared or other.declared, size=self.size or other.size)

    def without_places(self) -> "ColumnSummary":
        """The same, but that it says nothing of any one row."""
        return replace(self, first_gap=("", ""), first_word=("", ""))

    @property
    def is_unsure(self) -> bool:
        """Whether its first rows leave it open what it holds."""
        return bool(self.words or self.declared or self.gaps == self.rows)

    @property
    def parts(self) -> list[str]:
        """What the names of the column's features add to its own: see `Layout.parts`."""
        if self._is_categorical:
            return [f"={cell}" for cell in sorted(self.cells or ())]
        return [f"[{index}]" for index in range(self.size)] if 0 < self.size <= MAX_FEATURES else [""]

    @property
    def _is_categorical(self) -> bool:
        """Whether it has a few names that recur. Numbers with a stray word do not count, and neither do dates."""
        if self.declared and self.cells:
            return True
        known, filled = [cell for cell in self.cells or () if not is_gap(cell)], self.rows - self.gaps
        names = [cell for cell in known if not looks_numeric(cell)]
        if not self.words or not names or all(map(DATE.search, names)) or max(map(len, names)) > LONGEST_NAME:
            return False
        codes = len(known) <= _MOST_CODES and self.words >= max(3, filled / 20)
        return (2 * len(names) > len(known) or codes) and len(known) <= min((filled + 1) / 2, max(100, filled / 10))


def choose_parts(table: Table, dialect: Dialect, layout: Layout) -> Parts:
    """The features of each column. One that starts with numbers is taken for numbers, and checked as it is read."""
    with closing(table.batches()) as batches:
        tallies = summarise_columns(islice(batches, 1), layout.columns, table, dialect)
    if unsure := [column for column, each in tallies.items() if each.is_unsure]:
        tallies |= summarise_columns(table.batches(), unsure, table, dialect, may_have_words=True)
    return {column: tally.parts for column, tally in tallies.items()}


def explain_bad_cells(parts: Parts, table: Table, dialect: Dialect, layout: Layout) -> UserError:
    """Once a cell cannot be read, look through the whole table, so that one message names all that is wrong."""
    numeric = [column for column, each in parts.items() if not is_categorical(each)]
    numeric += [] if layout.label is None or table.text_labels else [layout.label]
    tallies = summarise_columns(table.batches(), numeric, table, dialect)
    unread = [column for column, each in tallies.items() if each.words or each.other_type]
    gappy = [column for column, each in tallies.items() if each.gaps and column not in unread]
    gappy = gappy if dialect.missing == "refuse" else []
    if not unread and not gappy:
        return UserError("The table changed while it was being read. Run again once it is written.")
    if unread:
        place, problem = tallies[unread[0]].first_word[0], _describe_unreadable(tallies[unread[0]], table)
        others = [f"{layout.called(column)} {_describe_unreadable(tallies[column], table)}" for column in unread[1:]]
        others += [f"{layout.called(column)} has gaps" for column in gappy[:1]]
    else:
        (place, cell), others = tallies[gappy[0]].first_gap, []
        empty = "is missing" if table.typed else "is empty or missing"
        problem = f"has {quote_cell(cell)}, which is not a finite number" if cell else empty
        problem = f"has {quote_cell(cell)}, which dataset.gaps names" if looks_numeric(cell) else problem
    found = "; ".join([f"{place}: {layout.called([*unread, *gappy][0])} {problem}", *others[:20]])
    remedy = _suggest_remedy(tallies, unread, gappy, dialect, layout)
    return UserError(f"{found}{'; and more' * (len(others) > 20)}. {remedy}{layout.label_doubt}")


def is_categorical(parts: list[str]) -> bool:
    """Whether a column with these `Layout.parts` holds categories."""
    return parts[0].startswith("=")


def summarise_columns(
    batches: Iterable[Batch], columns: list[int], table: Table, dialect: Dialect, may_have_words: bool = False
) -> dict[int, ColumnSummary]:
    """A summary of each of these columns."""
    tallies = {column: ColumnSummary(may_have_words=may_have_words) for column in columns}
    for batch in batches:
        for column, tally in tallies.items():
            tally.add(batch, column, table, dialect)
    return tallies


def _describe_unreadable(tally: ColumnSummary, table: Table) -> str:
    cell = tally.first_word[1]
    if tally.other_type:
        return f"holds {tally.other_type}"
    if looks_numeric(cell):
        return f"has {quote_cell(cell)}, which is no plain number with a decimal {table.decimal}"
    if 2 * tally.words <= tally.rows - tally.gaps:
        return f"has the text {quote_cell(cell)} among numbers"
    return f"has the text {quote_cell(cell)}, " + (
        "a date" if DATE.search(cell) else "and is no column of a few categories"
    )


def _suggest_remedy(
    tallies: dict[int, ColumnSummary], unread: list[int], gappy: list[int], dialect: Dialect, layout: Layout
) -> str:
    if layout.format == "arrays":
        return "Encode such columns as numbers, or leave them out." if unread else "Fill it in or remove the row."
    mostly_gaps = [column for column in gappy if 2 * tallies[column].gaps > tallies[column].rows]
    unwanted = [column for column in [*unread, *mostly_gaps] if column != layout.label]
    if dialect.like or {*unwanted} >= {*layout.columns}:
        unwanted = []
    if not unread and not unwanted:
        return MEND_GAP
    settings = [layout.dropping(unwanted)] * bool(unwanted) + ["dataset.missing=drop"] * bool({*gappy} - {*unwanted})
    remedy = f"Correct the file, or set {' '.join(settings)}." if settings else "Correct the file."
    if not unread or (tally := tallies[unread[0]]).other_type:
        return remedy
    place, cell = tally.first_word
    if looks_numeric(cell):
        return f"{remedy} Use one decimal mark throughout, and set dataset.decimal if thousands are marked."
    if 2 * tally.words > tally.rows - tally.gaps:
        return remedy
    if not layout.header and tally.words == 1 and re.search(r"line \d$", place):
        return f"{remedy} If this line is a header, set dataset.header=true."
    setting = format_gaps_setting([*dialect.gaps, cell])
    return f"{remedy} If {quote_cell(cell)} marks a gap, keep the column with {setting}."

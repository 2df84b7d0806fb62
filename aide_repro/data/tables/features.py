"""From a table's batches to blocks of rows. CSV, Parquet and DataFrames with text all take this path."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from aide_repro.arrays import Indices, Vector
from aide_repro.data.layout import Layout, fold_spelling, quote_cell
from aide_repro.data.raw import RowBlock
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
from aide_repro.data.tables.cells import MISSING
from aide_repro.data.tables.column_types import LONGEST_NAME, Parts, choose_parts, explain_bad_cells, is_categorical
from aide_repro.errors import UserError

_MOST_WARNINGS = 5


def read_table(table: Table, dialect: Dialect, layout: Layout) -> Iterator[RowBlock]:
    """The table's rows as numbers, with a feature for each category and for each entry of a vector.

    The `layout` already says which columns hold features. A test file's columns give the training file's features.
    """
    if like := dialect.like:
        parts: Parts = dict(zip(layout.columns, like.parts_by_column().values(), strict=True))
    else:
        parts = choose_parts(table, dialect, layout)
        note_categories(parts, layout)
    enter_parts(parts, layout)

    reader = _Encoder(table, parts, dialect, layout)
    yield from map(reader.block, table.batches())
    layout.client_names = list(reader.clients)
    for column, counts in reader.unseen.items():
        layout.warnings.append(
            f"{layout.called(column)} has values that the training data lacks, "
            f"such as {quote_cell(next(iter(counts)))}, in {counts.total():,} of its rows. "
            "They add nothing to the score: check that both spell them alike."
        )


def note_categories(parts: Parts, layout: Layout) -> None:
    """Add to the `layout` a note on the columns of categories, and any warnings about their spelling."""
    if found := [f"{layout.called(c)} ({len(each)})" for c, each in parts.items() if is_categorical(each)]:
        layout.notes.append(f"text became one feature for each value in {', '.join(found)}")
    layout.warnings += [*_check_spellings(parts, layout)][:_MOST_WARNINGS]


def enter_parts(parts: Parts, layout: Layout) -> None:
    """Give the `layout` a feature for each of these parts of its columns."""
    layout.columns = [column for column, each in parts.items() for _ in each]
    layout.parts = [part for each in parts.values() for part in each]
    layout.features = len(layout.parts)


def _check_spellings(parts: Parts, layout: Layout) -> Iterator[str]:
    """A warning for each column in which two categories seem to be one, spelt in two ways."""
    for column, names in parts.items():
        spellings: dict[str, list[str]] = {}
        for name in names if is_categorical(names) else ():
            spellings.setdefault(fold_spelling(name[1:]), []).append(name[1:])
        if alike := next((each for folded, each in spellings.items() if folded and len(each) > 1), None):
            yield (
                f"{layout.called(column)} has {' and '.join(map(quote_cell, alike[:3]))}, "
                "which became separate features. If they mean the same, spell them alike."
            )


class _Encoder:
    """Turns batches into blocks, and keeps track of the clients and of categories that the training data lacks."""

    def __init__(self, table: Table, parts: Parts, dialect: Dialect, layout: Layout) -> None:
        self.table, self.parts, self.dialect, self.layout = table, parts, dialect, layout
        self.clients: dict[str, int] = {}  # each name's number, in the order of their first rows
        self.unseen: dict[int, Counter[str]] = {}

    def block(self, batch: Batch) -> RowBlock:
        """The batch's rows, with their labels and clients."""
        rows, indices, values, start = [], [], [], 0
        for column, parts in self.parts.items():
            entries = self._entries(batch, column, parts)
            rows.append(entries[0])
            indices.append(entries[1] + start)
            values.append(entries[2])
            start += len(parts)
        places = np.concatenate(rows), np.concatenate(indices)
        matrix = sparse.csr_matrix((np.concatenate(values), places), shape=(len(batch.numbers), start))
        matrix.eliminate_zeros()
        features = np.diff(matrix.indptr), matrix.indices.astype(np.uint32), matrix.data
        return RowBlock(*features, self._labels(batch), self._clients(batch))

    def _entries(self, batch: Batch, column: int, parts: list[str]) -> tuple[Indices, Indices, Vector]:
        """The row of each of the column's entries, its place among the column's features, and its value."""
        cells, every = batch.columns[column], np.arange(len(batch.numbers), dtype=np.int32)
        if holds_vectors(cells.type) != parts[0].startswith("[") and cells.null_count < len(cells):
            problem = f"holds {cells.type}, unlike the training rows. Give all rows one type."
            raise UserError(f"{batch.place(0)}: {self.layout.called(column)} {problem}")
        if holds_vectors(cells.type):
            return self._vectors(batch, column, len(parts))
        if not is_categorical(parts):
            return every, np.zeros_like(every), self._numbers(batch, column)
        codes, names = encode_texts(cells)
        known = {part[1:]: index for index, part in enumerate(parts)}
        indices = np.array([known.get(name, -1) for name in names], np.int32)[codes]
        if len(unseen := codes[indices < 0]):
            self.unseen.setdefault(column, Counter())[names[unseen[0]]] += len(unseen)
        return every, np.maximum(indices, 0), (indices >= 0).astype(np.float64)

    def _numbers(self, batch: Batch, column: int) -> Vector:
        cells = batch.columns[column]
        if not holds_text(cells.type) and not holds_numbers(cells.type):
            raise explain_bad_cells(self.parts, self.table, self.dialect, self.layout)
        values, words = self.table.numbers(cells, self.dialect.gaps)
        return self._checked(values, has_words=bool(words.any()))

    def _vectors(self, batch: Batch, column: int, size: int) -> tuple[Indices, Indices, Vector]:
        sizes, rows, indices, values = unpack_vectors(batch.columns[column], self.dialect.gaps)
        wrong = [*np.flatnonzero((sizes != size) & (sizes > 0))[:1], *rows[(indices < 0) | (indices >= size)][:1]]
        if wrong:
            raise UserError(
                f"{batch.place(wrong[0])}: {self.layout.called(column)} does not hold {size:,} numbers, as the first "
                f"training row does. Give all rows as many, or set {self.layout.dropping([column])}."
            )
        gaps = np.flatnonzero(sizes == 0)  # each gets one entry, of NaN
        values = np.append(values, np.full(len(gaps), np.nan))
        return np.append(rows, gaps), np.append(indices, np.zeros_like(gaps)), self._checked(values)

    def _checked(self, values: Vector, *, has_words: bool = False) -> Vector:
        if has_words or (self.dialect.missing == "refuse" and not np.isfinite(values).all()):
            raise explain_bad_cells(self.parts, self.table, self.dialect, self.layout)
        return values

    def _labels(self, batch: Batch) -> NDArray[Any]:
        if self.layout.label is None:
            return np.zeros(len(batch.numbers))
        if not self.table.text_labels:
            return np.array(self._numbers(batch, self.layout.label))
        codes, names = self._names(batch, self.layout.label, "the label")
        for code, name in enumerate(names):
            if not self.table.typed and ("\n" in name or len(name) > LONGEST_NAME):
                problem = f"{quote_cell(name)} is too long for a label. Is a quote not closed, or dataset.label needed?"
                raise UserError(f"{batch.place(int(np.argmax(codes == code)))}: {problem}")
        return np.array(names)[codes]

    def _clients(self, batch: Batch) -> Indices | None:
        """Each row's client as a number, or -1 for a gap."""
        if self.layout.clients is None:
            return None
        codes, names = self._names(batch, self.layout.clients, "the client")
        return np.array([self.clients.setdefault(name, len(self.clients)) if name else -1 for name in names])[codes]

    def _names(self, batch: Batch, column: int, what: str) -> tuple[Indices, list[str]]:
        """As `encode_texts`, for a column in which a gap is no value of its own."""
        (codes, names), gaps = encode_texts(batch.columns[column]), self.dialect.gaps
        spelled_gaps = not (self.table.typed and holds_text(batch.columns[column].type))
        for code, name in enumerate(names):
            if not name or name in gaps.words or (spelled_gaps and MISSING.fullmatch(name)):
                if self.dialect.missing == "refuse":
                    empty = f"{self.layout.called(column)} is {'missing' if self.table.typed else 'empty'}"
                    problem = f"{what} is missing ({quote_cell(name)})" if name else empty
                    place = batch.place(int(np.argmax(codes == code)))
                    raise UserError(f"{place}: {problem}. {MEND_GAP}{self.layout.label_doubt}")
                names[code] = ""
        return codes, names

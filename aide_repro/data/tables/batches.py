"""A table as batches of Arrow columns, whatever it was read from, and the values in those columns."""

import math
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import DTypeLike
from pyarrow import types

from aide_repro.arrays import Indices, Mask, Vector
from aide_repro.data.source import Gaps
from aide_repro.data.tables.cells import is_gap, parse_number

_NUMBERS = (types.is_integer, types.is_floating, types.is_decimal, types.is_boolean, types.is_null)
_TEXT = (types.is_string, types.is_large_string, types.is_string_view)
_LISTS = (types.is_list, types.is_large_list, types.is_fixed_size_list)
_PLAIN_NUMBER = r"^-?(\d+{0}?\d*|{0}\d+)([eE][-+]?\d+)?$"


class Batch(NamedTuple):
    """Consecutive rows of a table. Messages name a row by its `origin`, such as "mine.csv, line", and its number."""

    columns: Sequence[pa.Array]
    origin: str
    numbers: Sequence[int]

    def place(self, row: int) -> str:
        """Where a row of this batch is, as a message puts it."""
        return f"{self.origin} {self.numbers[row]}"


@dataclass(frozen=True)
class Table:
    """A table that can be read more than once, and the way in which its text spells numbers."""

    batches: Callable[[], Generator[Batch, None, None]]
    text_labels: bool = False
    typed: bool = True  # the format tells a gap from text, as CSV does not
    decimal: str = "point"
    grouped: bool = False  # thousands may be marked

    def numbers(self, column: pa.Array, gaps: Gaps) -> tuple[Vector, Mask]:
        """The cells as numbers, with NaN where there is none, and which of the cells hold other text than a gap."""
        words = np.zeros(len(column), np.bool_)
        if not holds_text(column.type):
            return gaps.marked(_as_floats(column), _precision(column.type)), words
        if (plain := self._plain(column)) is not None:
            values = plain
        else:
            codes, cells = _encode_distinct(column)
            values, words = self._parsed(cells, gaps)
            values, words = values[codes], words[codes]
        return gaps.marked(values), words

    def _parsed(self, cells: pa.Array, gaps: Gaps) -> tuple[Vector, Mask]:
        """Arrow converts the plain numbers, and Python the other cells."""
        mark = "," if self.decimal == "comma" else "."
        is_plain = pc.match_substring_regex(cells, _PLAIN_NUMBER.format(f"[{mark}]"))
        values = np.array(_as_floats(pc.replace_substring(pc.if_else(is_plain, cells, None), mark, ".")))
        odd, words = ~is_plain.to_numpy(zero_copy_only=False), np.zeros(len(cells), np.bool_)
        others, named = cells.filter(odd).to_pylist(), gaps.words
        values[odd] = [math.nan if cell in named else parse_number(cell, self.decimal, self.grouped) for cell in others]
        words[odd] = [not is_gap(cell) and cell not in named for cell in others]
        if named:  # such as -999,9
            values[pc.is_in(cells, pa.array(named, pa.string())).to_numpy(zero_copy_only=False)] = math.nan
        return values, words & np.isnan(values)

    def _plain(self, column: pa.Array) -> Vector | None:
        if self.decimal == "point":
            with suppress(pa.ArrowInvalid):
                _as_floats(column[:8])  # a cast that fails is slow, so let it fail early
                return _as_floats(column)
        return None


def encode_texts(column: pa.Array) -> tuple[Indices, list[str]]:
    """The distinct cells as text, in which a gap is empty, and each row's position among them."""
    codes, cells = _encode_distinct(column)
    return codes, cells.to_pylist()


def unpack_vectors(column: pa.Array, gaps: Gaps) -> tuple[Indices, Indices, Indices, Vector]:
    """For a column of lists or Spark vectors: each row's size (0 for a gap), and each entry's row, index and value."""
    fields = (
        {each.name: pc.struct_field(column, each.name) for each in column.type} if types.is_struct(column.type) else {}
    )
    lists = fields.get("values", column)
    sizes = np.nan_to_num(_as_floats(pc.list_value_length(lists))).astype(np.int64)
    rows = np.repeat(np.arange(len(column)), sizes)
    indices = np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]
    if fields and (sparse := _as_floats(fields["type"]) == 0).any():
        sizes[sparse] = _as_floats(fields["size"])[sparse]
        indices[sparse[rows]] = _as_floats(fields["indices"].filter(sparse).flatten())
    return sizes, rows, indices, gaps.marked(_as_floats(lists.flatten()), _precision(lists.type.value_type))


def holds_text(kind: pa.DataType) -> bool:
    """Whether a column of this type holds text."""
    return any(test(kind.value_type if types.is_dictionary(kind) else kind) for test in _TEXT)


def holds_numbers(kind: pa.DataType) -> bool:
    """Whether a column of this type holds numbers, truth values or nothing but gaps."""
    return any(test(kind.value_type if types.is_dictionary(kind) else kind) for test in _NUMBERS)


def holds_vectors(kind: pa.DataType) -> bool:
    """Whether a column of this type holds lists of numbers, or Spark vectors."""
    if types.is_struct(kind) and {field.name for field in kind} == {"type", "size", "indices", "values"}:
        kind = kind["values"].type
    return any(test(kind) for test in _LISTS) and holds_numbers(kind.value_type)


def cast_string_views(column: pa.Array) -> pa.Array:
    """Polars keeps categories as a dictionary of string views, on which few of Arrow's functions work."""
    if types.is_dictionary(column.type) and types.is_string_view(column.type.value_type):
        return pa.DictionaryArray.from_arrays(column.indices, column.dictionary.cast(pa.string()))
    return column


def _precision(kind: pa.DataType) -> DTypeLike:
    kind = kind.value_type if types.is_dictionary(kind) else kind
    return f"float{kind.bit_width}" if types.is_floating(kind) else np.float64


def _as_floats(column: pa.Array) -> Vector:
    if types.is_decimal(column.type):  # Arrow's direct cast can miss the nearest float
        column = column.cast(pa.string())
    return column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _encode_distinct(column: pa.Array) -> tuple[Indices, pa.Array]:
    """The cells are trimmed afterwards, which is quicker, so two of them may be equal."""
    encoded = column.cast(pa.string()).dictionary_encode(null_encoding="encode")
    return encoded.indices.to_numpy(), pc.utf8_trim_whitespace(encoded.dictionary).fill_null("")

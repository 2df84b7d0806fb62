"""What a sample of a table's rows shows of each column: whether it looks like an id, or like labels."""

import re
from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.data.dataset import Dataset
from aide_repro.data.layout import Layout
from aide_repro.data.raw import Raw

FEW_CLASSES = 10
SAMPLE_ROWS = 1000
ROWS_FOR_AN_ORDER = 8  # fewer may ascend by chance
_SAMPLE_ENTRIES = 2_000_000
_ID_NAME = re.compile(r"(?i:(.*[\W_])?id|index|idx|(id|row)[\W_]*(number|no|nr|names?|id))|.*[a-z]I[Dd]")


class Signs(NamedTuple):
    """Of one column of numbers. They hold none of its values."""

    rows: int
    distinct: int
    whole: bool  # it has no fraction
    ascending: bool
    counts_rows: bool  # it starts at 0 or 1 and takes even steps, beside targets of a few classes
    explained: float  # its squared correlation with the targets

    @classmethod
    def of(cls, values: Vector, targets: Vector | Indices) -> "Signs":
        """The correlation is that of the values' ranks, so that no outlier decides it."""
        distinct, ranks = np.unique(values, return_inverse=True)
        steps = np.diff(values)
        even = len(steps) == 0 or np.ptp(steps) <= 1
        counts_rows = values[0] in (0, 1) and even and len(np.unique(targets)) <= FEW_CLASSES
        both_vary = len(distinct) > 1 and np.ptp(targets) > 0
        explained = float(np.corrcoef(ranks, targets)[0, 1] ** 2) if both_vary else 0.0
        whole = not np.any(values % 1)
        return cls(len(values), len(distinct), whole, bool(np.all(steps > 0)), bool(counts_rows), explained)

    @property
    def predicts(self) -> bool:
        """Whether the correlation is three standard errors from 0."""
        return self.explained * (self.rows - 2) > 9 * (1 - self.explained)


def find_ids(layout: Layout, columns: dict[int, Signs]) -> list[int]:
    """The columns that seem to name the rows, and to measure nothing."""
    return [column for column, signs in columns.items() if _is_id(layout, column, signs)]


def find_other_label_columns(layout: Layout, columns: dict[int, Signs], *, anywhere: bool) -> list[int]:
    """The first column if it has two categories or a few whole numbers, and perhaps any other that has two values."""
    pairs = [column for column, parts in layout.parts_by_column().items() if len(parts) == 2 and parts[0][0] == "="]
    rivals = []
    for column in sorted([*columns, *pairs]):
        signs = columns.get(column)
        has_two = signs is None or signs.distinct == 2
        has_few = signs is None or (signs.whole and 2 <= signs.distinct <= min(FEW_CLASSES, signs.rows / 2))
        if (has_few and column == layout.column(0)) or (anywhere and has_two):
            rivals.append(column)
    return rivals


def sample_columns(raw: Raw, most: int = SAMPLE_ROWS) -> tuple[Indices, dict[int, Vector]]:
    """Evenly spaced rows, and a table's columns of numbers in them. Of other data, the columns that are nearly full."""
    table = raw.layout.label_guessed or raw.layout.header
    width = raw.layout.features if table else len(raw.values) // len(raw.codes) + 1
    count = min(len(raw.codes), most, max(_SAMPLE_ENTRIES // width, 100))
    rows: Indices = np.linspace(0, len(raw.codes) - 1, count).astype(np.int64)
    matrix = Dataset(raw).matrix(rows)
    features, counts = np.unique(matrix.indices, return_counts=True)
    if not table:
        features = features[counts >= 0.9 * count - 1]
    if raw.layout.parts:
        features = features[[not raw.layout.parts[each] for each in features]]
    return rows, dict(zip(map(raw.layout.column, features), matrix[:, features].toarray().T, strict=True))


def _is_id(layout: Layout, column: int, signs: Signs) -> bool:
    """A column that predicts the target is no id, unless it plainly counts the rows of a sorted file."""
    unique = signs.whole and signs.distinct == signs.rows
    if layout.header and _ID_NAME.fullmatch(layout.header[column]):
        return signs.distinct > 2 and (unique or not signs.predicts)
    # A few measurements may all differ, too. They are seldom in order, or many.
    in_order = signs.ascending and signs.rows >= ROWS_FOR_AN_ORDER
    if not unique or not (signs.rows >= 100 or in_order):
        return False
    return signs.counts_rows or not signs.predicts

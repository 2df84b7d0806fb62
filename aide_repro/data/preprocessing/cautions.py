"""Signs that a file will give a poor model, or the wrong one. Each names the column and the setting that mends it."""

import re
from collections.abc import Iterator

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.data.dataset import Dataset
from aide_repro.data.layout import Layout
from aide_repro.data.preprocessing.labels import is_text, listing
from aide_repro.data.preprocessing.scaling import column_sizes
from aide_repro.data.raw import Raw
from aide_repro.data.source import Source

_ID_NAME = re.compile(r"(?i:(.*[\W_])?id|index|idx|(id|row)[\W_]*(number|no|nr|names?|id))|.*[a-z]I[Dd]")
_MANY = 0.05  # of the rows
_FEW_CLASSES = 10
_SAMPLE_ROWS, _SAMPLE_ENTRIES = 1000, 2_000_000


def cautions(raw: Raw, source: Source, *, regression: bool) -> list[str]:
    layout = raw.layout
    ids = [column for column, values in _sample(raw).items() if _is_id(layout, column, values)]
    found = [*label_cautions(raw)]
    found += [
        f"{layout.called(column)} looks like an id, and is used as a feature. Leave it out with {layout.dropping(ids)}."
        for column in ids[:3]
    ]
    if source.normalize != "columns":
        found += _crushing(raw, ids)
    empty = int(np.sum(raw.empty))
    if source.empty_rows == "drop" and empty > _MANY * len(raw.codes):
        found.append(
            f"{empty:,} of {len(raw.codes):,} rows were dropped as all zero. Keep them with dataset.empty_rows=keep."
        )
    recoded = regression and source.targets == "auto" and source.positive is None and not is_text(raw.classes)
    if recoded and len(raw.classes) == 2 and raw.classes.tolist() != [-1, 1]:
        where = "" if layout.label is None else f" in {layout.called(layout.label)}"
        found.append(
            f"loss=squared fits -1 and +1 in place of the two targets{where} ({listing(raw.classes)}). "
            "Keep them with dataset.targets=raw."
        )
    return [*reading_cautions(raw), *found]


def reading_cautions(raw: Raw) -> list[str]:
    """Those that hold for a test file too."""
    layout, total = raw.layout, len(raw.codes) + raw.layout.incomplete
    if layout.incomplete <= _MANY * total:
        return layout.warnings
    caution = f"dataset.missing=drop left out {layout.incomplete:,} of {total:,} rows."
    if (column := layout.gappiest) is not None:
        caution += f" To keep more, leave out {layout.called(column)}, which misses most: {layout.dropping([column])}."
    return [*layout.warnings, caution]


def label_remedy(raw: Raw) -> str:
    """For an error about labels whose column was guessed: where else they may be."""
    rivals = _rivals(raw, anywhere=True)
    if not rivals:
        return "If the labels are in another column, set dataset.label."
    return f"If the labels are in {raw.layout.called(rivals[0])}, set dataset.label={raw.layout.key(rivals[0])}."


def label_cautions(raw: Raw) -> Iterator[str]:
    layout = raw.layout
    if not layout.label_guessed or layout.label is None:
        return
    rivals = _rivals(raw, anywhere=len(raw.classes) <= _FEW_CLASSES and not is_text(raw.classes))
    if layout.label_is_first:
        rivals = list(dict.fromkeys([layout.columns[-1], *rivals]))
    if rivals:
        others = " or ".join(map(layout.called, rivals[:3])) + (" or others" if len(rivals) > 3 else "")
        yield (
            f"took the {'first' if layout.label_is_first else 'last'} column, "
            f"{layout.called(layout.label).removeprefix('column ')}, as the labels, but they may be in {others}. "
            f"Choose with dataset.label={layout.key(layout.label)} or dataset.label={layout.key(rivals[0])}."
        )


def _rivals(raw: Raw, *, anywhere: bool) -> list[int]:
    """The first column if it has a few classes, and perhaps any other that has two."""
    rivals = []
    for column, values in _sample(raw).items():
        distinct = np.unique(values)
        few = 2 <= len(distinct) <= min(_FEW_CLASSES, len(values) / 2) and not np.any(distinct % 1)
        if (few and column == raw.layout.column(0)) or (anywhere and len(distinct) == 2):
            rivals.append(column)
    return rivals


def _is_id(layout: Layout, column: int, values: Vector) -> bool:
    distinct = len(np.unique(values))
    if layout.header and _ID_NAME.fullmatch(layout.header[column]):
        return distinct > 2
    if distinct < len(values) or np.any(values % 1):
        return False
    # A few measurements may all differ, too. They are seldom in order, or many.
    return len(values) >= 100 or (len(values) >= 8 and bool(np.all(np.diff(values) > 0)))


def _crushing(raw: Raw, ids: list[int]) -> Iterator[str]:
    """One scale divides all columns, so the largest leaves the small ones too small to matter."""
    sizes, counts = column_sizes(raw, np.arange(len(raw.codes)))
    largest = int(sizes.argmax())
    column, relative = raw.layout.column(raw.columns[largest]), sizes / sizes[largest]
    crushed = int(np.sum(relative * np.sqrt(len(raw.codes) / counts) < 0.1))  # by the size of their non-zeros
    if column not in ids and crushed and 4 * crushed >= len(sizes) - 1:
        yield (
            f"{raw.layout.called(column)} holds {1 / np.sum(relative**2):.0%} of the squared norm, and drowns out "
            f"{crushed:,} column{'s' * (crushed > 1)} under a tenth of its size. "
            f"Set dataset.normalize=columns, or {raw.layout.dropping([column])} if it is an id."
        )


def _sample(raw: Raw) -> dict[int, Vector]:
    """Evenly spaced rows of a table's columns. Of other data, only the columns that are nearly full."""
    table = raw.layout.label_guessed or raw.layout.header
    width = raw.layout.features if table else len(raw.values) // len(raw.codes) + 1
    count = min(len(raw.codes), _SAMPLE_ROWS, max(_SAMPLE_ENTRIES // width, 100))
    rows: Indices = np.linspace(0, len(raw.codes) - 1, count).astype(np.int64)
    matrix = Dataset(raw).matrix(rows)
    features, counts = np.unique(matrix.indices, return_counts=True)
    features = features if table else features[counts >= 0.9 * count - 1]
    return dict(zip(map(raw.layout.column, features), matrix[:, features].toarray().T, strict=True))

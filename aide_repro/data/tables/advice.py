"""Signs that a file will give a poor model, or the wrong one. Each names the column and the setting that mends it."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Indices, Vector
from aide_repro.data.dataset import Dataset
from aide_repro.data.layout import Layout, format_gaps_setting, quote_cell
from aide_repro.data.preprocessing.scaling import measure
from aide_repro.data.preprocessing.targets import format_labels, group_spellings, is_text, match_spellings
from aide_repro.data.raw import Raw
from aide_repro.data.source import Source
from aide_repro.data.tables.quick_fit import find_better_settings

_ID_NAME = re.compile(r"(?i:(.*[\W_])?id|index|idx|(id|row)[\W_]*(number|no|nr|names?|id))|.*[a-z]I[Dd]")
_MANY = 0.05  # of the rows
_FEW_CLASSES = 10
_FEW_ROWS = 5  # in a class
_SAMPLE_ROWS, _SAMPLE_ENTRIES = 1000, 2_000_000
_GAP_CODES = (-999, -9999, -99999, -999999, -99, -99.9, -999.9, -999.25, 99, 999, 9999, 99999, 999999, 999.9, 9999.9)
_REPEATS, _VARIED = 3, 5  # how often any other code must occur, and among how many other values
_MOST_SUSPECTS = 30  # each costs a pass over the data
_ENTRIES_AT_ONCE = 1 << 22


class Penalty(NamedTuple):
    """The settings reg.c and reg.lam, with which a quick fit imitates the run."""

    c: float = 1.0
    lam: float | None = None


def find_warnings(raw: Raw, source: Source, *, regression: bool, data: Dataset | None, penalty: Penalty) -> list[str]:
    """All warnings about the rows `raw` of a user's file, as `source` prepares them.

    `data` holds the training examples, unless the labels are such that there are none.
    """
    layout, (rows, sample) = raw.layout, _sample_columns(raw)
    targets = (
        raw.codes[rows] if data is None or data.positive is None else data.positive[raw.codes[rows]].astype(np.uint32)
    )
    ids = [column for column, values in sample.items() if _is_id(layout, column, values, targets)]
    found = [*check_label_column(raw)]
    found += [
        f"{layout.called(column)} looks like an id, and is used as a feature. Leave it out with {layout.dropping(ids)}."
        for column in ids[:3]
    ]
    remedies = [layout.dropping(ids)] if ids else []
    if coded := _find_gap_codes(raw, sample):
        setting = format_gaps_setting(dict.fromkeys([*source.gaps, *map(_as_typed, coded.values())]))
        share = np.mean(np.any([np.isin(each, [*coded.values()]) for each in sample.values()], axis=0))
        remedies += [setting] * bool(share <= _MANY)
        cost = f", which costs some {share:.0%} of the rows," * bool(share > _MANY)
        where = ", ".join(f"{code:g} in {place}" for place, code in list(coded.items())[:5])
        found.append(
            f"{where} is far from the other values. If it marks a gap, leave its rows out{cost} with {setting}."
        )
    if data and data.positive is not None and len(raw.classes) > 2:
        positive, negative = raw.classes[data.positive], raw.classes[~data.positive]
        if len(alike := negative[match_spellings(negative, positive)]):
            found.append(
                f"the label {format_labels(alike)} counts as negative, unlike {format_labels(positive)}. "
                "If they mean the same, list all in dataset.positive."
            )
    if data and data.classes is not None:
        found += check_classes(data.classes, data.n)
    if data and data.clients and (lost := sorted({*layout.client_names} - {*data.clients.names})):
        found.append(
            f"{len(lost):,} of the clients, such as {quote_cell(lost[0])}, have no training row left and get no node. "
            "Check dataset.missing, dataset.empty_rows and dataset.test."
        )
    empty = int(np.sum(raw.empty))
    if source.empty_rows == "drop" and empty > _MANY * len(raw.codes):
        found.append(
            f"{empty:,} of {len(raw.codes):,} rows were dropped as all zero. Keep them with dataset.empty_rows=keep."
        )
    recoded = regression and source.targets == "auto" and source.positive is None and not is_text(raw.classes)
    if recoded and len(raw.classes) == 2 and raw.classes.tolist() != [-1, 1]:
        where = "" if layout.label is None else f" in {layout.called(layout.label)}"
        found.append(
            f"loss=squared fits -1 and +1 in place of the two targets{where} ({format_labels(raw.classes)}). "
            "Keep them with dataset.targets=raw."
        )
    if (
        data
        and layout.width
        and (held_back := _compare_with_standard_fit(data, source, penalty, remedies, regression=regression))
    ):
        found.append(held_back)
    elif source.normalize not in ("columns", "standard"):
        found += _check_column_sizes(raw, ids)
    return [*find_reading_warnings(raw), *found]


def check_classes(classes: NDArray[Any], rows: int) -> Iterator[str]:
    """Warnings about the labels that became the classes of so many training `rows`."""
    if alike := group_spellings(classes):
        yield (
            f"the labels {format_labels(alike[0])} differ only in their spelling, and each is a class of its own. "
            "If they mean the same, write them alike."
        )
    if len(classes) > _FEW_CLASSES and len(classes) * _FEW_ROWS > rows:
        yield (
            f"{rows:,} rows fall into {len(classes):,} classes, so most classes have very few. "
            "Check dataset.label, or use loss=squared if the labels are quantities."
        )


def find_reading_warnings(raw: Raw) -> list[str]:
    """The reader's own warnings, and one about many dropped rows. These hold for a test file too."""
    layout, total = raw.layout, len(raw.codes) + raw.layout.incomplete
    if layout.incomplete <= _MANY * total:
        return layout.warnings
    caution = f"dataset.missing=drop left out {layout.incomplete:,} of {total:,} rows."
    if (column := layout.gappiest) is not None:
        caution += f" To keep more, leave out {layout.called(column)}, which misses most: {layout.dropping([column])}."
    return [*layout.warnings, caution]


def suggest_label_column(raw: Raw) -> str:
    """For an error about labels whose column was guessed: where else they may be."""
    rivals = _find_other_label_columns(raw, anywhere=True)
    if not rivals:
        return "If the labels are in another column, set dataset.label."
    return f"If the labels are in {raw.layout.called(rivals[0])}, set dataset.label={raw.layout.key(rivals[0])}."


def check_label_column(raw: Raw) -> Iterator[str]:
    """A warning if the labels' column was guessed, and another looks as likely."""
    layout = raw.layout
    if not layout.label_guessed or layout.label is None:
        return
    rivals = _find_other_label_columns(raw, anywhere=len(raw.classes) <= _FEW_CLASSES and not is_text(raw.classes))
    if layout.label_is_first:
        rivals = list(dict.fromkeys([layout.columns[-1], *rivals]))
    if rivals:
        others = " or ".join(map(layout.called, rivals[:3])) + (" or others" if len(rivals) > 3 else "")
        yield (
            f"took the {'first' if layout.label_is_first else 'last'} column, "
            f"{layout.called(layout.label).removeprefix('column ')}, as the labels, but they may be in {others}. "
            f"Choose with dataset.label={layout.key(layout.label)} or dataset.label={layout.key(rivals[0])}."
        )


def _find_other_label_columns(raw: Raw, *, anywhere: bool) -> list[int]:
    """The first column if it has two categories or a few whole numbers, and perhaps any other that has two values."""
    pairs = [column for column, parts in raw.layout.parts_by_column().items() if len(parts) == 2 and parts[0][0] == "="]
    rivals = []
    rows, sample = _sample_columns(raw)
    for column in sorted([*sample, *pairs]):
        distinct = np.unique(sample[column]) if column in sample else np.arange(2)
        few = 2 <= len(distinct) <= min(_FEW_CLASSES, len(rows) / 2) and not np.any(distinct % 1)
        if (few and column == raw.layout.column(0)) or (anywhere and len(distinct) == 2):
            rivals.append(column)
    return rivals


def _is_id(layout: Layout, column: int, values: Vector, targets: Indices) -> bool:
    """A column that predicts the target is no id, unless it plainly counts the rows of a sorted file."""
    distinct, steps = len(np.unique(values)), np.diff(values)
    unique = distinct == len(values) and not np.any(values % 1)
    if layout.header and _ID_NAME.fullmatch(layout.header[column]):
        return distinct > 2 and (unique or not _predicts(values, targets))
    # A few measurements may all differ, too. They are seldom in order, or many.
    if not unique or not (len(values) >= 100 or (len(values) >= 8 and np.all(steps > 0))):
        return False
    counts_rows = values[0] in (0, 1) and np.ptp(steps) <= 1 and len(np.unique(targets)) <= _FEW_CLASSES
    return counts_rows or not _predicts(values, targets)


def _predicts(values: Vector, targets: Indices) -> bool:
    """Whether their correlation is three standard errors from 0. Continuous targets come as their ranks."""
    if not np.ptp(targets := targets.astype(np.float64)):
        return False
    explained = np.corrcoef(np.unique(values, return_inverse=True)[1], targets)[0, 1] ** 2
    return bool(explained * (len(values) - 2) > 9 * (1 - explained))


def _find_gap_codes(raw: Raw, sample: dict[int, Vector]) -> dict[str, float]:
    """The columns whose least or greatest value seems to mark a gap, as -999 does, with that value."""
    layout = raw.layout
    found: dict[str, float] = {}
    if not layout.width:
        return {}
    extremes = ((index, layout.column(raw.columns[index]), code, count) for index, code, count in _find_extremes(raw))
    suspects = (each for each in extremes if each[1] in sample and _is_gap_code(*each[2:], sample[each[1]]))
    for index, column, code, count in islice(suspects, _MOST_SUSPECTS):
        whole = [np.unique(values[indices == index]) for indices, values in _iterate_entries(raw)]
        if _is_gap_code(code, count, np.concatenate([sample[column], *whole])):
            found[layout.called(column)] = code
    for position in () if is_text(raw.classes) else (0, len(raw.classes) - 1):
        if _is_gap_code(raw.classes[position], int(np.sum(raw.codes == position)), raw.classes):
            found["the labels"] = float(raw.classes[position])
    return found


def _find_extremes(raw: Raw) -> list[tuple[int, float, int]]:
    """Each column's least and greatest entry, if that recurs or is a usual code: the column, the value, the count."""
    ends = np.full((2, len(raw.columns)), [[np.inf], [-np.inf]])
    counts = np.zeros(ends.shape, np.int64)
    for indices, values in _iterate_entries(raw):
        np.minimum.at(ends[0], indices, values)
        np.maximum.at(ends[1], indices, values)
    for indices, values in _iterate_entries(raw):
        counts += [np.bincount(indices[values == end[indices]], minlength=len(end)) for end in ends]
    columns, sides = np.nonzero(((counts >= _REPEATS) | _is_usual_code(ends)).T)
    return list(zip(columns.tolist(), ends[sides, columns].tolist(), counts[sides, columns].tolist(), strict=True))


def _is_usual_code(values: Any) -> Any:
    return np.isin(values, [*_GAP_CODES, *np.array(_GAP_CODES, np.float32)])


def _is_gap_code(code: float, count: int, values: Vector) -> bool:
    """Whether it lies far outside the other values. One that is no usual code must recur, and those must vary."""
    others = np.unique(values[values != code])
    if len(others) < 2:
        return False
    distance, is_only_negative = max(others[0] - code, code - others[-1]), code < 0 <= others[0]
    if _is_usual_code(code):
        return bool(distance > 2 * np.ptp(others) or is_only_negative)
    if count < _REPEATS or len(others) < _VARIED or abs(code) < 1:
        return False
    stands_apart = is_only_negative and code % 1 == 0 and distance > 10 * np.median(np.diff(others))
    return bool(distance > 2 * np.ptp(others) or stands_apart)


def _as_typed(code: float) -> float:
    """-999.9 for the -999.9000244140625 that single precision makes of it. In dataset.gaps it stands for both."""
    return float(str(np.float32(code))) if code % 1 and float(np.float32(code)) == code else code


def _iterate_entries(raw: Raw) -> Iterator[tuple[Indices, Vector]]:
    for start in range(0, len(raw.values), _ENTRIES_AT_ONCE):
        yield raw.indices[start : start + _ENTRIES_AT_ONCE], raw.values[start : start + _ENTRIES_AT_ONCE]
        raw.release()


def _compare_with_standard_fit(
    data: Dataset, source: Source, penalty: Penalty, remedies: list[str], *, regression: bool
) -> str:
    """The warning ends in all the settings that the table needs, with the `remedies` of other warnings."""
    lam = 1 / (penalty.c * data.n) if penalty.lam is None else penalty.lam
    if not (trial := find_better_settings(data, lam, classification=not regression)):
        return ""
    present, better, c = trial
    settings = [*remedies, "dataset.normalize=standard", *["dataset.bias=true"] * (not source.bias), f"reg.c={c:.0f}"]
    cause = (
        "the penalty holds"
        if source.normalize == "standard"
        else "the columns' offsets and scales, or the penalty, hold"
    )
    return (
        f"{cause} the model back. A quick fit gets {'an R²' if regression else 'an accuracy'} of {present.score:.3f} "
        f"on training rows, and {better.score:.3f} with: {' '.join(settings)}{' reg.lam=null' * bool(penalty.lam)}"
    )


def _check_column_sizes(raw: Raw, ids: list[int]) -> Iterator[str]:
    """One scale divides all columns, so the largest leaves the small ones too small to matter."""
    sizes, _, counts = measure(raw, np.arange(len(raw.codes)))
    largest = int(sizes.argmax())
    column, relative = raw.layout.column(raw.columns[largest]), sizes / sizes[largest]
    crushed = int(np.sum(relative * np.sqrt(len(raw.codes) / counts) < 0.1))  # by the size of their non-zeros
    large = relative[relative >= 0.5]
    share = np.sum(large**2) / np.sum(relative**2)
    if column not in ids and crushed and 4 * crushed >= len(sizes) - 1 and share >= 0.5:
        others = f", with {len(large) - 1:,} more of like size," * (len(large) > 1)
        yield (
            f"{raw.layout.called(column)}{others} holds {share:.0%} of the squared norm, and drowns out "
            f"{crushed:,} column{'s' * (crushed > 1)} under a tenth of its size. "
            "Set dataset.normalize=columns."
        )


def _sample_columns(raw: Raw) -> tuple[Indices, dict[int, Vector]]:
    """Evenly spaced rows, and a table's columns of numbers in them. Of other data, the columns that are nearly full."""
    table = raw.layout.label_guessed or raw.layout.header
    width = raw.layout.features if table else len(raw.values) // len(raw.codes) + 1
    count = min(len(raw.codes), _SAMPLE_ROWS, max(_SAMPLE_ENTRIES // width, 100))
    rows: Indices = np.linspace(0, len(raw.codes) - 1, count).astype(np.int64)
    matrix = Dataset(raw).matrix(rows)
    features, counts = np.unique(matrix.indices, return_counts=True)
    features = features if table else features[counts >= 0.9 * count - 1]
    features = features[[not raw.layout.parts[each] for each in features]] if raw.layout.parts else features
    return rows, dict(zip(map(raw.layout.column, features), matrix[:, features].toarray().T, strict=True))

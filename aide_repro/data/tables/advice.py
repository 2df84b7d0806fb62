"""Signs that a file will give a poor model, or the wrong one. Each names the column and the setting that mends it.

- A column looks like an id, by its name, or because its whole numbers all differ, are in order or many, and do not
  predict the target. Use `dataset.drop`.
- A value may mark a gap: a usual code such as -999 or 9999, or any value that occurs three times, lies far outside
  its column's other values. Use `dataset.gaps`. A value of `dataset.gaps` that no row has is reported too.
- A category is spelt in two ways, such as `Lyon` and `LYON`, which differ only in case, accents, spacing or a final
  point.
- A column drowns out others. With the columns of at least half its size it holds most of the squared norm, and a
  quarter of the others are under a tenth of its size. Use `dataset.normalize=columns`.
- The label column was guessed, and the first column has few values or another column has two. Use `dataset.label`.
- The classes are doubtful: two labels differ only in their spelling, a class has a row or two where most have ten
  times as many, or over ten classes have under five rows on average.
- Over 5% of the rows were dropped. Use `dataset.empty_rows=keep`, or `dataset.drop` for a column of gaps.
- Two targets became ±1 under `loss=squared`. Use `dataset.targets=raw`. `data info` says so unless they are among
  -1, 0, 1 and 2.
- Offsets, scales or the penalty hold the model back. Up to 5,000 rows are fitted twice: with your settings, and as
  scikit-learn's defaults would on standardised columns. If the second fit is better by over 0.005 in accuracy or R²
  on those rows, the warning gives the settings that match it. This is done for a table or array of up to 1,000
  features, or 1,000/√C with C classes.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Indices, Mask, Vector
from aide_repro.data.dataset import Dataset, Targets
from aide_repro.data.layout import Layout, format_gaps_setting, quote_cell
from aide_repro.data.preprocessing.scaling import Measures, measure
from aide_repro.data.preprocessing.targets import format_labels, group_spellings, is_text, match_spellings
from aide_repro.data.raw import Raw
from aide_repro.data.source import Source
from aide_repro.data.tables.column_signs import FEW_CLASSES, Signs, find_ids, find_other_label_columns, sample_columns
from aide_repro.data.tables.gap_codes import LABELS, GapCodes, as_typed, find_gap_codes
from aide_repro.data.tables.quick_fit import BetterFit, find_better_settings

_MANY = 0.05  # of the rows
_FEW_ROWS = 5  # in a class
_STRAY_ROWS = 2


class Penalty(NamedTuple):
    """The settings reg.c and reg.lam, with which a quick fit imitates the run."""

    c: float = 1.0
    lam: float | None = None


class Drowning(NamedTuple):
    """One scale divides all columns, so the largest can leave the small ones too small to matter."""

    column: int
    companions: int  # of at least half its size
    share: float  # theirs and its, of the squared norm
    crushed: int  # the columns under a tenth of its size


@dataclass(frozen=True)
class Evidence:
    """All that the warnings rest on. It holds no row, so it can be gathered from split data too."""

    layout: Layout
    rows: int
    empty: int  # of those rows, the all-zero ones
    training_rows: int
    labels: NDArray[Any]  # the distinct ones; of many numbers, perhaps only some
    label_count: int
    positive: Mask | None  # which of the labels are, if there are two sides
    classes: NDArray[Any] | None  # for a loss on many classes
    class_sizes: tuple[int, ...]  # and the training rows of each
    columns: dict[int, Signs]
    gap_codes: GapCodes
    find_drowning: Callable[[], Drowning | None]
    find_better_fit: Callable[[float], BetterFit | None]  # than that with this λ


def find_warnings(raw: Raw, source: Source, *, regression: bool, data: Dataset | None, penalty: Penalty) -> list[str]:
    """All warnings about the rows `raw` of a user's file, as `source` prepares them.

    `data` holds the training examples, unless the labels are such that there are none.
    """
    positive = data.positive if data else None
    rows, sample = sample_columns(raw)
    targets = raw.codes[rows]  # numbers come as their ranks
    if positive is not None:
        targets = positive[targets].astype(np.uint32)

    def find_better_fit(lam: float) -> BetterFit | None:
        return find_better_settings(data, lam, classification=not regression) if data else None

    evidence = Evidence(
        raw.layout,
        rows=len(raw.codes),
        empty=int(np.sum(raw.empty)),
        training_rows=data.n if data else len(raw.codes),
        labels=raw.classes,
        label_count=len(raw.classes),
        positive=positive,
        classes=data.classes if data else None,
        class_sizes=Targets.of(data.y, data.outputs).counts if data else (),
        columns=_find_signs(sample, targets),
        gap_codes=find_gap_codes(raw, sample),
        find_drowning=partial(find_own_drowning, raw),
        find_better_fit=find_better_fit,
    )
    found = advise(evidence, source, regression=regression, penalty=penalty)
    return [*find_reading_warnings(raw), *found, *_check_clients(data)]


def advise(evidence: Evidence, source: Source, *, regression: bool, penalty: Penalty) -> Iterator[str]:
    """The warnings that need all the rows."""
    layout = evidence.layout
    yield from _doubt_label_column(layout, evidence.columns, evidence.labels, evidence.label_count)
    remedies = []
    if ids := find_ids(layout, evidence.columns):
        remedies.append(layout.dropping(ids))
    for column in ids[:3]:
        yield f"{layout.called(column)} looks like an id, and is used as a feature. Leave it out with {remedies[0]}."
    if codes := evidence.gap_codes.by_column:
        setting = format_gaps_setting(dict.fromkeys([*source.gaps, *map(as_typed, codes.values())]))
        if evidence.gap_codes.share <= _MANY:
            remedies.append(setting)
        yield _describe_gap_codes(evidence.gap_codes, layout, setting)
    yield from _check_labels(evidence)
    if source.empty_rows == "drop" and evidence.empty > _MANY * evidence.rows:
        dropped = f"{evidence.empty:,} of {evidence.rows:,} rows were dropped as all zero."
        yield f"{dropped} Keep them with dataset.empty_rows=keep."
    if regression and source.targets == "auto" and source.positive is None:
        yield from _check_two_targets(evidence.labels, layout)

    lam = 1 / (penalty.c * evidence.training_rows) if penalty.lam is None else penalty.lam
    if layout.width and (better := evidence.find_better_fit(lam)):
        yield _describe_better_fit(better, source, penalty, remedies, regression=regression)
    elif source.normalize not in ("columns", "standard"):
        drowning = evidence.find_drowning()
        if drowning and drowning.column not in ids:
            yield _describe_drowning(drowning, layout)


def find_reading_warnings(raw: Raw) -> list[str]:
    """The reader's own warnings, and one about many dropped rows. These hold for a test file too."""
    layout = raw.layout
    total = len(raw.codes) + layout.incomplete
    if layout.incomplete <= _MANY * total:
        return layout.warnings
    caution = f"dataset.missing=drop left out {layout.incomplete:,} of {total:,} rows."
    if (column := layout.gappiest) is not None:
        caution += f" To keep more, leave out {layout.called(column)}, which misses most: {layout.dropping([column])}."
    return [*layout.warnings, caution]


def suggest_label_column(raw: Raw) -> str:
    """For an error about labels whose column was guessed: where else they may be."""
    rivals = find_other_label_columns(raw.layout, _sample_signs(raw), anywhere=True)
    if not rivals:
        return "If the labels are in another column, set dataset.label."
    return f"If the labels are in {raw.layout.called(rivals[0])}, set dataset.label={raw.layout.key(rivals[0])}."


def check_label_column(raw: Raw) -> Iterator[str]:
    """A warning if the labels' column was guessed, and another looks as likely."""
    if raw.layout.label_guessed:
        yield from _doubt_label_column(raw.layout, _sample_signs(raw), raw.classes, len(raw.classes))


def find_own_drowning(raw: Raw) -> Drowning | None:
    """`find_drowning` on all of these rows."""
    rows = len(raw.codes)
    return find_drowning(raw.layout, raw.columns, measure(raw, np.arange(rows)), rows)


def find_drowning(layout: Layout, features: Indices, measures: Measures, rows: int) -> Drowning | None:
    """The largest of the `features` in use, if it drowns out a quarter of the others in so many `rows`."""
    largest = int(measures.sizes.argmax())
    relative = measures.sizes / measures.sizes[largest]
    crushed = int(np.sum(relative * np.sqrt(rows / measures.counts) < 0.1))  # by the size of their non-zeros
    large = relative[relative >= 0.5]
    share = float(np.sum(large**2) / np.sum(relative**2))
    if crushed and 4 * crushed >= len(features) - 1 and share >= 0.5:
        return Drowning(layout.column(features[largest]), len(large) - 1, share, crushed)
    return None


def _find_signs(sample: dict[int, Vector], targets: Indices) -> dict[int, Signs]:
    return {column: Signs.of(values, targets) for column, values in sample.items()}


def _sample_signs(raw: Raw) -> dict[int, Signs]:
    rows, sample = sample_columns(raw)
    return _find_signs(sample, raw.codes[rows])


def _doubt_label_column(layout: Layout, columns: dict[int, Signs], labels: NDArray[Any], count: int) -> Iterator[str]:
    if not layout.label_guessed or layout.label is None:
        return
    rivals = find_other_label_columns(layout, columns, anywhere=count <= FEW_CLASSES and not is_text(labels))
    if layout.label_is_first:
        rivals = list(dict.fromkeys([layout.columns[-1], *rivals]))
    if rivals:
        others = " or ".join(map(layout.called, rivals[:3])) + (" or others" if len(rivals) > 3 else "")
        yield (
            f"took the {'first' if layout.label_is_first else 'last'} column, "
            f"{layout.called(layout.label).removeprefix('column ')}, as the labels, but they may be in {others}. "
            f"Choose with dataset.label={layout.key(layout.label)} or dataset.label={layout.key(rivals[0])}."
        )


def _check_labels(evidence: Evidence) -> Iterator[str]:
    """Labels that are spelt in two ways, and classes that may be none."""
    if evidence.positive is not None and len(evidence.labels) > 2:
        positive = evidence.labels[evidence.positive]
        negative = evidence.labels[~evidence.positive]
        if len(alike := negative[match_spellings(negative, positive)]):
            yield (
                f"the label {format_labels(alike)} counts as negative, unlike {format_labels(positive)}. "
                "If they mean the same, list all in dataset.positive."
            )
    if (classes := evidence.classes) is None:
        return
    if groups := group_spellings(classes):
        yield (
            f"the labels {format_labels(groups[0])} differ only in their spelling, and each is a class of its own. "
            "If they mean the same, write them alike."
        )
    if len(classes) > FEW_CLASSES and len(classes) * _FEW_ROWS > evidence.training_rows:
        yield (
            f"{evidence.training_rows:,} rows fall into {len(classes):,} classes, so most classes have very few. "
            "Check dataset.label, or use loss=squared if the labels are quantities."
        )
    sizes = np.array(evidence.class_sizes)
    strays = classes[(sizes <= _STRAY_ROWS) & (10 * sizes <= np.median(sizes))]
    if len(strays) and not groups:
        yield (
            f"the label {format_labels(strays)} has only a row or two, and is a class of its own. "
            "If it is a slip, correct the file."
        )


def _check_two_targets(labels: NDArray[Any], layout: Layout) -> Iterator[str]:
    if not is_text(labels) and len(labels) == 2 and labels.tolist() != [-1, 1]:
        where = "" if layout.label is None else f" in {layout.called(layout.label)}"
        yield (
            f"loss=squared fits -1 and +1 in place of the two targets{where} ({format_labels(labels)}). "
            "Keep them with dataset.targets=raw."
        )


def _check_clients(data: Dataset | None) -> Iterator[str]:
    if data and data.clients and (lost := sorted({*data.raw.layout.client_names} - {*data.clients.names})):
        yield (
            f"{len(lost):,} of the clients, such as {quote_cell(lost[0])}, have no training row left and get no node. "
            "Check dataset.missing, dataset.empty_rows and dataset.test."
        )


def _describe_gap_codes(codes: GapCodes, layout: Layout, setting: str) -> str:
    places = [
        f"{code:g} in {'the labels' if column == LABELS else layout.called(column)}"
        for column, code in codes.by_column.items()
    ]
    cost = f", which costs some {codes.share:.0%} of the rows," if codes.share > _MANY else ""
    remedy = f"If it marks a gap, leave its rows out{cost} with {setting}."
    return f"{', '.join(places[:5])} is far from the other values. {remedy}"


def _describe_better_fit(
    fit: BetterFit, source: Source, penalty: Penalty, remedies: list[str], *, regression: bool
) -> str:
    """The warning ends in all the settings that the table needs, with the `remedies` of other warnings."""
    settings = [*remedies, "dataset.normalize=standard"]
    if not source.bias:
        settings.append("dataset.bias=true")
    settings.append(f"reg.c={fit.c:.0f}")
    if penalty.lam:
        settings.append("reg.lam=null")
    is_standard = source.normalize == "standard"
    cause = "the penalty holds" if is_standard else "the columns' offsets and scales, or the penalty, hold"
    score = "an R²" if regression else "an accuracy"
    return (
        f"{cause} the model back. A quick fit gets {score} of {fit.present.score:.3f} "
        f"on training rows, and {fit.better.score:.3f} with: {' '.join(settings)}"
    )


def _describe_drowning(drowning: Drowning, layout: Layout) -> str:
    others = f", with {drowning.companions:,} more of like size," if drowning.companions else ""
    return (
        f"{layout.called(drowning.column)}{others} holds {drowning.share:.0%} of the squared norm, and drowns out "
        f"{drowning.crushed:,} column{'s' * (drowning.crushed > 1)} under a tenth of its size. "
        "Set dataset.normalize=columns."
    )

"""What the warnings about a table rest on, gathered from the nodes as counts and sums over their own rows.

So a borderline case may differ from the joined file's. The quick fit uses up to 16 nodes. Where sums would be large,
above about 220 features for that fit (fewer with many classes) and 12,500 for the columns' sizes, the largest node's
rows stand for all.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Vector
from aide_repro.data.dataset import Dataset
from aide_repro.data.preprocessing.targets import Labels, is_text
from aide_repro.data.split.split_dataset import Answer, Ask, SplitDataset
from aide_repro.data.tables import quick_fit
from aide_repro.data.tables.advice import Drowning, Evidence, find_drowning, find_own_drowning
from aide_repro.data.tables.column_signs import ROWS_FOR_AN_ORDER, SAMPLE_ROWS, Signs, sample_columns
from aide_repro.data.tables.gap_codes import (
    LABELS,
    MOST_SUSPECTS,
    GapCodes,
    find_gap_codes,
    is_gap_code,
    is_usual_code,
    share_with,
)

_MOST_NUMBERS = 50_000  # in one node's answer. Wider data is judged by the rows of the largest node alone
_MOST_FITTING_NODES = 16  # a quick fit asks each of them some forty times


class _Moments(NamedTuple):
    """Of one column in one node's sample."""

    mean: float = 0.0
    variance: float = 0.0
    covariance: float = 0.0  # with the targets


class _Survey(NamedTuple):
    """What a node tells of its rows."""

    rows: int
    empty: int
    label_count: int
    sampled: int
    targets: _Moments
    signs: dict[int, Signs]
    moments: dict[int, _Moments]
    suspects: set[tuple[int, float]]  # columns, each with a value that may mark a gap


def gather_evidence(
    ask: Ask, data: SplitDataset, labels: NDArray[Any], fingerprints: list[int], *, regression: bool
) -> Evidence:
    """That of the joined rows, with these distinct `labels`. Nodes are chosen by `fingerprints`, not by order."""
    surveys = ask(partial(_survey, data))
    rows = sum(each.rows for each in surveys)
    by_chance = sorted(range(len(surveys)), key=fingerprints.__getitem__)
    largest = max(by_chance, key=data.sizes.__getitem__)

    def on_largest(question: Callable[[Dataset], Answer]) -> Answer | None:
        return ask(lambda node: question(data.node(node)) if node == largest else None)[largest]

    def find_joined_drowning() -> Drowning | None:
        if 4 * len(data.features) > _MOST_NUMBERS:
            return on_largest(lambda own: find_own_drowning(own.raw))
        return find_drowning(data.layout, data.features, data.measure(ask, np.zeros(len(data.features))), rows)

    def find_better_fit(lam: float) -> quick_fit.BetterFit | None:
        if data.outputs * data.width**2 > _MOST_NUMBERS:
            return on_largest(partial(quick_fit.find_better_settings, lam=lam, classification=not regression, n=data.n))
        return _fit_by_sums(ask, data, by_chance[:_MOST_FITTING_NODES], lam, classification=not regression)

    columns = sorted({column for each in surveys for column in each.signs})
    return Evidence(
        data.layout,
        rows=rows,
        empty=sum(each.empty for each in surveys),
        training_rows=data.n,
        labels=labels,
        label_count=max(len(labels), *(each.label_count for each in surveys)),
        positive=data.labels.among(labels) if isinstance(data.labels, Labels) else None,
        classes=data.classes,
        class_sizes=data.targets[""].counts,
        columns={column: _join_signs(surveys, column) for column in columns},
        gap_codes=_judge_gap_codes(ask, data, surveys),
        find_drowning=find_joined_drowning,
        find_better_fit=find_better_fit,
    )


def _sample(data: SplitDataset, node: int) -> tuple[Dataset, Vector, dict[int, Vector]]:
    """All of a node's rows, and the targets and the columns of its share of the sample."""
    own = replace(data, empty_rows="keep").node(node)
    share = math.ceil(SAMPLE_ROWS * data.sizes[node] / data.n)
    rows, sample = sample_columns(own.raw, max(share, own.n if data.n <= SAMPLE_ROWS else ROWS_FOR_AN_ORDER))
    return own, own.y[rows], sample


def _survey(data: SplitDataset, node: int) -> _Survey:
    own, targets, sample = _sample(data, node)
    raw = own.raw

    def moments(values: Vector) -> _Moments:
        centred = values - values.mean()
        return _Moments(values.mean(), np.mean(centred**2), np.mean(centred * (targets - targets.mean())))

    # A site that measured nothing of a column has a usual code in every row, which only the others can judge.
    suspects = {*find_gap_codes(raw, sample).by_column.items()}
    for column, values in _with_labels(own, sample).items() if raw.layout.width else ():
        suspects |= {(column, float(end)) for end in (values.min(), values.max()) if is_usual_code(end)}
    return _Survey(
        rows=own.n,
        empty=int(np.sum(raw.empty)),
        label_count=len(raw.classes),
        sampled=len(targets),
        targets=moments(targets),
        signs={column: Signs.of(values, targets) for column, values in sample.items()},
        moments={column: moments(values) for column, values in sample.items()},
        suspects=suspects,
    )


def _with_labels(own: Dataset, sample: dict[int, Vector]) -> dict[int, Vector]:
    labels = own.raw.classes
    return sample if is_text(labels) else sample | {LABELS: labels[own.raw.codes]}


def _join_signs(surveys: list[_Survey], column: int) -> Signs:
    """Those of the joined column, as far as they can be told without comparing one node's values with another's."""
    zeros = [Signs(each.sampled, 1, True, each.sampled == 1, False, 0.0) for each in surveys]
    parts = [each.signs.get(column, blank) for each, blank in zip(surveys, zeros, strict=True)]
    sizes = np.array([each.sampled for each in surveys])
    rows = int(sizes.sum())

    means, variances, covariances = np.transpose([each.moments.get(column, _Moments()) for each in surveys])
    target_means, target_variances, _ = np.transpose([each.targets for each in surveys])
    average = partial(np.average, weights=sizes)
    offsets = means - average(means)
    target_offsets = target_means - average(target_means)
    variance = average(variances + offsets**2)
    target_variance = average(target_variances + target_offsets**2)
    covariance = average(covariances + offsets * target_offsets)
    explained = covariance**2 / variance / target_variance if variance and target_variance else 0.0

    whole = all(each.whole for each in parts)
    ascending = all(each.ascending for each in parts) and rows - len(parts) >= ROWS_FOR_AN_ORDER - 1
    has_room = not whole or variance >= 0.99 * (rows**2 - 1) / 12  # different whole numbers spread at least so far
    if all(each.distinct == each.rows for each in parts) and (ascending or has_room):
        distinct = rows
    else:
        distinct = max(*(each.distinct for each in parts), len(np.unique(means[variances == 0])))
        distinct = min(distinct, rows - 1)
    counts_rows = ascending and any(each.counts_rows for each in parts)
    return Signs(rows, distinct, whole, ascending, counts_rows, float(explained))


def _judge_gap_codes(ask: Ask, data: SplitDataset, surveys: list[_Survey]) -> GapCodes:
    """A suspect stands if it is far from the other values on every node that has enough of them to tell."""
    suspects = sorted({suspect for each in surveys for suspect in each.suspects})[:MOST_SUSPECTS]
    if not suspects:
        return GapCodes({}, 0.0)

    def judge(node: int) -> list[bool | None]:
        own, _, sample = _sample(data, node)
        columns = _with_labels(own, sample)
        return [is_gap_code(code, data.n, columns.get(column, np.zeros(1))) for column, code in suspects]

    verdicts = zip(*ask(judge), strict=True)
    found = {
        column: code for (column, code), votes in zip(suspects, verdicts, strict=True) if {*votes} - {None} == {True}
    }
    if not found:
        return GapCodes({}, 0.0)
    shares = ask(lambda node: share_with(_sample(data, node)[2], [*found.values()]))
    in_order = dict(sorted(found.items(), key=lambda each: (each[0] == LABELS, each[0])))
    return GapCodes(in_order, float(np.average(shares, weights=[each.rows for each in surveys])))


def _fit_by_sums(
    ask: Ask, data: SplitDataset, nodes: list[int], lam: float, *, classification: bool
) -> quick_fit.BetterFit | None:
    """The quick fits on the rows of these `nodes`, by Newton's method on the sums of their gradients and Hessians."""
    if not lam:
        return None
    available = sum(data.sizes[node] for node in nodes)
    share = quick_fit.count_affordable_rows(available, data.width, data.outputs) / available

    def own_sums(version: SplitDataset, w: Vector, derivatives: bool, node: int) -> quick_fit.Sums | None:
        if node not in nodes:
            return None
        own = version.node(node)
        rows = quick_fit.draw_rows(own.n, math.ceil(share * own.n))
        X = own.matrix(rows)[:, version.coordinates].toarray()
        return quick_fit.Sums.of(X, own.y[rows], w, derivatives, classification=classification)

    def rows_of(version: SplitDataset) -> quick_fit.Rows:
        def sums(w: Vector, derivatives: bool) -> quick_fit.Sums:
            answers = ask(partial(own_sums, version, w, derivatives))
            return reduce(quick_fit.Sums.plus, filter(None, answers))

        variance = None if classification else data.targets[""].variance
        return quick_fit.Rows(sums, version.width, data.outputs, variance)

    standard = data.scaled(ask, "standard", bias=True)
    return quick_fit.compare_fits(rows_of(data), rows_of(standard), lam, data.n)

"""Choosing the rows to train and test on, and giving both the training rows' labels and scale."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Mask
from aide_repro.data.dataset import Dataset
from aide_repro.data.layout import Layout
from aide_repro.data.preprocessing.scaling import Scaling
from aide_repro.data.preprocessing.targets import (
    Classes,
    Labelling,
    Labels,
    format_labels,
    is_text,
    match_final_points,
    match_several,
    match_spellings,
    number_classes,
    split_classes,
)
from aide_repro.data.raw import Raw
from aide_repro.data.source import Source
from aide_repro.data.tables.advice import Penalty, find_reading_warnings, find_warnings, suggest_label_column
from aide_repro.errors import UserError

log = logging.getLogger(__name__)


def prepare_examples(
    raw: Raw, test_file: Raw | None, source: Source, penalty: Penalty, *, classification: bool, multiclass: bool
) -> Dataset:
    """The training rows of `raw`, labelled and scaled as `source` says, with any test rows under `.test`.

    It logs what it did, and its warnings. No test row is dropped for being empty: a model must answer for those too.
    """
    name = source.caption
    for note in raw.layout.notes:
        log.info("%s: %s", name, note)
    kept, held_out = choose_rows(raw, source)
    if dropped := int(np.sum(~kept & ~held_out)):
        log.info("%s: dropped %d all-zero rows", name, dropped)
    if raw.layout.incomplete:
        log.info("%s: dropped %d rows with missing values", name, raw.layout.incomplete)

    labelled = kept if multiclass else kept | held_out  # a class needs rows to train on
    labels = choose_labels(raw, labelled, source, classification=classification, multiclass=multiclass)
    scaling = Scaling.fit(raw, np.flatnonzero(kept), source.normalize, source.bias)
    data = Dataset.labelled(raw, scaling, labels, None if kept.all() else kept)
    if labels and np.ptp(data.y) == 0:
        raise UserError(f"{name}: dataset.test={source.test} leaves one class to train on. Lower it.")
    if source.path:
        regression = not (classification or multiclass)
        found = find_warnings(raw, source, regression=regression, data=data, penalty=penalty)
        data.warnings += [f"{name}: {each}" for each in found]

    if held_out.any():
        data.test = Dataset.labelled(raw, scaling, labels, held_out)
        data.warnings += [f"{name}: {each}" for each in _check_test_classes(data.test)]
    if test_file:
        data.test, doubts = prepare_test_file(test_file, source, raw.layout, raw.classes, labels, scaling)
        if np.array_equal(raw.norms, test_file.norms) and np.array_equal(raw.codes, test_file.codes):
            again = "these are the training rows again, so the test scores say nothing new. Name other rows."
            doubts.append(f"{source.test}: {again}")
        data.warnings += doubts
        for note in [*test_file.layout.notes, *match_final_points(test_file.classes, raw.classes)[1]]:
            log.info("%s: %s", source.test, note)
    report_labels(name, labels)
    if data.clients:
        sizes = data.clients.sizes.values()
        log.info("%s: %d clients, of %d to %d rows", name, len(sizes), min(sizes), max(sizes))
    warn(data.warnings)
    return data


def prepare_test_file(
    test: Raw, source: Source, training: Layout, classes: NDArray[Any], labels: Labelling, scaling: Scaling
) -> tuple[Dataset, list[str]]:
    """Its examples, labelled and scaled as the training rows with these `classes` are, and what to warn of."""
    name = f"{source.caption}'s test data" if source.test is True else source.test
    spelt = match_final_points(test.classes, classes)[0]
    if isinstance(labels, Classes):
        if test.layout.several_labels:
            raise explain_several_labels(source.test, test.layout, "Give each row one class.")
        data = Dataset.labelled(test, scaling, labels, spelt=spelt)
        if data.y.max() < 0:
            raise UserError(
                f"{source.test} has the label {format_labels(spelt)}, but the training data has "
                f"{format_labels(labels.labels)}. Label both alike."
            )
        doubts = _check_test_classes(data)
    else:
        positive, doubts = _label_test_rows(replace(test, classes=spelt), labels, source, training)
        data = Dataset(test, scaling, positive)
    return data, [f"{name}: {each}" for each in [*find_reading_warnings(test), *doubts]]


def report_labels(name: str, labels: Labelling) -> None:
    """Log what became of the labels of the data called `name`."""
    if isinstance(labels, Classes):
        log.info("%s: %d classes: %s", name, len(labels.labels), format_labels(labels.labels, most=12))
    elif labels:
        log.info("%s: label %s is positive, %s negative", name, *map(format_labels, labels))


def choose_rows(raw: Raw, source: Source) -> tuple[Mask, Mask]:
    """The rows to train on, and those that are held out."""
    held_out = _hold_out(raw, source)
    kept = raw.rows_kept(source.empty_rows) & ~held_out
    if not raw.norms[kept].any():
        raise UserError(f"{source.caption}: dataset.test={source.test} leaves nothing to train on. Lower it.")
    return kept, held_out


def warn(warnings: Iterable[str]) -> None:
    """Log each as a warning."""
    for warning in warnings:
        log.warning("Warning: %s", warning)


def choose_labels(raw: Raw, rows: Mask, source: Source, *, classification: bool, multiclass: bool = False) -> Labelling:
    """The two sides of these rows' labels, or their classes with `multiclass`, or None if they stay numbers."""
    classes = raw.classes[np.unique(raw.codes[rows])]
    if len(classes) == 1 < len(raw.classes) and not raw.layout.several_labels:
        if len(np.unique(raw.codes[raw.rows_kept(source.empty_rows)])) > 1:
            raise UserError(f"{source.caption}: dataset.test={source.test} leaves one class to train on. Lower it.")
        raise UserError(
            f"{source.caption}: one label is left once the all-zero rows are dropped. Set dataset.empty_rows=keep."
        )
    elsewhere = partial(suggest_label_column, raw)
    return split_labels(classes, raw.layout, source, elsewhere, classification=classification, multiclass=multiclass)


def split_labels(
    classes: NDArray[Any],
    layout: Layout,
    source: Source,
    elsewhere: Callable[[], str] = lambda: "If the labels are in another column, set dataset.label.",
    *,
    classification: bool,
    multiclass: bool = False,
) -> Labelling:
    """The same from the distinct labels. If their column was guessed, a refusal says where `elsewhere` they may be."""
    name = source.caption
    if multiclass:
        return _number_labels(classes, layout, source, elsewhere)
    if layout.several_labels:
        marks = match_several(classes, source.positive or ())
        if marks.all() or not marks.any():
            raise explain_several_labels(
                name, layout, "Set dataset.positive to a label that some rows have and others lack."
            )
        return Labels(classes[marks], classes[~marks])
    if layout.label_is_first and not classification:
        raise UserError(
            f"{name}: the first or the last column may be the target. "
            f"Set dataset.label={layout.key(layout.label or 0)} or dataset.label={layout.key(layout.columns[-1])}."
        )
    if source.targets == "raw" and not classification:
        if is_text(classes) or source.positive:
            raise UserError(f"{name}: dataset.targets=raw needs numbers as labels, and no dataset.positive.")
        if len(classes) > 1:
            return None
    if layout.label is None:
        return split_classes(classes, source.positive, classification, name)
    first_check = elsewhere() if layout.label_guessed and len(classes) != 2 else ""
    return split_classes(
        classes, source.positive, classification, f"{name}: {layout.called(layout.label)}", first_check
    )


def explain_several_labels(name: object, layout: Layout, remedy: str) -> UserError:
    """The error for the data called `name`, in which a row has several labels."""
    return UserError(f"{name}, {layout.several_labels}. {remedy} If the comma marks decimals, write a point.")


def _number_labels(classes: NDArray[Any], layout: Layout, source: Source, elsewhere: Callable[[], str]) -> Classes:
    name = source.caption
    if layout.several_labels:
        raise explain_several_labels(name, layout, "Fit each label in turn, with loss=logistic and dataset.positive.")
    if source.positive is not None:
        raise UserError(
            f"{name}: dataset.positive makes two sides of the labels, and this loss gives each label a class. "
            "Leave it out, or use loss=logistic."
        )
    if layout.label is not None:
        name += f": {layout.called(layout.label)}"
    doubt = elsewhere() if layout.label_guessed else ""
    return number_classes(classes, layout.features, name, doubt)


def _check_test_classes(test: Dataset) -> list[str]:
    """A warning if some test rows are in none of many classes."""
    if test.classes is None or test.y.min() >= 0:
        return []
    rows = test.rows[test.y < 0]
    strange = test.raw.classes[np.unique(test.raw.codes[rows])]
    return [
        f"no training row has the label {format_labels(strange)}, so {len(rows):,} of {test.n:,} test rows "
        "count as wrong. Check that all rows are labelled alike."
    ]


def _hold_out(raw: Raw, source: Source) -> Mask:
    """The share of the rows that `dataset.test` asks for, taken evenly from each class or range of the labels."""
    n, held_out = len(raw.codes), np.zeros(len(raw.codes), np.bool_)
    if isinstance(source.test, float):
        count = round(source.test * n)
        if not count:
            raise UserError(f"{source.caption}: dataset.test={source.test} of {n:,} rows is no row. Raise it.")
        shuffled = np.random.RandomState(source.seed % 2**32).permutation(n)  # the same in every NumPy
        by_label = shuffled[np.argsort(raw.codes[shuffled], kind="stable")] if len(raw.classes) <= 10 else shuffled
        held_out[by_label[(2 * np.arange(count) + 1) * n // (2 * count)]] = True
    return held_out


def _label_test_rows(
    test: Raw, labels: Labels | None, source: Source, training: Layout
) -> tuple[Mask | None, list[str]]:
    """Which of the test file's labels are positive, and what to warn of."""
    if labels is None:
        if is_text(test.classes):
            raise UserError(
                f"{source.test}: its labels are text ({format_labels(test.classes)}). Give numbers, as in training."
            )
        return None, []
    if source.positive and (training.several_labels or test.layout.several_labels):
        return match_several(test.classes, source.positive), []
    strange, known = test.classes[~labels.knows(test.classes)], np.concatenate(labels)
    if not len(strange):
        return labels.among(test.classes), []
    # Only among many classes is it likely that the training rows just happen to lack one.
    if len(known) == 2 or len(strange) == len(test.classes) or match_spellings(strange, known).any():
        raise UserError(
            f"{source.test} has the label {format_labels(strange)}, but the training data has "
            f"{format_labels(labels.positive)} against {format_labels(labels.negative)}. Label both alike."
        )
    doubt = f"no training row has the label {format_labels(strange)}, which counts as negative."
    return labels.among(test.classes), [f"{doubt} Check that both label alike."]

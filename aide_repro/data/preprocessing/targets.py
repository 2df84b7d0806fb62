"""From the labels of a file to the targets of a loss."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Indices, Mask
from aide_repro.data.layout import fold_spelling
from aide_repro.data.raw import MAX_CLASSES, MAX_FEATURES, as_text
from aide_repro.errors import UserError

# Hydra turns true and false, and YAML yes and no as well, into booleans before they get here.
_SPELLINGS = {True: ("true", "yes", "on"), False: ("false", "no", "off")}


class Labels(NamedTuple):
    """The labels that become +1, and those that become -1."""

    positive: NDArray[Any]
    negative: NDArray[Any]

    def among(self, classes: NDArray[Any]) -> Mask:
        """Which of these are positive."""
        return _is_in(classes, self.positive)

    def knows(self, classes: NDArray[Any]) -> Mask:
        """Which of these are on either side."""
        return _is_in(classes, np.concatenate(self))


class Classes(NamedTuple):
    """The labels of a loss on many classes. Each becomes its position among them, from 0."""

    labels: NDArray[Any]  # those of the training rows, sorted

    def numbers(self, found: NDArray[Any]) -> Indices:
        """The class of each of these labels, or -1 for one that is no class."""
        known = self.labels
        if is_text(found) != is_text(known):
            found = as_text(found)
            known = as_text(known)
        number_of = {label: number for number, label in enumerate(known.tolist())}
        return np.array([number_of.get(label, -1) for label in found.tolist()], np.int64)


Labelling = Labels | Classes | None  # how labels become targets; with None they stay the numbers they are


def number_classes(labels: NDArray[Any], features: int, name: str, doubt: str = "") -> Classes:
    """A class for each of the distinct labels of data with so many `features`. The rest is as in `split_classes`."""
    if len(labels) == 1:
        raise _refusal(name, f"every row has the label {format_labels(labels)}", doubt, "Two classes are needed.")
    if len(fractions := _find_fractions(labels)):
        problem = f"labels such as {format_labels(fractions[:3])} are real numbers, not classes"
        raise _refusal(name, problem, doubt, "Use loss=squared for regression, or label with whole numbers or text.")
    if len(labels) > MAX_CLASSES:
        problem = f"there are {len(labels):,} different labels, past the limit of {MAX_CLASSES:,} classes"
        raise _refusal(name, problem, doubt, "Merge the rare ones, or use loss=squared if they are quantities.")
    if features * len(labels) > MAX_FEATURES:
        problem = (
            f"{features:,} features for each of {len(labels):,} classes pass the limit of {MAX_FEATURES:,} weights"
        )
        raise _refusal(name, problem, doubt, "Leave out features, or merge classes.")
    return Classes(labels)


def may_be_classes(labels: NDArray[Any]) -> bool:
    """Whether these distinct labels are text or whole numbers, and few enough to be a class each."""
    return len(labels) <= MAX_CLASSES and not len(_find_fractions(labels))


def split_classes(
    classes: NDArray[Any], wanted: Sequence[str | float] | None, classification: bool, name: str, doubt: str = ""
) -> Labels | None:
    """Split the distinct labels in two, or return None if they stay numbers.

    `wanted` is dataset.positive. A refusal starts with the data's `name`, and has the `doubt` before any advice.
    """

    def refusal(problem: str, remedy: str) -> UserError:
        return _refusal(name, problem, doubt, remedy)

    if len(classes) == 1:
        raise refusal(f"every row has the label {format_labels(classes)}", "Two classes are needed.")
    if wanted is not None:
        matches = [_matches(classes, label) for label in wanted]
        for label, marks in zip(wanted, matches, strict=True):
            if not marks.any():
                raise refusal(
                    f"no row has the label {label!r}", f"Take dataset.positive from {format_labels(classes)}."
                )
        marks = np.any(matches, axis=0)
        if marks.all():
            raise refusal("dataset.positive names every label", "Leave one for the negative class.")
    elif len(classes) == 2:
        marks = np.arange(2) == np.argsort(_sort_keys(classes), kind="stable")[-1]
    elif classification or is_text(classes):
        remedies = [f"pick the positive ones, as in dataset.positive={format_labels(classes[-1:])}"]
        if may_be_classes(classes):
            remedies.insert(0, "use loss=softmax")
        if not is_text(classes):
            remedies.append("use loss=squared for regression")
        remedy = ("else " if doubt else "") + ", or ".join(remedies)
        problem = f"there are {len(classes):,} different labels ({format_labels(classes)}), not two"
        raise refusal(problem, f"{remedy[0].upper()}{remedy[1:]}.")
    else:
        return None
    return Labels(classes[marks], classes[~marks])


def match_several(classes: NDArray[Any], wanted: Sequence[str | float]) -> Mask:
    """For labels that list several, as 1,3 does: which of them hold one that is wanted."""
    names = {label if isinstance(label, str) else f"{label:.15g}" for label in wanted}
    return np.array([not names.isdisjoint(each.split(",")) for each in as_text(classes).tolist()])


def match_spellings(classes: NDArray[Any], others: NDArray[Any]) -> Mask:
    """Which of these differ from one of the others only in their spelling, such as in letter case."""
    folded = [[fold_spelling(label) for label in as_text(each).tolist()] for each in (classes, others)]
    return np.isin(folded[0], folded[1])


def group_spellings(classes: NDArray[Any]) -> list[NDArray[Any]]:
    """The groups of two or more among these distinct labels that differ only in their spelling."""
    groups: dict[str, list[str]] = {}
    for label in classes.tolist() if is_text(classes) else ():
        groups.setdefault(fold_spelling(label), []).append(label)
    return [np.array(group) for group in groups.values() if len(group) > 1]


def match_final_points(classes: NDArray[Any], known: NDArray[Any]) -> tuple[NDArray[Any], list[str]]:
    """A test file's labels, respelt where only a final point sets one apart from a `known` label, and notes on that."""
    if not is_text(classes) or not is_text(known):
        return classes, []
    spelling = {label.removesuffix("."): label for label in known.tolist()}
    found = {
        label: spelling.get(label.removesuffix("."), label) for label in classes[~np.isin(classes, known)].tolist()
    }
    notes = [f"read the label {old!r} as {new!r}, as in training" for old, new in found.items() if old != new]
    return np.array([found.get(label, label) for label in classes.tolist()]), notes


def is_text(labels: NDArray[Any]) -> bool:
    """Whether the labels are text, and not numbers."""
    return labels.dtype.kind == "U"


def format_labels(labels: NDArray[Any], most: int = 8) -> str:
    """The first few labels, as a message lists them."""
    shown = [repr(label) if is_text(labels) else f"{label:.15g}" for label in labels[:most].tolist()]
    return ", ".join(shown) + (", ..." if len(labels) > most else "")


def _refusal(name: str, problem: str, doubt: str, remedy: str) -> UserError:
    return UserError(" ".join(filter(None, [f"{name}: {problem}.", doubt, remedy])))


def _find_fractions(labels: NDArray[Any]) -> NDArray[Any]:
    return labels[:0] if is_text(labels) else labels[labels % 1 != 0]


def _sort_keys(classes: NDArray[Any]) -> NDArray[Any]:
    """Numbers go by their size even if they are stored as text, so '10' is over '9'. Words go by the alphabet."""
    try:
        return classes.astype(np.float64)
    except ValueError:
        return np.char.lower(classes)


def _is_in(classes: NDArray[Any], others: NDArray[Any]) -> Mask:
    """One file may have only the numbers among labels that another has as text."""
    if is_text(classes) != is_text(others):
        classes, others = as_text(classes), as_text(others)
    return np.isin(classes, others)


def _matches(classes: NDArray[Any], label: str | float) -> Mask:
    if is_text(classes):
        return np.isin(np.char.lower(classes), _SPELLINGS[label]) if isinstance(label, bool) else classes == str(label)
    try:
        return classes == float(label)
    except ValueError:
        return np.zeros(len(classes), np.bool_)

"""From the labels of a file to the targets of a loss."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Mask
from aide_repro.data.layout import fold_spelling
from aide_repro.data.raw import as_text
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


def split_classes(
    classes: NDArray[Any], wanted: Sequence[str | float] | None, classification: bool, name: str, doubt: str = ""
) -> Labels | None:
    """Split the distinct labels in two, or return None if they stay numbers.

    `wanted` is dataset.positive. A refusal starts with the data's `name`, and has the `doubt` before any advice.
    """

    def refusal(problem: str, remedy: str) -> UserError:
        return UserError(" ".join(filter(None, [f"{name}: {problem}.", doubt, remedy])))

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
        regression = "" if is_text(classes) else ", or use loss=squared for regression"
        raise refusal(
            f"there are {len(classes):,} different labels ({format_labels(classes)}), not two",
            f"{'Else pick' if doubt else 'Pick'} the positive ones, as in "
            f"dataset.positive={format_labels(classes[-1:])}{regression}.",
        )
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

"""From the labels of a file to the targets of a loss."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aide_repro.errors import UserError

# Hydra turns true and false, and YAML yes and no as well, into booleans before they get here.
_SPELLINGS = {True: ("true", "yes", "on"), False: ("false", "no", "off")}


def positive_classes(
    classes: NDArray[Any], wanted: Sequence[str | float] | None, classification: bool, name: str
) -> NDArray[np.bool_] | None:
    """Mark the distinct labels that become +1, the rest being -1. None if they stay the numbers they are."""
    if len(classes) == 1:
        raise UserError(f"{name}: every row has the label {listing(classes)}. Two classes are needed.")
    if wanted is not None:
        marks = np.any([_matches(classes, label, name) for label in wanted], axis=0)
        if marks.all():
            raise UserError(f"{name}: dataset.positive names every label. Leave one for the negative class.")
        return marks
    if len(classes) == 2:
        order = np.char.lower(classes) if is_text(classes) else classes
        return np.arange(2) == np.argsort(order, kind="stable")[-1]  # 1 over 0, yes over no, true over False
    if classification or is_text(classes):
        regression = "" if is_text(classes) else ", or use loss=squared for regression"
        raise UserError(
            f"{name}: there are {len(classes):,} different labels ({listing(classes)}), not two. "
            f"Pick the positive ones, as in dataset.positive={listing(classes[-1:])}{regression}."
        )
    return None


def is_text(labels: NDArray[Any]) -> bool:
    return labels.dtype.kind == "U"


def listing(labels: NDArray[Any], most: int = 8) -> str:
    shown = [repr(label) if is_text(labels) else f"{label:.15g}" for label in labels[:most].tolist()]
    return ", ".join(shown) + (", ..." if len(labels) > most else "")


def _matches(classes: NDArray[Any], label: str | float, name: str) -> NDArray[np.bool_]:
    if not is_text(classes):
        try:
            marks = classes == float(label)
        except ValueError:
            marks = np.zeros(len(classes), np.bool_)
    elif isinstance(label, bool):
        marks = np.isin(np.char.lower(classes), _SPELLINGS[label])
    else:
        marks = classes == str(label)
    if not marks.any():
        raise UserError(f"{name}: no row has the label {label!r}. Take dataset.positive from {listing(classes)}.")
    return marks

"""The arrays that each MPI rank has passed to `solve`."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aide_repro.data.in_memory import Columns, choose_array_labels, gather_labelled, labels_as_given
from aide_repro.data.raw import Raw
from aide_repro.data.split.split_dataset import Ask, Outline, SplitDataset, joined_classes
from aide_repro.errors import UserError


@dataclass(frozen=True)
class _Arrays:
    X: Any
    y: Any

    @cached_property
    def raw(self) -> Raw:
        return gather_labelled(self.X, self.y, allow_zero=True)


_own: ContextVar[_Arrays] = ContextVar("own")


@contextmanager
def holding(X: Any, y: Any) -> Iterator[None]:
    """Inside, these are this rank's own arrays."""
    token = _own.set(_Arrays(X, y))
    try:
        yield
    finally:
        _own.reset(token)


def join_ranks(ask: Ask, *, classification: bool, multiclass: bool = False) -> tuple[SplitDataset, NDArray[Any] | None]:
    """As `from_arrays` would give for all the ranks' rows, and the classes' labels as they were given, in order."""
    outlines, columns = map(list, zip(*ask(partial(_outline, classification or multiclass)), strict=True))
    for rank, own in enumerate(columns):
        if own.count != columns[0].count:
            raise UserError(
                f"X has {own.count:,} columns on rank {rank}, and {columns[0].count:,} on rank 0. Give all the same "
                "columns, or let each read its own file with `aide-repro run partition=files`."
            )
        if own.names and columns[0].names and own.names != columns[0].names:
            raise UserError(f"X has other columns on rank {rank} than on rank 0. Name and order them alike.")
    data = SplitDataset.joining(_read, outlines, "keep")
    classes = joined_classes(outlines)
    labels = choose_array_labels(classes, data.layout, classification=classification, multiclass=multiclass)
    data = replace(data, labels=labels).with_targets(ask)
    if not labels:
        return data, None
    found = ask(partial(_labels_as_given, data))
    given = {target: label for own in found for target, label in own.items()}
    return data, np.concatenate([given[target] for target in sorted(given)])


def ranks_with_other_data(ask: Ask) -> list[int]:
    """Those whose arrays differ from rank 0's. One that passed None has no data, and does not count."""
    first, *others = ask(_fingerprint)
    return [rank for rank, own in enumerate(others, start=1) if own not in (None, first)]


def _read(_rank: int) -> Raw:
    return _own.get().raw


def _outline(classification: bool, _rank: int) -> tuple[Outline, Columns]:
    own = _own.get()
    return Outline.of(own.raw, "keep", classification), Columns.of(own.X, own.raw.layout.width)


def _labels_as_given(data: SplitDataset, rank: int) -> dict[float, NDArray[Any]]:
    return labels_as_given(_own.get().y, data.node(rank).y)


def _fingerprint(_rank: int) -> str | None:
    own, running = _own.get(), hashlib.sha256()
    if own.X is None:
        return None
    with suppress(UserError):  # what cannot be read differs from rank 0's data, which could be
        raw = gather_labelled(own.X, own.y, allow_zero=True)
        for array in (raw.indptr, raw.indices, raw.values, raw.columns, raw.classes, raw.codes):
            running.update(array.data)
    return running.hexdigest()

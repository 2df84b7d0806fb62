"""Which of a file's columns hold the labels, which the features, and which are left out.

Without `dataset.label`, the labels are in the column named `label`, `labels`, `target`, `class` or `y`, or else in
the last. But if no column has such a name and the first has at most two values, they may be in the first. That
column is taken, with a warning, when the loss is for classes and the last column holds numbers other than single
digits. Otherwise you are asked to set `dataset.label`.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from difflib import get_close_matches
from itertools import takewhile
from pathlib import Path

from aide_repro.data.layout import Layout, quote_cell
from aide_repro.data.source import Dialect
from aide_repro.data.tables.cells import MISSING, looks_numeric
from aide_repro.errors import UserError, unknown

LABEL_NAMES = {"label", "labels", "target", "class", "y"}
_ROW_NAMES = re.compile(r"|Unnamed: 0")  # as pandas and R head them

Sample = Callable[[int], list[str]]  # a column's first cells


class WhichLabel(UserError):
    """Either of two columns may hold the labels."""

    last = 0  # the later one


def assign_roles(path: Path, dialect: Dialect, layout: Layout, sample: Sample, index: Sequence[object] = ()) -> None:
    """Enter in the `layout` which columns hold the labels, the clients and the features.

    It must have its header and width already. `sample` gives a column's first cells, and `index` names the columns that
    hold row names.
    """
    if dialect.like:
        _assign_alike(path, dialect.like, layout)
        return
    layout.dropped = find_dropped(path, dialect, layout)
    label = None if dialect.label is None else find_column(path, "label", dialect.label, layout)
    layout.clients = None if dialect.clients is None else find_column(path, "clients", dialect.clients, layout)
    if layout.clients is not None:
        has_a_labels_name = layout.header and layout.header[layout.clients].lower() in LABEL_NAMES
        if layout.clients == label or (label is None and has_a_labels_name):
            raise UserError(
                f"{path}: {layout.called(layout.clients)} holds the labels. "
                "To split by them, use partition=label; else set dataset.label to another column."
            )
    unnamed = len(list(takewhile(_ROW_NAMES.fullmatch, layout.header[:-2])))
    skipped = {column for column, name in enumerate(layout.header) if column < unnamed or name in index}
    skipped -= {label, layout.clients}
    layout.notes += [f"skipped {layout.called(column)} as row names" for column in sorted(skipped)]
    skipped.update(layout.dropped)
    free = [column for column in range(layout.width) if column not in skipped and column != layout.clients]
    if len(free) < 2 and label not in layout.dropped:
        raise UserError(f"{path}: a column of labels and one of features are needed. Check the file and dataset.drop.")
    if label is None and (label := _find_named_label(path, free, layout)) is None:
        label, layout.label_guessed = _guess_label(path, free[0], free[-1], sample, layout), True
    keep_features(path, label, free, layout)


def keep_features(path: Path, label: int | None, free: list[int], layout: Layout) -> None:
    """Of the `free` columns, all but the labels' are features."""
    if label is not None and label in layout.dropped:
        raise UserError(f"{path}: {layout.called(label)} holds the labels. Take it out of dataset.drop.")
    layout.label, layout.columns = label, [column for column in free if column != label]
    layout.features = len(layout.columns)
    if not layout.columns:
        raise UserError(f"{path}: no column is left for the features. Check the file and dataset.drop.")
    if label is not None:
        layout.notes.append(f"the labels are in {layout.called(label)}")


def find_dropped(path: Path, dialect: Dialect, layout: Layout) -> list[int]:
    """The columns that dataset.drop names."""
    return sorted({find_column(path, "drop", wanted, layout) for wanted in dialect.drop})


def find_column(path: Path, setting: str, wanted: str | int, layout: Layout) -> int:
    """The column that a setting names or numbers."""
    if isinstance(wanted, int):
        if -layout.width <= wanted < layout.width:
            return wanted % layout.width
        if str(wanted) not in layout.header:  # a year, perhaps
            raise UserError(
                f"{path} has no column {wanted}. Set dataset.{setting} from 0 to {layout.width - 1}, or -1."
            )
    if not layout.header:
        raise UserError(
            f"{path} has no header to find {quote_cell(str(wanted))} in. Set dataset.{setting} to a position."
        )
    found = [column for column, name in enumerate(layout.header) if name == str(wanted).strip()]
    if not found and str(wanted).removeprefix("#").strip() == layout.header[0]:  # the header was read as a comment
        return 0
    if len(found) > 1:
        raise UserError(
            f"{path}: columns {found[0]} and {found[1]} have one name. Set dataset.{setting} to a position."
        )
    if not found:
        nearest = get_close_matches(str(wanted), layout.header, n=12, cutoff=0)  # a header may have thousands
        raise UserError(f"{path}: {unknown(f'dataset.{setting}', wanted, [' '.join(n.split()) for n in nearest])}")
    return found[0]


def _find_named_label(path: Path, free: list[int], layout: Layout) -> int | None:
    names = {column: layout.header[column].lower() for column in free} if layout.header else {}
    named = [column for column, name in names.items() if name in LABEL_NAMES]
    if len(named) == 2 and "x" in names.values():  # then y is a coordinate
        named = [column for column in named if names[column] != "y"]
    if len(named) > 1:
        raise _ask_which_label(path, named[0], named[-1], layout)
    return named[0] if named else None


def _guess_label(path: Path, first: int, last: int, sample: Sample, layout: Layout) -> int:
    starts, ends = ({cell for cell in sample(column) if not MISSING.fullmatch(cell)} for column in (first, last))
    if len(starts) > 2 or not any(map(looks_numeric, ends)):
        return last
    if len(ends) > 2 and not all(re.fullmatch(r"[-+]?\d(\.0*)?", cell) for cell in ends):  # no classes
        return first
    raise _ask_which_label(path, first, last, layout)


def _ask_which_label(path: Path, one: int, other: int, layout: Layout) -> UserError:
    error = WhichLabel(
        f"{path}: the labels may be in {layout.called(one)} or {layout.called(other).removeprefix('column ')}. "
        f"Choose with dataset.label={layout.key(one)} or dataset.label={layout.key(other)}."
    )
    error.last = other
    return error


def _assign_alike(path: Path, like: Layout, layout: Layout) -> None:
    """The training file's columns: by name where both files have names, else by position."""
    assert like.label is not None
    wanted = [*dict.fromkeys(like.columns), like.label]
    if like.header and layout.header and like.header != layout.header:
        fold = str.casefold if len({*map(str.casefold, like.header)}) == len({*like.header}) else str
        ours, theirs = ([*map(fold, each.header)] for each in (layout, like))
        counts, places = Counter(ours) | Counter(theirs), {name: column for column, name in enumerate(ours)}
        for column in wanted:
            if theirs[column] not in places or counts[theirs[column]] > 1:
                raise UserError(f"{path} needs one {like.called(column)}, as the training file has. Name both alike.")
        wanted = [places[theirs[column]] for column in wanted]
    else:
        check_width(path, like, layout)
    keep_features(path, wanted[-1], wanted, layout)


def check_width(path: Path, like: Layout | None, layout: Layout) -> None:
    """Refuse a test file with another number of columns than the training file that it is read `like`."""
    if like and layout.width != like.width:
        raise UserError(
            f"{path} has {layout.width:,} columns, and the training file {like.width:,}. Give both the same columns."
        )

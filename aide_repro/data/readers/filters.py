"""Leaving out features and rows, on their way from any reader."""

from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from aide_repro.data.layout import Layout
from aide_repro.data.raw import RowBlock
from aide_repro.data.source import Dialect
from aide_repro.errors import UserError

MEND_GAP = "Fill it in, or leave such rows out with dataset.missing=drop."
NO_SUCH_GAP = "no number or label is one of dataset.gaps. Check how the file spells them."


def drop_features(name: object, blocks: Iterable[RowBlock], dialect: Dialect, layout: Layout) -> Iterator[RowBlock]:
    """The blocks without the features in dataset.drop, or outside the training file's, for data without columns.

    A dropped feature keeps its place, so that the others keep their numbers.
    """
    layout.dropped = sorted({index for index in dialect.drop if isinstance(index, int)})
    if len(layout.dropped) < len(set(dialect.drop)):
        raise UserError(f"{name} has no names for its features. Set dataset.drop to their indices.")
    like = dialect.like if dialect.like and dialect.like.features else None  # a node's file has its width left open
    for block in blocks:
        if like:
            block = block.entries(
                (block.indices >= like.index_base) & (block.indices < like.index_base + like.features)
            )
        yield block.entries(~np.isin(block.indices, layout.dropped)) if layout.dropped else block

    first, last = layout.index_base, layout.index_base + layout.features - 1
    if like:
        if first < like.index_base:
            layout.warnings.append(
                "index 0 was ignored, since the training file has none. Check that both count from the same index."
            )
        if last >= like.index_base + like.features:
            layout.notes.append(f"ignored the features past {like.index_base + like.features - 1}, the training's last")
        layout.index_base, layout.features = like.index_base, like.features
    elif not dialect.like:
        check_dropped(name, layout)


def check_dropped(name: object, layout: Layout) -> None:
    """Refuse a dataset.drop that names an index beyond those of the data called `name`."""
    first, last = layout.index_base, layout.index_base + layout.features - 1
    if outside := [index for index in layout.dropped if not first <= index <= last]:
        raise UserError(f"{name} has no feature {outside[0]}. Take dataset.drop from its indices, {first} to {last}.")


def drop_incomplete_rows(
    name: object, blocks: Iterable[RowBlock], dialect: Dialect, layout: Layout
) -> Iterator[RowBlock]:
    """Without the rows that have a gap: a value that is not finite or is in dataset.gaps, or no label or client."""
    gaps: Counter[int] = Counter()
    kept = 0
    for block in blocks:
        # A table's reader has marked its own gaps, and the 1 of a category is none.
        marked = np.asarray if layout.parts else dialect.gaps.marked
        missing = ~np.isfinite(marked(block.values))
        whole = block.labels != "" if block.labels.dtype.kind == "U" else np.isfinite(marked(block.labels))
        whole[np.repeat(np.arange(len(whole)), block.lengths)[missing]] = False
        if block.clients is not None:
            whole &= block.clients >= 0
        if dialect.missing == "refuse" and not whole.all():
            raise UserError(f"{name}: row {kept + whole.argmin() + 1} has a gap. {MEND_GAP}")
        gaps.update(block.indices[missing].tolist())
        layout.incomplete += int(np.sum(~whole))
        kept += int(np.sum(whole))
        yield block.rows(whole)
    if dialect.gaps and not layout.incomplete and not dialect.like:
        layout.warnings.append(NO_SUCH_GAP)
    if gaps:
        layout.gappiest = layout.column(gaps.most_common(1)[0][0] - layout.index_base)
    if not kept and layout.gappiest is not None:
        raise UserError(
            f"{name}: every row misses a value, most often in {layout.called(layout.gappiest)}. "
            f"Leave that out with {layout.dropping([layout.gappiest])}."
        )

"""Tables that are split over the nodes: which columns hold categories, and which categories there are in all."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial, reduce
from itertools import islice

from aide_repro.data.layout import Layout
from aide_repro.data.source import Source
from aide_repro.data.split.split_dataset import Ask
from aide_repro.data.tables.batches import Table
from aide_repro.data.tables.column_types import ColumnSummary, is_categorical, summarise_columns
from aide_repro.data.tables.features import enter_parts, note_categories
from aide_repro.errors import UserError


def agree_on_features(ask: Ask, open_table: Callable[..., Table], like: Layout, source: Source) -> None:
    """Complete node 0's layout, `like`, with the features that the joined table would have."""
    dialect = source.dialect

    def glance(node: int) -> tuple[str | None, list[ColumnSummary]]:
        """At the first rows, of which it tells no cell."""
        table = open_table(node, layout=(own := Layout()))
        with closing(table.batches()) as batches:
            summaries = summarise_columns(islice(batches, 1), own.columns, table, dialect)
        return own.decimal, [replace(each.without_places(), cells=set()) for each in summaries.values()]

    def read_through(positions: list[int], node: int) -> list[ColumnSummary]:
        table = open_table(node, layout=(own := Layout()))
        columns = [own.columns[position] for position in positions]
        summaries = summarise_columns(table.batches(), columns, table, dialect, may_have_words=True)
        return [each.without_places() for each in summaries.values()]

    marks, glances = zip(*ask(glance), strict=True)
    if {"point", "comma"} <= {*marks}:
        raise UserError(
            f"{source.caption}: node {marks.index('point')}'s file has decimal points, and node "
            f"{marks.index('comma')}'s decimal commas. Write all alike, or set dataset.decimal if one marks thousands."
        )
    by_column = list(zip(*glances, strict=True))
    if unsure := [position for position, seen in enumerate(by_column) if any(each.is_unsure for each in seen)]:
        for position, seen in zip(unsure, zip(*ask(partial(read_through, unsure)), strict=True), strict=True):
            by_column[position] = seen
    joined = {column: reduce(ColumnSummary.merged, seen) for column, seen in zip(like.columns, by_column, strict=True)}
    parts = {column: summary.parts for column, summary in joined.items()}
    mostly_text = [column for column, each in joined.items() if 2 * each.words > each.rows - each.gaps]
    if unread := [column for column in mostly_text if not is_categorical(parts[column])]:
        raise UserError(
            f"{source.caption}: {like.called(unread[0])} has text, and is no column of a few categories. "
            f"Set {like.dropping(unread)}."
        )
    like.decimal, like.warnings = next(filter(None, marks), None), []  # node 0 gives its own warnings when it reads
    note_categories(parts, like)
    enter_parts(parts, like)

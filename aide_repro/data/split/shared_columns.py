"""Tables that are split over the nodes: which columns hold categories, and which categories there are in all."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from functools import partial, reduce
from itertools import islice

from aide_repro.data.layout import Layout
from aide_repro.data.source import Source
from aide_repro.data.split.headings import contrast, group_files
from aide_repro.data.split.listing import name_files
from aide_repro.data.split.split_dataset import Ask
from aide_repro.data.tables.batches import Table
from aide_repro.data.tables.column_types import ColumnSummary, is_categorical, summarise_columns
from aide_repro.data.tables.features import enter_parts, note_categories
from aide_repro.errors import UserError


def agree_on_features(
    ask: Ask, open_table: Callable[..., Table], like: Layout, source: Source, paths: list[str]
) -> None:
    """Give `like`, the layout of the files at these `paths`, the features that the joined table would have."""
    dialect = source.dialect

    def glance(node: int) -> tuple[str | None, list[ColumnSummary]]:
        """At the first rows, of which it tells no cell."""
        table = open_table(node, layout=(own := Layout()))
        with closing(table.batches()) as batches:
            summaries = summarise_columns(islice(batches, 1), own.columns, table, dialect)
        return own.decimal, [_as_told(each, with_cells=False) for each in summaries.values()]

    def read_through(positions: list[int], node: int, *, with_cells: bool) -> list[ColumnSummary]:
        table = open_table(node, layout=(own := Layout()))
        columns = [own.columns[position] for position in positions]
        summaries = summarise_columns(table.batches(), columns, table, dialect, may_have_words=with_cells)
        return [_as_told(each, with_cells=with_cells) for each in summaries.values()]

    def look_again(positions: list[int], *, with_cells: bool) -> None:
        if positions:
            answers = ask(partial(read_through, positions, with_cells=with_cells))
            for position, seen in zip(positions, zip(*answers, strict=True), strict=True):
                by_column[position] = seen

    def columns_that(holds: Callable[[ColumnSummary], object]) -> list[int]:
        return [position for position, seen in enumerate(by_column) if any(map(holds, seen))]

    marks, glances = zip(*ask(glance), strict=True)
    notations = group_files((path, f"decimal {mark}s") for path, mark in zip(paths, marks, strict=True) if mark)
    if len(notations) > 1:
        raise UserError(
            f"{source.caption}: there are {contrast(notations)}. "
            "Write all alike, or set dataset.decimal if one marks thousands."
        )
    by_column = list(zip(*glances, strict=True))
    # The cells of a column are told only once some node has found text in it.
    look_again(columns_that(lambda each: each.gaps == each.rows), with_cells=False)
    look_again(columns_that(lambda each: each.words or each.declared), with_cells=True)
    joined = {column: reduce(ColumnSummary.merged, seen) for column, seen in zip(like.columns, by_column, strict=True)}
    parts = {column: summary.parts for column, summary in joined.items()}
    mostly_text = [column for column, each in joined.items() if 2 * each.words > each.rows - each.gaps]
    if unread := [column for column in mostly_text if not is_categorical(parts[column])]:
        seen = by_column[like.columns.index(unread[0])]
        having = name_files(path for path, each in zip(paths, seen, strict=True) if each.words)
        raise UserError(
            f"{source.caption}: {like.called(unread[0])} has text in {having}, and is no column of a few categories. "
            f"Set {like.dropping(unread)}."
        )
    like.decimal = next(filter(None, marks), None)
    note_categories(parts, like)
    enter_parts(parts, like)


def _as_told(summary: ColumnSummary, *, with_cells: bool) -> ColumnSummary:
    told = summary.without_places()
    return told if with_cells else replace(told, cells=set())

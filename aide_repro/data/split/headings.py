"""Which columns hold the labels and the features. Every site's file has an equal say, whatever their order."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import NamedTuple, TypeVar

from aide_repro.data.layout import Layout, format_list_setting, quote_cell
from aide_repro.data.raw import NoRows
from aide_repro.data.readers.formats import open_table
from aide_repro.data.source import Dialect
from aide_repro.data.split.listing import name_files
from aide_repro.data.tables.column_roles import LABEL_NAMES, WhichLabel
from aide_repro.errors import UserError, unknown

Kind = TypeVar("Kind", bound=Hashable)


class Heading(NamedTuple):
    """What a site's file says of its columns, when it is read on its own."""

    path: str
    layout: Layout  # for LIBSVM text it has no width
    doubt: str = ""  # the error to give if no other site can tell where the labels are

    @classmethod
    def read(cls, path: str, place: Path, dialect: Dialect) -> "Heading":
        """Of the file at this `place`. Only some sites need have a column that dataset.drop names."""
        layout, error = _try_to_open(place, dialect)
        if error and layout.header:
            dialect = _respell(dialect, layout.header)
            layout, error = _try_to_open(place, dialect)
        doubt = ""
        if isinstance(error, WhichLabel):
            doubt = str(error)
            layout, error = _try_to_open(place, replace(dialect, label=error.last))
        elif error and layout.width and not layout.header:  # the settings may give names from another site's header
            doubt = str(error)
            layout, error = _try_to_open(place, replace(dialect, label=-1, drop=()))
        if isinstance(error, NoRows):
            raise UserError(f"{error} To leave out the files without rows, name them all with a * in dataset.path.")
        if error and not layout.columns:  # any later doubt is about numbers, which the other sites may settle
            raise error
        _check_folder_cells(path, layout, dialect)
        return cls(path, layout, doubt)

    def names(self, columns: Iterable[int | None]) -> list[str]:
        """Those of these columns, in lower case unless only their case tells two apart."""
        header = self.layout.header
        folded = [name.casefold() for name in header]
        names = folded if len({*folded}) == len({*header}) else header
        return [names[column] for column in columns if column is not None]

    @property
    def used(self) -> list[str]:
        """The names of the features and the labels, in the file's order."""
        assert self.layout.label is not None
        return self.names(sorted([*self.layout.columns, self.layout.label]))


def agree_on_headings(headings: list[Heading], dialect: Dialect) -> tuple[Layout, list[str]]:
    """The layout like which every file is read, and what to warn of. That of LIBSVM files leaves the width open."""
    kinds = group_files((each.path, "a table" if each.layout.width else "LIBSVM text") for each in headings)
    if len(kinds) > 1:
        raise UserError(f"The files are in different formats: {contrast(kinds)}. Save all alike.")
    if not headings[0].layout.width:
        return Layout("LIBSVM"), []

    named = [each for each in headings if each.layout.header]
    unnamed = [each for each in headings if not each.layout.header]
    warnings = [f"{each.path}: {warning}" for each in headings for warning in each.layout.warnings]
    if named:
        _check_names(named, dialect)
        _check_roles(named, dialect)
    if unnamed:
        _check_positions(named, unnamed)
    if named and unnamed:
        warnings.append(
            f"There is no header in {_name(unnamed)}, so the columns are taken to be in the order of {_name(named)}. "
            "If they are not, add a header."
        )
    like = replace(_choose_model(named or unnamed).layout, warnings=[])
    like.decimal = min({each.layout.decimal for each in headings if each.layout.decimal}, default=None)
    return like, warnings


def group_files(pairs: Iterable[tuple[str, Kind]]) -> dict[Kind, list[str]]:
    """From each file and its kind, the files of each kind. The commonest kind comes first."""
    groups: dict[Kind, list[str]] = {}
    for path, kind in sorted(pairs, key=lambda pair: pair[0]):
        groups.setdefault(kind, []).append(path)
    return dict(sorted(groups.items(), key=lambda group: -len(group[1])))


def contrast(groups: dict[Kind, list[str]]) -> str:
    """Such as "3 in a.csv and b.csv; 4 in c.csv". Of many kinds, it has the commonest and the rarest."""
    told = [f"{kind} in {name_files(paths)}" for kind, paths in groups.items()]
    if len(told) > 4:
        told[2:-2] = ["..."]
    return "; ".join(told)


def _name(headings: Iterable[Heading]) -> str:
    return name_files(each.path for each in headings)


def _try_to_open(place: Path, dialect: Dialect) -> tuple[Layout, UserError | None]:
    """The layout, as far as it was filled in before any error."""
    layout = Layout()
    try:
        open_table(place, dialect, layout)
    except UserError as error:
        return layout, error
    return layout, None


def _respell(dialect: Dialect, header: list[str]) -> Dialect:
    """The settings with the names as this header spells them, and without those in dataset.drop that it lacks."""
    spelling = {name.casefold(): name for name in header}

    def respelt(wanted: str | int) -> str | int:
        if isinstance(wanted, int) or wanted.strip() in header:
            return wanted
        return spelling.get(wanted.strip().casefold(), wanted)

    def is_here(wanted: str | int) -> bool:
        return isinstance(wanted, int) or wanted.strip() in header or wanted.removeprefix("#").strip() in header

    label = None if dialect.label is None else respelt(dialect.label)
    return replace(dialect, label=label, drop=tuple(filter(is_here, map(respelt, dialect.drop))))


def _check_folder_cells(path: str, layout: Layout, dialect: Dialect) -> None:
    """Only Parquet's reader makes columns of the folders' names."""
    for name, _ in dialect.folder_cells if layout.width else ():
        if name in layout.header or name in dialect.drop:
            continue
        problem = f"the column {quote_cell(name)} is in the name of a folder, where only Parquet may have one"
        if name.lower() in LABEL_NAMES and layout.label_guessed:
            raise UserError(f"{path}: {problem}. Save the table as Parquet, or write the column into its files.")
        layout.notes.append(f"{problem}, and so is not read")


def _check_names(named: list[Heading], dialect: Dialect) -> None:
    """Every file must have every column that is not left out."""
    present = sorted({name for each in named for name in each.layout.header})
    for wanted in dialect.drop:
        if not _respell(replace(dialect, drop=(wanted,)), present).drop:
            raise unknown("dataset.drop", wanted, get_close_matches(str(wanted), present, n=12, cutoff=0))

    counts = Counter(name for each in named for name in {*each.used})
    odd = sorted(name for name, count in counts.items() if count < len(named))
    if not odd:
        return
    spelling = {
        name: given
        for each in sorted(named, key=lambda each: each.path)
        for name, given in zip(each.names(range(each.layout.width)), each.layout.header, strict=True)
    }
    problems = []
    for name in odd[:3]:
        having = [each for each in named if name in each.used]
        lacking = [each for each in named if name not in each.used]
        problems.append(f"column {quote_cell(spelling[name])} is in {_name(having)}, but not in {_name(lacking)}")
    if len(odd) > 3:
        problems.append(f"{len(odd) - 3:,} more columns differ")
    labels = {
        name
        for each in named
        if not each.layout.label_guessed and not each.doubt
        for name in each.names([each.layout.label])
    }
    remedy = "Give all the same columns, under the same names"
    if len(odd) == len(counts):
        remedy += ", or set dataset.header=false if they have no header"
    elif any(isinstance(wanted, int) for wanted in dialect.drop):
        remedy += ", and list names in dataset.drop, not positions"
    elif len(odd) <= 20 and labels.isdisjoint(odd):
        remedy += f", or set {format_list_setting('dataset.drop', [*dialect.drop, *map(spelling.__getitem__, odd)])}"
    raise UserError(f"The files disagree: {'; '.join(problems)}. {remedy}.")


def _check_roles(named: list[Heading], dialect: Dialect) -> None:
    """Where the columns are in different orders, a position or a guess may mean another column in each."""
    if len({tuple(each.used) for each in named}) == 1 and not isinstance(dialect.label, int):
        return
    labels = group_files((each.path, quote_cell(each.names([each.layout.label])[0])) for each in named)
    if len(labels) > 1:
        raise UserError(
            f"The files order their columns differently, so the labels would be {contrast(labels)}. "
            "Set dataset.label to their column's name."
        )


def _check_positions(named: list[Heading], unnamed: list[Heading]) -> None:
    """Without a header, columns go by their positions, which must then mean the same in every file."""
    widths = group_files((each.path, f"{each.layout.width:,} columns") for each in [*named, *unnamed])
    if len(widths) > 1:
        raise UserError(f"The files disagree: there are {contrast(widths)}. Give all the same columns, and a header.")
    orders = group_files((each.path, tuple(each.names(range(each.layout.width)))) for each in named)
    if len(orders) > 1:
        first, second = [name_files(paths) for paths in orders.values()][:2]
        raise UserError(
            f"There is no header in {_name(unnamed)}, and the columns are in one order in {first} and in another in "
            f"{second}. Give every file a header."
        )


def _choose_model(headings: list[Heading]) -> Heading:
    """A file with the commonest header, among those that can tell where the labels are."""
    sure = [each for each in headings if not each.doubt]
    if not sure:
        raise UserError(min(each.doubt for each in headings))
    # The first column is guessed only for having two values at most, and one site with more refutes that.
    sure = [each for each in sure if not each.layout.label_is_first] or sure
    counts = Counter(tuple(each.layout.header) for each in headings)

    def rank(heading: Heading) -> tuple[int, list[str], str, list[str]]:
        layout = heading.layout
        return -counts[tuple(layout.header)], layout.header, layout.format, layout.notes

    return min(sure, key=rank)

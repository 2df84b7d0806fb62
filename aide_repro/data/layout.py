"""What a reader understood of its input, and how messages refer to it.

Users' pickles name `Layout` by this module, so it stays here.
"""

import json
import re
import shlex
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

# A name that passes unchanged through the shell and Hydra.
_PLAIN = re.compile(r"(?!(true|false|null|inf|nan)$)[a-z_][\w.-]*", re.ASCII | re.IGNORECASE)
# The marks in names such as X_train, trainX, Xtr and train.X. They stand alone, or beside an X or a y.
ROLES = {
    kind: re.compile(rf"(?:(?<![a-z0-9])|(?<=^[xyab]))(?:{marks})(?=[xy]?(?![a-z])|data|label|feat)", re.IGNORECASE)
    for kind, marks in {
        "train": "training|train|trn|tr",
        "test": "testing|test|tst|te|ts|(?<=^[xy])t$",
        "val": "validation|valid|val",
    }.items()
}


@dataclass
class Layout:
    """A file's format, and which of its columns became which features. A reader fills it in as it goes.

    It is complete once the last block is out. Columns are the file's own, and features count from 0.
    """

    format: str = ""
    features: int = 0
    index_base: int = 0
    header: list[str] = field(default_factory=list)  # every column's name, if the file has names
    width: int = 0  # the number of columns; 0 where rows list their indices instead
    columns: list[int] = field(default_factory=list)  # that of each feature, if some columns are not features
    # What each feature's name adds to its column's: nothing for a number, "=red" for a category, "[0]" in a vector.
    parts: list[str] = field(default_factory=list)
    dropped: list[int] = field(default_factory=list)  # the columns that dataset.drop names
    label: int | None = None  # the column of the labels, if they are in one
    label_guessed: bool = False  # neither a setting nor its name chose it
    several_labels: str = ""  # where a row first has more than one label, as a message puts it
    clients: int | None = None  # the column that dataset.clients names
    client_names: list[str] = field(default_factory=list)  # in the order in which Raw.clients numbers them
    decimal: str | None = None  # the mark, if the numbers showed it
    incomplete: int = 0  # rows left out for a missing value
    gappiest: int | None = None  # the column that misses the most values
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def label_is_first(self) -> bool:
        """Whether the first column was taken for the labels, for having two values."""
        return self.label_guessed and self.label is not None and self.label < self.columns[0]

    @property
    def label_doubt(self) -> str:
        """A last sentence for a refusal, so that a wrong guess of the labels can be mended by the same command."""
        if not self.label_guessed or self.label is None:
            return ""
        return f" If the labels are not in {self.called(self.label)}, set dataset.label too."

    @property
    def feature_names(self) -> list[str | int]:
        """Such as "age" or "colour=red". A column that has no name goes by its position."""
        names = [self.header[column] if self.header else column for column in self.columns]
        return [f"{name}{part}" if part else name for name, part in zip_longest(names, self.parts)]

    def parts_by_column(self) -> dict[int, list[str]]:
        """For each column that gives features, what their names add to its own: see `parts`."""
        found: dict[int, list[str]] = {}
        for column, part in zip(self.columns, self.parts, strict=False):
            found.setdefault(column, []).append(part)
        return found

    def column(self, feature: int) -> int:
        """The column that a feature came from, or its index in a LIBSVM file."""
        return self.columns[feature] if self.columns else int(feature) + self.index_base

    def called(self, column: int) -> str:
        """What messages call a column, such as "column 'age'" or "feature 7"."""
        if self.header and self.header[column]:
            return f"column {quote_cell(self.header[column])}"
        return f"{'column' if self.width else 'feature'} {column}"

    def key(self, column: int) -> str:
        """The column as a setting takes it."""
        name = self.header[column] if self.header else ""
        return name if _PLAIN.fullmatch(name) and self.header.count(name) == 1 else str(column)

    def dropping(self, columns: Iterable[int]) -> str:
        """The setting that leaves out these columns too."""
        return f"dataset.drop=[{','.join(map(self.key, [*self.dropped, *columns]))}]"


def get_column_names(X: Any) -> list[Any] | None:
    """The names of the columns of a DataFrame or an Arrow table. An array has none."""
    if not hasattr(X, "columns"):
        return None
    return list(X.column_names if hasattr(type(X), "column_names") else X.columns)


def find_role(name: str) -> str:
    """ "train", "test" or "val", if the name of a file or an array marks it so, and else ""."""
    return next((each for each, mark in ROLES.items() if mark.search(split_camel_case(name))), "")


def split_camel_case(name: str) -> str:
    """dataTrain becomes data_Train."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)


def fold_spelling(name: str) -> str:
    """A category or a label without what varies as people type it: letter case, accents, spacing and a final point."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name.casefold()))
    return re.sub(r"(?<=[^\W\d])[\s_-]+(?=[^\W\d])|\s+|\.$", "", plain)


def format_gaps_setting(gaps: Iterable[str | float]) -> str:
    """The settings that leave out the rows with these values, fit for a shell."""
    return format_list_setting("dataset.gaps", gaps) + " dataset.missing=drop"


def format_list_setting(key: str, values: Iterable[str | float]) -> str:
    """Such as dataset.drop=[0,name], fit for a shell."""

    def spelled(value: str | float) -> str:
        if not isinstance(value, str):
            return repr(float(value)).removesuffix(".0")
        return value if _PLAIN.fullmatch(value) else json.dumps(value, ensure_ascii=False)

    setting = f"{key}=[{','.join(map(spelled, values))}]"
    return shlex.quote(setting) if '"' in setting else setting


def quote_cell(text: str) -> str:
    """A piece of a file, made fit for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")

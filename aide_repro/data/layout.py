"""What a reader understood of its input, and how messages refer to it."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

# A name that passes unchanged through the shell and Hydra.
_PLAIN = re.compile(r"(?!(true|false|null|inf|nan)$)[a-z_][\w.-]*", re.ASCII | re.IGNORECASE)


@dataclass
class Layout:
    """It is complete once the last block is out. Columns are the file's own, and features count from 0."""

    format: str = ""
    features: int = 0
    index_base: int = 0
    header: list[str] = field(default_factory=list)  # every column's name, if the file has names
    width: int = 0  # the number of columns; 0 where rows list their indices instead
    columns: list[int] = field(default_factory=list)  # that of each feature, if some columns are not features
    dropped: list[int] = field(default_factory=list)  # the columns that dataset.drop names
    label: int | None = None  # the column of the labels, if they are in one
    label_guessed: bool = False  # neither a setting nor its name chose it
    decimal: str | None = None  # the mark, if the numbers showed it
    incomplete: int = 0  # rows left out for a missing value
    gappiest: int | None = None  # the column that misses the most values
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def label_is_first(self) -> bool:
        """Whether the first column was taken for the labels, for having two values."""
        return self.label_guessed and self.label is not None and self.label < self.columns[0]

    def column(self, feature: int) -> int:
        return self.columns[feature] if self.columns else int(feature) + self.index_base

    def called(self, column: int) -> str:
        if self.header and self.header[column]:
            return f"column {quoted(self.header[column])}"
        return f"{'column' if self.width else 'feature'} {column}"

    def key(self, column: int) -> str:
        """The column as a setting takes it."""
        name = self.header[column] if self.header else ""
        return name if _PLAIN.fullmatch(name) and self.header.count(name) == 1 else str(column)

    def dropping(self, columns: Iterable[int]) -> str:
        """The setting that leaves out these columns too."""
        return f"dataset.drop=[{','.join(map(self.key, [*self.dropped, *columns]))}]"


def quoted(text: str) -> str:
    """A piece of a file, made fit for a one-line message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")

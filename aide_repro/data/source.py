"""The settings of a data set, as written in conf/dataset."""

import math
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike

from aide_repro.arrays import Vector
from aide_repro.checks import as_float, is_none, number, one_of, optional, switch, whole
from aide_repro.data.layout import Layout
from aide_repro.data.named import covtype, fashion_mnist
from aide_repro.errors import UserError, unknown
from aide_repro.paths import CONF

NORMALIZATIONS = ("mean_norm", "columns", "standard", "unit_rows", "none")
GENERATORS = ("text", "url")
NODE = re.compile(r"\{node(:0\dd?)?}")  # in a path, for a node's number; {node:02} pads it with zeros
DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}

FolderCells = tuple[tuple[str, str], ...]  # columns that are in the names of folders: (("site", "north"),)


class Gaps(tuple[str | float, ...]):
    """The values that dataset.gaps names, which mark a gap as NA does. -999, -999.0 and "-999" mean the same."""

    @property
    def words(self) -> set[str]:
        """As cells of text."""
        return {str(gap).strip() for gap in self} | {f"{each:.15g}" for each in self._numbers}

    @property
    def _numbers(self) -> list[float]:
        return [each for each in map(as_float, self) if not math.isnan(each)]

    def marked(self, values: Vector, stored_as: DTypeLike = np.float64) -> Vector:
        """The `values`, with NaN in place of these. A file that has them `stored_as` short floats has rounded them."""
        if not (numbers := self._numbers):
            return values
        with np.errstate(over="ignore"):
            own, single = (np.array(numbers).astype(kind).tolist() for kind in (stored_as, np.float32))
        # A fraction such as -999.9000244140625 comes from single precision, whatever type holds it now.
        rounded = [each for each in own if each] + [each for each in single if not each.is_integer()]
        return np.where(np.isin(values, numbers + rounded), np.nan, values)


@dataclass(frozen=True)
class Dialect:
    """How to read a file. What is None is told from the content."""

    label: str | int | None = None  # the label column: a name, or a position from 0
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    drop: tuple[str | int, ...] = ()  # columns, named as the label's is
    missing: str = "refuse"
    gaps: Gaps = field(default_factory=Gaps)
    clients: str | int | None = None  # the column that says which node each row is on
    delimiter: str | None = None  # one character
    like: Layout | None = None  # for a test file, what was understood of the training file
    folder_cells: FolderCells = ()  # for one node's part of a partitioned table, those of the folders above it

    def __post_init__(self) -> None:
        for name, column in (("label", self.label), ("clients", self.clients)):
            if isinstance(column, bool) or not isinstance(column, str | int | None):
                raise UserError(f"dataset.{name} must be a column's name or position, not {column!r}.")
        if any(isinstance(gap, bool) or not isinstance(gap, str | int | float) for gap in self.gaps):
            raise UserError(f"dataset.gaps must list numbers or words, such as [-999,unknown], not {list(self.gaps)}.")
        if self.decimal not in (None, "point", "comma"):
            raise unknown("dataset.decimal", self.decimal, ("point", "comma"))
        if any(isinstance(column, bool) or not isinstance(column, str | int) for column in self.drop):
            raise UserError(f"dataset.drop must list names or positions, such as [0,name], not {list(self.drop)}.")
        one_of("dataset.missing", self.missing, ("refuse", "drop"))
        try:
            "a".encode("utf-8" if self.encoding is None else self.encoding)
        except (LookupError, TypeError, ValueError):
            raise UserError(
                f"Unknown dataset.encoding '{self.encoding}'. Use a name such as utf-8, cp1252 or shift_jis."
            ) from None


@dataclass(frozen=True)
class Source:
    """Where a data set comes from (one of `path`, `file` and `generator`) and how it is preprocessed."""

    name: str
    title: str = ""
    normalize: str = "mean_norm"
    bias: bool = True
    positive: Any = None  # the label, or labels, that become +1
    drop: Any = ()  # the column, or columns, to leave out
    empty_rows: str = "drop"
    targets: str = "auto"
    test: Any = None  # a file, a share of the rows, or True for those that a named data set comes with

    # The user's own file, and its Dialect.
    path: str | os.PathLike[str] | None = None
    label: str | int | None = None
    header: bool | None = None
    decimal: str | None = None
    encoding: str | None = None
    missing: str = "refuse"
    gaps: Any = ()
    clients: str | int | None = None  # False pools the rows of a file that has clients of its own
    delimiter: str | None = None

    # A known file: inside the package if `embedded`, else in data_dir, where `url` puts it.
    file: str | None = None
    embedded: bool = False
    url: str | None = None
    sha256: str | None = None

    # A synthetic stand-in, whose labels are flipped with probability `noise`.
    generator: str | None = None
    seed: int = 0  # it also picks the share of test rows
    noise: float = 0.0

    # The shape that a generator makes, or a known file must have. Non-zeros are approximate.
    rows: int | None = None
    features: int | None = None
    nonzeros: int | None = None

    def __post_init__(self) -> None:
        self._parse_numbers_and_switches()
        check_preprocessing(self.normalize, self.empty_rows)
        one_of("dataset.targets", self.targets, ("auto", "raw"))
        share = isinstance(self.test, float) and 0 < self.test < 1
        own = self.test is True and self.file == fashion_mnist.TRAINING.images
        if not (share or own or self.test is None or (isinstance(self.test, str | os.PathLike) and self.test)):
            raise UserError(f"dataset.test must be a file, or a share between 0 and 1 such as 0.2, not {self.test!r}.")
        object.__setattr__(self, "drop", () if self.drop is None else _as_tuple(self.drop))
        object.__setattr__(self, "gaps", () if self.gaps is None else _as_tuple(self.gaps))
        _ = self.dialect  # building it checks it
        object.__setattr__(self, "positive", _as_labels(self.positive))
        origins = sum(origin not in (None, "") for origin in (self.path, self.file, self.generator))
        if origins == 0:
            raise UserError(f"dataset={self.name} needs a file to read. Add dataset.path=YOUR_FILE.")
        if origins > 1:
            raise UserError(f"dataset={self.name} has data of its own. Use dataset=file with dataset.path.")
        for key in (
            self.changed("gaps", "clients", "delimiter") if self.generator or self.embedded or self.is_packed else ()
        ):
            raise UserError(f"dataset.{key} is for your own data. Use dataset=file with dataset.path.")
        if self.generator not in (None, *GENERATORS):
            raise unknown("dataset.generator", self.generator, GENERATORS)
        if not 0 <= self.noise <= 0.5:
            raise UserError(f"dataset.noise must be a number from 0 to 0.5, not {self.noise!r}.")

    def _parse_numbers_and_switches(self) -> None:
        parsed: dict[str, Any] = {key: switch(f"dataset.{key}", getattr(self, key)) for key in ("bias", "embedded")}
        parsed["header"] = optional(switch, "dataset.header", self.header)
        parsed["delimiter"] = optional(_as_delimiter, "dataset.delimiter", self.delimiter)
        parsed["noise"] = number("dataset.noise", self.noise)
        parsed["seed"] = whole("dataset.seed", self.seed, least=0)
        for key, least in (("rows", 2), ("features", 1), ("nonzeros", 1)):
            value = getattr(self, key)
            parsed[key] = None if is_none(value) and not self.generator else whole(f"dataset.{key}", value, least)
        if is_none(self.test) or 0 < as_float(self.test) < 1:  # and otherwise it names a file
            parsed["test"] = optional(number, "dataset.test", self.test)
        for key, value in parsed.items():
            object.__setattr__(self, key, value)

    @property
    def caption(self) -> str:
        """What figures and messages call the data."""
        return self.title or (Path(str(self.path)).name if self.path else self.name)

    @property
    def is_packed(self) -> bool:
        """Whether its file is in a format of its own, from which `rows` are drawn at random."""
        if self.embedded:
            return self.file in (covtype.PACKED.name, covtype.CLASSES.name)
        return self.file in fashion_mnist.PARTS

    @property
    def size(self) -> tuple[int, int] | None:
        """Rows and non-zeros as declared, known before anything is read."""
        return (self.rows, self.nonzeros) if self.rows and self.nonzeros else None

    @property
    def dialect(self) -> Dialect:
        """The settings that say how to read its file."""
        text = self.header, self.decimal, self.encoding
        clients = None if self.clients is False else self.clients
        return Dialect(self.label, *text, self.drop, self.missing, Gaps(self.gaps), clients, self.delimiter)

    @property
    def test_file(self) -> "Source | None":
        """The source that dataset.test names, if that is a file. It is read with the same settings."""
        if self.test is None or isinstance(self.test, float):
            return None
        if self.test is True:
            rows = fashion_mnist.count_test_rows(self.rows)
            return Source(self.name, self.title, drop=self.drop, file=fashion_mnist.TEST.images, rows=rows)
        reading = {each.name: getattr(self, each.name) for each in fields(Dialect) if hasattr(self, each.name)}
        return Source("file", path=self.test, **reading)

    def changed(self, *names: str) -> dict[str, Any]:
        """Those of these settings that are not at their default, as JSON holds them."""
        values = {name: getattr(self, name) for name in names if getattr(self, name) != getattr(Source, name)}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}


def named_settings(name: str) -> dict[str, Any]:
    """The settings that `dataset=NAME` gives: those of its file in conf/dataset, on top of the shared base."""
    from omegaconf import OmegaConf

    def entries(file: str) -> dict[str, Any]:
        return cast(dict[str, Any], OmegaConf.to_container(OmegaConf.load(CONF / file)))

    own = entries(f"dataset/{name}.yaml")
    return entries("dataset_base.yaml") | own if own.pop("defaults", None) else own


def check_preprocessing(normalize: str, empty_rows: str) -> None:
    """Refuse an unknown dataset.normalize or dataset.empty_rows."""
    one_of("dataset.normalize", normalize, NORMALIZATIONS)
    one_of("dataset.empty_rows", empty_rows, ("drop", "keep"))


def _as_delimiter(name: str, given: Any) -> str:
    """A delimiter's character, given that or its name."""
    character = (DELIMITERS | {"\\t": "\t", "pipe": "|"}).get(str(given).lower(), given)
    if not isinstance(character, str) or not re.fullmatch(r'(?![a-zA-Z\d"#.+-])[\t -~]', character):
        raise UserError(f"{name} must be {', '.join(DELIMITERS)}, or one other sign such as ':', but is {given!r}.")
    return character


def _as_labels(positive: Any) -> tuple[str | float, ...] | None:
    if positive is None:
        return None
    labels = _as_tuple(positive)
    if not labels or not all(isinstance(label, str | int | float) for label in labels):
        raise UserError(f"dataset.positive must be a label or a list such as [1,2], not {positive!r}.")
    return labels


def _as_tuple(given: Any) -> tuple[Any, ...]:
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(each.item() if isinstance(each, np.generic) else each for each in several)

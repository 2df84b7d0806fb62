"""The data that a config chooses: a synthetic quadratic, rows that we split, or a file of rows for each node."""

from abc import ABC, abstractmethod
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from aide_repro import data
from aide_repro.checks import number, one_of
from aide_repro.data.source import NODE
from aide_repro.data.split.node_files import NodeFiles
from aide_repro.errors import UserError
from aide_repro.experiment.config_keys import Config, understood
from aide_repro.problems.problem import Problem
from aide_repro.problems.quadratic import QUADRATICS
from aide_repro.solver.options import Options


class Folders(NamedTuple):
    """Where data is kept."""

    downloads: str | None  # the key data_dir
    copies: Path  # binary copies of the files that were read


class ChosenData(ABC):
    """Data that is named and checked, but not yet loaded."""

    caption: str  # what figures call it
    config: Config  # the block `dataset`, with each value as it was understood
    options: Options  # the run's, but with the data's own nodes and partition if it comes split
    source: data.Source | None = None  # None where there are no rows

    @cached_property
    def identity(self) -> dict[str, Any]:
        """All about the data that decides f. It is found only once, so that a later edit of a file is noticed."""
        return self._identify()

    @abstractmethod
    def _identify(self) -> dict[str, Any]: ...

    @abstractmethod
    def problem(self) -> Problem:
        """This loads the data."""


def choose_data(given: Config, options: Options, folders: Folders) -> ChosenData:
    """From the config's block `dataset`."""
    if given.get("name") in QUADRATICS:
        return _Quadratic(given, options)
    if options.partition == "ranks":
        raise UserError("partition=ranks is for solve in a script. Here, use partition=files.")
    if options.partition == "files":
        return _FileForEachNode(given, options, folders)
    return _WholeRows(given, options, folders)


class _Quadratic(ChosenData):
    def __init__(self, given: Config, options: Options) -> None:
        self.caption = str(given["title"])
        self.options = options
        self._shape = {
            name: number(f"dataset.{name}", value) for name, value in given.items() if name not in ("name", "title")
        }
        self.config = given | self._shape

    def _identify(self) -> dict[str, Any]:
        return {name: value for name, value in self.config.items() if name != "title"}

    def problem(self) -> Problem:
        nodes = self.options.nodes
        return QUADRATICS[self.config["name"]](nodes, self.options.regularisation(nodes), **self._shape)


class _Rows(ChosenData):
    source: data.Source

    def __init__(self, given: Config, options: Options, folders: Folders) -> None:
        known = [entry.name for entry in fields(data.Source)]
        for name in given:
            one_of("dataset setting", name, known)
        self.source = data.Source(**given)
        self.caption = self.source.caption
        self.config = understood(given, vars(self.source))
        self.options = options
        self._folders = folders


class _WholeRows(_Rows):
    def __init__(self, given: Config, options: Options, folders: Folders) -> None:
        super().__init__(given, options, folders)
        if NODE.search(str(self.source.path)):
            raise UserError(f"{self.source.path} names a file for each node. Add partition=files.")
        if data.has_clients(self.source):
            self.options = options.with_clients(data.count_clients(self.source, *self._folders))

    def _identify(self) -> dict[str, Any]:
        return data.identity(self.source, *self._folders)

    def problem(self) -> Problem:
        examples = data.load(
            self.source,
            *self._folders,
            classification=self.options.classification,
            multiclass=self.options.multiclass,
            penalty=data.Penalty(self.options.c, self.options.lam),
            expected=self.identity,
        )
        return self.options.linear_problem(examples)


class _FileForEachNode(_Rows):
    def __init__(self, given: Config, options: Options, folders: Folders) -> None:
        super().__init__(given, options, folders)
        self._files = NodeFiles.named_by(self.source, options.nodes, folders.copies)
        self.options = options.with_given_split("files", len(self._files.paths))

    def _identify(self) -> dict[str, Any]:
        with self.options.asking_nodes() as ask:
            return self._files.identity(ask)

    def problem(self) -> Problem:
        identity = self.identity  # first, since finding it starts the processes too
        with self.options.asking_nodes() as ask:
            split = self._files.load(
                ask,
                identity,
                classification=self.options.classification,
                multiclass=self.options.multiclass,
                penalty=data.Penalty(self.options.c, self.options.lam),
            )
            return self.options.split_problem(split, ask)

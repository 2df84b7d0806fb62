"""The methods, one to a file. Each is named after its file, and found there without being listed."""

import importlib
import pkgutil
from collections.abc import Iterator
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, NamedTuple

from aide_repro.algorithms.method import Method, name_of
from aide_repro.algorithms.settings import check_settings
from aide_repro.checks import one_of
from aide_repro.errors import UserError

_FOLDERS = ("paper", "classic", "later", "ours")


def _built_in() -> Iterator[type[Method]]:
    """Every method that a file in those folders defines."""
    for folder in _FOLDERS:
        for file in pkgutil.iter_modules([str(Path(__file__).with_name(folder))]):
            module = importlib.import_module(f"{__name__}.{folder}.{file.name}")
            for member in vars(module).values():
                if isinstance(member, type) and issubclass(member, Method) and member.__module__ == module.__name__:
                    yield member


METHODS: dict[str, type[Method]] = {name_of(kind): kind for kind in _built_in()}


class About(NamedTuple):
    """What the rest of the project knows of one of our own methods. Its class states these, in capitals."""

    title: str  # in figures
    colour: str = ""  # of its line. Without one, it gets a look that is free in each figure
    marker: str = ""  # in Matplotlib's notation, as are the dashes
    hollow: bool = False
    dashes: str = "-"
    # Raise this with any change that alters its curves or its search. Its stored results and recorded settings are
    # then made anew, and those of the other methods stay.
    revision: int = 0
    added_settings: frozenset[str] = frozenset()  # they came after a release: only a changed value enters those keys
    passes: float = 0  # in an iteration, beside the gradient's, where it has no setting for them; for estimates
    vectors: int = 0  # how many it keeps, where they count for the memory
    has_master: bool = False  # its rounds have a master's step, so the lower bound counts each as two
    is_dual: bool = False  # it raises the dual objective, while its error may swing


def about(name: str) -> About:
    """What we know of the method of this name. Of a user's, that is the name alone."""
    if name not in METHODS:
        return About(str(name))
    own = vars(METHODS[name])  # none is inherited from a parent method
    return About(**{field: own[field.upper()] for field in About._fields if field.upper() in own})


def config_of(name: str) -> dict[str, Any]:
    """The block `algorithm` of the config for one of our methods: its name, and its settings at their defaults."""
    config = {"name": name} | {entry.name: entry.default for entry in fields(METHODS[name])}
    if "passes" in config:
        config["passes"] = "${passes}"
    if "local_solver" in config:
        config["local_solver"] = "${local_solver.name}"
    return config


def build(kind: type[Method], settings: dict[str, Any]) -> Method:
    """A method from the settings that a user gave it, which must be its own and complete."""
    names = [entry.name for entry in fields(kind)]
    for name in settings:
        one_of(f"{kind.__name__} setting", name, names)
    for entry in fields(kind):
        if entry.name not in settings and entry.default is entry.default_factory is MISSING:
            raise UserError(f"{kind.__name__} has no value for '{entry.name}'. Give it a default, or set it.")
    method = kind(**settings)
    check_settings(method)  # a user's own __post_init__ may not have
    return method

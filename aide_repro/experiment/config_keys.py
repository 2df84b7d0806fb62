"""The general keys of a config: those that `solve` has too, in `Options`, and those that only the commands have."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from aide_repro.algorithms.settings import Choices
from aide_repro.checks import as_float, is_none, one_of, positive, switch, whole
from aide_repro.solver.driver import BUDGETS
from aide_repro.solver.option_fields import Column, Decides, as_given, check_all, declared, option
from aide_repro.solver.options import OPTIONS, Options

Config = dict[str, Any]
Kind = TypeVar("Kind")


def _passes(key: str, given: Any) -> float | Choices:
    if isinstance(given, list):
        return Choices(dict.fromkeys(positive(key, each) for each in given))
    return positive(key, given)


def _text(key: str, given: Any) -> str:
    return str(given)


@dataclass
class CommandOptions:
    """The keys that `solve` lacks. `solver/option_fields.py` explains how a field is declared."""

    passes: float | Choices = option(
        1,
        _passes,
        "the passes that a node makes over its rows in an iteration, such as 2 or 1/6",
        Decides.NOTHING,  # by itself: a method's config passes it on to the method
        original=True,
    )
    tuning_seed: int | None = option(
        None,
        partial(whole, least=0),
        "take the settings that were tuned on this other seed",
        Decides.NOTHING,  # by itself: a search's key has the seed on which it runs, whichever key gave that
        original=True,
    )
    measure_constants: bool = option(
        False,
        switch,
        "also find the problem's constants",
        Decides.RESULT,
        column=Column.NEVER,
        details="They are found once for each problem and split. They go into the summary's `constants`, and into "
        "columns of `aide_repro.results` such as `measured delta`.",
    )
    retune: bool = option(
        False,
        switch,
        "ignore the recorded settings, and search again",
        Decides.NOTHING,  # by itself: a result's key has the recorded settings that it took
        column=Column.NEVER,
        details="In a checkout of the project it records what it finds.",
    )
    output_root: Any = option("outputs", as_given, "where the store is", Decides.NOTHING, column=Column.NEVER)
    data_dir: str | None = option(
        None,
        _text,
        "where downloaded data is kept; None is $AIDE_REPRO_DATA, or else the user's cache folder",
        Decides.NOTHING,
        column=Column.NEVER,
    )
    suite: Any = option(
        None,
        as_given,
        "the data sets of the sweep files: demo, subsets, paper, or your own",
        Decides.NOTHING,
        column=Column.NEVER,
    )
    paper_iterations: Any = option(
        None,
        as_given,
        "the iterations of the comparisons in sweeps/, by `reg.c`. Any other c gets 500",
        Decides.NOTHING,
        column=Column.NEVER,
    )

    def __post_init__(self) -> None:
        check_all(self)


KEYS = {each.key: each for each in (*OPTIONS, *declared(CommandOptions))}


def read_options(kind: type[Kind], config: Config) -> Kind:
    """`Options` or `CommandOptions`, from a config. A key that the config lacks has its default."""
    given = {}
    for each in declared(kind):
        block, name = place_of(each.key, config)
        if name in block:
            given[each.name] = block[name]
    return kind(**given)


def refuse_unknown_reg_keys(config: Config) -> None:
    """A key that a user adds under `reg` would seem to change the penalty, so it is refused and not just recorded."""
    known = [key.removeprefix("reg.") for key in KEYS if key.startswith("reg.")]
    for name in config["reg"]:
        one_of("reg setting", name, known)


def with_understood(config: Config, options: Options | CommandOptions) -> Config:
    """A copy of the config, with the keys of these options as they were understood."""
    config = {name: dict(value) if isinstance(value, dict) else value for name, value in config.items()}
    for each in declared(type(options)):
        block, name = place_of(each.key, config)
        if name in block:
            block[name] = _plain(block[name], getattr(options, each.name))
    return config


def understood(given: Config, checked: dict[str, Any]) -> Config:
    """The `given` settings, with each number, switch and None as it was `checked`, such as 0.5 for "1/2"."""
    return {name: _plain(value, checked.get(name, value)) for name, value in given.items()}


def budgeted(config: Config, overrides: Sequence[str]) -> Config:
    """With a budget of rounds or bytes, the default of `iterations` does not count."""
    has_budget = not all(is_none(config.get(name)) for name in BUDGETS)
    is_default = as_float(config["iterations"]) == Options.iterations
    is_typed = any(override.lstrip("+").startswith("iterations=") for override in overrides)
    if has_budget and is_default and not is_typed:
        return config | {"iterations": None}
    return config


def place_of(key: str, config: Config) -> tuple[Config, str]:
    """The block of the config that holds a key such as "reg.c", and the key's name in that block."""
    block, _, name = key.rpartition(".")
    return (config[block] if block else config), name


def _plain(given: Any, checked: Any) -> Any:
    """The checked value, if it is one that YAML and JSON can hold, and else the given one."""
    if isinstance(checked, Choices):
        return [_plain(None, each) for each in checked]
    if isinstance(checked, float) and checked.is_integer() and abs(checked) < 1e15 and not isinstance(given, float):
        return int(checked)  # so that names and tables say c=10
    return checked if isinstance(checked, int | float | None) else given

"""The form of a study: a file in sweeps/. Hydra would pass over a key that is misspelt or misplaced, and run less.

So such a key is refused, and the message gives its line. A study needs neither Hydra's line `# @package _global_`
nor `mode: MULTIRUN`. Commas in its values make a sweep, except in a `title`. These stand under `hydra.sweeper`:

    params        the settings of every run
    grids         a list, of which each entry adds settings for some runs. That is how methods get settings of their
                  own. A method that the command line puts in place of a grid's does not get that grid's `algorithm.`
                  settings. Data in place of a grid's gets those of its `dataset.` settings that it has
    by_algorithm  a method's settings in all its jobs, unless something else sets them, as in `{cocoa_plus:
                  {algorithm.sampling: permutation}}`
"""

import re
from collections.abc import Collection
from copy import deepcopy
from dataclasses import fields
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

import yaml
from hydra.conf import HydraConf

from aide_repro.errors import UserError
from aide_repro.paths import CONF

GROUPS = ("dataset", "model", "algorithm", "local_solver", "suite", "sweeps")  # keys whose value chooses a file

_SWEEPER = ("hydra", "sweeper")
_HOMES = {"hydra": (), "mode": ("hydra",), "sweeper": ("hydra",)}  # each key of a study's frame, and the keys above it
_HOMES_OF_RUNS = dict.fromkeys(("params", "grids", "by_algorithm"), _SWEEPER)


def checked_study(file: Path, content: dict[Any, Any], lines: dict[tuple[str, ...], int]) -> dict[Any, Any]:
    """The file's `content`, as a sweep if it lists runs. `lines` has each key's line, by the keys that lead to it."""

    def refuse(keys: tuple[str, ...], fault: str) -> NoReturn:
        where = f"{file}, line {lines[keys]}" if keys in lines else file
        raise UserError(f"{where}: {fault}")

    def block(parent: dict[Any, Any], keys: tuple[str, ...], allowed: Collection[str]) -> dict[Any, Any]:
        found = parent.get(keys[-1], {}) if keys else parent
        if not isinstance(found, dict):
            refuse(keys, f"{keys[-1]} needs `key: value` lines below it, indented further, each with a space after :.")
        for key in map(str, found):
            is_variable = not keys and re.search(rf"\$\{{{re.escape(key)}\b", repr(content))
            if key not in allowed and not is_variable and (fault := _misplaced(key, keys, allowed)):
                refuse((*keys, key), fault)
        return found

    if not content:
        raise lists_no_runs(file)
    study = block(deepcopy(content), (), {*_settings(), "defaults"})
    hydra = block(study, ("hydra",), [each.name for each in fields(HydraConf)])
    sweeper = block(hydra, _SWEEPER, _HOMES_OF_RUNS)
    for group in GROUPS:
        if not isinstance(study.get(group, {}), dict):
            refuse((group,), f"the file lists no runs by `{group}:` here. Put that line under hydra.sweeper.params.")
    if not isinstance(sweeper.get("params") or {}, dict):
        refuse((*_SWEEPER, "params"), "params needs `key: value` lines below it, with no - and a space after each :.")
    grids, by_algorithm = sweeper.get("grids") or [], sweeper.get("by_algorithm") or {}
    if not isinstance(grids, list | str) or (isinstance(grids, list) and not all(map(_is_block, grids))):
        refuse((*_SWEEPER, "grids"), "grids must be a list of blocks, each after a -, such as `- algorithm: gd`.")
    if not isinstance(by_algorithm, dict) or not all(map(_is_block, by_algorithm.values())):
        refuse((*_SWEEPER, "by_algorithm"), "by_algorithm needs a block for each method, such as `gd: {passes: 2}`.")

    has_runs = any(sweeper.get(key) for key in _HOMES_OF_RUNS)
    if sweeper.keys() & _HOMES_OF_RUNS and not has_runs and "defaults" not in study:
        raise lists_no_runs(file)
    if has_runs or hydra.get("mode"):
        hydra["mode"] = str(hydra.get("mode") or "MULTIRUN").upper()
        if hydra["mode"] != "MULTIRUN" and (has_runs or hydra["mode"] != "RUN"):
            refuse(("hydra", "mode"), "a study's mode is MULTIRUN. Write that, or leave the line out.")
    return study


def lists_no_runs(study: object) -> UserError:
    """The error for a study, named by its file or otherwise, that has nothing to run."""
    return UserError(f"{study} lists no runs. Put them under hydra.sweeper.params, as `aide-repro examples` shows.")


def takes_one_value(key: str) -> bool:
    """Whether a list is surely wrong for this key. A method's settings take one to tune from, and a data set's may."""
    top = key.partition(".")[0]
    return key in GROUPS or (top in _settings() and top not in (*GROUPS, "passes", "w0", "hydra"))


def _misplaced(key: str, above: tuple[str, ...], allowed: Collection[str]) -> str | None:
    """What is wrong with an unknown key below those `above`. It may also be the user's own, or another sweeper's."""
    homes, name = _HOMES | _HOMES_OF_RUNS, key.lower().lstrip("+")
    known = {*homes, *allowed, *_settings()}
    meant = next(iter(get_close_matches(name.partition(".")[0], known, n=1, cutoff=0.85)), None)
    if meant and "." not in key and (meant in allowed or homes.get(meant) == above):
        return f"{key} is no key here. Did you mean {meant}?"
    if meant in homes:
        path = [*homes[meant], meant]
        return f"{key} is not read here. Write {', then '.join(path)}, each on its own line and indented further."
    if meant or "." in key:
        return f"{key} is not read here. Indent it under hydra.sweeper.params, or in one of the grids."
    return f"{key} is no key of hydra. Settings go under hydra.sweeper.params." if above == ("hydra",) else None


def _is_block(value: Any) -> bool:
    return isinstance(value, dict) or (isinstance(value, str) and value.startswith("${"))


@cache
def _settings() -> set[str]:
    """The keys at the top of a run's config."""
    return {*yaml.safe_load((CONF / "config.yaml").read_bytes()), *GROUPS} - {"defaults"}

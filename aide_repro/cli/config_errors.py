"""Hydra's complaints, as one line with the nearest right name."""

import re
import shlex
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from glob import escape
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from aide_repro.errors import NO_L1, UserError, asks_for_l1, unknown
from aide_repro.paths import CONF

_QUOTING = "A value with spaces, commas, accents or any of =({~# needs inner quotes: \"dataset.path='my file.svm'\"."

_SYMBOLS = {"lambda": "reg.lam", "λ": "reg.lam", "reg.lambda": "reg.lam", "K": "nodes", "data": "dataset"}


def refuse_settings_as_flags(parser: ArgumentParser, arguments: list[str]) -> None:
    """For `--nodes 4`, argparse would print its usage, which has no settings in it."""
    flags = [flag for flag in parser._option_string_actions if flag.startswith("--")]
    for word, following in pairwise([*arguments, "--"]):
        flag, _, value = word.partition("=")
        if not re.match(r"--\w", flag) or flag in flags or sum(each.startswith(flag) for each in flags) == 1:
            continue
        if asks_for_l1(flag[2:]):
            raise UserError(NO_L1)
        key = _nearest_key(flag[2:].replace("-", "_"), cutoff=0.8)
        if not key:
            raise unknown("option", flag, flags)
        value = value or ("VALUE" if following.startswith("--") or "=" in following else following)
        raise UserError(f"{flag} is no option. Settings take no dashes: write {shlex.quote(f'{key}={value}')}.")


def with_nodes_quoted(arguments: list[str]) -> list[str]:
    """Hydra takes no braces in a bare value, such as that of dataset.path=part{node}.svm."""
    return [re.sub(r"^(dataset\.\w+)=([^'\",$]*\{node[^'\",$]*)$", r"\1='\2'", word) for word in arguments]


@contextmanager
def explained() -> Iterator[None]:
    """Turn Hydra's and OmegaConf's errors in this block into one line for the user."""
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        raise _explain(error) from error
    except ValueError as error:
        if "Config group override must be a string" not in str(error):
            raise
        raise UserError(
            "algorithm, dataset, local_solver and suite each take a name. Write one after the =."
        ) from error


def _explain(error: Exception) -> UserError:
    text = str(error).strip() or str(error.__cause__)
    if isinstance(error, MissingConfigException) and (hint := _missing(str(error.missing_cfg_file), error.options)):
        return hint
    if "'grids' not in" in f"{text} {error.__cause__}":
        return UserError("This sweep joins several grids, which only our sweeper can. Leave out hydra/sweeper.")
    if isinstance(error, OverrideParseException):
        return UserError(f"Hydra cannot read the override {error.override!r}. Write key=value. {_QUOTING}")
    if match := re.match(r"Ambiguous value for argument '(.*)'", text):
        return UserError(f"{match[1]} has a comma. Add -m to sweep over the values. {_QUOTING}")
    if match := re.match(r"Multiple values for (\w+)\.", text):
        return UserError(f"{match[1]} is a setting of aide-repro. Leave out the +, or give your own key another name.")
    if match := re.search(r"Could not override '(.*?)'", text):
        key = match[1]
        if asks_for_l1(key):
            return UserError(NO_L1)
        if key.startswith("dataset.") and key.removeprefix("dataset.") in (
            "path",
            "label",
            "header",
            "decimal",
            "delimiter",
            "encoding",
            "missing",
            "gaps",
            "clients",
        ):
            return UserError(f"{key} is for your own data. Add dataset=file.")
        if key in _known_keys():
            return UserError(f"The chosen {key.split('.')[0]} has no setting {key}. Leave it out.")
        meant = f"Did you mean '{nearest}'? " if (nearest := _nearest_key(key, cutoff=0.5)) else ""
        return UserError(f"Unknown setting '{key}'. {meant}`aide-repro run --help` lists them.")
    return UserError(f"{text.splitlines()[0].rstrip('.')}. See `aide-repro run --help`.")


def _missing(config: str, options: Sequence[str] | None) -> UserError | None:
    """`config` is a group and the option that it lacks, such as dataset/mine.svm."""
    if config.startswith("hydra/launcher/submitit_") and not find_spec("submitit"):
        return UserError("This launcher needs the slurm extra. Run `pip install hydra-submitit-launcher`.")
    group, _, name = config.rpartition("/") if config.startswith("hydra/") else config.partition("/")
    stem = Path(name).stem
    if own := next(
        (path for up in ("", "*/", "*/*/") for path in Path().glob(f"{up}{group}/{escape(stem)}.yaml")), None
    ):
        return UserError(f"To use {own}, write {group}={stem} and add --config-dir {shlex.quote(str(own.parents[1]))}")
    if group == "dataset" and (re.search(r"[./]", name) or Path(name).is_file()):
        return UserError(f"dataset takes a name. For your own file, write dataset=file dataset.path={name}")
    if not options:
        return None
    if group in ("algorithm", "dataset", "suite"):
        return UserError(
            f"{unknown(group, name, options)} For your own, add --config-dir with the folder above {group}/."
        )
    return unknown(group, name, options)


def _nearest_key(key: str, cutoff: float) -> str | None:
    known = _known_keys()
    same = [each for each in known if each == _SYMBOLS.get(key, key)] + [k for k in known if k.endswith(f".{key}")]
    return next(iter(same or get_close_matches(key, known, n=1, cutoff=cutoff)), None)


def _known_keys() -> list[str]:
    from aide_repro.algorithms import METHODS, config_of

    def keys(prefix: str, node: Any) -> Iterator[str]:
        yield prefix
        for name, child in node.items() if isinstance(node, dict) else ():
            yield from keys(f"{prefix}.{name}".lstrip("."), child)

    options = CONF.glob("*/*.yaml")
    files = [("", CONF / "config.yaml"), ("dataset", CONF / "dataset_base.yaml")]
    files += [(path.parent.name, path) for path in options]
    found = {key for group, path in files for key in keys(group, OmegaConf.to_container(OmegaConf.load(path)))}
    found |= {key for name in METHODS for key in keys("algorithm", config_of(name))}
    return sorted(key for key in found if key and not key.startswith("sweeps.") and "defaults" not in key)

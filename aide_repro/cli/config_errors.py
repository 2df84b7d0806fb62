"""Hydra's complaints, as one line with the nearest right name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from typing import Any

from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from aide_repro.errors import UserError, unknown
from aide_repro.paths import CONF

_QUOTING = "A value with spaces, commas, accents or any of =(~# needs inner quotes: \"dataset.path='my file.svm'\"."


@contextmanager
def explained() -> Iterator[None]:
    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        raise _explain(error) from error


def _explain(error: Exception) -> UserError:
    text = str(error).strip() or str(error.__cause__)
    if isinstance(error, MissingConfigException) and error.options:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        return unknown(group, name, error.options)
    if isinstance(error, OverrideParseException):
        return UserError(f"Hydra cannot read the override {error.override!r}. Write key=value. {_QUOTING}")
    if match := re.match(r"Ambiguous value for argument '(.*)'", text):
        return UserError(f"{match[1]} has a comma. Add -m to sweep over the values. {_QUOTING}")
    if match := re.search(r"Could not override '(.*?)'", text):
        key, known = match[1], _known_keys()
        if key.startswith("dataset.") and key.removeprefix("dataset.") in (
            "path",
            "label",
            "header",
            "decimal",
            "encoding",
        ):
            return UserError(f"{key} is for your own data. Add dataset=file.")
        if key in known:
            return UserError(f"The chosen {key.split('.')[0]} has no setting {key}. Leave it out.")
        nearest = [k for k in known if k.endswith(f".{key}")] or get_close_matches(key, known, n=1, cutoff=0.5)
        hint = f"Did you mean '{nearest[0]}'? " if nearest else ""
        return UserError(f"Unknown setting '{key}'. {hint}`aide-repro run --help` lists them.")
    return UserError(f"{text.splitlines()[0].rstrip('.')}. See `aide-repro run --help`.")


def _known_keys() -> list[str]:
    def keys(prefix: str, node: Any) -> Iterator[str]:
        yield prefix
        for name, child in node.items() if isinstance(node, dict) else ():
            yield from keys(f"{prefix}.{name}".lstrip("."), child)

    files = [("", CONF / "config.yaml")] + [(path.parent.name, path) for path in CONF.glob("*/*.yaml")]
    found = {key for group, path in files for key in keys(group, OmegaConf.to_container(OmegaConf.load(path)))}
    return sorted(key for key in found if key and not key.startswith("sweeps.") and "defaults" not in key)

"""The jobs of a sweep file, as `aide-repro run sweeps=NAME` would run them."""

import shlex
from collections.abc import Collection, Sequence
from copy import deepcopy
from functools import cache, cached_property
from glob import escape
from pathlib import Path
from typing import Any, cast

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.core.utils import setup_globals
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from aide_repro.checks import one_of
from aide_repro.errors import UserError, unknown
from aide_repro.experiment.run_settings import Settings, budgeted
from aide_repro.paths import CONF
from aide_repro.study.config_files import read_configs_our_way
from aide_repro.study.study_file import GROUPS, lists_no_runs
from hydra_plugins.aide_repro_sweeper import (
    expand,
    refuse_deep_brackets,
    refuse_too_many_jobs,
    uneven_settings_explained,
)


def find_study(names: list[str], config_dir: Path | None, ours: Collection[str]) -> str | None:
    """The study that was named, or None if the names are left to be those of our own figures."""
    if config_dir and not config_dir.is_dir():
        raise UserError(f"--config-dir {config_dir} is no folder. Name the one that holds sweeps/ or suite/.")
    files = {path.stem: path for path in config_dir.glob("sweeps/*.[yY]*[lL]")} if config_dir else {}
    for name in names:
        our_file = CONF / "sweeps" / f"{name}.yaml"
        if name in files and our_file.is_file() and our_file.read_bytes() != files[name].read_bytes():
            raise UserError(f"Our figure '{name}' hides {files[name]}. Give your file another name.")
        if name in files and not our_file.is_file():
            if len(names) > 1:
                raise UserError(f"The study '{name}' gets a report of its own. Name it alone.")
            return name
        stem = Path(name).stem
        nearby = [path for up in ("", "*/") for path in Path().glob(f"{up}sweeps/{escape(stem)}.yaml")]
        if name not in ours and nearby:
            folder = shlex.quote(str(nearby[0].parents[1]))
            raise UserError(f"To run {nearby[0]}, write: aide-repro figures {stem} --config-dir {folder}")
        if name not in ours and files:
            raise unknown("study", name, files)
    return None


def on_seeds(jobs: list[Settings], seeds: int, borrowing: bool = True) -> list[Settings]:
    """With several seeds, the first only tunes, and the others are shown. Without `borrowing`, each tunes itself."""
    refuse_too_many_jobs(len(jobs) * seeds, f"With --seeds {seeds}, the sweep")
    if seeds > 1 and len({job.options.seed for job in jobs}) > 1:
        raise UserError("The sweep varies the seed itself. Leave out --seeds, or give the sweep one seed.")
    return [job.with_seed(job.options.seed + more, borrowing) for more in range(1, seeds) for job in jobs] or jobs


def plain(config: DictConfig) -> dict[str, Any]:
    """The config as plain Python values, with its interpolations filled in."""
    return cast(dict[str, Any], OmegaConf.to_container(config, resolve=True, throw_on_missing=True))


def _raw(config: DictConfig) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(config))


def _replaced(config: dict[str, Any], override: Override) -> bool:
    """Apply an override, if it simply replaces a value that the config has."""
    *groups, name = override.key_or_group.split(".")
    for group in groups:
        config = config[group] if isinstance(config.get(group), dict) else {}
    if name not in config or override.is_delete() or isinstance(config[name], dict):
        return False
    config[name] = deepcopy(override.value())
    return True


def _resolved(config: dict[str, Any]) -> dict[str, Any]:
    """OmegaConf is slow, so it gets only the entries that have an interpolation or a gap, and those they name."""
    unresolved = {key: value for key, value in config.items() if "${" in repr(value) or "???" in repr(value)}
    text = repr(unresolved)
    return config | plain(OmegaConf.create({key: value for key, value in config.items() if key in text}))


class Sweeps:
    """Hydra needs 0.1 s to compose a job, so this composes once per choice of a group and sets the rest itself."""

    def __init__(self, overrides: Sequence[str], config_dir: Path | None = None) -> None:
        self._overrides, self._dirs = list(overrides), [config_dir.absolute()] if config_dir else []
        version.setbase("1.3")
        setup_globals()
        read_configs_our_way()
        for word in overrides:
            refuse_deep_brackets(word)
        search = create_config_search_path(str(CONF))
        for folder in self._dirs:
            search.prepend("command-line", f"file://{folder}", SearchPathQuery(provider="schema"))  # as `run` does
        self._loader = ConfigLoaderImpl(search)
        self._parsed = cache(OverridesParser.create().parse_override)
        # These two choose files that may set anything, so every job is composed on top of them.
        self._common = [override for override in overrides if override.startswith(("suite=", "sweeps="))]
        self._base = _raw(self._compose(*self._common))
        self._choices: dict[str, dict[str, Any]] = {}

    def jobs(self, name: str) -> list[Settings]:
        """The jobs of one of our own sweep files, which set nothing but the sweeper."""
        return self._jobs(OmegaConf.merge(self._whole, OmegaConf.load(CONF / "sweeps" / f"{name}.yaml")))

    def chosen_jobs(self) -> list[Settings]:
        """The jobs of the file that the override `sweeps=NAME` chooses, which may be a user's."""
        sweeper = self._whole.hydra.sweeper
        for key in sweeper:
            one_of("key of hydra.sweeper", key, list(map(str, OmegaConf.load(CONF / "hydra/sweeper/grids.yaml"))))
        if not (sweeper.params or sweeper.grids):
            raise lists_no_runs(f"The study {self._whole.hydra.runtime.choices.sweeps}")
        return self._jobs(self._whole)

    @cached_property
    def _whole(self) -> DictConfig:
        """The config that a sweep file's interpolations see, such as ${suite.url}. The method is each job's affair."""
        general = [word for word in self._overrides if not word.lstrip("+~").startswith(("algorithm", "dataset"))]
        config = self._loader.load_configuration("config", general, RunMode.MULTIRUN, from_shell=False)
        OmegaConf.set_struct(config, False)
        return config

    def _jobs(self, config: Any) -> list[Settings]:
        sweeper = plain(config.hydra.sweeper)
        grids, by_algorithm = sweeper.get("grids") or [], sweeper.get("by_algorithm") or {}
        jobs = expand(sweeper["params"] or {}, grids, by_algorithm, self._overrides, self._loader)
        with uneven_settings_explained(jobs, self._loader):
            return [self._settings(job) for job in jobs]

    def job(self, overrides: Sequence[str]) -> Settings:
        """One job of no sweep file."""
        return self._settings([*self._overrides, *overrides])

    def _choice(self, override: str) -> dict[str, Any]:
        """The top-level entries that choosing this option of a group changes."""
        if override not in self._choices:
            chosen = _raw(self._compose(*dict.fromkeys([*self._common, override])))
            self._choices[override] = {key: value for key, value in chosen.items() if value != self._base.get(key)}
        return self._choices[override]

    def _settings(self, job: list[str]) -> Settings:
        groups, entries = [override for override in job if override.partition("=")[0] in GROUPS], dict(self._base)
        for choice in groups:
            entries |= self._choice(choice)
        config = deepcopy(entries)
        if not all(_replaced(config, self._parsed(override)) for override in job if override not in groups):
            return Settings(budgeted(plain(self._compose(*job)), job), self._dirs, job)  # Hydra adds it, or objects
        return Settings(budgeted(_resolved(config), job), self._dirs, job)

    def _compose(self, *overrides: str) -> DictConfig:
        config = self._loader.load_configuration("config", list(overrides), RunMode.RUN, from_shell=False)
        return OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])

"""Gives Hydra a config for each of our methods that has no YAML in conf/algorithm/. It follows from the class.

These come after --config-dir in Hydra's search, and conf/ comes before it. So a user's own algorithm/fedavg.yaml,
written before we had that name, still wins.
"""

from pathlib import Path
from typing import Any

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import OmegaConf

from aide_repro.paths import ALGORITHMS, CONF

_GROUP = "algorithm"


class MethodConfigs(ConfigSource):
    """A source of configs with one group, whose options are our methods."""

    @staticmethod
    def scheme() -> str:
        return "methods"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return config_path == _GROUP

    def is_config(self, config_path: str) -> bool:
        return _config_at(config_path) is not None

    def load_config(self, config_path: str) -> ConfigResult:
        config = OmegaConf.create(_config_at(config_path))
        return ConfigResult(self.provider, f"{self.scheme()}://{self.path}", config, {"package": None})

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        from aide_repro.algorithms import METHODS

        if config_path == _GROUP and results_filter != ObjectType.GROUP:
            return sorted(METHODS)
        return []


class MethodsOnSearchPath(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if is_ours(search_path):
            # Hydra puts --config-dir before this provider.
            search_path.append("schema", f"{MethodConfigs.scheme()}://{ALGORITHMS}")


def is_ours(search_path: ConfigSearchPath) -> bool:
    """Hydra offers a plugin the search path of every application, and we must leave the others' alone."""
    folders = [Path(entry.path.removeprefix("file://")) for entry in search_path.get_path()]
    return any(folder.resolve() == CONF.resolve() for folder in folders)


def _config_at(config_path: str) -> dict[str, Any] | None:
    group, _, name = config_path.removesuffix(".yaml").partition("/")
    if group != _GROUP:
        return None
    from aide_repro.algorithms import METHODS, config_of  # only now, since Hydra imports its plugins for every command

    return config_of(name) if name in METHODS else None

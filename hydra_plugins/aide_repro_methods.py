"""Gives Hydra a config for each of our methods that has no YAML in conf/algorithm/. It follows from the class.

Hydra looks at these last. So a user's own algorithm/fedavg.yaml, written before we had that name, still wins.
"""

from pathlib import Path

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.config_store import ConfigStore
from hydra.plugins.search_path_plugin import SearchPathPlugin

from aide_repro.paths import CONF


class MethodConfigs(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        folders = [Path(entry.path.removeprefix("file://")) for entry in search_path.get_path()]
        if any(folder.resolve() == CONF.resolve() for folder in folders):  # and not in other Hydra applications
            _store_configs()


def _store_configs() -> None:
    from aide_repro.algorithms import METHODS, config_of  # Hydra imports its plugins for every command, even --help

    for name in METHODS:
        if not (CONF / "algorithm" / f"{name}.yaml").is_file():
            ConfigStore.instance().store(name, config_of(name), group="algorithm", provider="aide-repro")

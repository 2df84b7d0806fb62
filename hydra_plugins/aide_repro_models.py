"""Lets `model=FILE.py` choose a user's file, though `model` is a group of configs, as it must be for `model.hidden`."""

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import OmegaConf

from hydra_plugins.aide_repro_methods import is_ours

_GROUP = "model/"


class ModelFiles(ConfigSource):
    """A source of configs in which every path that ends in .py is an option of the group, with that as its name."""

    @staticmethod
    def scheme() -> str:
        return "models"

    def available(self) -> bool:
        return True

    def is_group(self, config_path: str) -> bool:
        return False

    def is_config(self, config_path: str) -> bool:
        return config_path.startswith(_GROUP) and config_path.endswith(".py")

    def load_config(self, config_path: str) -> ConfigResult:
        config = OmegaConf.create({"name": config_path.removeprefix(_GROUP)})
        return ConfigResult(self.provider, f"{self.scheme()}://{self.path}", config, {"package": None})

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        return []


class ModelFilesOnSearchPath(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        if is_ours(search_path):
            search_path.append("schema", f"{ModelFiles.scheme()}://files")

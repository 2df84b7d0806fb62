"""The settings of the named data sets, read without Hydra."""

from typing import Any, cast

from aide_repro.paths import CONF


def named_settings(name: str) -> dict[str, Any]:
    """The settings that `dataset=NAME` gives: those of its file in conf/dataset, on top of the shared base."""
    from omegaconf import OmegaConf

    def entries(file: str) -> dict[str, Any]:
        return cast(dict[str, Any], OmegaConf.to_container(OmegaConf.load(CONF / file)))

    own = entries(f"dataset/{name}.yaml")
    return entries("dataset_base.yaml") | own if own.pop("defaults", None) else own

"""The method that a config chooses: one of ours by its name, or a user's from its file."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from aide_repro.algorithms import METHODS, about, build
from aide_repro.checks import one_of
from aide_repro.errors import UserError
from aide_repro.experiment.config_keys import Config, understood
from aide_repro.paths import ALGORITHMS, CONF
from aide_repro.user_files import load_method


class ChosenMethod:
    """Built from the config's block `algorithm`. `config_dirs` are the folders in which a user's method may lie."""

    def __init__(self, config: Config, config_dirs: Sequence[Path]) -> None:
        given = dict(config["algorithm"])
        name = str(given.pop("name", ""))
        file = given.pop("file", None)
        if file:
            kind, file_digest = load_method(find_file(Path(file).expanduser(), config_dirs))
        else:
            _refuse_hidden_method(name, list(config_dirs))
            kind = METHODS[one_of("algorithm", name, METHODS)]
            file_digest = ""
        if "title" not in kind.__dataclass_fields__:  # it is for figures, unless the method has such a setting
            given.pop("title", None)

        self.name = name or kind.__name__
        self.file_digest = file_digest  # empty for one of ours
        self.method = build(kind, given)
        # The block again, with each value as it was understood.
        self.config = understood(config["algorithm"], {key: getattr(self.method, key) for key in given})
        self._check_local_solver(config["local_solver"]["name"])

    @property
    def digested_settings(self) -> dict[str, Any]:
        """Its settings, less those that came after a release and still have their defaults."""
        settings = asdict(self.method)
        if not self.file_digest:
            for name in about(self.name).added_settings:
                if settings[name] == getattr(type(self.method), name):
                    del settings[name]
        return settings

    def _check_local_solver(self, solver: str) -> None:
        allowed = ["svrg"]  # the default, which every config has
        if hasattr(self.method, "local_solver"):
            allowed.append(self.method.local_solver)
        elif not self.file_digest and about(self.name).is_dual:
            allowed.append("sdca")
        if solver not in allowed:
            raise UserError(f"algorithm={self.name} cannot use local_solver={solver}. Use inexact_dane or aide.")


def find_file(file: Path, config_dirs: Sequence[Path]) -> Path:
    """A method's file is beside its YAML, or else relative to the working directory."""
    for folder in config_dirs:
        beside_its_yaml = folder / "algorithm" / file
        if beside_its_yaml.is_file():
            return beside_its_yaml
    return file


def _refuse_hidden_method(name: str, config_dirs: list[Path]) -> None:
    """Unlike --config-dir, hydra.searchpath comes after the configs of our later methods, which would hide a user's."""
    yaml = f"algorithm/{name}.yaml"
    if ALGORITHMS not in config_dirs or name not in METHODS or (CONF / yaml).is_file():
        return
    for folder in config_dirs[config_dirs.index(ALGORITHMS) + 1 :]:
        if (folder / yaml).is_file():
            raise UserError(f"Our method of that name hides {folder / yaml}. Use --config-dir, or rename yours.")

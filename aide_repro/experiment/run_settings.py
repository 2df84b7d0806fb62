"""One run of a command: its config, checked, and where its work is stored."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from aide_repro.algorithms.settings import listed, to_tune
from aide_repro.errors import UserError
from aide_repro.experiment import digests, pretuned
from aide_repro.experiment.chosen_data import Folders, choose_data
from aide_repro.experiment.chosen_method import ChosenMethod
from aide_repro.experiment.config_keys import (
    CommandOptions,
    Config,
    budgeted,
    read_options,
    refuse_unknown_reg_keys,
    with_understood,
)
from aide_repro.experiment.result import Tuning
from aide_repro.paths import CONF
from aide_repro.problems.problem import Problem
from aide_repro.solver.options import Options

__all__ = ["EDITED", "Settings", "budgeted"]

EDITED = "A file of the method, the loss or the data changed while its runs were under way. Run the command again."


class Settings:
    """A run, from its composed `config`. Making one refuses any bad value, and is quick, since no data is loaded.

    `config_dirs` are the folders in which a user's method may lie, and `overrides` the words that made the config.
    The run has three parts: its `options`, its `method`, and its data, which `problem` loads. `digests.py` explains
    the four keys.
    """

    def __init__(self, config: Config, config_dirs: Sequence[Path] = (), overrides: Sequence[str] = ()) -> None:
        self.config_dirs = config_dirs
        self.overrides = overrides
        self.root = Path(str(config["output_root"])).expanduser().absolute()

        refuse_unknown_reg_keys(config)
        options = read_options(Options, config)
        self._command = read_options(CommandOptions, config)
        self.retune = self._command.retune
        self.measure_constants = self._command.measure_constants
        self.tuning_seed = options.seed if self._command.tuning_seed is None else self._command.tuning_seed

        self._chosen = ChosenMethod(config, config_dirs)
        self.algorithm = self._chosen.name
        self.method = self._chosen.method

        self._data = choose_data(config["dataset"], options, Folders(self._command.data_dir, self.root / "data"))
        self.source = self._data.source
        self.caption = self._data.caption
        self.options = self._data.options  # data that comes split decides the nodes and the partition

        # The config again, with every value as it was understood. This is what a result keeps.
        self.config = with_understood(with_understood(config, self.options), self._command)
        self.config["nodes"] = self.options.nodes
        self.config["partition"] = self.options.partition
        self.config["algorithm"] = self._chosen.config
        self.config["dataset"] = self._data.config

    def problem(self) -> Problem:
        """This loads the data."""
        return self._data.problem()

    @property
    def code(self) -> dict[str, str]:
        """Which versions of the method's and the loss's code decide its curve."""
        return digests.code_versions(self.options, self._chosen)

    @cached_property
    def objective(self) -> dict[str, Any]:
        """All that decides f."""
        return digests.objective(self.options, self._data)

    @cached_property
    def optimum_key(self) -> str:
        """Its f*'s name in the store."""
        return digests.optimum_key(self.options, self._data)

    @property
    def constants_key(self) -> str:
        """The name of its problem's constants in the store."""
        return digests.constants_key(self.options, self.optimum_key)

    @cached_property
    def search_key(self) -> str:
        """Its search's name in the recorded settings."""
        return digests.search_key(self.options, self._data, self._chosen, self.tuning_seed)

    @cached_property
    def key(self) -> str:
        """Its result's name in the store."""
        return digests.result_key(self.options, self._command, self.optimum_key, self.search_key, self.record)

    @property
    def table(self) -> str | None:
        """The name of the table of recorded settings. There are tables for our methods and losses on named data."""
        if self.source and self.source.path:
            return None
        if self._chosen.file_digest or self.options.loss_digest or self.options.penalty_digest:
            return None
        if listed(self.method) or not to_tune(self.method):
            return None
        name = self.config["dataset"].get("name")
        return name if name and (CONF / "dataset" / f"{name}.yaml").is_file() else None

    @cached_property
    def record(self) -> Tuning | None:
        """The settings that the tuner has recorded for this very search, unless it is to search again."""
        if self.retune or not self.table:
            return None
        return pretuned.find(self.table, self.search_key)

    @property
    def borrows(self) -> bool:
        """Whether its tuning comes from the run on another seed, which is `tuning_run`."""
        return self.tuning_seed != self.options.seed and bool(to_tune(self.method)) and not self.record

    @property
    def tuning_run(self) -> "Settings":
        """The run whose search serves this one: on the tuning seed, and on this run's split if that is kept."""
        return self._on_seed(self.tuning_seed, partition_seed=self.options.kept_split)

    def with_seed(self, seed: int, borrowing: bool = True) -> "Settings":
        """The same run on another seed, with this one's tuning or else with a search of its own."""
        tuning_seed = self.tuning_seed if borrowing else None
        return self._on_seed(seed, tuning_seed=tuning_seed)

    def _on_seed(self, seed: int, **changes: Any) -> "Settings":
        config = self.config | changes | {"seed": seed}
        other = Settings(config, self.config_dirs, [*self.overrides, f"seed={seed}"])
        if other.code != self.code:
            raise UserError(EDITED)
        return other

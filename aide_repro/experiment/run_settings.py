"""One run's config, checked, and the keys under which its work is stored."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from aide_repro import data
from aide_repro.algorithms import METHODS, about, build
from aide_repro.algorithms.settings import Choices, listed, to_tune
from aide_repro.checks import as_float, is_none, number, one_of, optional, positive, switch, whole
from aide_repro.data.source import NODE
from aide_repro.data.split.node_files import NodeFiles
from aide_repro.errors import UserError
from aide_repro.experiment import pretuned
from aide_repro.experiment.result import Tuning
from aide_repro.files import digest
from aide_repro.paths import CONF, LATER_CONF
from aide_repro.problems.problem import Problem
from aide_repro.problems.quadratic import QUADRATICS
from aide_repro.solver import search
from aide_repro.solver.driver import BUDGETS
from aide_repro.solver.options import Options
from aide_repro.user_files import load_method

# Raise this with any change that alters every method's curves, so that no stored result passes for the new code's.
NUMERICS_VERSION = 2
_INTERFACE_REVISION = 1  # the same, for a change that alters only the curves or costs of users' methods
EDITED = "A file of the method, the loss or the data changed while its runs were under way. Run the command again."


def budgeted(config: dict[str, Any], overrides: Sequence[str]) -> dict[str, Any]:
    """With a budget of rounds or bytes, the default of `iterations` does not count."""
    typed = any(override.lstrip("+").startswith("iterations=") for override in overrides)
    usual = as_float(config["iterations"]) == Options.iterations and not typed
    return config | {"iterations": None} if usual and not all(is_none(config.get(name)) for name in BUDGETS) else config


class Settings:
    """A run, from its composed `config`. `self.config` is that config with every value as it was understood.

    `config_dirs` are the folders in which a user's method may lie, and `overrides` the words that made the config.
    """

    def __init__(self, config: dict[str, Any], config_dirs: Sequence[Path] = (), overrides: Sequence[str] = ()) -> None:
        self.config_dirs, self.overrides = config_dirs, overrides
        self.root = Path(str(config["output_root"])).expanduser().absolute()
        for name in config["reg"]:
            one_of("reg setting", name, ("c", "lam"))
        self.options = Options(**config["reg"], **{f.name: config[f.name] for f in fields(Options) if f.name in config})
        passes, check = config["passes"], partial(positive, "passes")
        passes = Choices(dict.fromkeys(map(check, passes))) if isinstance(passes, list) else check(passes)
        seed = optional(whole, "tuning_seed", config["tuning_seed"], least=0)
        self.tuning_seed = self.options.seed if seed is None else seed
        self.retune = switch("retune", config.get("retune", False))
        self.measure_constants = switch("measure_constants", config.get("measure_constants", False))

        given = dict(config["algorithm"])
        self.algorithm, file = str(given.pop("name", "")), given.pop("file", None)
        if file:
            kind, self._method_digest = load_method(self._find(Path(file).expanduser()))
        else:
            self._refuse_hidden_method()
            kind, self._method_digest = METHODS[one_of("algorithm", self.algorithm, METHODS)], ""
        self.algorithm = self.algorithm or kind.__name__
        if "title" not in kind.__dataclass_fields__:  # it is for figures, unless the method has such a setting
            given.pop("title", None)
        self.method = build(kind, given)
        solver = config["local_solver"]["name"]
        if solver not in (
            "svrg",
            getattr(self.method, "local_solver", "sdca" if not file and about(self.algorithm).is_dual else None),
        ):
            raise UserError(f"algorithm={self.algorithm} cannot use local_solver={solver}. Use inexact_dane or aide.")

        self.source: data.Source | None = None
        if config["dataset"].get("name") in QUADRATICS:
            self.caption = str(config["dataset"]["title"])
            shape = config["dataset"].keys() - {"name", "title"}
            dataset = config["dataset"] | {name: number(f"dataset.{name}", config["dataset"][name]) for name in shape}
        else:
            for name in config["dataset"]:
                one_of("dataset setting", name, [entry.name for entry in fields(data.Source)])
            self.source = data.Source(**config["dataset"])
            self.caption = self.source.caption
            dataset = _understood(config["dataset"], vars(self.source))

        general = vars(self.options) | {"passes": passes, "tuning_seed": seed, "retune": self.retune}
        general["measure_constants"] = self.measure_constants
        self.config: dict[str, Any] = _understood(config, general) | {
            "reg": _understood(config["reg"], general),
            "algorithm": _understood(config["algorithm"], {name: getattr(self.method, name) for name in given}),
            "dataset": dataset,
        }
        self._files: NodeFiles | None = None
        if self.source:
            self._take_given_split(self.source)

    def _take_given_split(self, source: data.Source) -> None:
        """Where the data is split by files or by clients, only the data can say how many nodes there are."""
        options = self.options
        if options.partition == "ranks":
            raise UserError("partition=ranks is for solve in a script. Here, use partition=files.")
        if options.partition == "files":
            self._files = NodeFiles.named_by(source, options.nodes, self._folders[1])
            self.options = options.with_given_split("files", len(self._files.paths))
        elif NODE.search(str(source.path)):
            raise UserError(f"{source.path} names a file for each node. Add partition=files.")
        elif source.clients is not None:
            self.options = options.with_clients(data.count_clients(source, *self._folders))
        self.config |= {"nodes": self.options.nodes, "partition": self.options.partition}

    def with_seed(self, seed: int, borrowing: bool = True) -> "Settings":
        """The same run on another seed, with this one's tuning or else with a search of its own."""
        return self._changed(seed, tuning_seed=self.tuning_seed if borrowing else None)

    @property
    def tuning_run(self) -> "Settings":
        """The run whose search serves this one: on the tuning seed, and on this run's split if that is kept."""
        return self._changed(self.tuning_seed, partition_seed=self.options.kept_split)

    def _changed(self, seed: int, **change: Any) -> "Settings":
        other = Settings(self.config | change | {"seed": seed}, self.config_dirs, [*self.overrides, f"seed={seed}"])
        if other.code != self.code:
            raise UserError(EDITED)
        return other

    @property
    def code(self) -> dict[str, str]:
        """Which code decides its curve: the method's revision or the digest of its file, and that of the loss's."""
        method = self._method_digest or about(self.algorithm).revision
        return {"algorithm": f"{NUMERICS_VERSION}.{method}", "loss": self.options.loss_digest}

    def problem(self) -> Problem:
        """This loads the data."""
        options = self.options
        if self._files:
            identity = self.objective["data"]
            with options.asking_nodes() as ask:
                split = self._files.load(ask, identity, classification=options.classification)
                return options.split_problem(split, ask)
        if self.source:
            examples = data.load(
                self.source,
                *self._folders,
                classification=options.classification,
                penalty=data.Penalty(options.c, options.lam),
                expected=self.objective["data"],
            )
            return options.linear_problem(examples)
        shape = self._quadratic()
        return QUADRATICS[shape.pop("name")](options.nodes, options.regularisation(options.nodes), **shape)

    @cached_property
    def objective(self) -> dict[str, Any]:
        """All that decides f, found without loading the data."""
        options = self.options
        common = {
            "numerics": NUMERICS_VERSION,
            "lam": options.lam,
            "c": options.c if options.lam is None else None,
        }
        if self.source:
            loss = {"loss": options.loss_name} | ({"loss_code": options.loss_digest} if options.loss_digest else {})
            return common | {"data": self._identity(self.source)} | loss
        return common | {"data": self._quadratic(), "loss": "quadratic", "nodes": options.nodes}

    @cached_property
    def optimum_key(self) -> str:
        """Its f*'s name in the store."""
        inputs = self.options.loss_inputs if self.source else {}
        return _digest(
            self.objective | {"processes": self.options.process_count} | ({"inputs": inputs} if inputs else {})
        )

    @property
    def constants_key(self) -> str:
        """The name of its problem's constants in the store. They depend on f and on how its rows are split."""
        options = self.options
        seed = options.seed if options.partition_seed is None else options.partition_seed
        return _digest(
            {"f": self.optimum_key, "split": [options.nodes, options.partition, options.dirichlet_alpha, seed]}
        )

    @cached_property
    def key(self) -> str:
        """Its result's name in the store."""
        run = {"seed": self.options.seed, "backend": self.options.backend, "optimum": self.optimum_key}
        run |= {"constants": True} if self.measure_constants else {}
        # Neither of these changes which settings are best, so the recorded ones still serve.
        scoring = {name: getattr(self.options, name) for name in ("optimum", "score_every")}
        run |= {name: value for name, value in scoring.items() if value != getattr(Options, name)}
        return _digest(run | {"search": self.search_key, "recorded": self.record and self.record.params})

    @cached_property
    def search_key(self) -> str:
        """A digest of all that decides the tuning. The back end does not: it changes only the rounding."""
        options = self.options
        run = {name: getattr(options, name) for name in ("nodes", "partition", "iterations", "tol")}
        run |= options.budgets
        if options.kept_split is not None:
            run["partition_seed"] = options.kept_split
        if options.partition == "dirichlet":
            run["dirichlet_alpha"] = options.dirichlet_alpha
        if options.start is not None:
            run["w0"] = digest(options.start.tobytes())
        code = [self._method_digest, _INTERFACE_REVISION] if self._method_digest else about(self.algorithm).revision
        params = asdict(self.method)
        for name in () if self._method_digest else about(self.algorithm).added_settings:
            if params[name] == getattr(type(self.method), name):
                del params[name]
        method = {"algorithm": self.algorithm, "code": code, "method": params}
        tuner = search.VERSION if to_tune(self.method) else None
        return _digest(run | method | {"objective": self.objective, "seed": self.tuning_seed, "tuner": tuner})

    @cached_property
    def record(self) -> Tuning | None:
        """The settings that the tuner has recorded for this very search, unless it is to search again."""
        return pretuned.find(self.table, self.search_key) if self.table and not self.retune else None

    @property
    def borrows(self) -> bool:
        """Whether its tuning comes from the run on another seed."""
        return self.tuning_seed != self.options.seed and bool(to_tune(self.method)) and not self.record

    @property
    def table(self) -> str | None:
        """The name of the table of recorded settings. There are tables for our methods and losses on named data."""
        name = None if self.source and self.source.path else self.config["dataset"].get("name")
        users_code = self._method_digest or self.options.loss_digest
        ours = name and (CONF / "dataset" / f"{name}.yaml").is_file() and not users_code and not listed(self.method)
        return name if ours and to_tune(self.method) else None

    @property
    def _folders(self) -> tuple[str | None, Path]:
        folder = self.config["data_dir"]
        return None if folder is None else str(folder), self.root / "data"

    def _identity(self, source: data.Source) -> dict[str, Any]:
        if not self._files:
            return data.identity(source, *self._folders)
        with self.options.asking_nodes() as ask:
            return self._files.identity(ask)

    def _quadratic(self) -> dict[str, Any]:
        return {name: value for name, value in self.config["dataset"].items() if name != "title"}

    def _refuse_hidden_method(self) -> None:
        """Unlike --config-dir, hydra.searchpath comes after the configs of our later methods."""
        name, folders = f"algorithm/{self.algorithm}.yaml", list(self.config_dirs)
        after = folders[folders.index(LATER_CONF) + 1 :] if LATER_CONF in folders else []
        for folder in after:
            if (LATER_CONF / name).is_file() and (folder / name).is_file():
                raise UserError(f"Our method of that name hides {folder / name}. Use --config-dir, or rename yours.")

    def _find(self, file: Path) -> Path:
        """A method's file is beside its YAML, or else relative to the working directory."""
        beside = (folder / "algorithm" / file for folder in self.config_dirs)
        return next((path for path in beside if path.is_file()), file)


def _understood(given: dict[str, Any], checked: dict[str, Any]) -> dict[str, Any]:
    """The `given` settings, with each number, switch and None as it was `checked`, such as 0.5 for "1/2"."""

    def plain(old: Any, new: Any) -> Any:
        if isinstance(new, Choices):
            return [plain(None, each) for each in new]
        if isinstance(new, float) and new.is_integer() and abs(new) < 1e15 and not isinstance(old, float):
            return int(new)  # so that names and tables say c=10
        return new if isinstance(new, int | float | None) else old

    return {name: plain(value, checked.get(name, value)) for name, value in given.items()}


def _digest(content: dict[str, Any]) -> str:
    return digest(content)[:20]

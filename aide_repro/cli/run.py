"""`aide-repro run`: the Hydra application."""

import logging
import math
import multiprocessing
import os
import re
import shlex
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import hydra
from hydra._internal.utils import get_args_parser
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from aide_repro.checks import is_none
from aide_repro.cli import completion, escape_unencodable
from aide_repro.cli.config_errors import explained, refuse_settings_as_flags, with_nodes_quoted
from aide_repro.cli.ranks import check_launch, leading
from aide_repro.errors import UserError
from aide_repro.paths import CONF
from aide_repro.study.config_files import read_configs_our_way
from aide_repro.study.slurm import is_from_submitit, out_of_time
from hydra_plugins.aide_repro_sweeper import refuse_deep_brackets

log = logging.getLogger(__name__)
_warned: set[str] = set()  # each job of a sweep would say the same

_SWITCHES = ("-m", "--multirun", "-r", "--run", "--resolve", "-h", "--help", "-sc", "--shell-completion")


class _Failed(BaseException):
    """Carries a single run's error past Hydra, which would put a line of its own before it."""


def main(arguments: list[str]) -> None:
    """Hand the arguments to Hydra, which calls `job` for each run."""
    refuse_settings_as_flags(get_args_parser(), arguments)
    # The shell completes a program, and Hydra takes its name from here.
    sys.argv = [
        "aide-repro" if completion.FLAGS & {*arguments} else "aide-repro run",
        *_overrides_first(_deferred(with_nodes_quoted(arguments))),
    ]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then leaves the errors to us
    OmegaConf.register_new_resolver("expanduser", _expand_user, replace=True)
    sys.unraisablehook = _repeat_lost_interrupt
    _warned.clear()
    _quieten_logging()
    read_configs_our_way()
    for word in arguments:
        refuse_deep_brackets(word)
    with leading(arguments) as leads, explained():
        if not leads:
            return
        try:
            hydra.main(str(CONF), "config", version_base="1.3")(job)()
            return
        except _Failed as failed:
            (error,) = failed.args
        raise error


def job(config: DictConfig) -> float:
    """One run. Returns what Hydra's optimising sweepers minimise: the final suboptimality, or without f* ‖∇f‖."""
    _follow_the_sweep()
    _quieten_logging()
    for handler in logging.getLogger().handlers:  # Hydra opens them anew for each job
        escape_unencodable(getattr(handler, "stream", None))
    try:
        return _run(config)
    except SystemExit as error:  # it would drop the rest of a sweep, and perhaps pass for success
        if is_from_submitit(error):  # it has put this job back in Slurm's queue
            raise
        failure: Exception = UserError(f"The method called sys.exit({error.code!r}). Raise an exception instead.")
    except Exception as error:
        failure = out_of_time(HydraConfig.get().runtime.output_dir) if is_from_submitit(error) else error
    raise _Failed(failure) if HydraConfig.get().mode == RunMode.RUN else failure


def _run(config: DictConfig) -> float:
    # Imported here so that --help and --cfg do not wait for Numba.
    from aide_repro.experiment import unused
    from aide_repro.experiment.checkpoint import checkpoints
    from aide_repro.experiment.job import load_or_run
    from aide_repro.experiment.naming import notes, outcome, run_name
    from aide_repro.experiment.result import Result
    from aide_repro.experiment.run_settings import Settings, budgeted
    from aide_repro.solver.progress import progress_bar
    from aide_repro.study.sweeps import plain
    from aide_repro.tracking import mirror

    runtime = HydraConfig.get().runtime
    sources = [source for source in runtime.config_sources if source.schema in ("file", "methods")]
    folders = [Path(runtime.cwd, source.path) for source in sources]
    given = budgeted(plain(config), HydraConfig.get().overrides.task)
    settings = Settings(_anchored(given, Path(runtime.cwd), folders), folders)
    warnings = check_launch(settings.options.backend, settings.options.threads)
    warnings += unused.worded(unused.of_job(settings, HydraConfig.get().overrides.task))
    for warning in warnings:
        if warning not in _warned:
            _warned.add(warning)
            log.warning("Warning: %s", warning)

    def rescue(result: Result) -> None:
        result.export(Path(runtime.output_dir))
        log.warning("The result cannot be stored, but its curve, summary and weights are in %s", runtime.output_dir)

    with checkpoints(Path(runtime.output_dir), _command_of_a_sweeps_job()):
        with _each_warning_once(), progress_bar(settings.method, settings.options.most_iterations):
            result = load_or_run(settings, rescue)
        result.export(Path(runtime.output_dir))
    with chdir(runtime.cwd):  # MLFLOW_TRACKING_URI may be relative too
        mirror(settings.root, [settings.key])
    if settings.options.threads not in (None, result.config["threads"]):
        log.warning("The stored times are from another number of threads. To time this one, set another output_root.")
    if HydraConfig.get().mode == RunMode.RUN:
        log.info("%s: %s", run_name(result), outcome(result))
        for note in notes(result):
            log.warning("Note: %s", note)
        log.info("The curve, summary and weights are in %s", runtime.output_dir)
    else:  # Hydra has named the job, and the sweep ends with a table
        log.info("Job %s: %s", HydraConfig.get().job.num, outcome(result))
    return math.inf if result.error is None else result.error


def _command_of_a_sweeps_job() -> str | None:
    """What would run the present job alone, if it is one of a sweep."""
    hydra = HydraConfig.get()
    if hydra.mode == RunMode.RUN:
        return None
    words = ["aide-repro", "run"]
    for source in hydra.runtime.config_sources:
        if source.provider == "command-line":
            words += ["--config-dir", source.path]
    words.extend(hydra.overrides.task)
    if hydra.runtime.choices.get("sweeps"):  # its file may hold settings too, but must not start the sweep
        words.append("hydra.mode=RUN")
    return shlex.join(words)


@contextmanager
def _each_warning_once() -> Iterator[None]:
    """Each job of a sweep would say the same about the same data."""
    from aide_repro.data.preprocessing.preparation import log as about_the_data

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in _warned
        _warned.add(record.getMessage())
        return new

    about_the_data.addFilter(is_new)
    try:
        yield
    finally:
        about_the_data.removeFilter(is_new)


def _anchored(config: dict[str, Any], origin: Path, folders: list[Path]) -> dict[str, Any]:
    """Under hydra.job.chdir=true, paths still count from where the user typed them."""
    from aide_repro.experiment.config_keys import KEYS, place_of

    def anchor(block: dict[str, Any], name: str) -> None:
        block[name] = str(origin / _expand_user(block[name]))

    if Path.cwd() == origin:
        return config
    anchor(config, "output_root")
    config["data_dir"] = config["data_dir"] or os.environ.get("AIDE_REPRO_DATA") or None
    if not is_none(config["data_dir"]):
        anchor(config, "data_dir")
    for key, option in KEYS.items():
        block, name = place_of(key, config)
        if _is_path(block.get(name), option.file_suffix):
            anchor(block, name)
    if _is_path(config.get("model", {}).get("name"), ".py"):
        anchor(config["model"], "name")
    for name in ("path", "test"):
        if isinstance(config["dataset"].get(name), str):
            anchor(config["dataset"], name)
    file = config["algorithm"].get("file")
    if isinstance(file, str) and not any((folder / "algorithm" / file).is_file() for folder in folders):
        anchor(config["algorithm"], "file")  # it is not beside its YAML
    return config


def _is_path(value: Any, file_suffix: str | None) -> bool:
    """Whether this value of an option names a file."""
    if file_suffix is None or not isinstance(value, str) or is_none(value):
        return False
    return value.endswith(file_suffix)


def _deferred(arguments: list[str]) -> list[str]:
    """Before a sweep, Hydra tries each single value on the default method, which may lack that setting.

    Written as a choice of one value, the setting is left to the jobs and their own methods.
    """
    swept = any(re.match(r"algorithm=.*[,(]|sweeps=", word) for word in arguments)
    is_sweep = any(word in ("-m", "--multirun") or word.startswith("sweeps=") for word in arguments)
    if not (swept and is_sweep) or "hydra.mode=RUN" in arguments:
        return arguments
    usual = {key for name in ("aide", "inexact_dane") for key in OmegaConf.load(CONF / f"algorithm/{name}.yaml")}
    matches = (re.fullmatch(r"algorithm\.(\w+)=([^,(]+|\[[^]]*])", word) for word in arguments)
    return [
        f"algorithm.{match[1]}=choice({match[2]})" if match and match[1] not in usual else word
        for word, match in zip(arguments, matches, strict=True)
    ]


def _overrides_first(arguments: list[str]) -> list[str]:
    """Hydra's parser refuses overrides on both sides of a flag, as in `algorithm=gd -m seed=0,1`."""
    overrides: list[str] = []
    flags: list[str] = []
    for before, word in pairwise(["", *arguments]):
        is_value = before.startswith("-") and "=" not in before and before not in _SWITCHES
        (flags if word.startswith("-") or is_value else overrides).append(word)
    return overrides + flags


def _repeat_lost_interrupt(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops a Ctrl-C that lands in a finaliser or a callback, and the sweep would go on."""
    if lost.exc_type is KeyboardInterrupt:
        threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
    else:
        sys.__unraisablehook__(lost)


def _quieten_logging() -> None:
    logging.raiseExceptions = False  # on a full disk, each line for Hydra's log file would print a traceback
    for library in ("numba", "filelock", "matplotlib", "fontTools", "PIL"):  # Hydra would show all that they say
        logging.getLogger(library).setLevel(logging.WARNING)


def _expand_user(path: object) -> str:
    return os.path.expanduser(str(path))


@cache
def _follow_the_sweep() -> None:
    """In a worker of Hydra's joblib launcher, which would outlive a killed sweep and go on holding its locks."""
    from aide_repro.cluster.multiprocess import exit_with

    if (parent := multiprocessing.parent_process()) and parent.pid:
        exit_with(parent.pid)

"""`aide-repro run`: the Hydra application."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from aide_repro.cli.config_errors import explained
from aide_repro.errors import UserError
from aide_repro.paths import CONF

log = logging.getLogger(__name__)

_SWITCHES = ("-m", "--multirun", "-r", "--run", "--resolve", "-h", "--help", "-sc", "--shell-completion")
_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_NTASKS")


class _Failed(BaseException):
    """Carries a single run's error past Hydra, which would put a line of its own before it."""


def main(arguments: list[str]) -> None:
    sys.argv = ["aide-repro run", *_overrides_first(arguments)]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then leaves the errors to us
    OmegaConf.register_new_resolver("expanduser", _expand_user, replace=True)
    sys.unraisablehook = _repeat_lost_interrupt
    with _ranks() as leads, explained():
        if not leads:
            return
        try:
            hydra.main(str(CONF), "config", version_base="1.3")(job)()
            return
        except _Failed as failed:
            (error,) = failed.args
        raise error


def job(config: DictConfig) -> float | None:
    """One run. Returns its final suboptimality, which is what Hydra's optimising sweepers minimise."""
    _follow_the_sweep()
    logging.raiseExceptions = False  # on a full disk, each line for Hydra's log file would print a traceback
    try:
        return _run(config)
    except SystemExit as error:  # it would drop the rest of a sweep, and perhaps pass for success
        failure: Exception = UserError(f"The method called sys.exit({error.code!r}). Raise an exception instead.")
    except Exception as error:
        failure = error
    raise _Failed(failure) if HydraConfig.get().mode == RunMode.RUN else failure


def _run(config: DictConfig) -> float | None:
    # Imported here so that --help and --cfg do not wait for Numba.
    from aide_repro.experiment.job import obtain
    from aide_repro.experiment.naming import run_name
    from aide_repro.experiment.record import export
    from aide_repro.experiment.settings import Settings
    from aide_repro.experiment.sweeps import plain
    from aide_repro.experiment.tracking import mirror

    runtime = HydraConfig.get().runtime
    settings = Settings(plain(config), [Path(s.path) for s in runtime.config_sources if s.schema == "file"])
    if settings.options.backend == "mpi" and _among_ranks() and "mpi4py.MPI" not in sys.modules:
        raise UserError("Under mpiexec the jobs take turns on all the ranks. Leave out hydra/launcher.")

    def rescue(files: dict[str, bytes]) -> None:
        export(files, settings, Path(runtime.output_dir))
        log.warning("The result cannot be stored, but its curve, summary and weights are in %s", runtime.output_dir)

    with _progress(settings.method, settings.options.iterations):
        files = obtain(settings, rescue)
    summary = export(files, settings, Path(runtime.output_dir))
    mirror(settings.root)
    log.info("%s: %s", run_name(summary), _outcome(summary))
    if settings.options.threads not in (None, summary["provenance"]["config"]["threads"]):
        log.warning("The stored times are from another number of threads. To time this one, set another output_root.")
    log.info("The curve, summary and weights are in %s", runtime.output_dir)
    suboptimality: float | None = summary["final"]["suboptimality"]
    return suboptimality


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


def _expand_user(path: object) -> str:
    return os.path.expanduser(str(path))


def _outcome(summary: dict[str, Any]) -> str:
    final, trials = summary["final"], summary["tuning"]["trials"]
    measure = "grad_norm" if summary["f_star"] is None else "suboptimality"
    text = f"{summary['status']} at iteration {final['iteration']} ({final['rounds']} rounds)"
    if final[measure] is not None:
        text += f", {measure} {final[measure]:.2e}"
    if trials:
        text += ", tuned " + " ".join(f"{name}={summary['params'][name]:.3g}" for name in trials[0]["params"])
    if summary["status"] == "diverged":
        text += ". Try a smaller step, or a larger mu, tau or sigma"
    if summary["status"] == "max_iterations" and final["iteration"] < summary["provenance"]["config"]["iterations"]:
        text += ". The method itself ended there"
    if final["iteration"] == 0 and summary["status"] == "converged":
        text += ". w = 0 is already within tol: lower tol, or scale the targets up"
    return text


@contextmanager
def _progress(method: Any, iterations: int) -> Iterator[None]:
    from tqdm import tqdm
    from tqdm.contrib.logging import logging_redirect_tqdm

    from aide_repro.experiment.driver import on_iteration
    from aide_repro.experiment.fit import expected_runs

    total = expected_runs(method) * iterations
    with tqdm(total=total, unit="iteration", delay=2, leave=False, disable=None) as bar:
        token = on_iteration.set(bar.update)
        try:
            if bar.disable:
                yield
            else:
                with logging_redirect_tqdm():
                    yield
        finally:
            on_iteration.reset(token)


@contextmanager
def _ranks() -> Iterator[bool]:
    """Whether this process runs Hydra. Under mpiexec only rank 0 does, and the others follow it, job after job."""
    if not _among_ranks():
        yield True
        return
    from aide_repro.cluster.mpi import MpiLink
    from aide_repro.cluster.team import Team

    link = MpiLink()
    if link.size == 1 and _launched_size():
        raise UserError("The launcher belongs to another MPI than mpi4py's. Use the mpiexec of that library.")
    if link.rank > 0:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for rank 0, which then ends the others
        Team(link).follow()
        yield False
        return
    try:
        yield True
    finally:
        link.send(None)


def _among_ranks() -> bool:
    """Slurm sets MPI's variables for a single task too, where mpi4py may well be missing."""
    return any(name in os.environ for name in _RANK_VARIABLES) and _launched_size() != "1"


def _launched_size() -> str | None:
    return next(filter(None, map(os.environ.get, _SIZE_VARIABLES)), None)


@cache
def _follow_the_sweep() -> None:
    """In a worker of Hydra's joblib launcher, which would outlive a killed sweep and go on holding its locks."""
    from aide_repro.cluster.multiprocess import exit_with

    if (parent := multiprocessing.parent_process()) and parent.pid:
        exit_with(parent.pid)

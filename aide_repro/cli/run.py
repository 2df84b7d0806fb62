"""`aide-repro run`: the Hydra application."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import hydra
from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig, OmegaConf

from aide_repro.cli.config_errors import explained
from aide_repro.paths import CONF

log = logging.getLogger(__name__)

_MPI_LAUNCHER_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")


def main(arguments: list[str]) -> None:
    sys.argv = ["aide-repro run", *arguments]
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then leaves the errors to us
    OmegaConf.register_new_resolver("expanduser", _expand_user, replace=True)
    with _ranks() as leads, explained():
        if leads:
            hydra.main(str(CONF), "config", version_base="1.3")(job)()


def job(config: DictConfig) -> float | None:
    """One run. Returns its final suboptimality, which is what Hydra's optimising sweepers minimise."""
    # Imported here so that --help and --cfg do not wait for Numba.
    from aide_repro.experiment.job import obtain
    from aide_repro.experiment.naming import run_name
    from aide_repro.experiment.record import export
    from aide_repro.experiment.settings import Settings
    from aide_repro.experiment.sweeps import plain
    from aide_repro.experiment.tracking import mirror

    runtime = HydraConfig.get().runtime
    settings = Settings(plain(config), [Path(s.path) for s in runtime.config_sources if s.schema == "file"])
    with _progress(settings.method, settings.options.iterations):
        files = obtain(settings)
    summary = export(files, settings, Path(runtime.output_dir))
    mirror(settings.root)
    log.info("%s: %s", run_name(summary), _outcome(summary))
    log.info("The curve, summary and weights are in %s", runtime.output_dir)
    suboptimality: float | None = summary["final"]["suboptimality"]
    return suboptimality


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
    if not any(name in os.environ for name in _MPI_LAUNCHER_VARIABLES) or _alone():
        yield True
        return
    from aide_repro.cluster.mpi import MpiLink
    from aide_repro.cluster.team import Team

    link = MpiLink()
    try:
        if link.rank > 0:
            Team(link).follow()
        yield link.rank == 0
    finally:
        if link.rank == 0:
            link.send(None)


def _alone() -> bool:
    """Slurm sets MPI's variables for a single task too, where mpi4py may well be missing."""
    sizes = (os.environ.get(name) for name in ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_NTASKS"))
    return next(filter(None, sizes), None) == "1"

"""Hydra's basic sweeper, with two additions: a sweep may join several grids, and every failure is listed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import JobReturn, JobStatus
from omegaconf import OmegaConf

from aide_repro.checks import whole
from aide_repro.errors import UserError, one_line

Grid = Mapping[str, Any]


def expand(params: Grid, grids: Sequence[Grid], arguments: Sequence[str], loader: ConfigLoader) -> list[list[str]]:
    """Each job's overrides. A grid adds to `params`, and the command line wins over both."""
    jobs: dict[frozenset[str], list[str]] = {}
    for grid in grids or [{}]:
        overrides = [f"{key}={value}" for key, value in {**params, **grid}.items()] + list(arguments)
        (batch,) = BasicSweeper.split_arguments(OverridesParser.create(loader).parse_overrides(overrides), None)
        jobs |= {frozenset(job): job for job in batch}
    if not jobs:
        raise UserError("The sweep has no jobs: a glob or a range in it matches nothing. Widen it.")
    return list(jobs.values())


class GridSweeper(BasicSweeper):
    def __init__(self, params: dict[str, str], grids: Sequence[Grid], max_batch_size: int | None) -> None:
        super().__init__(max_batch_size, params)
        self.grids = grids

    def sweep(self, arguments: list[str]) -> list[Sequence[JobReturn]]:
        assert self.config is not None and self.launcher is not None and self.hydra_context is not None
        jobs = expand(self.params, self.grids, arguments, self.hydra_context.config_loader)
        size = whole("hydra.sweeper.max_batch_size", len(jobs) if self.max_batch_size is None else self.max_batch_size)
        self.validate_batch_is_legal(jobs)
        folder = Path(self.config.hydra.sweep.dir)
        folder.mkdir(parents=True, exist_ok=True)
        OmegaConf.save(self.config, folder / "multirun.yaml")
        outcomes: list[JobReturn] = []
        try:
            for start in range(0, len(jobs), size):
                outcomes += self.launcher.launch(jobs[start : start + size], initial_job_idx=start)
        except RuntimeError as error:  # joblib's and submitit's: a job's process died, or none could start
            cause = one_line(error)[:300].rstrip(".")
            raise UserError(f"The launcher gave up ({cause}). The same command does only what is missing.") from error
        failures = [
            f"\n  {' '.join(job)}: {one_line(outcome._return_value)}"
            for job, outcome in zip(jobs, outcomes, strict=True)
            if outcome.status != JobStatus.COMPLETED
        ]
        print(f"{len(jobs) - len(failures)} of {len(jobs)} jobs finished, in {folder}")
        if failures:
            self.hydra_context.callbacks.on_multirun_end(self.config, config_name=self.config.hydra.job.config_name)
            raise UserError(f"{len(failures)} of {len(jobs)} jobs failed:{''.join(failures)}")
        return [outcomes]

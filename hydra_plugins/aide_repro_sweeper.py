"""Hydra's basic sweeper, with two additions: a sweep may join several grids, and every failure is listed."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import JobReturn, JobStatus
from omegaconf import OmegaConf

from aide_repro.errors import UserError, one_line

Grid = Mapping[str, Any]


def expand(params: Grid, grids: Sequence[Grid], arguments: Sequence[str]) -> list[list[str]]:
    """Each job's overrides. A grid adds to `params`, and the command line wins over both."""
    jobs: dict[frozenset[str], list[str]] = {}
    for grid in grids or [{}]:
        overrides = [f"{key}={value}" for key, value in {**params, **grid}.items()] + list(arguments)
        (batch,) = BasicSweeper.split_arguments(OverridesParser.create().parse_overrides(overrides), None)
        jobs |= {frozenset(job): job for job in batch}
    return list(jobs.values())


class GridSweeper(BasicSweeper):
    def __init__(self, params: dict[str, str], grids: Sequence[Grid]) -> None:
        super().__init__(None, params)
        self.grids = grids

    def sweep(self, arguments: list[str]) -> list[Sequence[JobReturn]]:
        assert self.config is not None and self.launcher is not None
        jobs = expand(self.params, self.grids, arguments)
        self.validate_batch_is_legal(jobs)
        folder = Path(self.config.hydra.sweep.dir)
        folder.mkdir(parents=True, exist_ok=True)
        OmegaConf.save(self.config, folder / "multirun.yaml")
        try:
            outcomes = self.launcher.launch(jobs, initial_job_idx=0)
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
            raise UserError(f"{len(failures)} of {len(jobs)} jobs failed:{''.join(failures)}")
        return [outcomes]

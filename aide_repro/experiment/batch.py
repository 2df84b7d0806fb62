"""Many runs, one a core, with a progress bar."""

import logging
import multiprocessing
import os
import signal
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any

from tqdm import tqdm

from aide_repro.cluster.multiprocess import exit_with
from aide_repro.cluster.threads import cores
from aide_repro.errors import UserError, one_line
from aide_repro.experiment import estimate
from aide_repro.experiment.job import obtain, stored
from aide_repro.experiment.settings import Settings
from aide_repro.experiment.tracking import mirror

_BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left"
_MIRROR_EVERY = 600  # seconds; a short batch is logged afterwards, when its runs get names and parents at one go


def complete(jobs: Sequence[Settings], at_once: int | None = None) -> None:
    """Compute whichever of these the store lacks. A failure stops no other job, and is listed at the end."""
    lenders = [job.lender for job in jobs if job.borrows]
    missing = [job for job in {job.key: job for job in [*jobs, *lenders]}.values() if not stored(job)]
    failures = _compute(missing, estimate.workers(missing, at_once)) if missing else []
    if failures:
        mirror(jobs[0].root)
        raise UserError(f"{len(failures)} of {len(missing)} runs failed:\n  " + "\n  ".join(failures))


def _compute(jobs: list[Settings], workers: int) -> list[str]:
    # Long jobs go first, so that the cores finish together; those that borrow tuning come after their lenders.
    jobs.sort(key=lambda job: (job.borrows, -estimate.seconds(job)))
    failures, mirrored = [], time.monotonic()
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker, (os.getpid(),))
    bar = tqdm(total=sum(map(estimate.seconds, jobs)) + 1e-6, bar_format=_BAR, smoothing=0, mininterval=1)
    try:
        threads = max(cores() // workers, 1)
        futures = {
            pool.submit(_run, job.config | {"threads": job.options.threads or threads}, job.config_dirs): job
            for job in jobs
        }
        for done, future in enumerate(as_completed(futures), start=1):
            job, error = futures[future], future.exception()
            if isinstance(error, BrokenProcessPool):
                remedy = f"with --jobs {workers // 2}" if workers > 1 else "with more memory"
                raise UserError(f"A worker was killed, perhaps for want of memory. Run again {remedy} to carry on.")
            if error:
                failures.append(f"{' '.join(job.overrides)}: {one_line(error)}")
            bar.set_description_str(f"{done}/{len(jobs)} runs", refresh=False)
            bar.update(estimate.seconds(job))
            if time.monotonic() > mirrored + _MIRROR_EVERY:
                mirror(job.root)
                mirrored = time.monotonic()
    finally:
        bar.close()
        for worker in multiprocessing.active_children():
            worker.kill()
        pool.shutdown(cancel_futures=True)
    return failures


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends the workers
    exit_with(parent)
    logging.getLogger("aide_repro.experiment.job").setLevel(logging.ERROR)  # the figures say where f* is missing


def _run(config: dict[str, Any], config_dirs: Sequence[Path]) -> None:
    obtain(Settings(config, config_dirs))

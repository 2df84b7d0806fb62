"""Many runs, one a core, with a progress bar."""

import gc
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from itertools import accumulate
from pathlib import Path
from typing import Any

from numba.core.event import install_timer
from tqdm import tqdm

from aide_repro.cluster.multiprocess import exit_with
from aide_repro.cluster.threads import cores
from aide_repro.errors import UserError, one_line
from aide_repro.experiment.job import load_or_run, stored
from aide_repro.experiment.run_settings import EDITED, Settings
from aide_repro.study import estimate
from aide_repro.study.progress import Forecast, Progress
from aide_repro.study.warm_up import collect_garbage_seldom
from aide_repro.tracking import mirror

_SHORT = 1  # second
_SLACK = 6  # a long run starts while this many times its own work is left, since estimates are rough
_HEARTBEAT = 2  # seconds; the caller hears from a batch at least this often
_MIRROR_EVERY = 600  # seconds; a short batch is logged afterwards, when its runs get names and parents at one go


def complete(jobs: Sequence[Settings], at_once: int | None = None) -> None:
    """Compute whichever of these the store lacks, and log them to MLflow from time to time."""
    mirrored = time.monotonic()
    try:
        for _ in stored_keys([jobs], at_once):
            if time.monotonic() > mirrored + _MIRROR_EVERY:
                mirror(jobs[0].root)
                mirrored = time.monotonic()
    except UserError:
        mirror(jobs[0].root)
        raise


def stored_keys(
    groups: Sequence[Sequence[Settings]], at_once: int | None = None, urgent: int = 0
) -> Iterator[set[str]]:
    """Compute what the store lacks, one group of jobs after the other, and keep yielding the keys that it has.

    No job overtakes the first `urgent` groups. The workers go on while the caller is busy. A failure stops no other
    job, and is raised at the end.
    """
    first = _in_order(groups[:urgent])
    later = {key: job for key, job in _in_order(groups[urgent:]).items() if key not in first}
    done = {key for key, job in (first | later).items() if stored(job)}
    first_jobs = [job for key, job in first.items() if key not in done]
    later_jobs = [job for key, job in later.items() if key not in done]
    if not (first_jobs or later_jobs):
        yield done
        return
    workers = estimate.workers(first_jobs + later_jobs, at_once)
    yield from _compute(_one_of_each_kind_first(first_jobs) + _long_ones_in_time(later_jobs, workers), workers, done)


def _in_order(groups: Sequence[Sequence[Settings]]) -> dict[str, Settings]:
    """By their keys. A group's long jobs go first, so that the cores finish together, and its borrowers go last."""
    jobs: dict[str, Settings] = {}
    for group in groups:
        lenders = [job.tuning_run for job in group if job.borrows]
        ordered = sorted([*group, *lenders], key=lambda job: (job.borrows, -estimate.seconds(job)))
        jobs |= {job.key: job for job in ordered}
    return jobs


def _one_of_each_kind_first(jobs: list[Settings]) -> list[Settings]:
    """Kernels are compiled for each loss and shape of data, and workers that meet a new kind together both compile it.

    So a short job of each kind goes first, with neighbours on different data.
    """
    kinds: dict[tuple[str, str, str], Settings] = {}
    for job in jobs:
        if not job.borrows and estimate.seconds(job) < _SHORT:
            kinds.setdefault((job.algorithm, str(job.options.loss), job.caption), job)
    openers = {job.key: job for _, job in sorted(kinds.items())}
    return [*openers.values(), *(job for job in jobs if job.key not in openers)]


def _long_ones_in_time(jobs: list[Settings], workers: int) -> list[Settings]:
    """The same order, but for jobs that would still run when the other workers have run out of work."""
    seconds = list(map(estimate.seconds, jobs))
    total = sum(seconds)
    latest = [total - _SLACK * (workers - 1) * own for own in seconds]
    starts = map(min, accumulate(seconds, initial=0), latest)
    return [jobs[position] for _, position in sorted(zip(starts, range(len(jobs)), strict=False))]


def _compute(jobs: list[Settings], workers: int, done: set[str]) -> Iterator[set[str]]:
    failures = []
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _start_worker, (os.getpid(),))
    forecast = Forecast({job.key: estimate.seconds(job) for job in jobs}, workers)
    progress = Progress(forecast)
    try:
        threads = max(cores() // workers, 1)
        pending = {
            pool.submit(_run, job.config | {"threads": job.options.threads or threads}, job.config_dirs, job.key): job
            for job in jobs
        }
        while pending:
            for future in wait(pending, _HEARTBEAT, FIRST_COMPLETED).done:
                job = pending.pop(future)
                if error := future.exception():
                    _stop_if_all_would_fail(error, workers)
                    failures.append(f"{' '.join(job.overrides)}: {one_line(error)}")
                    forecast.finish(job.key, None)
                else:
                    done.add(job.key)
                    forecast.finish(job.key, future.result())
            progress.show()
            yield done
    finally:
        progress.close()
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        pool.shutdown(cancel_futures=True)
    if failures:
        raise UserError(f"{len(failures)} of {len(jobs)} runs failed:\n  " + "\n  ".join(failures))


def _stop_if_all_would_fail(error: BaseException, workers: int) -> None:
    if isinstance(error, BrokenProcessPool):
        remedy = f"with --jobs {workers // 2}" if workers > 1 else "with more memory"
        raise UserError(f"A worker was killed, perhaps for want of memory. Run again {remedy} to carry on.")
    if str(error) == EDITED:
        raise UserError(EDITED)


def _start_worker(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends the workers
    exit_with(parent)
    collect_garbage_seldom()
    tqdm.set_lock(threading.RLock())  # its own lock is a semaphore, which a killed worker would leak
    logging.getLogger("aide_repro.experiment.job").setLevel(logging.ERROR)  # the figures say where f* is missing


def _run(config: dict[str, Any], config_dirs: Sequence[Path], key: str) -> float:
    """Returns the seconds that the run took, without those for compiling, which later runs are spared.

    A worker reads the user's files anew, and they may no longer be those from which the parent made the `key`.
    """
    began = time.monotonic()
    settings = Settings(config, config_dirs)
    if settings.key != key:
        raise UserError(EDITED)
    compiling: list[float] = []
    with install_timer("numba:compiler_lock", compiling.append):
        load_or_run(settings)
    gc.collect(1)  # or the rows of finished runs could wait for a collection that seldom comes
    return time.monotonic() - began - sum(compiling)

"""A progress bar for work that turns out to be long, on a terminal or in a notebook."""

import multiprocessing
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from aide_repro.algorithms.method import Method
from aide_repro.solver.driver import on_iteration
from aide_repro.solver.fit import expected_runs

_DELAY = 1.0  # seconds


def progress_bar(method: Method, iterations: int) -> AbstractContextManager[None]:
    """For the method's search and its run, each of which has up to so many iterations."""
    return counting_bar(expected_runs(method) * iterations, "iteration")


@contextmanager
def counting_bar(total: int, unit: str) -> Iterator[None]:
    """Inside, each call of `on_iteration` moves the bar one `unit` closer to the `total`."""
    hidden = False if "ipykernel" in sys.modules else None  # None asks whether there is a terminal
    if multiprocessing.parent_process():  # a worker's bar would overwrite its parent's
        hidden = True
    with tqdm(total=total, unit=unit, delay=_DELAY, leave=False, disable=hidden) as bar:
        token = on_iteration.set(bar.update)
        try:
            with nullcontext() if bar.disable else logging_redirect_tqdm():
                yield
        finally:
            on_iteration.reset(token)

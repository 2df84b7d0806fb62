"""A progress bar for work that turns out to be long, on a terminal or in a notebook."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

from aide_repro.algorithms.method import Method
from aide_repro.solver.driver import on_iteration
from aide_repro.solver.fit import expected_runs

_DELAY = 1.0  # seconds


@contextmanager
def progress_bar(method: Method, iterations: int) -> Iterator[None]:
    hidden = False if "ipykernel" in sys.modules else None  # None asks whether there is a terminal
    total = expected_runs(method) * iterations
    with tqdm(total=total, unit="iteration", delay=_DELAY, leave=False, disable=hidden) as bar:
        token = on_iteration.set(bar.update)
        try:
            with nullcontext() if bar.disable else logging_redirect_tqdm():
                yield
        finally:
            on_iteration.reset(token)

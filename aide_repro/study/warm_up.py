"""Getting processes ready for many runs and figures. Nothing here changes a result."""

import contextlib
import gc
import logging
import multiprocessing
import signal
import tempfile
from collections.abc import Iterator


def collect_garbage_seldom() -> None:
    """Python looks for it after every 700 new objects, which takes a tenth of the time for drawing and compiling."""
    gc.set_threshold(50_000)


@contextlib.contextmanager
def compiling_meanwhile() -> Iterator[None]:
    """Compile the commonest kernels on another core, while the block lists the runs. The workers find them cached."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as root:
        helper = multiprocessing.get_context("spawn").Process(target=_short_runs, args=(root,))
        helper.start()
        try:
            yield
        finally:
            helper.kill()
            helper.join()


def _short_runs(root: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    logging.disable()
    collect_garbage_seldom()
    with contextlib.suppress(Exception):  # the real runs will meet whatever is wrong, and report it
        from aide_repro.experiment.job import load_or_run
        from aide_repro.study.sweeps import Sweeps

        sweeps = Sweeps([f"output_root='{root}'", "threads=1", "iterations=1"])
        for loss in ("logistic", "smoothed_hinge"):
            load_or_run(sweeps.job(["dataset=rcv1_like", f"loss={loss}", "algorithm=inexact_dane", "algorithm.step=1"]))

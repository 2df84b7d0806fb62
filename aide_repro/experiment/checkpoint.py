"""Saving a run's latest weights every minute and on Ctrl-C, so that another run can go on from them."""

import io
import logging
import re
import shlex
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from aide_repro.errors import one_line
from aide_repro.experiment.store import write_whole
from aide_repro.solver.latest import Latest, listening, on_latest

log = logging.getLogger(__name__)

_EVERY = 60.0  # seconds


@contextmanager
def checkpoints(folder: Path) -> Iterator[None]:
    """Inside, a run keeps latest_weights.npy in this folder. The file goes once the block has ended well."""
    checkpoint, interrupt = _Checkpoint(folder / "latest_weights.npy"), signal.getsignal(signal.SIGINT)
    can_catch = callable(interrupt) and threading.current_thread() is threading.main_thread()

    def save_first(*how: Any) -> None:
        """In a handler, since under MPI the exception would end all ranks before it came here."""
        checkpoint.save(say_so=True)
        assert callable(interrupt)
        interrupt(*how)

    if can_catch:
        signal.signal(signal.SIGINT, save_first)
    try:
        with listening(on_latest, checkpoint.note):
            yield
    finally:
        if can_catch:
            signal.signal(signal.SIGINT, interrupt)
    checkpoint.file.unlink(missing_ok=True)


class _Checkpoint:
    def __init__(self, file: Path) -> None:
        self.file = file
        self._latest: Latest | None = None
        self._saved_at, self._has_said = monotonic(), False
        self._writing = threading.RLock()  # Ctrl-C may come during a save, and in another thread

    def note(self, latest: Latest) -> None:
        self._latest = latest
        if monotonic() - self._saved_at >= _EVERY:
            self.save(say_so=not self._has_said)

    def save(self, say_so: bool) -> None:
        if not (latest := self._latest):
            return
        self._saved_at, self._has_said, content = monotonic(), True, io.BytesIO()
        np.save(content, latest.weights())
        try:
            with self._writing:
                write_whole(self.file, content.getvalue())
        except OSError as error:  # the run itself may yet succeed
            log.warning("Warning: the latest weights cannot be saved. %s", one_line(error))
            return
        if say_so:
            log.warning("Saved the weights of iteration %d. %s", latest.iteration, self._how_to_go_on(latest))

    def _how_to_go_on(self, latest: Latest) -> str:
        path = str(self.file)
        w0 = f"w0={path}" if re.fullmatch(r"[\w./-]+", path, re.ASCII) else shlex.quote(f'w0="{path}"')
        if not latest.can_go_on:
            return f"This method cannot go on from them, but another can, with {w0}"
        tuned = (f"algorithm.{name}={value}" for name, value in latest.tuned.items())
        return f"To go on from the latest that were saved, run again with {' '.join([w0, *tuned])}"

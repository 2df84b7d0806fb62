"""Saving a run's latest weights every minute and when it is cut short, so that another run can go on from them."""

import logging
import re
import shlex
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from time import monotonic

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.ending import if_cut_short
from aide_repro.errors import one_line
from aide_repro.files import atomic_write
from aide_repro.solver.latest import Latest, listening, on_latest

log = logging.getLogger(__name__)

_EVERY = 60.0  # seconds


@contextmanager
def checkpoints(folder: Path, own_command: str | None = None) -> Iterator[None]:
    """Inside, a run keeps latest_weights.npy in this folder. The file goes once the block has ended well.

    A job of a sweep gives the command that runs it alone, since the sweep's would start every job from its weights.
    """
    checkpoint = _Checkpoint(folder / "latest_weights.npy", own_command)
    with if_cut_short(partial(checkpoint.save, say_so=True)), listening(on_latest, checkpoint.note):
        yield
    checkpoint.file.unlink(missing_ok=True)


class _Checkpoint:
    def __init__(self, file: Path, own_command: str | None) -> None:
        self.file = file
        self._own_command = own_command
        self._latest: Latest | None = None
        self._saved_at = monotonic()
        self._has_said = False
        self._writing = threading.Lock()  # a signal may come during a save, and is served by another thread

    def note(self, latest: Latest) -> None:
        self._latest = latest
        if monotonic() - self._saved_at >= _EVERY:
            self.save(say_so=not self._has_said)

    def save(self, say_so: bool) -> None:
        with self._writing:
            latest = self._latest
            if latest is None:
                return
            self._saved_at = monotonic()
            self._has_said = True
            try:
                _write(self.file, latest.weights())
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
        settings = " ".join([w0, *tuned])
        if self._own_command:
            return f"To go on with this job alone, run: {self._own_command} {settings}"
        return f"To go on from the latest that were saved, run again with {settings}"


def _write(file: Path, weights: Vector) -> None:
    """Straight from the array, since SIGKILL may follow SIGTERM within 0.3 s."""
    with atomic_write(file) as draft, draft.open("wb") as stream:
        np.save(stream, weights)

"""Saving the latest weights on SIGTERM, against the 0.3 s that Open MPI leaves before it sends SIGKILL."""

import hashlib
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import SCRATCH, Row

from aide_repro.data.dataset import expanded
from aide_repro.ending import if_cut_short
from aide_repro.experiment.checkpoint import checkpoints
from aide_repro.solver.latest import Latest, on_latest

ALLOWED = 0.3  # seconds
WIDTHS = {"rcv1": 47_236, "url": 3_231_961, "ten million": 10_000_000}


def measure() -> list[Row]:
    rows: list[Row] = []
    for name, width in WIDTHS.items():
        seconds, working = np.median([seconds_to_save(width) for _ in range(5)], axis=0)
        print(f"  {name}: {1e3 * seconds:.3g} ms, with {1e3 * working:.3g} ms of processor time", flush=True)
        rows.append((f"SIGTERM to saved weights, {name} columns ÷ Open MPI's {ALLOWED} s", seconds / ALLOWED, "<=", 1))
    return rows


def seconds_to_save(width: int) -> tuple[float, float]:
    """From the signal until the process says that it has saved, and the processor time of the thread that did so."""
    SCRATCH.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        command = [sys.executable, __file__, folder, str(width)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as run:
            assert run.stdout and run.stdout.readline() == "busy\n"
            time.sleep(0.05)
            began = time.perf_counter()
            os.kill(run.pid, signal.SIGTERM)
            assert run.stdout.readline().startswith("Saved")
            seconds = time.perf_counter() - began
            working = float(run.stdout.readline())
            run.stdout.read()
        assert np.load(Path(folder, "latest_weights.npy")).shape == (width,)
    return seconds, working


def be_busy(folder: Path, width: int) -> None:
    """A run with so many weights, in the midst of a long kernel."""
    w = np.ones(width)
    columns = np.arange(width)
    with if_cut_short(lambda: print(time.thread_time(), flush=True)), checkpoints(folder):
        on_latest.get()(Latest(1, lambda: expanded(w, columns, width), {}, True))
        print("busy", flush=True)
        hashlib.pbkdf2_hmac("sha512", b"", b"", 100_000_000)  # like a kernel, it frees the GIL and hears no signal


if __name__ == "__main__":
    be_busy(Path(sys.argv[1]), int(sys.argv[2]))

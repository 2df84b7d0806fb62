"""Gradient descent that goes wrong on request."""

import hashlib
import os
import signal
import sys
import time
import weakref
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import aide_repro

runs = count(1)


@dataclass(frozen=True)
class Faulty(aide_repro.Method):
    step: float = 1.0
    fault: str = "none"
    busy: bool = False
    gate: str | None = None

    def iterates(self, cluster):
        # From the environment, which is no part of a result's key: "9 4" sends signal 9 in the fourth run.
        number, _, run = os.environ.get("SIGNAL_IN_RUN", "").partition(" ")
        if run == str(next(runs)):
            os.kill(os.getpid(), int(number))
        w = cluster.start()
        for iteration in count(1):
            if iteration == 3:
                self.go_wrong(last=cluster.nodes[-1].index == cluster.K - 1)
            w = w - self.step / cluster.L * cluster.evaluate(w).gradient
            yield w

    def go_wrong(self, last):
        if self.gate:
            Path(self.gate, f"{os.getpid()}.pid").write_text(str(len(os.sched_getaffinity(0))))
            while not Path(self.gate, "go").exists():
                time.sleep(0.02)
        if last and self.fault == "raise":
            raise ArithmeticError("out of luck")
        if last and self.fault == "exit":
            sys.exit(0)
        if last and self.fault == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        if self.fault == "finaliser":
            weakref.finalize(set(), signal.raise_signal, signal.SIGINT)
            time.sleep(60)
        if self.busy:
            hashlib.pbkdf2_hmac("sha512", b"", b"", 300_000_000)  # like a kernel: no GIL, and deaf to signals

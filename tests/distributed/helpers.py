"""Starting real processes, and knowing when all of them are gone."""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import pytest

HERE = Path(__file__).parent
RUN = [sys.executable, "-m", "aide_repro", "run"]
FAULTY = ["--config-dir", str(HERE / "methods"), "algorithm=faulty"]
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin", "/sbin"])


class Command:
    """A process and its descendants. Leaving the `with` block ends whichever of them remain."""

    def __init__(self, *words, cwd, **environment):
        self._streams = [tempfile.TemporaryFile("a+", errors="replace") for _ in range(2)]  # noqa: SIM115
        self.process = subprocess.Popen(
            list(map(str, words)),
            cwd=cwd,
            env=os.environ | {"PATH": PATH, "PYTHONUNBUFFERED": "1"} | environment,
            stdin=subprocess.DEVNULL,
            stdout=self._streams[0],
            stderr=self._streams[1],
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background shell ignores it
        )
        self._family = {self.process.pid}

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for pid in self.living():
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        self.process.wait()
        self.code = self.process.returncode
        for stream in self._streams:
            stream.seek(0)
        self.out, self.err = (stream.read() for stream in self._streams)
        for stream in self._streams:
            stream.close()
        print(self.out, self.err)  # shown when a test fails

    def living(self):
        parents = {}
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError, ValueError):
                state, parent, _, session, *_ = stat.read_text().rpartition(")")[2].split()
                if state != "Z":
                    parents[int(stat.parent.name)] = {int(parent), int(session)}
        while born := {pid for pid, kin in parents.items() if kin & self._family} - self._family:
            self._family |= born
        self._family &= parents.keys() | {self.process.pid}
        return self._family & parents.keys()

    def wait(self, seconds=100):
        """Until the process and everything that it started have ended."""
        self.living()
        until(lambda: self.process.poll() is not None and not self.living(), seconds)


def finished(*words, cwd, **environment):
    with Command(*words, cwd=cwd, **environment) as command:
        command.wait()
    return command


def until(condition, seconds=100):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.05)


@cache
def _permitted(*command):
    with contextlib.suppress(OSError):
        return subprocess.run(command, env={"PATH": PATH}, capture_output=True).returncode == 0
    return False


def isolated(setup):
    """A command's prefix that gives it a network and mounts of its own, prepared by this shell line."""
    prefix = ["unshare", "--map-root-user", "--net", "--mount", "--ipc", "sh", "-c", f'{setup} && exec "$@"', "sh"]
    if not _permitted(*prefix, "true"):
        pytest.skip("namespaces are not permitted here")
    return prefix


def mpi_sandbox():
    """MPI listens on every interface, so it gets only a loopback of its own."""
    if not find_spec("mpi4py") or not shutil.which("mpiexec", path=PATH):
        pytest.skip("MPI is not installed")
    return isolated("ip link set lo up && mount -t tmpfs tmpfs /dev/shm")


def mpiexec(ranks):
    return [*mpi_sandbox(), "mpiexec", "-n", ranks]

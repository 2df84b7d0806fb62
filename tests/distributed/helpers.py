"""Starting real processes, and knowing when all of them are gone."""

import contextlib
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from stores import settings
from support import simulated
from terminal import SMALL

HERE = Path(__file__).parent
RUN = [sys.executable, "-m", "aide_repro", "run"]
FAULTY = ["--config-dir", str(HERE / "methods"), "algorithm=faulty"]
UNPACKED = HERE.parents[1] / ".venv/slurm-and-open-mpi"
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin", "/sbin"])
_LOOPBACK = "ip link set lo up && mount -t tmpfs tmpfs /dev/shm"
# Before a command, this makes mpi4py load Open MPI in place of MPICH.
WITH_OPEN_MPI = [
    "env",
    "MPI4PY_LIBMPI=libmpi.so.40",
    "OMPI_ALLOW_RUN_AS_ROOT=1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1",
    "OMPI_MCA_oob_tcp_if_include=lo",
    "OMPI_MCA_pml=ob1",
    "OMPI_MCA_btl=self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism=none",
    "OMPI_MCA_mca_base_component_show_load_errors=0",
]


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


def isolated(setup, *more):
    """A command's prefix that gives it a network and mounts of its own, prepared by this shell line."""
    namespaces = ["--net", "--mount", "--ipc", *more]
    as_root = ["--map-root-user"] if os.geteuid() else []
    prefix = ["unshare", *as_root, *namespaces, "sh", "-c", f'{setup} && exec "$@"', "sh"]
    if not _permitted(*prefix, "true"):
        pytest.skip("namespaces are not permitted here")
    return prefix


def mpi_sandbox():
    """MPI listens on every interface, so it gets only a loopback of its own."""
    if not find_spec("mpi4py") or not shutil.which("mpiexec", path=PATH):
        pytest.skip("MPI is not installed")
    return isolated(_LOOPBACK)


def mpiexec(ranks):
    return [*mpi_sandbox(), "mpiexec", "-n", ranks]


def _with_unpacked_programs(*more):
    if not UNPACKED.is_dir() or not find_spec("mpi4py"):
        pytest.skip("Slurm and Open MPI are absent: .ci/unpack-slurm fetches them")
    layers = shlex.quote(f"lowerdir={UNPACKED}/usr:/usr")
    overlay = f"mount -t overlay overlay -o {layers} /usr && mount -t tmpfs tmpfs /run"
    return isolated(f"{_LOOPBACK} && hostname localhost && {overlay}", "--uts", *more)


def open_mpiexec(ranks):
    return [*_with_unpacked_programs(), *WITH_OPEN_MPI, "mpiexec.openmpi", "--oversubscribe", "-n", ranks]


def slurm():
    """A command's prefix that gives it a Slurm of its own. All its processes end with the command."""
    if os.geteuid():
        pytest.skip("Slurm's daemons need root")
    own_processes = "--pid", "--fork", "--kill-child", "--mount-proc"
    return [*_with_unpacked_programs(*own_processes), "sh", HERE / "scripts/with_slurm.sh"]


def assert_kept_two_steps(folder, said):
    """The faulty method was cut short in its third iteration, so its weights are those of two steps of GD."""
    (saved,) = folder.glob("**/latest_weights.npy")
    assert said.count("Saved the weights of iteration 2.") == 1 and f"w0={saved}" in said
    assert np.load(saved) == pytest.approx(_two_steps(), rel=1e-9)


@cache
def _two_steps():
    with tempfile.TemporaryDirectory() as root:
        problem = settings(root, *SMALL).problem()
        cluster = simulated(problem)
        w = cluster.zeros()
        for _ in range(2):
            w = w - cluster.evaluate(w).gradient / cluster.L
        return problem.expand(w)

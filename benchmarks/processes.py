"""What more processes gain on full covtype, in time and in memory. Linux only."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path

from common import DATA, SCRATCH, Row, by_turns, dataset, per_iteration
from hydra import compose, initialize_config_dir

from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.cluster.mpi import MpiLink
from aide_repro.cluster.process_group import ProcessGroup, start_processes
from aide_repro.experiment.job import load_or_run
from aide_repro.experiment.run_settings import Settings
from aide_repro.paths import CONF
from aide_repro.solver.options import Options
from aide_repro.study.sweeps import plain

# MPI listens on every interface, so it gets only a loopback of its own.
_ISOLATED = ["unshare", "--map-root-user", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])


def measure() -> list[Row]:
    return _speed() + _memory()


def _speed() -> list[Row]:
    problem = Options().linear_problem(dataset("covtype_unscaled"))  # this also makes the binary copy for `_memory`
    method = AIDE(step=0.5, tau=10 * problem.lam)
    with start_processes("multiprocess", 1, 1) as one, start_processes("multiprocess", 2, 1) as two:
        timers = {}
        for name, group in {"one process": one, "two": two}.items():
            group.load(problem)
            timers[name] = per_iteration(group, method.prepared(group.cluster), iterations=10)
        alone, together = by_turns(timers).values()
    return [("covtype: an AIDE iteration on two processes, times as fast as on one", alone / together, ">=", 1.6)]


def _memory() -> list[Row]:
    tools = find_spec("mpi4py") and all(shutil.which(tool, path=_PATH) for tool in ("mpiexec", "unshare"))
    if not tools or subprocess.run([*_ISOLATED, "true"], env={"PATH": _PATH}).returncode:
        print("Skipped the ranks' memory, which needs MPI and a network namespace.")
        return []
    peaks = {ranks: _peak(ranks) for ranks in (1, 2, 4)}
    return [
        (f"covtype: a rank's peak data memory at {more} ranks, over that at {few}", peaks[more] / peaks[few], "<=", 1.0)
        for few, more in pairwise(peaks)
    ]


def _peak(ranks: int) -> float:
    with tempfile.TemporaryDirectory() as root:
        Path(root, "data").symlink_to(SCRATCH)
        command = [*_ISOLATED, "mpiexec", "-n", str(ranks), sys.executable, __file__, root]
        subprocess.run(command, env=os.environ | {"PATH": _PATH}, check=True)
        peaks = [float(Path(root, f"rank{rank}").read_text()) for rank in range(ranks)]
    print(f"  ranks {ranks}: " + ", ".join(f"{peak:.0f} MB" for peak in peaks), flush=True)
    return max(peaks)


def _as_rank(root: Path) -> None:
    _job(root, "covtype_sample")  # loads all the code, so that what follows is data
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    idle = _megabytes("VmRSS")
    _job(root, "covtype_unscaled")
    (root / f"rank{MpiLink().rank}").write_text(str(_megabytes("VmHWM") - idle))


def _job(root: Path, name: str) -> None:
    """A whole job, with f* and tuning."""
    link = MpiLink()
    if link.rank > 0:
        ProcessGroup(link).follow()
        return
    with initialize_config_dir(str(CONF), version_base="1.3"):
        config = plain(compose("config", [f"dataset={name}", "backend=mpi", "threads=1", "iterations=2"]))
    link.supervise(lambda: load_or_run(Settings(config | {"output_root": str(root), "data_dir": str(DATA)})))
    link.send(None)


def _megabytes(field: str) -> float:
    (kibibytes,) = re.findall(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(kibibytes) * 1024 / 1e6


if __name__ == "__main__":
    _as_rank(Path(sys.argv[1]))

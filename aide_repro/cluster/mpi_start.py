"""Starting MPI, and saying what is wrong where the launcher and the library do not fit together."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from aide_repro.errors import UserError

_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS", "SLURM_NTASKS")
_SLOW_START = 20.0  # seconds
_STILL_WAITING = (
    "MPI is still waiting for the other tasks. Every task must run aide-repro with backend=mpi: "
    "if this one is to run alone, leave out backend=mpi, or start a single task."
)


def start_mpi() -> tuple[Any, Any]:
    """mpi4py's modules `MPI` and `pkl5`. The first call returns only when all the launcher's tasks have made it."""
    try:
        with _explaining_a_long_wait():
            from mpi4py import MPI
        from mpi4py.util import pkl5
    except (ImportError, RuntimeError) as error:  # RuntimeError: mpi4py found no MPI library
        raise UserError(
            "backend=mpi needs mpi4py and an MPI library. Run `pip install mpi4py` where MPI is "
            "installed, or `pip install mpi4py mpich` to get both."
        ) from error
    if MPI.COMM_WORLD.size == 1 and _one_of_sruns_tasks():
        library, _ = MPI.get_vendor()
        raise UserError(f"srun started several tasks, but {library} sees each alone. {_how_to_srun(library)}")
    return MPI, pkl5


def has_started() -> bool:
    """Whether this process has joined the other ranks."""
    return "mpi4py.MPI" in sys.modules


def among_tasks() -> bool:
    """Whether a launcher has made this one of several tasks that MPI could join. Slurm prepares a single one too."""
    return launched_rank() is not None and launched_size() != "1"


def launched_rank() -> str | None:
    """This task's number, as the launcher gives it."""
    return next(filter(None, map(os.environ.get, _RANK_VARIABLES)), None)


def launched_size() -> str | None:
    """How many tasks the launcher has started, if it says so."""
    return next(filter(None, map(os.environ.get, _SIZE_VARIABLES)), None)


def _one_of_sruns_tasks() -> bool:
    """mpiexec may itself use srun, for its daemons, and then says how many ranks it meant."""
    return os.environ.get("SLURM_STEP_NUM_TASKS", "1") != "1" and launched_size() != "1"


def _how_to_srun(library: str) -> str:
    """Open MPI 5 speaks PMIx alone. Most builds of MPICH, and of the libraries made from it, speak PMI2."""
    protocols = ["pmix"] if library == "Open MPI" else ["pmi2", "pmix"]
    untried = [protocol for protocol in protocols if not os.environ.get("SLURM_MPI_TYPE", "").startswith(protocol)]
    if not untried:
        return "Use its own mpiexec in place of srun."
    return f"Give srun --mpi={untried[0]}, if `srun --mpi=list` shows that, or else use mpiexec."


@contextmanager
def _explaining_a_long_wait() -> Iterator[None]:
    """From another process, since no thread of this one runs while MPI starts. It leaves when its input is closed."""
    if has_started() or not among_tasks():
        yield
        return
    program = (
        "import select, signal, sys\n"
        "signal.signal(signal.SIGINT, signal.SIG_DFL)\n"
        f"if not select.select([sys.stdin], [], [], {_SLOW_START})[0]:\n"
        f"    print({_STILL_WAITING!r}, file=sys.stderr)"
    )
    with subprocess.Popen([sys.executable, "-I", "-S", "-c", program], stdin=subprocess.PIPE) as timer:
        try:
            yield
        finally:
            timer.kill()

"""`run` as one of the tasks of mpiexec or srun.

With backend=mpi the tasks are one run: rank 0 runs Hydra, and the others follow it, job after job. Without it, each
task is a command of its own.
"""

import pickle
import re
import shlex
import signal
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from hydra._internal.utils import get_args_parser

from aide_repro.cluster.mpi_start import among_tasks, has_started, launched_rank, launched_size
from aide_repro.cluster.threads import allowed_cores
from aide_repro.errors import UserError
from aide_repro.paths import CONF

# In a command or a YAML file, before any comment. An interpolation may stand for mpi too.
_NAMES_MPI = re.compile(r"""\bbackend['"]?\s*[=:][^#\n]*(mpi|\$\{)""")
_OF_THE_HOST = ("output_root=", "data_dir=", "threads=", "hydra.run.dir=", "hydra.sweep.dir=")  # no curve needs them


@contextmanager
def leading(arguments: list[str]) -> Iterator[bool]:
    """Whether this process leads. A follower gets its answer when the leader has left the block."""
    if not (among_tasks() and _may_use_mpi(arguments)):
        yield True
        return
    from aide_repro.cluster.mpi import MpiLink, Terminated
    from aide_repro.cluster.process_group import ProcessGroup

    def terminate(*_: object) -> NoReturn:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Slurm sends it more than once
        raise Terminated

    link = MpiLink()
    if link.size == 1 and launched_size():
        raise UserError("The launcher belongs to another MPI than mpi4py's. Use the mpiexec of that library.")
    commands = link.gather(pickle.dumps(arguments))
    if link.rank > 0:
        # Rank 0 ends the others once it has saved its weights. The launcher would kill it as soon as one had gone.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, terminate)
        ProcessGroup(link).follow()
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        yield False
        return
    try:
        _refuse_different_commands([pickle.loads(command) for command in commands])
        yield True
    finally:
        link.send(None)


def check_launch(backend: str, threads: int | None) -> list[str]:
    """Refuse a job that cannot run as its tasks were started. Returns the warnings for one that can."""
    if not among_tasks():
        return []
    if backend != "mpi":
        is_first_of_separate_tasks = launched_rank() == "0" and not has_started()
        return ["Each task does a run of its own. To share one run, add backend=mpi."] * is_first_of_separate_tasks
    if not has_started():
        raise UserError(
            "Under mpiexec the jobs take turns on all the ranks. "
            "Leave out hydra/launcher, and give backend=mpi on the command line."
        )
    cores = len(allowed_cores())
    if threads and threads > cores:
        return [f"threads={threads}, but rank 0 may use only {cores} of the cores. Give mpiexec --bind-to none."]
    return []


def _may_use_mpi(arguments: list[str]) -> bool:
    """Each task must know this before Hydra has made the jobs, so it looks through all that they are made from."""
    given, _ = get_args_parser().parse_known_args(arguments)
    folders = [CONF, *map(Path, filter(None, [given.config_dir, given.config_path]))]
    if not all(folder.is_dir() for folder in folders):  # rank 0's host may have it
        return True
    if any("hydra.searchpath" in word for word in arguments):
        return True
    files = (file for folder in folders for pattern in ("*.yaml", "*/*.yaml") for file in folder.glob(pattern))
    texts = [*arguments, *(file.read_text(errors="replace") for file in files)]
    return any(_NAMES_MPI.search(text) for text in texts)


def _refuse_different_commands(commands: list[list[str]]) -> None:
    """Only rank 0's would be run."""
    first, *others = ({word for word in command if not word.startswith(_OF_THE_HOST)} for command in commands)
    for rank, other in enumerate(others, start=1):
        if other != first:
            own = shlex.join(sorted(first - other)) or "nothing"
            theirs = shlex.join(sorted(other - first)) or "nothing"
            raise UserError(
                f"With backend=mpi all tasks share one run, but task 0 was given {own} where task {rank} was given "
                f"{theirs}. Give them one command, or leave out backend=mpi for a run on each."
            )

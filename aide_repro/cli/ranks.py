"""`run` under mpiexec or srun: rank 0 runs Hydra, and the others follow it, job after job."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

from aide_repro.errors import UserError

_RANK_VARIABLES = ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK")
_SIZE_VARIABLES = ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_NTASKS")


@contextmanager
def leading() -> Iterator[bool]:
    """Whether this process leads. A follower gets its answer when the leader has left the block."""
    if not among_ranks():
        yield True
        return
    from aide_repro.cluster.mpi import MpiLink
    from aide_repro.cluster.process_group import ProcessGroup

    link = MpiLink()
    if link.size == 1 and _launched_size():
        raise UserError("The launcher belongs to another MPI than mpi4py's. Use the mpiexec of that library.")
    if link.rank > 0:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for rank 0, which then ends the others
        ProcessGroup(link).follow()
        yield False
        return
    try:
        yield True
    finally:
        link.send(None)


def among_ranks() -> bool:
    """Slurm sets MPI's variables for a single task too, where mpi4py may well be missing."""
    return any(name in os.environ for name in _RANK_VARIABLES) and _launched_size() != "1"


def _launched_size() -> str | None:
    return next(filter(None, map(os.environ.get, _SIZE_VARIABLES)), None)

"""The MPI back end. Rank 0 leads, so it alone prints, stores and tracks."""

import os
import pickle
import sys
import time
from collections.abc import Callable
from typing import Any

from aide_repro.arrays import Vector
from aide_repro.cluster.link import Link, describe_failure, pack
from aide_repro.errors import UserError


class MpiLink(Link):
    """The link between the ranks that mpiexec started."""

    def __init__(self) -> None:
        try:
            from mpi4py import MPI
            from mpi4py.util import pkl5
        except (ImportError, RuntimeError) as error:  # RuntimeError: mpi4py found no MPI library
            raise UserError(
                "backend=mpi needs mpi4py and an MPI library. Run `pip install mpi4py` where MPI is "
                "installed, or `pip install mpi4py mpich` to get both."
            ) from error
        self._world, self._in_place = MPI.COMM_WORLD, MPI.IN_PLACE
        self.rank, self.size = self._world.rank, self._world.size
        self._commands = pkl5.Intracomm(self._world)  # they may hold the data, and plain messages end at 2 GiB
        if self.size == 1 and _one_of_several_tasks():
            raise UserError(
                "srun started several tasks, but MPI sees each alone. Add --mpi=pmix or --mpi=pmi2 to srun "
                "(`srun --mpi=list` shows which there are), or use mpiexec."
            )

    def all_reduce(self, buffer: Vector) -> Vector:
        # Allreduce may round differently on each rank, and the ranks would then take different branches.
        self._world.Reduce(*((self._in_place, buffer) if self.rank == 0 else (buffer, None)))
        self._world.Bcast(buffer)
        return buffer

    def gather(self, own: Any) -> list[Any]:
        return self._commands.gather(own) or []

    def broadcast(self, leaders: Any) -> Any:
        return self._commands.bcast(leaders)

    def send(self, command: Any) -> None:
        message = pack(command) if self.size > 1 else b""
        for rank in range(1, self.size):
            self._commands.send(message, dest=rank)

    def receive(self) -> Any:
        while not self._world.iprobe(source=0):  # a blocking receive would spin while rank 0 reads the data
            time.sleep(0.001)
        return pickle.loads(self._commands.recv(source=0))

    def supervise(self, work: Callable[[], Any]) -> Any:
        """The others may be anywhere in a collective, and MPI's one way out of that is to end them all."""
        try:
            return work()
        except BaseException as error:
            if self.size > 1:
                self._abort(error)
            raise

    def _abort(self, error: BaseException) -> None:
        interrupted = isinstance(error, KeyboardInterrupt)
        if self.rank > 0:
            time.sleep(1)  # a failure that all ranks share is reported once, by rank 0
        message = "Interrupted." if interrupted else f"error: Rank {self.rank} failed: {describe_failure(error)}"
        sys.stdout.flush()
        print(message, "Finished work is kept for the next run.", file=sys.stderr, flush=True)
        time.sleep(0.2)  # lets the launcher forward that line before it kills the job
        code = 130 if interrupted else 1
        self._world.Abort(code)
        os._exit(code)  # MPICH's Abort can return before the launcher acts


def _one_of_several_tasks() -> bool:
    """mpiexec may itself use srun, for its daemons, and then says how many ranks it meant."""
    meant = os.environ.get("PMI_SIZE") or os.environ.get("OMPI_COMM_WORLD_SIZE")
    return os.environ.get("SLURM_STEP_NUM_TASKS", "1") != "1" and meant != "1"

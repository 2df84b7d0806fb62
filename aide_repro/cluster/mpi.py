"""The MPI back end. Rank 0 leads, so it alone prints, stores and tracks."""

import pickle
import sys
import time
import traceback
from typing import Any

import cloudpickle

from aide_repro.arrays import Vector
from aide_repro.cluster.link import Link
from aide_repro.errors import UserError


class MpiLink(Link):
    def __init__(self) -> None:
        try:
            from mpi4py import MPI
        except (ImportError, RuntimeError) as error:  # RuntimeError: mpi4py found no MPI library
            raise UserError(
                "backend=mpi needs mpi4py and an MPI library. Run `pip install mpi4py` where MPI is "
                "installed, or `pip install mpi4py mpich` to get both."
            ) from error
        self._world, self._in_place = MPI.COMM_WORLD, MPI.IN_PLACE
        self.rank, self.size = self._world.rank, self._world.size

    def all_reduce(self, buffer: Vector) -> Vector:
        # Allreduce may round differently on each rank, and the ranks would then take different branches.
        self._world.Reduce(*((self._in_place, buffer) if self.rank == 0 else (buffer, None)))
        self._world.Bcast(buffer)
        return buffer

    def send(self, command: Any) -> None:
        message = cloudpickle.dumps(command)
        for rank in range(1, self.size):
            self._world.send(message, dest=rank)

    def receive(self) -> Any:
        while not self._world.iprobe(source=0):  # a blocking receive would spin while rank 0 reads the data
            time.sleep(0.001)
        return pickle.loads(self._world.recv(source=0))

    def fail(self, error: BaseException) -> None:
        if self.size > 1:
            cause = traceback.format_exception_only(error)[-1].strip()
            print(f"error: Rank {self.rank} failed: {cause}", file=sys.stderr, flush=True)
            time.sleep(0.1)  # lets the launcher forward that line before it kills the job
            self._world.Abort(1)

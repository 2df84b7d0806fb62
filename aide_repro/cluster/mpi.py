"""The MPI back end. Rank 0 leads, so it alone prints, stores and tracks."""

import os
import pickle
import sys
import time
from collections.abc import Callable, Iterable
from enum import IntEnum
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from aide_repro.arrays import Vector
from aide_repro.cluster.link import Link, describe_failure, expect, is_short, pack
from aide_repro.errors import UserError


class _Tag(IntEnum):
    """What a message is for. A rank that gets another kind than it expects knows that the ranks have parted ways."""

    WHOLE = 1
    PIECE = 2
    SUMMED = 3
    GATHERED = 4
    BROADCAST = 5


class MpiLink(Link):
    """The link between the ranks that mpiexec started.

    MPI's own Allreduce may round differently on each rank, and the ranks would then take different branches. So the
    exchanges are made of messages from rank to rank. They move as few bytes as a ring does, in a single round trip.
    """

    def __init__(self) -> None:
        try:
            from mpi4py import MPI
            from mpi4py.util import pkl5
        except (ImportError, RuntimeError) as error:  # RuntimeError: mpi4py found no MPI library
            raise UserError(
                "backend=mpi needs mpi4py and an MPI library. Run `pip install mpi4py` where MPI is "
                "installed, or `pip install mpi4py mpich` to get both."
            ) from error
        self._mpi, self._world = MPI, MPI.COMM_WORLD
        self.rank, self.size = self._world.rank, self._world.size
        self._others = [(self.rank + step) % self.size for step in range(1, self.size)]  # each begins with another
        self._commands = pkl5.Intracomm(self._world)  # they may hold the data, and plain messages end at 2 GiB
        if self.size == 1 and _one_of_several_tasks():
            raise UserError(
                "srun started several tasks, but MPI sees each alone. Add --mpi=pmix or --mpi=pmi2 to srun "
                "(`srun --mpi=list` shows which there are), or use mpiexec."
            )

    def all_reduce(self, buffer: Vector) -> Vector:
        """Each rank adds up one piece of the buffer, and sends that sum to all."""
        if is_short(buffer.nbytes, self.size):
            return self._sum(_Tag.WHOLE, [buffer] * self.size)
        pieces = np.array_split(buffer, self.size)
        return self._joined(_Tag.SUMMED, self._sum(_Tag.PIECE, pieces).view(np.uint8), self._others).view(float)

    def gather(self, own: bytes) -> list[bytes]:
        if self.rank > 0:
            self._exchange(_Tag.GATHERED, {0: own}, [])
            return []
        heard = self._exchange(_Tag.GATHERED, {}, self._others)
        return [own, *(heard[rank].tobytes() for rank in self._others)]

    def broadcast(self, leaders: bytes) -> bytes:
        """Each follower gets one piece of a long message, and passes it on to the others. A first byte says which."""
        if self.rank > 0:
            first = self._exchange(_Tag.BROADCAST, {}, [0])[0]
            followers = [rank for rank in self._others if rank]
            return (self._joined(_Tag.BROADCAST, first[1:], followers) if first[0] else first[1:]).tobytes()
        if is_short(len(leaders), self.size):
            self._exchange(_Tag.BROADCAST, dict.fromkeys(self._others, b"\0" + leaders), [])
            return leaders
        own, *pieces = np.array_split(np.frombuffer(leaders, np.uint8), self.size)
        self._exchange(_Tag.BROADCAST, {k: b"\1" + piece.tobytes() for k, piece in enumerate(pieces, start=1)}, [])
        self._exchange(_Tag.BROADCAST, dict.fromkeys(self._others, own), [])
        return leaders

    def _sum(self, tag: _Tag, pieces: list[Vector]) -> Vector:
        """Send each rank its piece, and add up this rank's pieces in the ranks' order."""
        own = pieces[self.rank]
        heard = self._exchange(tag, {rank: pieces[rank] for rank in self._others}, self._others)
        expect(all(piece.nbytes == own.nbytes for piece in heard.values()))
        return reduce(np.add, (heard.get(rank, own).view(float) for rank in range(self.size)))

    def _joined(self, tag: _Tag, own: NDArray[np.uint8], receivers: list[int]) -> NDArray[np.uint8]:
        """Every rank's piece, end to end. This rank's own goes to the `receivers`."""
        heard = self._exchange(tag, dict.fromkeys(receivers, own), self._others)
        return np.concatenate([heard.get(rank, own) for rank in range(self.size)])

    def _exchange(self, tag: _Tag, outgoing: dict[int, Any], senders: Iterable[int]) -> dict[int, NDArray[np.uint8]]:
        """Send these ranks their messages, and at the same time receive one from each of the `senders`."""
        mpi, status, awaited, heard = self._mpi, self._mpi.Status(), set(senders), {}
        requests = [self._world.Isend([message, mpi.BYTE], rank, tag) for rank, message in outgoing.items()]
        while True:
            for rank in list(awaited):
                if message := self._world.Improbe(rank, status=status):
                    expect(status.tag == tag)
                    heard[rank] = np.empty(status.Get_count(mpi.BYTE), np.uint8)
                    requests.append(message.Irecv([heard[rank], mpi.BYTE]))
                    awaited.remove(rank)
            if not awaited and mpi.Request.Testall(requests):
                return heard
            os.sched_yield()  # MPI's own waiting would keep the core from a rank that shares it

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

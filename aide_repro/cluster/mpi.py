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
from aide_repro.cluster.mpi_start import start_mpi
from aide_repro.ending import TERMINATED, wind_up
from aide_repro.errors import UserError

_PATIENCE = 3.0  # seconds for which a follower that has failed waits for rank 0


class _Tag(IntEnum):
    """What a message is for. A rank that gets another kind than it expects knows that the ranks have parted ways."""

    WHOLE = 1
    PIECE = 2
    SUMMED = 3
    GATHERED = 4
    BROADCAST = 5
    FAILED = 6  # from a follower to rank 0, at any time


class Terminated(BaseException):
    """A follower got SIGTERM. Not an Exception, so that no method's own handler swallows it."""


class _RankFailed(BaseException):
    """On rank 0, with the line in which a follower has reported its failure."""

    def __init__(self, message: Any, status: Any) -> None:
        report = bytearray(status.count)
        message.Recv(report)
        super().__init__(report.decode())


class MpiLink(Link):
    """The link between the ranks that mpiexec started.

    MPI's own Allreduce may round differently on each rank, and the ranks would then take different branches. So the
    exchanges are made of messages from rank to rank. They move as few bytes as a ring does, in a single round trip.
    """

    def __init__(self) -> None:
        self._mpi, pkl5 = start_mpi()
        self._world = self._mpi.COMM_WORLD
        self.rank = self._world.rank
        self.size = self._world.size
        self._others = [(self.rank + step) % self.size for step in range(1, self.size)]  # each begins with another
        self._commands = pkl5.Intracomm(self._world)  # they may hold the data, and plain messages end at 2 GiB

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
        mpi = self._mpi
        status = mpi.Status()
        awaited = set(senders)
        heard = {}
        requests = [self._start_sending(message, rank, tag) for rank, message in outgoing.items()]
        while True:
            for rank in list(awaited):
                if message := self._world.Improbe(rank, status=status):
                    if status.tag == _Tag.FAILED:
                        raise _RankFailed(message, status)
                    expect(status.tag == tag)
                    heard[rank] = np.empty(status.Get_count(mpi.BYTE), np.uint8)
                    requests.append(message.Irecv([heard[rank], mpi.BYTE]))
                    awaited.remove(rank)
            if not awaited and mpi.Request.Testall(requests):
                return heard
            if self.rank == 0 and (message := self._world.Improbe(tag=_Tag.FAILED, status=status)):
                raise _RankFailed(message, status)
            os.sched_yield()  # MPI's own waiting would keep the core from a rank that shares it

    def _start_sending(self, message: Any, rank: int, tag: _Tag) -> Any:
        size = memoryview(message).nbytes
        if size >= 2**31 and self._mpi.Get_version() < (4, 0):  # which brought counts of 64 bits
            raise UserError(
                f"A message of {size / 2**30:.1f} GiB passes this MPI's limit of 2 GiB. "
                "Send less at a time, or use an MPI without that limit, such as MPICH 4 or later."
            )
        return self._world.Isend([message, self._mpi.BYTE], rank, tag)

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
        if isinstance(error, KeyboardInterrupt):
            report = "Interrupted."
        elif isinstance(error, _RankFailed):
            report = str(error)
        elif isinstance(error, Terminated):
            report = f"error: Rank {self.rank} was stopped by SIGTERM."
        else:
            report = f"error: Rank {self.rank} failed: {describe_failure(error)}"
        if self.rank > 0:
            self._leave_the_end_to_rank_0(report)
        if isinstance(error, Terminated):  # rank 0 has most likely gone the same way, and has said so
            os._exit(TERMINATED)
        wind_up()
        sys.stdout.flush()
        print(report, "Finished work is kept for the next run.", file=sys.stderr, flush=True)
        time.sleep(0.2)  # lets the launcher forward that line before it kills the job
        code = 130 if isinstance(error, KeyboardInterrupt) else 1
        self._world.Abort(code)
        os._exit(code)  # MPICH's Abort can return before the launcher acts

    def _leave_the_end_to_rank_0(self, report: str) -> None:
        """It has the weights to save. This returns only if it is too busy to hear of the failure, or is gone."""
        time.sleep(1)  # a failure that all ranks share is reported once, as rank 0's own
        request = self._start_sending(report.encode(errors="replace"), 0, _Tag.FAILED)
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            request.Test()  # MPI moves a message only while it is being called
            time.sleep(0.01)

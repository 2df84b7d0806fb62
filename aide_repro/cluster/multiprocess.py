"""The multiprocess back end: workers on this machine, exchanging vectors through shared memory.

Workers are fresh interpreters, so they inherit no data and do not care about the start method or a
`__main__` guard. The memory is a file with no name and the signals go through sockets, so nothing can be
left behind, and a death on either side shows at once as a closed socket.
"""

import contextlib
import mmap
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe, wait
from typing import IO, Any, NamedTuple

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.limits import require_posix
from aide_repro.cluster.link import Link, describe_failure, expect, pack
from aide_repro.cluster.threads import in_background
from aide_repro.ending import wind_up
from aide_repro.errors import UserError

_SLOT = 1 << 17  # floats per process; a longer vector goes in pieces
_GATHERED = b"g"  # no signal of a sum begins so
_WORKER = "aide_repro.cluster.worker"


class _SharedLink(Link):
    def __init__(self, rank: int, size: int, memory: int) -> None:
        self.rank, self.size = rank, size
        self._slots = np.frombuffer(mmap.mmap(memory, 0)).reshape(size, _SLOT)

    def all_reduce(self, buffer: Vector) -> Vector:
        for start in range(0, len(buffer), _SLOT):
            piece = buffer[start : start + _SLOT]
            self._sum(piece, self._slots[:, : len(piece)])
        return buffer

    def _sum(self, piece: Vector, slots: Vector) -> None:
        raise NotImplementedError


class _Worker(NamedTuple):
    process: subprocess.Popen[bytes]
    talk: Connection  # commands, and the signals of each sum
    lifeline: Connection  # silent until the worker fails or dies

    def hear(self) -> bytes:
        try:
            return self.talk.recv_bytes()
        except (EOFError, OSError):
            raise _WorkerLost from None

    def fate(self) -> str:
        try:
            return self.lifeline.recv_bytes().decode()
        except EOFError:
            code = self.process.wait()
        if code == -signal.SIGKILL:
            return "it was killed, perhaps for lack of memory."
        return f"it was killed by signal {-code}." if code < 0 else f"it exited with code {code}."


class LeaderLink(_SharedLink):
    """The first of `size` processes on this machine. It starts the others."""

    def __init__(self, size: int) -> None:
        require_posix()
        self._workers: list[_Worker] = []
        with _nameless_file() as memory:
            memory.truncate(8 * size * _SLOT)
            super().__init__(0, size, memory.fileno())
            try:
                for rank in range(1, size):
                    self._start(rank, memory.fileno())
            except BaseException:
                self.close()
                raise

    def _start(self, rank: int, memory: int) -> None:
        (talk, their_talk), (lifeline, their_lifeline) = Pipe(), Pipe(duplex=False)
        folders = [entry for entry in sys.path if isinstance(entry, str)]  # imports ignore the others too
        with their_talk, their_lifeline:
            handles = memory, their_talk.fileno(), their_lifeline.fileno()
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", _WORKER, *map(str, (os.getpid(), rank, self.size, *handles))],
                env=os.environ | {"PYTHONPATH": os.pathsep.join(folders), "PYTHONUNBUFFERED": "1"},
                stdin=subprocess.DEVNULL,
                pass_fds=handles,
                process_group=0,  # Ctrl-C is for the leader, which then ends the workers
            )
            self._workers.append(_Worker(process, talk, lifeline))

    def supervise(self, work: Callable[[], Any]) -> Any:
        """Work in another thread, so that this one sees a death at once, however long a kernel runs.

        After a death or Ctrl-C that thread is abandoned, and ends at its next sum.
        """
        done, finishing = Pipe(duplex=False)
        outcome = in_background(work)
        outcome.add_done_callback(lambda _: finishing.close())
        with done:
            wait([done, *(worker.lifeline for worker in self._workers)])
            wait([done], timeout=1)  # a failure that all share is better told by this process's own error
        if outcome.done() and not isinstance(outcome.exception(), _WorkerLost):
            return outcome.result()
        ended = wait([worker.lifeline for worker in self._workers])
        rank, worker = next(each for each in enumerate(self._workers, start=1) if each[1].lifeline in ended)
        raise UserError(f"Worker {rank} failed: {worker.fate()} Finished work is kept for the next run.")

    def _sum(self, piece: Vector, slots: Vector) -> None:
        for rank, worker in enumerate(self._workers, start=1):
            expect(worker.hear() == _signal(piece))
            piece += slots[rank]
        slots[0] = piece
        self._tell(b"")

    def gather(self, own: bytes) -> list[bytes]:
        heard = [worker.hear() for worker in self._workers]
        expect(all(message.startswith(_GATHERED) for message in heard))
        return [own, *(message.removeprefix(_GATHERED) for message in heard)]

    def broadcast(self, leaders: bytes) -> bytes:
        self._tell(leaders)
        return leaders

    def send(self, command: Any) -> None:
        if self._workers:
            self._tell(pack(command))

    def _tell(self, message: bytes) -> None:
        for worker in self._workers:
            with contextlib.suppress(OSError):  # its lifeline reports a dead worker
                worker.talk.send_bytes(message)

    def close(self) -> None:
        for worker in self._workers:
            worker.process.kill()
        for worker in self._workers:
            worker.process.wait()
            worker.talk.close()
            worker.lifeline.close()


class _WorkerLost(BaseException):
    """Not an Exception, so that no method's own handler swallows it."""


class WorkerLink(_SharedLink):
    """One of the other processes. `memory`, `talk` and `lifeline` are file descriptors from the leader."""

    def __init__(self, rank: int, size: int, memory: int, talk: int, lifeline: int) -> None:
        super().__init__(rank, size, memory)
        self._leader, self._lifeline = Connection(talk), Connection(lifeline, readable=False)
        for handle in (talk, lifeline):
            os.set_inheritable(handle, False)  # a program that the method starts must not hide our death

    def _sum(self, piece: Vector, slots: Vector) -> None:
        slots[self.rank] = piece
        self._leader.send_bytes(_signal(piece))
        self._leader.recv_bytes()
        piece[:] = slots[0]

    def gather(self, own: bytes) -> list[bytes]:
        self._leader.send_bytes(_GATHERED + own)
        return []

    def broadcast(self, leaders: bytes) -> bytes:
        return self._leader.recv_bytes()

    def receive(self) -> Any:
        return pickle.loads(self._leader.recv_bytes())

    def supervise(self, work: Callable[[], Any]) -> Any:
        try:
            return work()
        except BaseException as error:
            with contextlib.suppress(OSError):
                self._lifeline.send_bytes(describe_failure(error).encode(errors="replace"))
            os._exit(1)


def _signal(piece: Vector) -> bytes:
    return str(len(piece)).encode()


def _nameless_file() -> IO[bytes]:
    """Not in /dev/shm, which containers keep small."""
    return open(os.memfd_create("aide-repro"), "r+b") if hasattr(os, "memfd_create") else tempfile.TemporaryFile()


def exit_with(parent: int) -> None:
    """End this process as soon as its parent is gone, even in the middle of a long computation."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        try:
            wind_up()
        finally:
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()

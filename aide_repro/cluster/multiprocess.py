"""The multiprocess back end: workers on this machine, exchanging vectors through shared memory.

Workers are fresh interpreters, so they inherit no data and do not care about the start method or a
`__main__` guard. The memory is a file with no name and the signals go through sockets, so nothing can be
left behind, and a death on either side shows at once as a closed socket.
"""

import contextlib
import mmap
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import time
import traceback
from multiprocessing.connection import Connection, Pipe
from typing import Any

import cloudpickle
import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.link import Link
from aide_repro.errors import UserError

_SLOT = 1 << 17  # floats per process; a longer vector goes in pieces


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


class LeaderLink(_SharedLink):
    def __init__(self, size: int) -> None:
        self._workers: dict[Connection, subprocess.Popen[bytes]] = {}
        with tempfile.TemporaryFile(dir="/dev/shm" if os.access("/dev/shm", os.W_OK) else None) as memory:
            memory.write(bytes(8 * size * _SLOT))
            memory.flush()
            super().__init__(0, size, memory.fileno())
            for rank in range(1, size):
                ours, theirs = Pipe()
                with theirs:
                    handles = theirs.fileno(), memory.fileno()
                    self._workers[ours] = subprocess.Popen(
                        [sys.executable, "-m", __name__, *map(str, (rank, size, os.getpid(), *handles))],
                        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
                        stdin=subprocess.DEVNULL,
                        pass_fds=handles,
                        process_group=0,  # Ctrl-C is for the leader, which then ends the workers
                    )

    def _sum(self, piece: Vector, slots: Vector) -> None:
        for rank, connection in enumerate(self._workers, start=1):
            try:
                complaint = connection.recv_bytes().decode()
            except (EOFError, OSError):
                code = self._workers[connection].wait()
                complaint = f"it was killed by signal {-code}" if code < 0 else f"it exited with code {code}"
            if complaint:
                raise UserError(f"Worker {rank} failed: {complaint}. Finished work is kept for the next run.")
            piece += slots[rank]
        slots[0] = piece
        self._tell(b"")

    def send(self, command: Any) -> None:
        self._tell(cloudpickle.dumps(command))

    def _tell(self, message: bytes) -> None:
        for connection in self._workers:
            with contextlib.suppress(OSError):  # the next sum reports a dead worker
                connection.send_bytes(message)

    def close(self) -> None:
        for connection, worker in self._workers.items():
            worker.kill()
            worker.wait()
            connection.close()


class WorkerLink(_SharedLink):
    def __init__(self, rank: int, size: int, leader: int, memory: int) -> None:
        super().__init__(rank, size, memory)
        self._leader = Connection(leader)

    def _sum(self, piece: Vector, slots: Vector) -> None:
        slots[self.rank] = piece
        self._leader.send_bytes(b"")
        self._leader.recv_bytes()
        piece[:] = slots[0]

    def receive(self) -> Any:
        return pickle.loads(self._leader.recv_bytes())

    def fail(self, error: BaseException) -> None:
        with contextlib.suppress(OSError):
            self._leader.send_bytes(traceback.format_exception_only(error)[-1].strip().rstrip(".").encode())


def exit_with(parent: int) -> None:
    """End this process as soon as its parent is gone, even in the middle of a long computation."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _work(rank: int, size: int, parent: int, leader: int, memory: int) -> None:
    from aide_repro.cluster.team import Team

    exit_with(parent)
    link = WorkerLink(rank, size, leader, memory)
    try:
        Team(link).follow()
    except Exception as error:
        link.fail(error)
        sys.exit(1)


if __name__ == "__main__":
    _work(*map(int, sys.argv[1:]))

"""What a back end supplies. The base class is the simulated one: a single process, with nobody to talk to."""

import traceback
from collections.abc import Callable
from typing import Any

import cloudpickle
import numpy as np

from aide_repro.arrays import Vector
from aide_repro.errors import UserError, one_line


class Link:
    """Process 0 leads: it sends commands, and the others follow them."""

    rank = 0
    size = 1

    def own_nodes(self, nodes: int) -> list[int]:
        """This process's share of so many."""
        return np.array_split(np.arange(nodes), self.size)[self.rank].tolist()

    def all_reduce(self, buffer: Vector) -> Vector:
        """The sum over all processes, the same to the last bit on each."""
        return buffer

    def gather(self, own: bytes) -> list[bytes]:
        """Every process's bytes, in their order. Only the leader gets them."""
        return [own]

    def broadcast(self, leaders: bytes) -> bytes:
        """The leader's bytes, on every process."""
        return leaders

    def send(self, command: Any) -> None:
        """From the leader to every follower."""

    def receive(self) -> Any:
        raise NotImplementedError

    def supervise(self, work: Callable[[], Any]) -> Any:
        """Do work that the other processes take part in. If one of them fails, none may be left waiting."""
        return work()

    def close(self) -> None:
        """The leader's job is over."""


def is_short(size: int, processes: int) -> bool:
    """Whether so many bytes are quicker sent whole between one process and all the others, than in pieces."""
    return size * (processes - 1) <= 8192


def spread(hosts: Any) -> Any:
    """How many times a vector's bytes cross a host's link, in an all-reduce or a broadcast that goes in pieces."""
    return 2 * (hosts - 1) / hosts


def expect(in_step: bool) -> None:
    """Processes that are not at the same exchange would soon wait for each other for ever."""
    if not in_step:
        raise UserError("The processes took different branches of the method. `aide-repro check` on its file says why.")


def pack(command: Any) -> bytes:
    """A command as bytes for another process, with any code of the user's that it needs."""
    try:
        return bytes(cloudpickle.dumps(command))
    except Exception as error:
        raise UserError(
            f"The method or the problem cannot be sent to other processes ({one_line(error)}). "
            "Keep open files and locks out of them, or use backend=simulated."
        ) from error


def describe_failure(error: BaseException) -> str:
    """A follower prints no traceback, so this names the line that raised."""
    if isinstance(error, UserError | MemoryError):
        return one_line(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
    return f"{cause} (in {frame.name}, line {frame.lineno})."

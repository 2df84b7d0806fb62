"""What a back end supplies. The base class is the simulated one: a single process, with nobody to talk to."""

from typing import Any

from aide_repro.arrays import Vector


class Link:
    """Process 0 leads: it sends commands, and the others follow them."""

    rank = 0
    size = 1

    def all_reduce(self, buffer: Vector) -> Vector:
        """The sum over all processes, the same to the last bit on each."""
        return buffer

    def send(self, command: Any) -> None:
        """From the leader to every follower."""

    def receive(self) -> Any:
        raise NotImplementedError

    def fail(self, error: BaseException) -> None:
        """This process cannot finish a command: see that no other waits for it."""

    def close(self) -> None:
        """The leader's job is over."""

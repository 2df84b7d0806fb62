"""Run a task on every node of this process, in threads, and hand the results on in node order."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextvars import Context, copy_context
from queue import SimpleQueue
from typing import Any, TypeVar

from aide_repro.cluster.limits import processor_quota

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def allowed_cores() -> list[int]:
    """The numbers of the cores on which this process may run."""
    return sorted(os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else range(os.cpu_count() or 1))


def cores() -> int:
    """How many this process can keep busy, within any limit of Docker or Slurm."""
    return int(min(len(allowed_cores()), processor_quota()))


def in_background(work: Callable[[], Outcome]) -> Future[Outcome]:
    """In a daemon thread: a process that has failed must not wait for a kernel that cannot be interrupted."""
    outcome: Future[Outcome] = Future()
    threading.Thread(target=_settle, args=(outcome, copy_context(), work), daemon=True).start()
    return outcome


def _settle(outcome: Future[Outcome], context: Context, work: Callable[[], Outcome]) -> None:
    try:
        outcome.set_result(context.run(work))  # the context carries NumPy's error state
    except BaseException as error:
        outcome.set_exception(error)


class Threads:
    """`count` threads that share out the nodes of one process."""

    def __init__(self, count: int) -> None:
        self._helpers = count - 1  # the caller works too
        self._requests: SimpleQueue[Any] = SimpleQueue()
        self._closing = threading.Lock()
        for _ in range(self._helpers):
            in_background(self._help)

    def _help(self) -> None:
        while request := self._requests.get():
            _settle(*request)
            del request  # it holds on to the round's vectors

    def each(
        self, task: Callable[[Item], Outcome], items: Sequence[Item], consume: Callable[[Item, Outcome], None]
    ) -> None:
        """The fixed order makes sums independent of the thread count, and few results are held at once."""
        if not self._helpers:
            for item in items:
                consume(item, task(item))
            return
        waiting, finished = iter(enumerate(items)), {}
        lock, consumed = threading.Lock(), 0

        def work() -> None:
            nonlocal consumed
            try:
                for position, item in waiting:
                    finished[position] = task(item)
                    with lock:
                        while consumed in finished:
                            consume(items[consumed], finished.pop(consumed))
                            consumed += 1
            except BaseException:
                list(waiting)  # the other threads start nothing more
                raise

        with self._closing:  # no request may land behind the order to stop
            helpers: list[Future[None]] = [Future() for _ in range(self._helpers)]
            for helper in helpers:
                self._requests.put((helper, copy_context(), work))
        work()
        for helper in helpers:
            helper.result()

    def close(self) -> None:
        with self._closing:
            for _ in range(self._helpers):
                self._requests.put(None)
            self._helpers = 0

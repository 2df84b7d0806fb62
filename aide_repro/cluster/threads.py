"""Run a task on every node of this process, in threads, and hand the results on in node order."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    def __init__(self, count: int) -> None:
        self._helpers = count - 1  # the caller works too
        self._pool = ThreadPoolExecutor(max(self._helpers, 1))

    def each(
        self, task: Callable[[Item], Outcome], items: Sequence[Item], consume: Callable[[Item, Outcome], None]
    ) -> None:
        """The fixed order makes sums independent of the thread count, and few results are held at once."""
        waiting, finished = iter(enumerate(items)), {}
        lock, consumed = threading.Lock(), 0

        def work() -> None:
            nonlocal consumed
            for position, item in waiting:
                finished[position] = task(item)
                with lock:
                    while consumed in finished:
                        consume(items[consumed], finished.pop(consumed))
                        consumed += 1

        # The context carries NumPy's error state into the helpers.
        helpers = [self._pool.submit(copy_context().run, work) for _ in range(self._helpers)]
        work()
        for helper in helpers:
            helper.result()

    def close(self) -> None:
        self._pool.shutdown(wait=False)

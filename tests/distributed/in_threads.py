"""Processes played by threads, which start in no time. Like processes, they share nothing but copies of bytes."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

from aide_repro.cluster.link import Link


class ThreadLink(Link):
    """`said` has all that this end has handed to the others."""

    def __init__(self, rank, slots, barrier):
        self.rank, self.size, self._slots, self._barrier, self.said = rank, len(slots), slots, barrier, []

    def _everyones(self, own):
        self.said.append(own)
        self._slots[self.rank] = own
        self._barrier.wait()
        heard = list(self._slots)
        self._barrier.wait()
        return heard

    def all_reduce(self, buffer):
        return sum(map(pickle.loads, self._everyones(pickle.dumps(buffer))))

    def gather(self, own):
        heard = self._everyones(own)
        return [] if self.rank else heard

    def broadcast(self, leaders):
        return self._everyones(leaders)[0]


def together(size, work):
    """What work(link) returns or raises at each end."""
    slots, barrier = [None] * size, threading.Barrier(size, timeout=100)

    def one(rank):
        try:
            return work(ThreadLink(rank, slots, barrier))
        except Exception as error:
            threading.Timer(0.05, barrier.abort).start()  # once the others have left the last exchange
            return error

    with ThreadPoolExecutor(size) as pool:
        return list(pool.map(one, range(size)))

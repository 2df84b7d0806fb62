"""How far a batch of runs has come, and how long it still needs."""

import heapq
import sys
import time
from collections.abc import Callable
from itertools import islice

from tqdm import tqdm

_TRUST = 8  # the first estimate weighs as much as runs of this many seconds
_CLOSING = 5  # seconds in which the caller draws the last figure
_MOST_CREDIT = 0.9  # of its estimate, for a run that is still under way
_LINE_EVERY = 10  # seconds between the lines of a log, at the least


class Forecast:
    """The time left: the runs' estimated seconds, times the pace at which this machine has done the finished ones."""

    def __init__(self, estimates: dict[str, float], workers: int, clock: Callable[[], float] = time.monotonic) -> None:
        """`estimates` has the seconds of each run by its key, in the order in which the workers take them."""
        self.waiting = dict(estimates)
        self._workers = workers
        self._clock = clock
        self._estimated = self._taken = float(_TRUST)
        self._starts: dict[str, float] = {}
        self._note_starts()

    def finish(self, key: str, seconds: float | None) -> None:
        """A run has taken these `seconds`, or None if it has failed, which says nothing about the pace."""
        estimate = self.waiting.pop(key)
        if seconds is not None:
            self._estimated += estimate
            self._taken += seconds
        self._note_starts()

    def seconds_left(self) -> float:
        pace = self._taken / self._estimated
        now = self._clock()
        busy_for = [0.0] * self._workers
        for key, estimate in self.waiting.items():  # each goes to the worker that is free first
            whole = pace * estimate
            spent = min(now - self._starts.get(key, now), _MOST_CREDIT * whole)
            heapq.heapreplace(busy_for, busy_for[0] + whole - spent)
        return max(busy_for) + pace * _CLOSING

    def _note_starts(self) -> None:
        for key in islice(self.waiting, self._workers):
            self._starts.setdefault(key, self._clock())


class Progress:
    """Shows a forecast on standard error: as a bar in a terminal, and as a line now and then in a log file."""

    def __init__(self, forecast: Forecast) -> None:
        self._forecast = forecast
        self._runs = len(forecast.waiting)
        self._began = time.monotonic()
        self._next_line = float(_LINE_EVERY)
        self._bar = tqdm(total=1, bar_format="|{bar}| {desc}", disable=None, leave=False)

    def show(self) -> None:
        gone = time.monotonic() - self._began
        left = self._forecast.seconds_left()
        finished = self._runs - len(self._forecast.waiting)
        text = f"{finished}/{self._runs} runs, {tqdm.format_interval(gone)} gone, {tqdm.format_interval(left)} left"
        if not self._bar.disable:
            self._bar.n = gone / (gone + left)
            self._bar.set_description_str(text)
        elif gone >= self._next_line:
            print(text, file=sys.stderr, flush=True)
            self._next_line = gone + max(_LINE_EVERY, (gone + left) / 50)

    def close(self) -> None:
        self._bar.close()

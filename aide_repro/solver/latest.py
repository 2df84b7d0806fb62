"""The latest weights of a run that is under way, for whoever must keep them if it is cut short."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from aide_repro.arrays import Vector


class Latest(NamedTuple):
    """An iterate of a run that the user will see. A tuning trial is no such run."""

    iteration: int
    weights: Callable[[], Vector]  # in all d columns
    tuned: Mapping[str, float]  # the settings that a search chose
    can_go_on: bool  # the method takes w0


on_latest: ContextVar[Callable[[Latest], object]] = ContextVar("on_latest", default=lambda latest: None)
# The loop knows only the iteration and the iterate in its own coordinates, and tells those to this.
on_iterate: ContextVar[Callable[[int, Vector], object]] = ContextVar("on_iterate", default=lambda iteration, w: None)


@contextmanager
def listening(variable: ContextVar[Any], listener: object) -> Iterator[None]:
    """Inside, the `variable` holds this listener."""
    token = variable.set(listener)
    try:
        yield
    finally:
        variable.reset(token)

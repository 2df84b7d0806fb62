"""How a round's messages travel between the processes.

Long dense vectors are added up on the way, by an all-reduce. All other messages go to the leader, packed if they are
sparse or quantised. Each also carries a trace of its sender's latest iterate, so that none can drift off unnoticed.

- In an all-reduce under MPI, each of P processes adds up one piece of the vector and sends that sum to all, so every
  process gets the same bits. That moves 2(P − 1)/P times the vector over each link, as a ring does, but in one round
  trip. Messages of a few kilobytes are sent whole, which is quicker.
- The leader is the first process. It holds the master, and sends the answer to all. Packing loses nothing, and knows
  nothing of how a message was made: a vector that was rotated after it was quantised travels as 64-bit floats.
- Columns that no row uses never travel, though the curve's `bytes` pay for all of them.
- Scoring an iterate takes one short exchange, and an all-reduce unless the method's next round is that very one.
  Neither counts in the curve's costs.
- If two processes' iterates differ by more than about a millionth of their norm, the run ends with an error.
"""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, reduce
from time import perf_counter, thread_time
from typing import Any, NamedTuple

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.ledger import Ledger
from aide_repro.cluster.link import Link, is_short
from aide_repro.cluster.messages import Inbox, Sum
from aide_repro.cluster.packing import packed
from aide_repro.errors import UserError

_DRIFT = 1e-6  # of ‖w‖. Less passes, since hosts with unlike processors may round differently


class Answer(NamedTuple):
    """What a round gives every node, and what the round is charged."""

    reply: Sum
    sent: int
    each_receives: int
    busiest_link: float


class Wire:
    """One process's end of the `link`, for vectors of this `width`. It tells `book` what each exchange has cost."""

    def __init__(self, link: Link, width: int, book: Callable[[Ledger], None]) -> None:
        self._link, self._width, self._book = link, width, book
        self._leads, self._followers = link.rank == 0, link.size - 1
        self.note(None)

    def note(self, w: Vector | None) -> None:
        """This process's latest iterate. The next exchange fails unless the others have noted the same."""
        self._trace = self._tolerance = 0.0
        if self._followers and w is not None:
            self._trace, self._tolerance = float(np.sum(self._probe @ w)), _DRIFT * float(np.linalg.norm(w))

    def all_reduce(self, arrays: Sequence[Any]) -> list[Any]:
        """The sum of each over the processes."""
        if not self._followers:
            return list(arrays)
        with self._talking() as cost:
            flat = self._link.all_reduce(np.concatenate([*map(np.ravel, arrays), [self._trace]]))
            cost.wire = 2 * self._followers * flat.nbytes
        *pieces, (traces,) = np.split(flat, np.cumsum([np.size(array) for array in arrays]))
        self._compare(traces / self._link.size)
        return [piece.reshape(np.shape(array)) for piece, array in zip(pieces, arrays, strict=True)]

    def gather(self, own: Inbox, answer: Callable[[list[Inbox]], Answer]) -> Answer:
        """The leader's answer to every process's messages."""
        if not self._followers:
            return answer([own])
        inboxes = self._gather(own, own.is_compressed)
        return self._announce(answer(inboxes) if self._leads else None)

    def average(self, own: Sum, answer: Callable[[Sum], Answer], needs_master: bool) -> Answer:
        """The answer to the sum of every process's messages.

        No process knows what kind the others will send. So one with a long dense sum first sends its outline alone,
        and the leader then calls for an all-reduce by sending an outline back.
        """
        if not self._followers:
            return answer(own)
        size = sum(total.nbytes for total in own.totals)
        holds_back = not (self._leads or own.is_compressed or is_short(size, self._link.size))
        sums = self._gather(own.outline() if holds_back else own, own.is_compressed or holds_back)
        if self._leads:
            own = reduce(Sum.merged, sums)
            heard = self._announce(own.outline() if own.is_partial else answer(own))
        else:
            heard = self._announce(None)
        if isinstance(heard, Answer):
            return heard
        total = heard.filled(self.all_reduce((own if self._leads or holds_back else heard).totals))
        return self._announce(answer(total) if self._leads else None) if needs_master else answer(total)

    def _gather(self, own: Any, compress: bool) -> list[Any]:
        """Every process's object, on the leader alone."""
        with self._talking() as cost:
            others = self._link.gather(b"" if self._leads else _encoded((own, self._trace), compress))[1:]
            cost.wire = sum(map(len, others))
            heard = [pickle.loads(each) for each in others]
        for _, trace in heard:
            self._compare(trace)
        return [own, *(content for content, _ in heard)]

    def _announce(self, leaders: Answer | Sum | None) -> Any:
        with self._talking() as cost:
            if leaders is None:
                return pickle.loads(self._link.broadcast(b""))
            compress = isinstance(leaders, Sum) or leaders.reply.is_compressed
            cost.wire = self._followers * len(self._link.broadcast(_encoded(leaders, compress)))
        return leaders

    def _compare(self, trace: float) -> None:
        if abs(trace - self._trace) > self._tolerance + 1e-300:
            raise UserError("The processes hold different iterates. Combine the nodes with cluster.average alone.")

    @cached_property
    def _probe(self) -> Vector:
        """A product with random numbers changes with any entry of w."""
        return np.random.default_rng(0).standard_normal(self._width)

    @contextmanager
    def _talking(self) -> Iterator[Ledger]:
        cost, began, began_working = Ledger(), perf_counter(), thread_time()
        yield cost
        cost.communication_seconds = perf_counter() - began
        cost.slowest_node_seconds = began_working - thread_time()  # waiting uses the processor, and is no node's work
        self._book(cost)


def _encoded(content: Any, compress: bool) -> bytes:
    return packed(content) if compress else pickle.dumps(content, pickle.HIGHEST_PROTOCOL)

"""The K nodes, as a method sees them. Every process runs the same method code over its own share."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import perf_counter, thread_time
from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.cluster.ledger import Ledger
from aide_repro.cluster.link import Link
from aide_repro.cluster.threads import Threads
from aide_repro.errors import UserError
from aide_repro.problems.compiled import kernel
from aide_repro.problems.lanes import dot, load, store
from aide_repro.problems.linear import LinearNode
from aide_repro.problems.node import Hessian, Node, Point
from aide_repro.problems.problem import Problem

_NOTHING = np.empty(0)


class Message(NamedTuple):
    """What a node sends in one round: a d-vector (whole, or on its own columns), further numbers, or both.

    Several d-vectors go as the rows of one array, and each is paid for.
    """

    vector: Vector = _NOTHING
    numbers: Vector | Sequence[float] = ()


class Cluster:
    """`K` nodes with `n` examples in all, minimising f(w) = (1/K) Σ Dₖ(w) + (`lam`/2)‖w‖²."""

    ledger: Ledger
    _last: tuple[Point, Ledger] | None

    def __init__(self, problem: Problem, link: Link, threads: int) -> None:
        self.K, self.n, self.lam = problem.nodes, problem.n, problem.lam
        self.convex, self.relatedness = problem.convex, problem.relatedness
        self.minimiser = problem.known_minimiser()
        self._d, self._width, self._link = problem.d, problem.width, link
        self.nodes = problem.build(np.array_split(np.arange(self.K), link.size)[link.rank].tolist())
        self.has_rows = isinstance(self.nodes[0], LinearNode)
        self._threads = Threads(min(threads, len(self.nodes)))
        self.restart(seed=0)
        # Once glibc has freed a block this large it keeps smaller ones, and does not fault them in every round.
        np.empty(30 << 20, np.uint8)
        # Constants that the paper takes as given, so no run pays for them.
        constants = self._gather(lambda node: (node.example_smoothness, node.smoothness, node.convexity))
        self.L = self.lam + float(constants[:, 0].max())  # the unit of steps: the roughest single example
        self.node_smoothness = self.lam + float(constants[:, 1].max())  # the theorems' L: bounds every Fₖ
        self.node_convexity = self.lam + float(constants[:, 2].min())

    def zeros(self) -> Vector:
        """w⁰. Columns that no example uses stay 0 for ever, and are left out of every vector."""
        return np.zeros(self._shape)

    def evaluate(self, w: Vector) -> Point:
        """f and ∇f, in one round. `extra` maps each node of this process to its own Dₖ there."""
        self._check_shape(w)
        if self._last is not None and _same_bits(self._last[0].w, w):
            # The driver has just scored this point. The work is reused, and the method still pays for it.
            at, cost = self._last
            self.ledger.add(cost)
            return at._replace(gradient=at.gradient.copy())
        self._last, points, w = None, {}, w.copy()

        def task(node: Node) -> Message:
            points[node] = point = node.evaluate(node.restrict(w))
            return Message(point.gradient, [point.value])

        with self.apart() as cost:
            gradient, (value,) = self.exchange(task)
            at = Point(w, value + 0.5 * self.lam * dot(w, w), gradient + self.lam * w, points)
        self._last = at, cost
        self.ledger.add(cost)
        return at._replace(gradient=at.gradient.copy())

    def hessian(self, at: Point) -> Hessian:
        """∇²f at a point that `evaluate` returned. Each use of it is a round."""
        local = {node: node.hessian(at.extra[node]) for node in self.nodes}

        def spread(node: Node) -> Message:
            whole = np.zeros((self._width, self._width))
            whole[np.ix_(node.columns, node.columns)] = local[node].matrix()
            return Message(numbers=whole.ravel())

        return Hessian(
            times=lambda v: self.average(lambda node: local[node].times(node.restrict(v))) + self.lam * v,
            diagonal=lambda: self.average(lambda node: local[node].diagonal()) + self.lam,
            matrix=lambda: (
                np.reshape(self.exchange(spread).numbers, (self._width, -1)) + self.lam * np.eye(self._width)
            ),
        )

    def local_gradient(self, node: Node, w: Vector) -> Vector:
        """∇Fₖ(w), on the node alone: one pass and no round."""
        self._check_shape(w)
        gradient = self.lam * w
        gradient[node.columns] += node.evaluate(node.restrict(w)).gradient
        return gradient

    def average(self, task: Callable[[Node], Vector]) -> Vector:
        """Run `task` on every node, and average the d-vectors that it returns: one round."""
        return self.exchange(lambda node: Message(task(node))).vector

    def exchange(self, task: Callable[[Node], Message]) -> Message:
        """Run `task` on every node, and average the messages. This is the only way to communicate."""
        total, width, slowest = _NOTHING, 0, 0.0
        lanes = self._shape[1:]
        stack: tuple[int, ...] = ()

        def timed(node: Node) -> tuple[Message, float]:
            began = thread_time()
            return task(node), thread_time() - began

        def add(node: Node, outcome: tuple[Message, float]) -> None:
            nonlocal total, width, stack, slowest
            (vector, numbers), seconds = outcome
            if total is _NOTHING:
                stack = vector.shape[: -len(self._shape)]
                width = 0 if vector is _NOTHING else self._width * math.prod(stack)
                total = np.zeros((width + len(numbers), *lanes))
            if stack:
                for row, part in zip(total[:width].reshape(-1, *self._shape), vector, strict=True):
                    self._accumulate(row, node, part)
            elif width:
                self._accumulate(total[:width], node, vector)
            if len(numbers) == 1:  # the usual case, and five times as quick
                total[width] += numbers[0]
            elif len(numbers):
                total[width:] += numbers
            slowest = max(slowest, seconds)
            self.ledger.examples += node.examples_seen
            node.examples_seen = 0

        began = thread_time()
        self._threads.each(timed, self.nodes, add)
        computed = perf_counter()
        total = self._link.all_reduce(total.ravel()).reshape(total.shape)
        self.ledger.communication_seconds += perf_counter() - computed
        self.ledger.slowest_node_seconds += slowest - (thread_time() - began)  # in place of this thread's own
        self.ledger.rounds += 1
        self.ledger.bytes += total.itemsize * (len(total) - width + self._d * (width // self._width))
        total /= self.K
        return Message(total[:width].reshape(*stack, *self._shape) if width else _NOTHING, total[width:])

    @contextmanager
    def apart(self) -> Iterator[Ledger]:
        """Book what happens inside, and the time that it takes, to a ledger of its own."""
        outer, self.ledger, began, began_working = self.ledger, Ledger(), perf_counter(), thread_time()
        try:
            yield self.ledger
        finally:
            elapsed, worked = perf_counter() - began, thread_time() - began_working
            self.ledger.add(Ledger(seconds=elapsed, slowest_node_seconds=worked))
            outer.add(Ledger(seconds=-elapsed, slowest_node_seconds=-worked))  # its own timing will span this too
            self.ledger = outer

    def total(self, number: float) -> float:
        """A sum over the processes that no ledger sees: for monitoring only."""
        return float(self._link.all_reduce(np.array([number], dtype=float))[0])

    def check_agreement(self, w: Vector) -> None:
        """Processes that hold different iterates would soon wait for each other for ever."""
        if self._link.size > 1:
            size = float(np.linalg.norm(w))
            mean, mean_square = self._link.all_reduce(np.array([size, size * size])) / self._link.size
            if mean_square > mean * mean * (1 + 1e-12) + 1e-300:
                raise UserError("The processes hold different iterates. Combine the nodes with cluster.average alone.")

    def restart(self, seed: int, lanes: tuple[int, ...] = ()) -> None:
        """Begin a run. `lanes` is the shape of its numbers."""
        self._shape = (self._width, *lanes)
        self.ledger = Ledger()
        self._last = None
        for node in self.nodes:
            node.restart(seed)

    def close(self) -> None:
        self._threads.close()

    def _accumulate(self, total: Vector, node: Node, vector: Vector) -> None:
        if vector.shape == node.columns.shape + self._shape[1:] and len(vector) < self._width:
            _scatter(total, node.columns, vector)
        else:
            self._check_shape(vector)
            total += vector

    def _check_shape(self, w: Vector) -> None:
        """The kernels check no bounds."""
        if np.shape(w) != self._shape:
            raise ValueError(f"A vector has shape {np.shape(w)}, where cluster.zeros() has {self._width}.")

    def _gather(self, numbers: Callable[[Node], tuple[float, ...]]) -> Vector:
        table = np.zeros((self.K, len(numbers(self.nodes[0]))))
        for node in self.nodes:
            table[node.index] = numbers(node)
        return self._link.all_reduce(table.ravel()).reshape(table.shape)


def _same_bits(a: Vector, b: Vector) -> bool:
    """NaN equals itself here, or a lane that has diverged would cost the others a pass."""
    return a.dtype == b.dtype and a.tobytes() == b.tobytes()


@kernel
def _scatter(total: Vector, columns: Indices, values: Vector) -> None:
    for j in range(len(columns)):
        store(total, columns[j], load(total, columns[j]) + load(values, j))

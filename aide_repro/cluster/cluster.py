"""The K nodes, as a method sees them. Every process runs the same method code over its own share."""

import weakref
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import perf_counter, thread_time
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from aide_repro.arrays import Indices, Vector
from aide_repro.checks import whole
from aide_repro.cluster.ledger import Ledger
from aide_repro.cluster.link import Link, spread
from aide_repro.cluster.messages import DenseSum, Inbox, Message, Space, Sum
from aide_repro.cluster.threads import Threads
from aide_repro.cluster.wire import Answer, Wire
from aide_repro.errors import UserError
from aide_repro.kernels.lanes import Number, dot
from aide_repro.local.objective import LocalObjective
from aide_repro.problems.bundles import Bundle, Points
from aide_repro.problems.eigenvalues import Identity, largest_eigenvalue
from aide_repro.problems.node import Hessian, Node, Point
from aide_repro.problems.offers import BATCHES, BOUNDS, PRODUCTS, STRONG_CONVEXITY, require
from aide_repro.problems.problem import Problem

Task = Callable[[Any], Message]  # it is given a node, of whichever kind the problem builds
MasterStep = Callable[[Any, Message], Message]
Rider = Callable[[Any, Point], tuple[float, ...]]  # numbers to send with the gradient, from a node and its Dₖ there
Collector = TypeVar("Collector", Sum, DenseSum, Inbox)


class _Evaluation(NamedTuple):
    bits: bytes  # of w
    value: Number
    gradient: Vector
    points: Points
    cost: Ledger


class Cluster:
    """The K nodes that together minimise f(w) = (1/K) Σ Fₖ(w), where each Fₖ includes (λ/2)‖w‖².

    A method reaches the data through this object alone, which counts what the method spends. There are two kinds of
    call:

    - `evaluate`, `average` and `gather` are *rounds*. Every process must make the same ones in the same order, and all
      get the same answer. A round runs a *task* on each node, and perhaps a *master's step* on node 0.
    - `local`, `local_gradient` and `products` work on one node's rows. They belong inside a task or a master's step,
      and cost passes over the data but no round.

    Vectors are flat arrays like `zeros()`. A task may change the state of its own node alone, since tasks run in
    threads, and it cannot start a round.

    Attributes:
        K: The number of nodes.
        n: The number of examples on all nodes together.
        lam: λ, the weight of the L2 penalty.
        L: The largest smoothness constant of one example, with λ. Steps are given in units of 1/L. A model's is 1.
        nodes: This process's share of the nodes. Each has an `index` k, a `size` in rows, its own `rng`, and
            `draw(count)`, which chooses rows for `local_gradient`.
        rng: One random stream that all processes share. Draw from it outside tasks.
    """

    ledger: Ledger
    rng: np.random.Generator  # the same stream in every process
    was_asked_for_start: bool
    lacked_rows: bool  # the run asked for a batch, and got the full gradient
    _start: Vector | None
    _last: _Evaluation | None
    _examples_seen: int

    def __init__(self, problem: Problem, link: Link, threads: int) -> None:
        self.K = problem.nodes
        self.n = problem.n
        self.outputs = problem.shape[1] if len(problem.shape) > 1 else 1  # the weights of one feature
        self.lam = problem.lam
        self.convex = problem.convex
        self.offers = problem.offers
        self.relatedness = problem.relatedness
        self.minimiser = problem.known_minimiser()
        self._start_for_seed = problem.start_for_seed
        self._d = problem.d
        self._width = problem.width
        self._link = link
        self.nodes: list[Any] = list(problem.build(link.own_nodes(self.K)))
        self._bundled = problem.bundled(self.nodes)
        self._bundles = [each for each in self._bundled if isinstance(each, Bundle)]
        self._bundle_of: dict[Node, Bundle] = {node: bundle for bundle in self._bundles for node in bundle.members}
        self._threads = Threads(min(threads, len(self.nodes)))
        weak_self = weakref.proxy(self)  # a cycle would keep the nodes' rows in memory long after the next load
        self._wire = Wire(link, self._width, lambda cost: weak_self.ledger.add(cost))
        self._is_on_nodes = False
        self._smoothness: float | None = None
        # Set while the other processes wait for an order, as when the leader alone asks a method for its `ranges`.
        self.order: Callable[[Callable[[Cluster], float]], float] | None = None
        self.restart(seed=0)
        # Once glibc has freed a block this large it keeps smaller ones, and does not fault them in every round.
        np.empty(30 << 20, np.uint8)
        # Constants that the paper takes as given, so no run pays for them.
        constants = self._from_all_nodes(lambda node: (node.example_smoothness, node.smoothness, node.convexity))
        self.L = self.lam + float(constants[:, 0].max())  # the unit of steps: the roughest single example
        if problem.has_bounds:
            self.offers |= {BOUNDS}
        else:
            self.L = 1.0  # so a step is the learning rate itself
        self.node_smoothness = self.lam + float(constants[:, 1].max())  # the theorems' L: bounds every Fₖ
        self.node_convexity = self.lam + float(constants[:, 2].min())
        if self.convex and self.node_convexity > 0:
            self.offers |= {STRONG_CONVEXITY}

    @property
    def smoothness(self) -> float:
        """The most that f can curve: λ plus the loss's greatest curvature times the largest eigenvalue of XᵀX/N.

        All the nodes find it together, to 0.01%, when it is first read. So that must be outside any task or master's
        step. No run pays for it. Under `solve_functions` it is λ plus the mean of the functions' `smoothness`.
        """
        if self._smoothness is not None:
            return self._smoothness
        if self._is_on_nodes:
            raise UserError(
                "A task or a master's step was the first to read cluster.smoothness, which all nodes find together. "
                "Read it at the start of iterates."
            )
        return self.order(Cluster._find_smoothness) if self.order else self._find_smoothness()

    def zeros(self) -> Vector:
        """A vector of zeros. Columns that no example uses stay 0 for ever, and are left out of every vector."""
        return np.zeros(self._space.shape)

    def start(self) -> Vector:
        """w⁰: the run's `w0`, a model's own start, or else zeros. A method that never calls this needs zeros."""
        self.was_asked_for_start = True
        return self.zeros() if self._start is None else np.add.outer(self._start, np.zeros(self._space.shape[1:]))

    def evaluate(self, w: Vector) -> Point:
        """f and ∇f, in one round: the answer has them as `value` and `gradient`.

        The driver scores each iterate with this. If the method then asks for the same point, the work is reused and
        the method pays for it all the same. Each caller gets vectors of its own, which it may change. For our own
        methods, `extra[node]` is the Dₖ there of each node of this process.
        """
        self._space.check(w)
        self._refuse_nested_round()
        w = np.array(w, dtype=float, order="C")
        # Bits are compared since NaN must equal itself, or a lane that has diverged would cost the others a pass.
        if self._last is None or self._last.bits != w.tobytes():
            self._last = None
            self._last, _ = self._evaluation(w, lambda node, point: ())
        self.ledger.add(self._last.cost)
        return Point(w, self._last.value, self._last.gradient.copy(), self._last.points)

    def average(self, task: Task, master: MasterStep | None = None) -> Message:
        """One round: run `task` on every node, and give all the mean of the messages that are not None.

        With `master`, the mean goes to node 0 alone, and all get the message master(node 0, mean).
        """

        def answer(total: Sum) -> Answer:
            if not total.senders:
                raise UserError("Every node returned None, so there is no mean. Draw again, or skip such a round.")
            # Dense messages are added up on the way. Compressed ones cannot be, and all cross the master's link.
            on_the_way = spread(self.K) * total.carried_mean
            if master is None:
                busiest_link = on_the_way + (total.carried_up if total.is_compressed else 0)
                return Answer(total, total.sent, total.mean_bytes, busiest_link)
            carried = total.carried_up if total.is_compressed else on_the_way
            return self._master_step(master, total.mean(), total.sent, carried)

        return self._round(task, Sum(self._space), lambda own: self._wire.average(own, answer, master is not None))

    def gather(self, task: Task, master: MasterStep) -> Message:
        """One round, in which all get the message master(node 0, messages).

        `messages` lists what each of the K nodes' tasks returned, in their order and with every vector dense.
        """
        if not callable(master):
            raise UserError(
                "cluster.gather needs a function master(node, messages). To get them all, let it return them."
            )

        def answer(inboxes: list[Inbox]) -> Answer:
            messages = [message for inbox in inboxes for message in inbox.messages]
            sent = sum(inbox.sent for inbox in inboxes)
            carried = sum(inbox.carried_up for inbox in inboxes)
            return self._master_step(master, messages, sent, carried)

        return self._round(task, Inbox(self._space), lambda own: self._wire.gather(own, answer))

    def local(self, node: Node, w: Vector) -> LocalObjective:
        """Fₖ at w as a `LocalObjective`, on the node alone: one pass and no round."""
        return LocalObjective(node, w, self.lam, self.offers, self._space.check)

    def local_gradient(self, node: Node, w: Vector, batch: int | None = None, rows: ArrayLike | None = None) -> Vector:
        """∇Fₖ(w), on the node alone, or an estimate of it from some of the node's rows.

        With `batch`, so many rows are drawn with replacement, which makes the estimate unbiased. With `rows`, you name
        them by their numbers from 0, such as those of `node.draw(count)`, and can use the same ones at another point.
        Each use is charged. A problem that has no rows gives the full gradient, and the result has a note of that.
        """
        if batch is not None and rows is not None:
            raise UserError("cluster.local_gradient got both batch and rows. Give one of the two.")
        if batch is None and rows is None:
            return self.local(node, w).gradient
        if BATCHES not in self.offers:
            self.lacked_rows = True
            return self.local(node, w).gradient
        self._space.check(w)
        chosen = node.draw(whole("batch", batch)) if rows is None else _checked_rows(rows, node)
        node.examples_seen += len(chosen)
        return node.add_batch_gradient(self.lam * w, np.asarray(w, dtype=float), chosen)

    def products(self, node: Any, v: Vector) -> Vector:
        """xᵢᵀv for each of the node's rows: one pass and no round."""
        self._space.check(v)
        require({PRODUCTS}, self.offers, "The method's cluster.products")
        return node.products(node.restrict(v))

    # What follows is for our own methods and the driver, and is not public.

    @property
    def draws_start(self) -> bool:
        """Whether the problem draws a start of its own, as a model does."""
        return self._start_for_seed is not None

    def all_reduce(self, task: Task) -> Message:
        """A quicker `average`, for messages of one form: a vector on the node's columns, and then any numbers."""
        return self._all_reduce(lambda own: own.summed(task) if isinstance(own, Bundle) else task(own), self._bundled)

    def evaluate_with(self, w: Vector, rider: Rider) -> tuple[Point, list[float]]:
        """`evaluate`, in whose round each node also sends some numbers, and pays for them. All get their means.

        A bundle of nodes is asked once, for the sums of its members' numbers.
        """
        self._last = None
        self._last, means = self._evaluation(w, rider)
        return self.evaluate(w), means

    def hessian(self, at: Point) -> Hessian:
        """∇²f at a point that `evaluate` returned. Each use of it is a round."""
        local = {node: node.hessian(at.extra[node]) for node in self.nodes}

        def in_full(node: Node) -> Vector:
            matrix = np.zeros((self._width, self._width))
            matrix[np.ix_(node.columns, node.columns)] = local[node].matrix()
            return matrix

        return Hessian(
            times=lambda v: self.all_reduce(lambda node: local[node].times(node.restrict(v))) + self.lam * v,
            diagonal=lambda: self.all_reduce(lambda node: local[node].diagonal()) + self.lam,
            matrix=lambda: self._all_reduce(in_full, self.nodes) + self.lam * np.eye(self._width),
        )

    @contextmanager
    def separate_ledger(self) -> Iterator[Ledger]:
        """Book what happens inside, and the time that it takes, to a ledger of its own."""
        self._book_work()
        outer = self.ledger
        self.ledger = Ledger()
        began = perf_counter()
        began_working = thread_time()
        try:
            yield self.ledger
        finally:
            self._book_work()
            elapsed = perf_counter() - began
            worked = thread_time() - began_working
            self.ledger.add_time(elapsed, worked)
            outer.add_time(-elapsed, -worked)  # its own timing will span this too
            self.ledger = outer

    def from_each_process(self, numbers: list[float]) -> list[list[float]]:
        """Every process's numbers, in an exchange that no method pays for: for monitoring only."""
        if self._link.size == 1:
            return [numbers]
        table = np.zeros((self._link.size, len(numbers)))
        table[self._link.rank] = numbers
        return self._wire.all_reduce([table])[0].tolist()

    def note_iterate(self, w: Vector) -> None:
        """The next exchange makes sure that all the processes have come to this one."""
        self._space.check(w)
        self._wire.note(w)

    def restart(self, seed: int, lanes: tuple[int, ...] = (), start: Vector | None = None) -> None:
        """Begin a run. `lanes` is the shape of its numbers."""
        self._space = Space((self._width, *lanes), self._d)
        self.rng = np.random.default_rng([seed, 0, 2])  # The last number keeps this stream apart from the nodes'.
        self.ledger = Ledger()
        self._last = None
        self._examples_seen = 0
        if start is None and self._start_for_seed:
            start = self._start_for_seed(seed)
        self._start = start
        self.was_asked_for_start = False
        self.lacked_rows = False
        self._wire.note(None)
        for node in [*self.nodes, *self._bundles]:
            node.restart(seed)

    def close(self) -> None:
        self._threads.close()

    def _evaluation(self, w: Vector, rider: Rider) -> tuple[_Evaluation, list[float]]:
        """The gradient's round, whose cost is left for the caller to book."""
        points = Points(self._bundle_of)

        def task(node: Node) -> Message:
            point = node.evaluate(node.restrict(w))
            points.evaluated[node] = point
            return point.gradient, point.value, *rider(node, point)

        with self.separate_ledger() as cost:
            gradient, value, *means = self._all_reduce(task, self._bundled)
            value = value + 0.5 * self.lam * dot(w, w)
            gradient = gradient + self.lam * w
        return _Evaluation(w.tobytes(), value, gradient, points, cost), means

    def _find_smoothness(self) -> float:
        def times(v: Vector) -> Vector:
            total = np.zeros(self._width)
            for node in self.nodes:
                node.add_to(total, node.most_curvature_times(node.restrict(v)))
            return self._link.all_reduce(total) / self.K

        with self.separate_ledger():
            self._smoothness = self.lam + largest_eigenvalue(times, Identity(self._width), accuracy=1e-4)
        return self._smoothness

    def _all_reduce(self, task: Task, senders: Sequence[Node]) -> Message:
        """A bundle among the senders gives the sum of its members' messages."""
        total = self._collect(task, senders, DenseSum(self._space))
        total.totals = self._wire.all_reduce(total.totals)
        paid = self.K * total.bytes_each
        self.ledger.add_round(paid, paid, spread(self.K) * total.carried_each)
        return total.mean(self.K)

    def _round(self, task: Task, collector: Collector, exchange: Callable[[Collector], Answer]) -> Message:
        """Each process collects its nodes' messages, and gets the answer to all of them in exchange."""
        drawn = self.rng.bit_generator.state
        reply, sent, each_receives, busiest_link = exchange(self._collect(task, self.nodes, collector))
        if self.rng.bit_generator.state != drawn:
            raise UserError(
                "A task or a master's step drew from cluster.rng, which all must draw from alike. "
                "Draw before the round, or use node.rng there."
            )
        self.ledger.add_round(sent, self.K * each_receives, busiest_link)
        return reply.mean()

    def _collect(self, task: Task, nodes: Sequence[Node], collector: Collector) -> Collector:
        """Run the task on these nodes, and hand their messages to the collector in the nodes' order."""
        slowest = 0.0

        def timed(node: Node) -> tuple[Message, float]:
            began = thread_time()
            return task(node), (thread_time() - began) * node.largest_share

        def add(node: Node, outcome: tuple[Message, float]) -> None:
            nonlocal slowest
            collector.add(node, outcome[0])
            slowest = max(slowest, outcome[1])

        began = thread_time()
        with self._on_nodes():
            self._threads.each(timed, nodes, add)
        self.ledger.slowest_node_seconds += slowest - (thread_time() - began)  # in place of this thread's own
        return collector

    def _master_step(self, master: MasterStep, received: Message, sent: int, carried: float) -> Answer:
        with self._on_nodes():
            reply = Sum(self._space).add(self.nodes[0], master(self.nodes[0], received))
        return Answer(reply, sent, reply.sent, carried + spread(self.K) * reply.carried)

    @contextmanager
    def _on_nodes(self) -> Iterator[None]:
        self._refuse_nested_round()
        self._is_on_nodes = True
        try:
            yield
        finally:
            self._is_on_nodes = False
        self._book_work()

    def _refuse_nested_round(self) -> None:
        """The other processes would never join it."""
        if self._is_on_nodes:
            raise UserError(
                "A task or a master's step called cluster.evaluate, average or gather, which all nodes must join. "
                "Use cluster.local there, or make it a round of its own."
            )

    def _book_work(self) -> None:
        """Charge the current ledger for the examples that were visited since the last call, in a task or outside."""
        seen = sum([node.examples_seen for node in self.nodes + self._bundles])
        self.ledger.examples += seen - self._examples_seen
        self._examples_seen = seen

    def _from_all_nodes(self, numbers: Callable[[Node], tuple[float, ...]]) -> Vector:
        table = np.zeros((self.K, len(numbers(self.nodes[0]))))
        for node in self.nodes:
            table[node.index] = numbers(node)
        return self._link.all_reduce(table.ravel()).reshape(table.shape)


def _checked_rows(rows: ArrayLike, node: Node) -> Indices:
    """As the kernels take them, which check no bounds."""
    chosen = np.asarray(rows)
    is_list = chosen.ndim == 1 and len(chosen) > 0 and chosen.dtype.kind in "iu"
    if not is_list or chosen.min() < 0 or chosen.max() >= node.size:
        raise UserError(
            f"rows must be one or more whole numbers, on node {node.index} from 0 to {node.size - 1}. "
            "Take them from node.draw(count)."
        )
    return chosen.astype(np.uint32)

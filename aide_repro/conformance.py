"""The rules that a method, a loss or a model must keep for its curves to mean anything, tried on a small problem.

Beside the rules of `Method`, the check rejects a `Quantised` vector with too many distinct values for its bits,
which it can tell up to about 10 bits. It rejects a `Sparse` whose `index_bits` are too few for positions that depend
on the data, and columns of a method's own that change with the number of processes. It points out dense vectors that
are mostly zero. Of a loss it tests the derivatives and the bounds. A model it runs in two threads and in two
processes.
"""

import contextlib
import math
import operator
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.api import solve
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster, MasterStep, Task
from aide_repro.cluster.link import Link
from aide_repro.cluster.messages import Message, Quantised, Sparse
from aide_repro.data import from_arrays
from aide_repro.errors import UserError, one_line
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import Logistic
from aide_repro.problems.problem import Problem
from aide_repro.problems.user_loss import Loss, compiled, verify
from aide_repro.solver.fit import solve_problem
from aide_repro.solver.options import Options
from aide_repro.solver.yielded import ADDED_COLUMNS, CURVE_COLUMNS

_SMALL: dict[str, Any] = {"nodes": 5, "lam": 0.01, "iterations": 20, "threads": 1}
_WIDE = 2000  # columns, so that a vector of unrounded values needs 11 bits for each
_COSTS = ["rounds", "bytes_up", "bytes_down"]


class Finding(NamedTuple):
    """Whether one rule was kept."""

    rule: str
    kept: bool
    advice: str = ""  # the remedy; or a remark, where the rule is kept


def check(method: Method) -> Iterator[Finding]:
    """Run the method on small problems, and say of each rule whether it keeps it."""
    X, y = _examples()
    first = solve(X, y, method, **_SMALL)
    curve, tuned = first.curve, replace(method, **first.params)
    seen = _watched(tuned, X, y)

    own, unlike = [name for name in curve if name not in CURVE_COLUMNS | ADDED_COLUMNS], set[str]()

    def same(tolerance: float, **change: Any) -> bool:
        """Whether the costs and f come out the same. If they do, the method's own columns that differ are noted."""
        with contextlib.suppress(UserError):
            other = solve(X, y, tuned, **_SMALL | change).curve.reindex(columns=curve.columns)
            gap = (other["objective"] - curve["objective"]).abs().max()
            if other[_COSTS].equals(curve[_COSTS]) and gap <= tolerance:
                unlike.update(name for name in own if not np.allclose(other[name], curve[name], equal_nan=True))
                return True
        return False

    gained = curve["suboptimality"].iloc[-1] < 0.5 * curve["suboptimality"].iloc[0]
    yield _rule("halves the suboptimality in 20 iterations", gained, "Check the update, or let a step be tuned.")
    paid = (curve["rounds"].diff().iloc[1:] >= 1).all()
    yield _rule("communicates in every iteration", paid, "Combine the nodes' work with cluster.average.")
    remedy = "Draw random numbers from node.rng and cluster.rng alone, and keep no state between runs."
    yield _rule("repeats itself", same(0.0), remedy)
    yield _rule("is the same in two threads", same(0.0, threads=2), "A node's task may change that node's state alone.")
    yield _rule("is the same in two processes", same(1e-10, backend="multiprocess", processes=2), seen.why_apart())
    if own:
        remedy = (
            f"These vary: {', '.join(sorted(unlike))}. cluster.nodes is one process's share, "
            "so measure what a round returns, or what the master's step has kept."
        )
        yield _rule("has columns of its own that are the same in all those runs", not unlike, remedy)
    if seen.cheap_positions:
        # Positions that are the same on other data follow from the seeds, and need not be sent.
        free = all(map(operator.eq, seen.positions, _watched(tuned, X[:, ::-1], y).positions))
        stated, needed = seen.cheap_positions
        remedy = f"One states {stated:g} bits for a position that depends on the data, and needs {needed:.1f} or more."
        yield _rule("pays for the positions of its sparse entries", free, f"{remedy} Raise index_bits.")
    if seen.quantised:
        stated, needed = max(
            seen.quantised + _watched(tuned, *_examples(_WIDE)).quantised, key=lambda bits: bits[1] - bits[0]
        )
        remedy = f"One states {stated:g} bits a value, and needs {needed:.1f} or more. Send the rounded values."
        yield _rule("quantises to the bits that it states", needed <= stated + 1e-9, remedy)
    if seen.mostly_zero and np.mean(seen.mostly_zero) > 0.25:
        remark = "They are charged in full. Return Sparse(indices, values), or None for a node that sits out."
        yield Finding("sends dense vectors that are mostly zero", True, remark)


def check_loss(loss: Loss) -> Iterator[Finding]:
    """Try the loss on small data, and say of each rule whether it keeps it."""
    X, y = _examples()
    y = y if loss.classification else np.exp(X.sum(axis=1))  # some losses are for positive targets alone
    try:
        verify(loss, y)
    except UserError as error:
        yield Finding("compiles, and has the right derivatives", False, one_line(error))
        return
    yield Finding("compiles, and has the right derivatives", True)
    curvatures = [compiled(loss).curvature(np.linspace(-10, 10, 401), target) for target in (y.min(), y.max())]
    least, most = np.nanmin(curvatures), np.nanmax(curvatures)
    bounded = loss.least_curvature - 1e-9 <= least and most <= loss.most_curvature + 1e-9
    remedy = f"It ranges from {least:.3g} to {most:.3g} for z within ±10. Set least_curvature and most_curvature."
    yield _rule("has a curvature within its bounds", bounded, remedy)
    settings: dict[str, Any] = _SMALL | {"loss": loss, "step": 0.3}
    one = solve(X, y, "inexact_dane", **settings).curve
    solved = one["grad_norm"].iloc[-1] < 0.1 * one["grad_norm"].iloc[0]
    yield _rule("is minimised by InexactDANE over SVRG", solved, "Is it smooth, with a true most_curvature?")
    two = solve(X, y, "inexact_dane", **settings, backend="multiprocess", processes=2).curve
    apart = not np.allclose(one["objective"].iloc[-1], two["objective"].iloc[-1], rtol=0, atol=1e-10)
    yield _rule("is the same in two processes", not apart, "Let its formulas use z, y and constants alone.")


def check_model(build: Callable[[], Problem], options: Options) -> Iterator[Finding]:
    """Try a model on the data of the problem that `build` gives, and say of each rule whether it keeps it."""
    rule = "fits the data, and has the right gradient of a mean over rows"
    try:
        problem = build()
    except UserError as error:
        yield Finding(rule, False, one_line(error))
        return
    yield Finding(rule, True)

    def objectives(**changes: Any) -> Vector:
        short = copy(options)
        vars(short).update(iterations=2, tol=0.0, threads=1, backend="simulated")
        vars(short).update(changes)
        fit = solve_problem(problem, InexactDANE(step=1e-4), short)
        return np.array([row["objective"] for row in fit.run.curve])

    first = objectives()
    remedy = "Start from small random weights, and not from 0. Are the features scaled?"
    yield _rule("leaves its start downhill, under InexactDANE with a small step", first[-1] < first[0], remedy)
    remedy = "Let its answers depend on its arguments alone."
    yield _rule("repeats itself", np.array_equal(objectives(), first), remedy)
    yield _rule("is the same in two threads", np.array_equal(objectives(threads=2), first), remedy)
    in_two = objectives(backend="multiprocess", processes=2)
    yield _rule("is the same in two processes", np.allclose(in_two, first, rtol=1e-10, atol=0), remedy)


def _rule(rule: str, kept: Any, remedy: str) -> Finding:
    return Finding(rule, bool(kept), "" if kept else remedy)


def _examples(d: int = 12) -> tuple[Vector, Vector]:
    rng = np.random.default_rng(0)
    X = rng.standard_normal((203, d)) * (rng.random((203, d)) < 0.5) / np.sqrt(0.75 * d)
    return X, np.sign(X @ rng.standard_normal(d) + 0.3 * rng.standard_normal(203))


def _watched(method: Method, X: Vector, y: Vector) -> "_Watched":
    cluster = _Watched(
        LinearProblem(from_arrays(X, y, classification=True), Logistic(), _SMALL["lam"], _SMALL["nodes"])
    )
    with np.errstate(all="ignore"):
        for _ in islice(method.iterates(cluster), _SMALL["iterations"]):
            pass
    return cluster


class _Watched(Cluster):
    """Notes how a method draws and what it sends."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem, Link(), threads=1)
        self.quantised: list[tuple[float, float]] = []  # the bits stated, and the least that those values take
        self.mostly_zero: list[bool] = []
        self.positions: list[list[int]] = []  # of the sparse messages that pay less for them than a free choice takes
        self.cheap_positions: tuple[float, float] | None = None  # the bits that one of those states, and needs
        self._draws = self._first_draws = self._streams()
        self._flips_between_rounds = self._has_master = False

    def average(self, task: Task, master: MasterStep | None = None) -> Message:
        return self._watch(super().average, task, master)

    def gather(self, task: Task, master: MasterStep) -> Message:
        return self._watch(super().gather, task, master)

    def why_apart(self) -> str:
        coin = "node.rng differs from node to node, so each process gets another. Flip it with cluster.rng."
        if self._flips_between_rounds:
            return f"It flips a coin for all nodes with one node's stream: {coin}"
        causes = ["cluster.nodes is one process's share: combine with cluster.average."]
        if self._has_master:
            causes.append("The master's step runs in one process: return all that the others need from it.")
        if self._draws != self._first_draws:
            causes.append(f"Does a coin decide for all nodes? {coin}")
        return " ".join(causes)

    def _watch(self, one_round: Callable[..., Message], task: Task, master: MasterStep | None) -> Message:
        drew = [now != before for now, before in zip(self._streams(), self._draws, strict=True)]
        self._flips_between_rounds |= any(drew) and not all(drew)
        self._has_master |= master is not None
        message = one_round(self._noted(task), master and self._noted(master))
        self._draws = self._streams()
        return message

    def _streams(self) -> list[Any]:
        return [node.rng.bit_generator.state for node in self.nodes]

    def _noted(self, sender: Callable[..., Message]) -> Callable[..., Message]:
        def send(*arguments: Any) -> Message:
            message = sender(*arguments)
            pieces = message if isinstance(message, tuple) else (message,)
            sizes = [np.size(piece) for piece in pieces if not isinstance(piece, Quantised | Sparse)]
            scales = sum(size for size in sizes if size != self._width)  # each may give a block levels of its own
            for piece in pieces:
                if isinstance(vector := piece.vector if isinstance(piece, Quantised) else piece, Sparse):
                    self._note_positions(vector)
                if isinstance(piece, Quantised):
                    values = vector.values if isinstance(vector, Sparse) else vector
                    self.quantised.append((piece.bits, _entropy(values) - np.log2(max(scales, 1))))
                elif isinstance(piece, np.ndarray) and piece.shape == (self._width,):
                    self.mostly_zero.append(bool(np.mean(piece == 0) >= 0.5))
            return message

        return send

    def _note_positions(self, vector: Sparse) -> None:
        positions = np.unique(vector.indices).tolist()
        needed = math.log2(math.comb(int(vector.size or self._width), len(positions))) / max(np.size(vector.indices), 1)
        if float(vector.index_bits) < needed - 1e-9:
            self.positions.append(positions)
            self.cheap_positions = float(vector.index_bits), needed


def _entropy(values: Any) -> float:
    """In bits a value."""
    shares = np.unique(values, return_counts=True)[1] / max(np.size(values), 1)
    return float(-shares @ np.log2(shares))

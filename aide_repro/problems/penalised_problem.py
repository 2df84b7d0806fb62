"""Any problem with a penalty added to each node's objective.

The penalty lies inside the nodes, so that every oracle, local solver and score has it without knowing of it. What
rests on the form of a linear model, such as a dual or a table of slopes, is no longer offered, and so is refused.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.lanes import Number
from aide_repro.problems import penalised_passes
from aide_repro.problems.node import Hessian, Node, Point
from aide_repro.problems.offers import BATCHES, CONVEXITY, PENALTY, PRODUCTS
from aide_repro.problems.penalties import NonConvex, Term
from aide_repro.problems.problem import Problem
from aide_repro.problems.work import Work


class PenalisedProblem(Problem):
    """The `plain` problem's f, plus the penalty. It has neither that problem's minimiser nor its δ."""

    def __init__(self, plain: Problem, penalty: Term) -> None:
        self._plain = plain
        self._penalty = penalty
        self.nodes = plain.nodes
        self.lam = plain.lam
        self.n = plain.n
        self.d = plain.d
        self.width = plain.width
        self.nonzeros = plain.nonzeros
        self.has_bounds = plain.has_bounds
        self.start_for_seed = plain.start_for_seed

        is_convex = penalty.least_curvature >= 0
        kept = {BATCHES, CONVEXITY} if is_convex else {BATCHES}
        self.offers = (plain.offers & kept) | {PENALTY}
        self.judged_by_objective = plain.judged_by_objective or not is_convex

    @property
    def without_penalty(self) -> Problem:
        return self._plain

    @property
    def shape(self) -> tuple[int, ...]:
        return self._plain.shape

    def build(self, indices: Sequence[int]) -> Sequence[Node]:
        has_kernels = PRODUCTS in self._plain.offers and isinstance(self._penalty, NonConvex)
        return [PenalisedNode(node, self._penalty, self.width, has_kernels) for node in self._plain.build(indices)]

    def computing(self) -> AbstractContextManager[object]:
        return self._plain.computing()

    def expand(self, w: Vector) -> Vector:
        return self._plain.expand(w)

    def restrict(self, w: Vector) -> Vector:
        return self._plain.restrict(w)

    def for_optimum(self, processes: int) -> Problem:
        fixed = self._plain.for_optimum(processes)
        return self if fixed is self._plain else PenalisedProblem(fixed, self._penalty)

    def reshuffled(self, seed: int) -> Problem | None:
        other = self._plain.reshuffled(seed)
        return None if other is None else PenalisedProblem(other, self._penalty)


class PenalisedNode(Node):
    """The `plain` node's Dₖ, plus the penalty. The penalty acts on all `width` columns, so this node has them all.

    It `has_kernels` for passes over single rows if the model is linear with one output, and the penalty is our own.
    """

    def __init__(self, plain: Any, penalty: Any, width: int, has_kernels: bool) -> None:
        self._plain = plain
        self._penalty = penalty
        self._has_kernels = has_kernels
        super().__init__(plain.index, np.arange(width, dtype=np.uint32), plain.size)
        self.sample_weight = plain.sample_weight
        self.usual_batch = plain.usual_batch
        self.smoothness = plain.smoothness + penalty.most_curvature
        self.example_smoothness = plain.example_smoothness + penalty.most_curvature
        plain_convexity = plain.convexity if len(plain.columns) == width else min(plain.convexity, 0.0)
        self.convexity = plain_convexity + penalty.least_curvature

    def __getattr__(self, name: str) -> Any:
        """The rows and the loss or model, which the scores read, are the plain node's."""
        return getattr(self._plain, name)

    @property
    def examples_seen(self) -> int:
        """One count serves both nodes."""
        return self._plain.examples_seen

    @examples_seen.setter
    def examples_seen(self, count: int) -> None:
        self._plain.examples_seen = count

    def evaluate(self, w: Vector) -> Point:
        data = self._plain.evaluate(self._plain.restrict(w))
        penalty = self._penalty.evaluate(w)
        gradient = self._plain.add_to(penalty.gradient, data.gradient)
        return Point(w, data.value + penalty.value, gradient, data.extra)

    def hessian(self, at: Point) -> Hessian:
        plain = self._plain
        data = plain.hessian(self._without_penalty(at))
        penalty = self._penalty.hessian(at.w)

        def matrix() -> Vector:
            whole = penalty.matrix()
            whole[np.ix_(plain.columns, plain.columns)] += data.matrix()
            return whole

        return Hessian(
            times=lambda v: plain.add_to(penalty.times(v), data.times(plain.restrict(v))),
            diagonal=lambda: plain.add_to(penalty.diagonal(), data.diagonal()),
            matrix=matrix,
        )

    def most_curvature_times(self, v: Vector) -> Vector:
        data = self._plain.most_curvature_times(self._plain.restrict(v))
        return self._plain.add_to(self._penalty.most_curvature * v, data)

    # In the stochastic steps below only the rows are sampled and scaled. The penalty's gradient is exact.

    def add_batch_gradient(self, total: Vector, w: Vector, rows: Indices) -> Vector:
        total += self._penalty.gradient(w)
        return self._plain.add_batch_gradient(total, w, rows)

    def svrg_epoch(self, anchor: Point, gradient: Vector, curvature: Number, work: Work) -> Vector:
        plain = self._plain
        weight = self.sample_weight if work.scaled else 1.0
        own_anchor = plain.restrict(anchor.w)
        constant = gradient[:-1] - self._penalty.gradient(anchor.w)  # the part of a step that stays the same
        u = np.zeros(len(anchor.w))
        if parts := self._for_kernels(work):
            samples = self.sample(work.passes, work.sampling)
            rates = float(work.step), float(curvature), weight
            penalised_passes.svrg(*parts, samples, anchor.w, anchor.extra.slopes, constant, *rates, u)
        else:
            for rows in self._batches(work):
                w = anchor.w + u
                change = plain.batch_gradient(plain.restrict(w), rows) - plain.batch_gradient(own_anchor, rows)
                direction = constant + curvature * u + self._penalty.gradient(w)
                u -= work.step * plain.add_to(direction, weight * change)
        return np.append(u, 0.0)  # the last entry stands for unused columns, and there are none

    def sgd_pass(self, w: Vector, lam: float, work: Work) -> tuple[Vector, int]:
        w = w.copy()
        if parts := self._for_kernels(work):
            samples = self.sample(work.passes, work.sampling)
            penalised_passes.sgd(*parts, samples, float(work.step), float(lam), self.sample_weight, w)
            return w, len(samples)
        steps = 0
        for rows in self._batches(work):
            w -= work.step * self.add_batch_gradient(lam * w, w, rows)
            steps += 1
        return w, steps

    def _for_kernels(self, work: Work) -> tuple[Any, ...] | None:
        """Their first arguments, or None if they cannot do this work."""
        if self._has_kernels and work.batch == 1:
            return self._plain.loss, self._plain.rows, self._plain.columns, self._penalty.weight
        return None

    def _without_penalty(self, at: Point) -> Point:
        """What the plain node's `evaluate` gave at this point."""
        penalty = self._penalty.evaluate(at.w)
        gradient = self._plain.restrict(at.gradient - penalty.gradient)
        return Point(self._plain.restrict(at.w), at.value - penalty.value, gradient, at.extra)

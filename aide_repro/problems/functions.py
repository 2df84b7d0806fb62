"""Any smooth objective, given as one value-and-gradient callable per node."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.errors import UserError
from aide_repro.problems.differences import Function, hessian_by_differences
from aide_repro.problems.node import Hessian, Node, Point
from aide_repro.problems.offers import CONVEXITY
from aide_repro.problems.problem import Problem


class FunctionNode(Node):
    """A node whose objective is a user's function of w, which has `d` entries."""

    def __init__(self, index: int, function: Function, d: int, smoothness: float | None, convex: bool) -> None:
        super().__init__(index, np.arange(d), size=1)
        self.function = function
        start = self.evaluate(np.zeros(d))
        if not np.isfinite([start.value, *start.gradient]).all():
            raise UserError(f"Function {index} is not finite at w = 0, where runs start. Shift its argument.")
        self.smoothness = self.example_smoothness = smoothness or self._estimate_smoothness(start)
        self.convexity = 0.0 if convex else -self.smoothness

    def evaluate(self, w: Vector) -> Point:
        self.examples_seen += 1
        answer = self.function(w.copy())
        if not isinstance(answer, tuple | list) or len(answer) != 2 or np.shape(answer[1]) != w.shape:
            raise UserError(f"Function {self.index} must return (value, gradient of shape {w.shape}).")
        return Point(w, float(answer[0]), np.array(answer[1], dtype=float))

    def hessian(self, at: Point) -> Hessian:
        return hessian_by_differences(lambda w: self.evaluate(w).gradient, at, self.smoothness)

    def _estimate_smoothness(self, start: Point) -> float:
        """Power iteration at w = 0. It sets the unit of the step, and tuning makes up for its error."""
        times = hessian_by_differences(lambda w: self.evaluate(w).gradient, start, 0.0).times
        v = self.rng.standard_normal(len(start.w))
        for _ in range(30):
            v = times(v / (np.linalg.norm(v) or 1.0))
        return 1.1 * float(np.linalg.norm(v)) or 1.0


@dataclass
class FunctionProblem(Problem):
    """The mean of a user's functions, one on each node, plus (λ/2)‖w‖²."""

    functions: Sequence[Function]
    d: int
    lam: float
    smoothness: float | None
    is_convex: bool

    def __post_init__(self) -> None:
        self.n = self.nodes = len(self.functions)
        self.width = self.d
        self.offers = frozenset({CONVEXITY} if self.is_convex else ())

    def build(self, indices: Sequence[int]) -> list[Node]:
        return [FunctionNode(k, self.functions[k], self.d, self.smoothness, self.is_convex) for k in indices]

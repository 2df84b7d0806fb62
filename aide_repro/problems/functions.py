"""Any smooth objective, given as one value-and-gradient callable per node."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.errors import UserError
from aide_repro.problems.differences import Function, check_gradient, hessian_by_differences
from aide_repro.problems.node import Hessian, Node, Point
from aide_repro.problems.offers import CONVEXITY
from aide_repro.problems.problem import Problem


class FunctionNode(Node):
    """A node whose objective is a user's function of w, which has `d` entries."""

    def __init__(self, index: int, problem: "FunctionProblem") -> None:
        super().__init__(index, np.arange(problem.d), size=1)
        self.function = problem.functions[index]
        points = [self.evaluate(np.zeros(problem.d))]
        if not _is_finite(points[0]):
            raise UserError(f"Function {index} is not finite at w = 0, where runs start. Shift its argument.")
        if problem.w0 is not None:  # a network, for one, is all but flat at 0
            points.append(self.evaluate(problem.w0))
        self.smoothness = problem.smoothness or self._estimate_smoothness(points)
        self.example_smoothness = self.smoothness
        self.convexity = 0.0 if problem.is_convex else -self.smoothness

    def evaluate(self, w: Vector) -> Point:
        self.examples_seen += 1
        answer = self.function(w.copy())
        if not isinstance(answer, tuple | list) or len(answer) != 2 or np.shape(answer[1]) != w.shape:
            raise UserError(f"Function {self.index} must return (value, gradient of shape {w.shape}).")
        return Point(w, float(answer[0]), np.array(answer[1], dtype=float))

    def hessian(self, at: Point) -> Hessian:
        return hessian_by_differences(lambda w: self.evaluate(w).gradient, at, self.smoothness)

    def _estimate_smoothness(self, points: list[Point]) -> float:
        """The most that it curves at these points. It is only the unit of steps, so tuning makes up for an error."""
        largest = 0.0
        for at in filter(_is_finite, points):
            times = hessian_by_differences(lambda w: self.evaluate(w).gradient, at, 0.0).times
            v = self.rng.standard_normal(len(at.w))
            for _ in range(30):  # power iteration
                v = times(v / (np.linalg.norm(v) or 1.0))
            largest = max(largest, float(np.linalg.norm(v)))
        return 1.1 * largest or 1.0


def _is_finite(at: Point) -> bool:
    return bool(np.isfinite(at.value) and np.isfinite(at.gradient).all())


@dataclass
class FunctionProblem(Problem):
    """The mean of a user's functions, one on each node, plus (λ/2)‖w‖²."""

    functions: Sequence[Function]
    d: int
    lam: float
    smoothness: float | None
    is_convex: bool
    w0: Vector | None = None

    def __post_init__(self) -> None:
        self.n = self.nodes = len(self.functions)
        self.width = self.d
        self.offers = frozenset({CONVEXITY} if self.is_convex else ())

    def build(self, indices: Sequence[int]) -> list[Node]:
        return [FunctionNode(k, self) for k in indices]

    def doubts(self) -> list[str]:
        """About the first function whose gradient fails its check, near the start.

        It is not refused, since a user may mean to give noisy gradients or rough values.
        """
        start = np.zeros(self.d) if self.w0 is None else self.w0
        near = start + 0.01 * np.random.default_rng(0).standard_normal(self.d)
        for k, function in enumerate(self.functions):
            try:
                check_gradient(function, near, f"Function {k}")
            except UserError as error:
                return [str(error)]
            except (ArithmeticError, ValueError):  # the point lies outside its domain
                continue
        return []

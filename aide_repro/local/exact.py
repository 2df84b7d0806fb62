"""The subproblem solved by Newton's method, to near the precision of the arithmetic."""

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems.newton_solver import newton
from aide_repro.problems.node import Point


def exact(problem: Subproblem) -> Vector:
    """The step from the anchor to the subproblem's minimiser, by Newton's method."""
    return minimise(problem, reduction=1e-12).w


def minimise(problem: Subproblem, reduction: float) -> Point:
    """The point at which ‖∇g‖ has fallen by this factor, or to the size of its rounding error."""
    rounding = 1e-16 * (np.linalg.norm(problem.anchor.gradient) + problem.smoothness)
    enough = max(reduction * np.linalg.norm(problem.gradient), rounding)
    return newton(problem.evaluate, problem.hessian, problem.start(), float(enough))

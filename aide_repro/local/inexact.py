"""When a local solve may stop: the two options of Algorithm 1."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.errors import UserError
from aide_repro.local.subproblem import Subproblem

MOST_CHECKS = 100_000


def within(gamma: float, option: int, problem: Subproblem, iterates: Iterator[Vector]) -> Vector:
    """The first iterate that provably meets Option I, or Option II, for this γ.

    The exact solution û is unknown. But ‖u − û‖ ≤ e := ‖∇g(u)‖/m by m-strong convexity, and ‖û‖ is at
    least ‖u‖ − e and at least ‖∇g(0)‖/L. So e ≤ γ·(the larger of those) implies ‖u − û‖ ≤ γ‖û‖.
    """
    norm = np.linalg.norm
    start = norm(problem.gradient)
    rounding = 1e-15 * (norm(problem.anchor.gradient) + problem.smoothness * norm(problem.anchor.w))
    for u in islice(iterates, MOST_CHECKS):
        residual = norm(problem.evaluate(u).gradient)
        error = residual / problem.strong_convexity
        near = error <= gamma * max(norm(u) - error, start / problem.smoothness)
        if near and (option == 1 or residual <= gamma * start):
            return u
        if not rounding < residual < 1e12 * start:  # as exact as the arithmetic allows, or diverged
            return u
    raise UserError(
        f"A local solve did not reach γ = {gamma:g} in {MOST_CHECKS:,} tries. "
        "Raise algorithm.gamma or algorithm.mu, or use local_solver=exact."
    )

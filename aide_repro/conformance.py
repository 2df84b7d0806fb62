"""The rules that a method must keep for its curves to mean anything, tried on a small problem."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.api import solve
from aide_repro.errors import UserError


def check(method: Method) -> Iterator[tuple[str, bool, str]]:
    """(rule, whether it is kept, what to do if not), one by one."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((203, 12)) * (rng.random((203, 12)) < 0.5) / 3
    y = np.sign(X @ rng.standard_normal(12) + 0.3 * rng.standard_normal(203))
    common: dict[str, Any] = {"nodes": 5, "lam": 0.01, "iterations": 20, "threads": 1}
    first = solve(X, y, method, **common)
    curve, tuned = first.curve, replace(method, **first.params)

    def same(tolerance: float, **change: Any) -> bool:
        try:
            other = solve(X, y, tuned, **common | change).curve
        except UserError:
            return False
        costs = ["rounds", "bytes"]
        return other[costs].equals(curve[costs]) and (other["objective"] - curve["objective"]).abs().max() <= tolerance

    gained = curve["suboptimality"].iloc[-1] < 0.5 * curve["suboptimality"].iloc[0]
    yield "halves the suboptimality in 20 iterations", gained, "Check the update, or let a step be tuned."
    paid = bool((curve["rounds"].diff().iloc[1:] >= 1).all())
    yield "communicates in every iteration", paid, "Combine the nodes' work with cluster.average."
    yield "repeats itself", same(0.0), "Draw random numbers from node.rng alone, and keep no state between runs."
    yield "is the same in two threads", same(0.0, threads=2), "A node's task may change that node's state alone."
    apart = same(1e-10, backend="multiprocess", processes=2)
    yield "is the same in two processes", apart, "cluster.nodes is one process's share: combine with cluster.average."

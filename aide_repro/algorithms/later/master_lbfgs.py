"""L-BFGS on the master, whose own damped Hessian M = ∇²F₁ + μI is the first matrix of the recursion.

Preconditioning L-BFGS by a local Hessian is an old idea. One vector goes each way in a round, and a rise of f halves
the step. μ and the starting point are subspace DANE's, so there is nothing to tune.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from aide_repro import Cluster, Method, above_zero

START_ACCURACY, ACCURACY = 1e-3, 0.01  # of the local solves


@dataclass(frozen=True)
class MasterLBFGS(Method):
    """L-BFGS that starts from the curvature of the master's own rows, and takes one round for each iteration.

    The inverse of the master's damped Hessian is applied by conjugate gradients, and scaled for the last pair.
    """

    TITLE = "master L-BFGS"
    COLOUR = "#004D4D"
    MARKER = "d"
    HOLLOW = True
    HAS_MASTER = True

    memory: int = above_zero(64)  # pairs of a step s and the change y of the gradient

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        latest: dict[int, Any] = {}  # the master's F₁ at the last point

        def own_minimiser(node: Any) -> np.ndarray:
            local = cluster.local(node, cluster.zeros())
            return local.solve(local.gradient, damping(cluster, node, local), START_ACCURACY)

        def value_and_gradient(node: Any) -> tuple[float, np.ndarray]:
            local = cluster.local(node, x)
            if node.index == 0:
                latest[0] = local
            return local.value, local.gradient

        def preconditioner() -> Callable[[np.ndarray], np.ndarray]:
            return partial(latest[0].newton, mu=damping(cluster, cluster.nodes[0], latest[0]), accuracy=ACCURACY)

        if not (x := cluster.start()).any():  # given weights take the place of its own start
            yield (x := cluster.average(own_minimiser))
        master = self.on_master(x, preconditioner)
        next(master)
        while True:
            x = cluster.average(value_and_gradient, master=lambda _, mean: master.send(mean))
            yield x

    def on_master(self, w: np.ndarray, preconditioner: Callable[[], Any]) -> Generator[np.ndarray, Any, None]:
        """Yields a point, and is sent f and ∇f there."""
        pairs: deque[tuple[np.ndarray, np.ndarray]] = deque(maxlen=self.memory)
        value, gradient = yield w
        while True:
            step = -two_loops(pairs, gradient, preconditioner())
            while not (trial := (yield w + step))[0] <= value + 1e-14 * abs(value):  # f rose by more than rounding
                step = step / 2
            if step @ (trial[1] - gradient) > 0:
                pairs.append((step, trial[1] - gradient))
            w, (value, gradient) = w + step, trial


def two_loops(pairs: deque[tuple[np.ndarray, np.ndarray]], gradient: np.ndarray, inverse: Any) -> np.ndarray:
    """The inverse Hessian's estimate times the gradient. It starts from M⁻¹·sᵀy / yᵀM⁻¹y, for the last pair."""
    v, alphas = gradient, []
    for s, y in reversed(pairs):
        alphas.append((s @ v) / (s @ y))
        v = v - alphas[-1] * y
    v = inverse(v)
    if pairs:
        s, y = pairs[-1]
        v = v * (s @ y) / (y @ inverse(y))
    for (s, y), alpha in zip(pairs, reversed(alphas), strict=True):
        v = v + (alpha - (y @ v) / (s @ y)) * s
    return v


def damping(cluster: Cluster, node: Any, local: Any) -> float:
    """μ: the curvature that one unseen row would add; less, where the node's rows outnumber the columns that curve."""
    diagonal = local.hessian_diagonal() - cluster.lam
    return float(diagonal.sum() / node.size * min(1.0, np.count_nonzero(diagonal) / node.size))

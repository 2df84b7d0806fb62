"""L-CommDir (Lee, Wang and Lin, 2022): a Newton step in the span of recent gradients and steps, and of D⁻¹∇f.

D is the Hessian's diagonal. Nodes keep the products of those vectors with their rows, so the small Hessian costs
no Hessian products, and a round of numbers alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from aide_repro import Cluster, Method, above_zero

ARMIJO, SHRINK = 0.01, 0.4


@dataclass(frozen=True)
class CommDir(Method):
    """The nodes supply the Hessian within the span of a few recent vectors, and all take Newton's step there.

    An iteration takes two rounds, and one more for each time that it backtracks.
    """

    TITLE = "L-CommDir"
    COLOUR = "#66B000"
    MARKER = "D"
    HOLLOW = True
    NEEDS = frozenset({"products"})
    PASSES = 10
    VECTORS = 64

    memory: int = above_zero(32)  # pairs of a gradient and a step

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        w, step = cluster.start(), cluster.zeros()
        basis = np.zeros((1 + 2 * self.memory, len(w)))
        products = {node.index: np.zeros((len(basis), node.size)) for node in cluster.nodes}
        local = {}

        def derivatives(point: np.ndarray, node: Any) -> tuple[float, np.ndarray, np.ndarray]:
            own = local[node.index] = cluster.local(node, point)
            return own.value, own.gradient, own.hessian_diagonal()

        def small_hessian(new: list[int], size: int, node: Any) -> list[float]:
            products[node.index][new] = [cluster.products(node, v) for v in basis[new]]
            kept = products[node.index][:size]
            return ((kept * local[node.index].curvatures) @ kept.T)[np.tril_indices(size)].tolist()

        value, gradient, diagonal = cluster.average(partial(derivatives, w))
        for t in count():
            new = [0, 1 + 2 * (t % self.memory), 2 + 2 * (t % self.memory)]  # in place of the oldest pair
            basis[new] = gradient / np.where(diagonal > 0, diagonal, np.inf), gradient, step
            P = basis[: 3 + 2 * t]
            hessian = cluster.lam * P @ P.T
            hessian[np.tril_indices(len(P))] += cluster.average(partial(small_hessian, new, len(P)))
            step = -solved(hessian, P @ gradient) @ P
            if not -(gradient @ step) > 4e-15 * abs(value):  # rounding hides every gain
                return
            while True:
                trial = cluster.average(partial(derivatives, w + step))
                if trial[0] <= value + ARMIJO * (gradient @ step) + 1e-15 * abs(value):
                    break
                step = SHRINK * step
            w, (value, gradient, diagonal) = w + step, trial
            yield w


def solved(lower_triangle: np.ndarray, target: np.ndarray) -> np.ndarray:
    """By the pseudo-inverse, since the vectors are nearly dependent, and of very different lengths."""
    scale = np.sqrt(abs(lower_triangle.diagonal())) + 1e-150
    values, axes = np.linalg.eigh(lower_triangle / np.outer(scale, scale))
    clear = abs(values) > 1e-10 * abs(values).max()
    return axes[:, clear] @ (target / scale @ axes[:, clear] / abs(values[clear])) / scale

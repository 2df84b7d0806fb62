"""Newton's method. Every node sends its whole Hessian, so it suits data with few columns.

The master steps from each point that the nodes evaluate. If f rose there, it halves the last step instead.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aide_repro import Cluster, Method, UserError


@dataclass(frozen=True)
class Newton(Method):
    """One round for f, ∇f and ∇²f, and then Newton's step. It has no settings.

    It is for data that uses up to 2,000 columns.
    """

    TITLE = "Newton"
    COLOUR = "#7B61FF"
    MARKER = "+"
    HAS_MASTER = True

    def iterates(self, cluster: Cluster) -> Iterator[np.ndarray]:
        def derivatives(node: Any) -> tuple[float, np.ndarray, list[float]]:
            local = cluster.local(node, x)
            return local.value, local.gradient, local.hessian()[np.tril_indices(len(x))].tolist()

        master = on_master(cluster.start())
        x = next(master)
        while True:
            x = cluster.average(derivatives, master=lambda _, mean: master.send(mean))
            yield x


def on_master(w: np.ndarray) -> Generator[np.ndarray, Any, None]:
    """Yields a point, and is sent f, ∇f and the lower triangle of ∇²f there."""
    value, gradient, triangle = yield w
    while True:
        step = -solved(triangle, gradient)
        while not (trial := (yield w + step))[0] <= value + 1e-14 * abs(value):  # f rose by more than rounding
            step = step / 2
        w, (value, gradient, triangle) = w + step, trial


def solved(triangle: np.ndarray, gradient: np.ndarray) -> np.ndarray:
    """H⁻¹∇f, where `triangle` is the lower half of H."""
    hessian = np.zeros((len(gradient), len(gradient)))
    hessian[np.tril_indices(len(gradient))] = hessian.T[np.tril_indices(len(gradient))] = triangle
    try:
        np.linalg.cholesky(hessian)
        return np.linalg.solve(hessian, gradient)
    except np.linalg.LinAlgError:
        raise UserError("newton needs a positive definite Hessian. Use a convex loss, and raise reg.lam.") from None

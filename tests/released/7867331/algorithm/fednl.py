"""FedNL (Safaryan, Islamov, Qian and Richtárik, 2022): Newton's method on Hessians learnt by low-rank updates.

Its steps are whole ones, so like Newton's method it may diverge from a start that is far from the optimum.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from aide_repro import Cluster, Method, above_zero


@dataclass(frozen=True)
class FedNL(Method):
    rank: int = above_zero(1)  # of the update that a node sends in each round

    def iterates(self, cluster: Cluster) -> Iterator[tuple[np.ndarray, dict[str, float]]]:
        w = cluster.start()
        upper = np.triu_indices(len(w))
        learnt: dict[int, np.ndarray] = {}  # Hₖ, by node: what the master knows of its Hessian
        H, measured = np.zeros((len(w), len(w))), {}  # the master's: the mean of the Hₖ, and how far off they are

        def whole_hessian(node: Any) -> np.ndarray:
            learnt[node.index] = cluster.local(node, w).hessian()
            return learnt[node.index][upper]

        def keep(node: Any, mean: np.ndarray) -> None:
            H[upper] = H.T[upper] = mean

        def gradient_and_update(node: Any) -> tuple[Any, ...]:
            local = cluster.local(node, w)
            values, vectors = np.linalg.eigh(local.hessian() - learnt[node.index])
            top = np.argsort(-abs(values))[: self.rank]
            learnt[node.index] += vectors[:, top] * values[top] @ vectors[:, top].T
            return local.gradient, values[top], vectors[:, top].T, float(np.linalg.norm(values))

        def newton_step(node: Any, messages: list[Any]) -> np.ndarray:
            """Low-rank factors cannot be averaged, so the master needs each node's own."""
            gradients, values, vectors, errors = zip(*messages, strict=True)
            curvatures, basis = np.linalg.eigh(H)
            step = basis @ (basis.T @ np.mean(gradients, axis=0) / np.maximum(curvatures, cluster.lam))
            H[:] += sum(v.T * s @ v for s, v in zip(values, vectors, strict=True)) / cluster.K
            measured["hessian_error"] = float(np.mean(errors))
            return w - step

        cluster.average(whole_hessian, master=keep)  # once; the master answers nothing
        while True:
            w = cluster.gather(gradient_and_update, newton_step)
            yield w, measured

"""The subspace that subspace DANE searches: a basis on every process, and its products with each node's rows."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.data import Shard
from aide_repro.problems.compiled import kernel, row_dot
from aide_repro.problems.linear import LinearNode

CAPACITY = 64  # vectors in the basis
_KEPT = 16  # steps that a full basis is cut back to
_NOVELTY = 1e-7  # a direction with less than this share outside the subspace adds only rounding error
_BLOCK = 1024  # rows whose products fit in the cache


class Subspace:
    """The basis is orthonormal under ⟨a, b⟩ = Σ `metric`ⱼ·aⱼ·bⱼ, so that the features' units do not matter."""

    def __init__(self, cluster: Cluster, metric: Vector) -> None:
        self.size = 0
        self._metric, self._lam = metric, cluster.lam
        self._capacity = capacity = min(CAPACITY, len(metric))
        self._vectors = np.empty((capacity, len(metric)))
        self._gram = np.zeros((capacity, capacity))  # their plain inner products, in the lower triangle
        self._products = {node: np.empty((capacity, node.size)) for node in cluster.nodes}
        self._known = dict.fromkeys(cluster.nodes, 0)  # how many products each node has computed
        self._steps: deque[Vector] = deque([np.zeros(capacity)], maxlen=_KEPT)  # as coordinates in the basis

    def extend(self, directions: Sequence[Vector]) -> None:
        """Directions that bring nothing new are left out, as are those that are zero or not finite."""
        if self.size + len(directions) > self._capacity and self._capacity < len(self._metric):
            self._keep_recent_steps()
        for direction in directions:
            basis, v = self._vectors[: self.size], direction / self._norm(direction)
            for _ in range(2):  # Gram-Schmidt is exact to rounding the second time
                v -= (basis @ (self._metric * v)) @ basis
            if self.size < self._capacity and (norm := self._norm(v)) > _NOVELTY:
                self._vectors[self.size] = v = v / norm
                self.size += 1
                self._gram[self.size - 1, : self.size] = self._vectors[: self.size] @ v

    def local_hessian(self, node: LinearNode, curvatures: Vector) -> Vector:
        """The lower triangle of Vᵀ∇²DₖV for the basis V, on the node alone."""
        products, known = self._products[node][: self.size], self._known[node]
        _multiply(node.rows, self._vectors[known : self.size].take(node.columns, axis=1), products[known:])
        self._known[node] = self.size
        node.examples_seen += node.size * (self.size - known + 1)  # a pass for each new vector, and the sum below
        hessian, roots = np.zeros((self.size, self.size)), np.sqrt(curvatures)
        for start in range(0, node.size, _BLOCK):
            block = products[:, start : start + _BLOCK] * roots[start : start + _BLOCK]
            hessian += block @ block.T
        return hessian[np.tril_indices(self.size)]

    def newton_step(self, triangle: Vector, gradient: Vector) -> Vector:
        """The minimiser of the quadratic model in the subspace, given the mean of the local Hessians."""
        basis, hessian = self._vectors[: self.size], self._lam * self._gram[: self.size, : self.size]
        hessian[np.tril_indices(self.size)] += triangle
        values, axes = np.linalg.eigh(hessian, UPLO="L")
        # Where λ is lost in rounding, the floor keeps the step downhill.
        coordinates = -axes @ (basis @ gradient @ axes / np.maximum(values, 1e-14 * values.max(initial=0.0)))
        self._steps.append(np.pad(coordinates, (0, self._capacity - self.size)))
        return coordinates @ basis

    def _keep_recent_steps(self) -> None:
        """The new vectors are combinations of the old, so their products cost no pass."""
        old, steps = self.size, np.array(self._steps)
        mix, triangle = np.linalg.qr(steps[:, :old].T)
        self.size = len(triangle)
        for array in (self._vectors, *self._products.values()):
            array[: self.size] = mix.T @ array[:old]
        self._known = dict.fromkeys(self._products, self.size)
        self._gram[: self.size, : self.size] = self._vectors[: self.size] @ self._vectors[: self.size].T
        self._steps = deque(np.pad(triangle.T, ((0, 0), (0, self._capacity - self.size))), maxlen=_KEPT)

    def _norm(self, v: Vector) -> float:
        return float(np.sqrt(v @ (self._metric * v)))


@kernel
def _multiply(rows: Shard, vectors: Vector, products: Vector) -> None:
    for i in range(len(rows.y)):
        for j in range(len(vectors)):
            products[j, i] = row_dot(rows, i, vectors[j])

"""The subspace that subspace DANE searches: a basis on every process, and its products with each node's rows."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.local.objective import LocalObjective
from aide_repro.problems.linear_node import LinearNode, Predictions

CAPACITY = 64  # vectors in the basis
_KEPT = 16  # steps that a full basis is cut back to
_NOVELTY = 1e-7  # a direction with less than this share outside the subspace adds only rounding error
_DRIFT = 0.1  # the share by which an example's curvature may change before the Hessian is corrected
_CANCELLATION = 100  # by which the curvatures may fall before it is summed afresh
_BLOCK = 1024  # rows whose products fit in the cache


class Subspace:
    """The basis is orthonormal under ⟨a, b⟩ = Σ `metric`ⱼ·aⱼ·bⱼ, so that the features' units do not matter."""

    def __init__(self, cluster: Cluster, metric: Vector) -> None:
        self.size = 0
        self._metric = metric
        self._capacity = capacity = min(CAPACITY, len(metric))
        self._vectors = np.empty((capacity, len(metric)))
        self._gram = np.zeros((capacity, capacity))  # their plain inner products, in the lower triangle
        self._shares = {node: _Share(node.size, capacity) for node in cluster.nodes}
        self._steps: deque[Vector] = deque(maxlen=_KEPT)  # as coordinates in the basis

    def extend(self, directions: Sequence[Vector], step: Vector) -> None:
        """Directions that bring nothing new are left out, as are those that are zero or not finite.

        `step` is the one that is tried next. The last few are what a full basis keeps.
        """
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
        self._steps.append(np.pad(self.coordinates(step), (0, self._capacity - self.size)))

    def coordinates(self, v: Vector) -> Vector:
        return self._vectors[: self.size] @ (self._metric * v)

    def local_hessian(self, node: LinearNode, own: LocalObjective) -> Vector:
        """The lower triangle of Vᵀ∇²DₖV for the basis V, to within `_DRIFT`, on the node alone."""
        share = self._shares[node]
        share.multiply(node, self._vectors[: self.size])
        return share.hessian(node, share.cautious(node, own))[np.tril_indices(self.size)]

    def local_slopes(self, node: LinearNode, own: LocalObjective) -> Vector:
        """Vᵀ∇Dₖ, from the products that `local_hessian` has just made."""
        return node.weight * (self._shares[node].products[: self.size] @ own.data.extra.slopes)

    def corrected(self, gradient: Vector, slopes: Vector) -> Vector:
        """The nearest vector g to a coarse gradient that has these exact slopes Vᵀg."""
        basis = self._vectors[: self.size]
        return gradient + self._metric * ((slopes - basis @ gradient) @ basis)

    def vector(self, coordinates: Vector) -> Vector:
        return coordinates @ self._vectors[: self.size]

    def matrix(self, triangle: Vector, ridge: float) -> Vector:
        """Vᵀ(∇²D + ridge·I)V, from such a triangle."""
        lower = ridge * self._gram[: self.size, : self.size]
        lower[np.tril_indices(self.size)] += triangle
        return np.tril(lower) + np.tril(lower, -1).T

    def solve(self, matrix: Vector, gradient: Vector) -> Vector:
        """matrix⁻¹·Vᵀ·gradient: Newton's step within the subspace, as coordinates."""
        if not np.isfinite(matrix).all():
            return np.full(self.size, np.nan)
        basis, (values, axes) = self._vectors[: self.size], np.linalg.eigh(matrix)
        values = np.maximum(values, 1e-14 * abs(values).max(initial=0.0))  # downhill, even if rounding hides λ
        return axes @ (basis @ gradient @ axes / values)

    def _keep_recent_steps(self) -> None:
        old, steps = self.size, np.array(self._steps)
        mix, triangle = np.linalg.qr(steps[:, :old].T)
        self.size = len(triangle)
        self._vectors[: self.size] = mix.T @ self._vectors[:old]
        for share in self._shares.values():
            share.combine(mix)
        self._gram[: self.size, : self.size] = self._vectors[: self.size] @ self._vectors[: self.size].T
        self._steps = deque(np.pad(triangle.T, ((0, 0), (0, self._capacity - self.size))), maxlen=_KEPT)

    def _norm(self, v: Vector) -> float:
        return float(np.sqrt(v @ (self._metric * v)))


class _Share:
    """What one node keeps: the products xᵢᵀv of its rows with the basis, and its Hessian in that basis."""

    def __init__(self, rows: int, capacity: int) -> None:
        self.products, self._hessian = np.empty((capacity, rows)), np.zeros((capacity, capacity))
        self._curvatures = np.zeros(rows)  # those that the Hessian was summed with
        self._before: Predictions | None = None
        self._multiplied = self._summed = 0  # how many vectors the products, and the Hessian, cover

    def multiply(self, node: LinearNode, basis: Vector) -> None:
        for j in range(self._multiplied, len(basis)):
            self.products[j] = node.products(node.restrict(basis[j]))
        self._multiplied = len(basis)

    def cautious(self, node: LinearNode, own: LocalObjective) -> Vector:
        """Each row's curvature, or its mean over the last move if that is more: it may return to a bend."""
        now = own.data.extra
        before = self._before
        curvatures = own.curvatures
        self._before = now
        if before is None:
            return curvatures
        move = now.z - before.z
        mean = (now.slopes - before.slopes) / np.where(abs(move) > 1e-6, move, np.inf)
        return np.fmax(curvatures, node.weight * np.minimum(mean, node.loss.most_curvature))

    def hessian(self, node: LinearNode, curvatures: Vector) -> Vector:
        """Summing it afresh would be the dearest part of a round, and most curvatures soon stop moving."""
        if not self._curvatures.max() <= _CANCELLATION * curvatures.max():  # after a trial far out, on a user's loss
            self._summed, self._curvatures = 0, curvatures.copy()
        old, size = self._summed, self._multiplied
        products, change = self.products[:size], curvatures - self._curvatures
        drifted = np.flatnonzero(abs(change) > _DRIFT * self._curvatures)
        self._curvatures[drifted] = curvatures[drifted]
        for start in range(0, len(drifted), _BLOCK):
            rows = drifted[start : start + _BLOCK]
            block = products[:old].take(rows, axis=1)
            self._hessian[:old, :old] += (block * change[rows]) @ block.T
        self._hessian[old:size, :size] = (products[old:] * self._curvatures) @ products.T
        node.examples_seen += node.size
        self._summed = size
        return self._hessian[:size, :size]

    def combine(self, mix: Vector) -> None:
        """The new basis is made of the old, so its products need no pass over the rows."""
        old, size = mix.shape
        self.products[:size] = mix.T @ self.products[:old]
        self._multiplied, self._summed = size, 0

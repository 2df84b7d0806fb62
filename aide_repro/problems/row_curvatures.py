"""The two sums over a node's rows from which `step=auto` takes its step: see algorithms/ours/auto_step.py.

They are Σ tr(Hᵢ) and Σ tr(Hᵢ²), where Hᵢ is the Hessian of row i's loss. With one output, Hᵢ has a single eigenvalue
ℓᵢ = φ″(xᵢᵀw)‖xᵢ‖², so they are Σℓᵢ and Σℓᵢ².
"""

from aide_repro.arrays import Vector
from aide_repro.kernels.compiled import kernel

Sums = tuple[float, float]


def sums_of(curvatures: Vector) -> Sums:
    """From each row's ℓᵢ."""
    return curvatures.sum(), float(curvatures @ curvatures)


@kernel
def softmax_sums(slopes: Vector, classes: Vector, squared_norms: Vector) -> Sums:
    """With a row's probabilities p, Hᵢ is the Kronecker product of xᵢxᵢᵀ and diag(p) − ppᵀ."""
    total = squares = 0.0
    for i in range(len(classes)):
        p2 = p3 = 0.0  # the sums of p² and p³
        for c in range(slopes.shape[1]):
            p = slopes[i, c] + (c == classes[i])
            p2 += p * p
            p3 += p * p * p
        total += squared_norms[i] * (1.0 - p2)
        squares += squared_norms[i] ** 2 * (p2 - 2.0 * p3 + p2 * p2)
    return total, squares

"""The quadratics of the paper's theory: Fₖ(w) = ½wᵀHₖw + lₖᵀw."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.checks import non_negative, positive, whole
from aide_repro.errors import UserError
from aide_repro.problems.node import Hessian, Node, Point
from aide_repro.problems.problem import Problem

LARGEST_DIMENSION = 1000


class QuadraticNode(Node):
    """A node whose objective is a quadratic with the Hessian `matrix`."""

    def __init__(self, index: int, matrix: Vector, linear: Vector) -> None:
        super().__init__(index, np.arange(len(linear)), size=1)
        self.matrix, self.linear = matrix, linear
        spectrum = np.linalg.eigvalsh(matrix)
        self.smoothness = self.example_smoothness = float(np.abs(spectrum).max())
        self.convexity = float(spectrum[0]) if abs(spectrum[0]) > 1e-14 * self.smoothness else 0.0

    def evaluate(self, w: Vector) -> Point:
        self.examples_seen += 1
        product = self.matrix @ w
        return Point(w, float(w @ (0.5 * product + self.linear)), product + self.linear)

    def hessian(self, at: Point) -> Hessian:
        return Hessian(self.matrix.__matmul__, self.matrix.diagonal().copy, self.matrix.copy)

    def most_curvature_times(self, v: Vector) -> Vector:
        return self.matrix @ v


class QuadraticProblem(Problem):
    """`hessians` are the Hₖ themselves, and λ is a lower bound on the spectrum of their mean."""

    def __init__(self, hessians: Vector, linear: Vector, lam: float) -> None:
        self.hessians, self.linear, self.lam = hessians, linear, lam
        self.n = self.nodes = len(linear)
        self.d = self.width = linear.shape[1]
        self.relatedness = _largest_difference(hessians)

    def build(self, indices: Sequence[int]) -> list[Node]:
        ridge = self.lam * np.eye(self.d)
        return [QuadraticNode(k, self.hessians[k] - ridge, self.linear[k]) for k in indices]

    def known_minimiser(self) -> Vector:
        return np.linalg.lstsq(self.hessians.mean(axis=0), -self.linear.mean(axis=0), rcond=1e-13)[0]


def related_quadratic(
    nodes: int, lam: float, *, dimension: int, smoothness: float, delta: float, seed: int
) -> QuadraticProblem:
    """δ-related quadratics (Definition 1) whose mean Hessian has a spectrum from λ to L, even in the log.

    As in Theorem 2, only the mean is bound by λ and L: an Hₖ can be indefinite once δ > λ.
    """
    rng, spectrum, basis = _mean_hessian(dimension, lam, smoothness, seed)
    delta = non_negative("dataset.delta", delta)
    noise = rng.standard_normal((nodes, len(spectrum), len(spectrum)))
    shifts = rng.standard_normal((nodes, len(spectrum)))
    mean = (basis * spectrum) @ basis.T
    hessians = mean + _spread_by(noise + noise.transpose(0, 2, 1), delta)
    return QuadraticProblem(hessians, -mean @ _solution(spectrum, basis) + _spread_by(shifts, delta), lam)


def stochastic_quadratic(
    nodes: int, lam: float, *, dimension: int, smoothness: float, samples: int, seed: int
) -> QuadraticProblem:
    """Section A.3: each Hₖ is the mean of n i.i.d. matrices λI + xxᵀ, whose largest eigenvalue is L."""
    rng, spectrum, basis = _mean_hessian(dimension, lam, smoothness, seed)
    samples = whole("dataset.samples", samples)
    hessians, linear = [], []
    for _ in range(nodes):
        x = rng.standard_normal((samples, len(spectrum))) * np.sqrt(spectrum) @ basis.T
        x *= np.sqrt(spectrum[-1] - lam) / np.linalg.norm(x, axis=1, keepdims=True)
        y = x @ _solution(spectrum, basis) + 0.1 * rng.standard_normal(samples)
        hessians.append(lam * np.eye(len(spectrum)) + x.T @ x / samples)
        linear.append(-x.T @ y / samples)
    return QuadraticProblem(np.array(hessians), np.array(linear), lam)


def hard_quadratic(nodes: int, lam: float, *, dimension: int, delta: float) -> QuadraticProblem:
    """The δ-related problem behind Arjevani and Shamir's (2015) lower bound, scaled so that f(0) − f* = 1.

    Links tie each coordinate to the next, and only the first is pulled away from 0. The two nodes hold alternate links,
    so from w = 0 a round can bring only one more coordinate into play.
    """
    dimension = _dimension(dimension)
    delta = positive("dataset.delta", delta)
    if nodes != 2 or not lam:
        raise UserError("This quadratic is strongly convex and has two nodes. Set nodes=2, and reg.lam above 0.")
    links = np.eye(dimension) - np.eye(dimension, k=-1)  # row j measures wⱼ − wⱼ₋₁
    chains = np.array([own.T @ own for own in (links[0::2], links[1::2])])
    hessians = lam * np.eye(dimension) + delta / _largest_difference(chains) * chains
    linear = np.zeros((2, dimension))
    linear[0, 0] = -np.sqrt(8 / np.linalg.inv(hessians.mean(axis=0))[0, 0])
    return QuadraticProblem(hessians, linear, lam)


def stiff_quadratic(
    nodes: int, lam: float, *, dimension: int, delta: float, shared: int, smoothness: float
) -> QuadraticProblem:
    """The `hard_quadratic`, followed by `shared` coordinates on which both nodes have the same function.

    Their curvatures run from λ to `smoothness`, even in the log, so L grows while δ stays. Either node can minimise
    over them alone, so the lower bound stays too. They add 1 to the first error, in equal parts.
    """
    chain = hard_quadratic(nodes, lam, dimension=dimension, delta=delta)
    shared = whole("dataset.shared", shared, least=2)
    if chain.d + shared > LARGEST_DIMENSION:
        raise UserError(f"Quadratics are dense: keep dataset.dimension + dataset.shared to {LARGEST_DIMENSION}.")
    curvatures = np.geomspace(lam, _smoothness(smoothness, lam), shared)
    pulls = -np.sqrt(2 * curvatures / shared)
    hessians = np.pad(chain.hessians, [(0, 0), (0, shared), (0, shared)])
    hessians[:, chain.d :, chain.d :] = np.diag(curvatures)
    linear = np.array([np.append(own, pulls) for own in chain.linear])
    return QuadraticProblem(hessians, linear, lam)


def fewest_rounds(problem: QuadraticProblem, error: float) -> int:
    """The lower bound on a `hard_quadratic`: after t rounds no node can have moved more than t + 1 coordinates."""
    hessian, linear = problem.hessians.mean(axis=0), problem.linear.mean(axis=0)
    # Entry m of this, squared and halved, is what the minimum of f gains when coordinate m is freed.
    gains = np.linalg.solve(np.linalg.cholesky(hessian), linear) ** 2 / 2
    left = np.cumsum(gains[::-1])[::-1]  # the least error while only the coordinates before this one are free
    return max(int(np.count_nonzero(left > error)) - 1, 0)


QUADRATICS: dict[str, Callable[..., QuadraticProblem]] = {
    "related_quadratic": related_quadratic,
    "stochastic_quadratic": stochastic_quadratic,
    "hard_quadratic": hard_quadratic,
    "stiff_quadratic": stiff_quadratic,
}


def _dimension(given: int) -> int:
    if (dimension := whole("dataset.dimension", given, least=2)) > LARGEST_DIMENSION:
        raise UserError(f"Quadratics are dense: set dataset.dimension to {LARGEST_DIMENSION} or less.")
    return dimension


def _smoothness(given: float, lam: float) -> float:
    smoothness = positive("dataset.smoothness", given)
    if lam >= smoothness:
        raise UserError(f"λ = {lam:g} must be below L = {smoothness:g}: lower reg.lam or raise dataset.smoothness.")
    return smoothness


def _mean_hessian(
    dimension: int, lam: float, smoothness: float, seed: int
) -> tuple[np.random.Generator, Vector, Vector]:
    dimension = _dimension(dimension)
    smoothness = _smoothness(smoothness, lam)
    rng = np.random.default_rng(whole("dataset.seed", seed, least=0))
    spectrum = np.geomspace(lam or 1e-4 * smoothness, smoothness, dimension)
    spectrum[0] = lam
    return rng, spectrum, np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]


def _solution(spectrum: Vector, basis: Vector) -> Vector:
    """A unit vector with an equal part in every curved direction."""
    return basis @ (spectrum > 0) / np.sqrt(np.count_nonzero(spectrum))


def _spread_by(items: Vector, delta: float) -> Vector:
    """These matrices or vectors, moved to mean zero and scaled so that the farthest pair is δ apart."""
    return (items - items.mean(axis=0)) * delta / (_largest_difference(items) or 1.0)


def _largest_difference(items: Vector) -> float:
    return max((float(np.linalg.norm(a - b, 2)) for a, b in combinations(items, 2)), default=0.0)

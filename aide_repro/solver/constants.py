"""The numbers that say how hard a problem is, and how alike its nodes are."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.process_group import start_processes
from aide_repro.errors import UserError
from aide_repro.problems.eigenvalues import Identity, NotFound, PositiveDefinite, largest_eigenvalue
from aide_repro.problems.node import Node, Point
from aide_repro.problems.offers import QUADRATIC
from aide_repro.problems.problem import Problem
from aide_repro.solver.driver import on_iteration
from aide_repro.solver.optimum import minimise
from aide_repro.solver.options import Options
from aide_repro.solver.progress import counting_bar

MEANINGS = {
    "smoothness": "the most that f can curve",
    "example_smoothness": "the most that one example can curve: L, in which steps are given",
    "kappa": "example_smoothness ÷ λ",
    "condition": "smoothness ÷ λ",
    "delta": "the largest ‖∇²Fₖ − ∇²f‖ at the minimiser",
    "relative_delta": "the largest distance from 1 of an eigenvalue of ∇²f⁻¹∇²Fₖ there",
}

_WIDEST_DENSE = 1000  # columns; a wider Hessian is only ever multiplied with
_ACCURACY = 3e-3  # relative, of the eigenvalues of such a Hessian
_ROUNDING = 1e-12  # of a Hessian, relative to its norm
_SINGULAR = "The Hessian of f has no inverse, or none that can be relied on. Raise λ."


class Constants(NamedTuple):
    """How hard a problem is, and how alike its nodes are."""

    values: dict[str, float | None]  # by the names in MEANINGS, and None where there is none
    reasons: dict[str, str]  # for each None, the cause and the remedy


def find_constants(problem: Problem, options: Options) -> Constants:
    """The problem's constants, found on the back end that `options` names, with a progress bar."""
    if not problem.has_bounds:
        raise UserError("A model's curvature has no known bounds, so it has no such constants. Use a linear model.")
    problem = options.penalised(problem)
    with start_processes(options.backend, options.process_count, options.threads) as group:
        group.load(problem)
        with counting_bar(2 + problem.nodes, "step"):
            return group.call(constants_of)


def constants_of(cluster: Cluster) -> Constants:
    """The constants of the cluster's problem. Every process must call this, as `ProcessGroup.call` has them do."""
    found: dict[str, float | str] = {"smoothness": cluster.smoothness, "example_smoothness": cluster.L}
    on_iteration.get()()
    for name, numerator in (("kappa", cluster.L), ("condition", cluster.smoothness)):
        found[name] = numerator / cluster.lam if cluster.lam else "It divides by λ, which is 0. Use a λ above 0."
    try:
        at = _at_minimiser(cluster)
        on_iteration.get()()
        gaps = _dense_gaps if len(at.w) <= _WIDEST_DENSE else _matrix_free_gaps
        found["delta"], found["relative_delta"] = gaps(cluster, at)
    except UserError as error:
        found["delta"] = found["relative_delta"] = str(error)
    reasons = {name: each for name, each in found.items() if isinstance(each, str)}
    return Constants({name: None if name in reasons else float(each) for name, each in found.items()}, reasons)


def _at_minimiser(cluster: Cluster) -> Point:
    """A point at which the Hessians are the minimiser's. Any point will do for a quadratic."""
    if cluster.minimiser is not None or QUADRATIC in cluster.offers:
        return cluster.evaluate(cluster.zeros())
    if not cluster.convex:
        raise UserError("f is not convex, so it may have many minimisers or none. Use a convex loss and penalty.")
    if cluster.lam == 0:
        raise UserError("With λ = 0, f may have many minimisers or none. Use a λ above 0.")
    at = minimise(cluster)
    if not at.gradient @ at.gradient / (2 * cluster.lam) <= 1e-10 * (abs(at.value) or 1.0):
        raise UserError("The minimiser was not found accurately. Scale the features, raise λ, or use a smoother loss.")
    return at


def _dense_gaps(cluster: Cluster, at: Point) -> tuple[float, float | str]:
    """`delta`, and `relative_delta` or the reason why there is none. Each process takes its own nodes."""
    mean = cluster.hessian(at).matrix()
    whitening = _whitening(mean)

    def gaps(node: Node) -> tuple[float, float]:
        gap = cluster.local(node, at.w).hessian() - mean
        relative = 0.0 if whitening is None else _norm(whitening.T @ gap @ whitening)
        on_iteration.get()()
        return _norm(gap), relative

    delta, relative = cluster.gather(gaps, lambda _, messages: tuple(np.max(messages, axis=0)))
    return delta, _SINGULAR if whitening is None else relative


def _whitening(matrix: Vector) -> Vector | None:
    """W with WᵀHW = I, or None if the matrix H is singular as far as rounding can tell."""
    if not matrix.diagonal().min() > 0:
        return None
    scales = matrix.diagonal()[:, None] ** -0.5  # so that the features' units do not count
    values, vectors = np.linalg.eigh(scales * matrix * scales.T)
    return scales * vectors / np.sqrt(values) if values[0] > _ROUNDING * values[-1] else None


def _norm(symmetric: Vector) -> float:
    return float(np.abs(np.linalg.eigvalsh(symmetric)).max())


def _matrix_free_gaps(cluster: Cluster, at: Point) -> tuple[float, float | str]:
    """The same, from products with the Hessians. All processes work on one node's gap at a time."""
    hessian, identity = cluster.hessian(at), Identity(len(at.w))
    local = {node: cluster.local(node, at.w) for node in cluster.nodes}
    mean = PositiveDefinite(hessian, cluster.lam)

    def gap(k: int, sign: int) -> Callable[[Vector], Vector]:
        """The product with ±(∇²Fₖ − ∇²f)."""

        def times(v: Vector) -> Vector:
            own = cluster.average(lambda node: local[node].hessian_times(v) if node.index == k else None)
            return sign * (own - hessian.times(v))

        return times

    delta, relative = 0.0, 0.0
    failure = "" if cluster.lam > _ROUNDING * cluster.smoothness else _SINGULAR
    for k in range(cluster.K):
        for sign in (1, -1):
            enough = max(_ACCURACY * delta, _ROUNDING * cluster.smoothness)
            delta = max(delta, largest_eigenvalue(gap(k, sign), identity, _ACCURACY, enough))
            # A convex Fₖ gives no eigenvalue below 0, so that side is never further from 1 than 1.
            if not failure and (sign == 1 or relative < 1 or cluster.node_convexity < 0):
                try:
                    enough = max(_ACCURACY * relative, 1e-6)
                    relative = max(relative, largest_eigenvalue(gap(k, sign), mean, _ACCURACY, enough))
                except NotFound as error:
                    failure = str(error)
        on_iteration.get()()
    return delta, failure or relative

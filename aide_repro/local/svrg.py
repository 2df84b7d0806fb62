"""SVRG (Johnson and Zhang, 2013) on the subproblem. One epoch is the paper's local pass."""

from collections.abc import Iterator
from typing import Any, cast

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.lanes import blank, load, per_lane, store
from aide_repro.kernels.rows import (
    Pair,
    Rows,
    pair_add,
    pair_dot,
    prefetch_ahead,
    rescaled,
    worth_adding,
)
from aide_repro.local.subproblem import Subproblem
from aide_repro.local.work import Work
from aide_repro.problems.linear import LinearNode
from aide_repro.problems.losses import Formulas


def svrg(problem: Subproblem, work: Work) -> Iterator[Vector]:
    """Ever better steps from the anchor, one for each epoch of `work.passes`."""
    u = _epoch_from_anchor(problem, work)
    while True:
        yield u
        u = u + _epoch_from_anchor(problem.recentred(problem.evaluate(u)), work)


def _epoch_from_anchor(problem: Subproblem, work: Work) -> Vector:
    node = cast(LinearNode, problem.node)
    samples = node.sample(work.passes, work.sampling)
    rates = per_lane(problem.gradient, work.step, problem.curvature)
    u = blank(problem.gradient, len(problem.gradient))
    pair = blank(u, 2 * len(u))
    rows = tuple(node.rows)  # Numba takes a microsecond to recognise a named tuple, which counts on small nodes
    weight = node.sample_weight if work.scaled else 1.0
    _epoch(node.loss, rows, *problem.anchor.extra, problem.gradient, samples, rates, weight, pair, u)
    return u


@kernel
def _epoch(
    loss: Formulas,
    row_fields: tuple[Any, ...],
    anchor_z: Vector,
    anchor_slopes: Vector,
    gradient: Vector,
    samples: Indices,
    rates: Vector,
    weight: float,
    pair: Pair,
    u: Vector,
) -> None:
    """Repeat u ← u − h(δ·xᵢ + G + c·u), where δ is the change in example i's slope since the anchor.

    u is kept as a·v + b·G, so that a step touches xᵢ's non-zeros alone.
    """
    rows = Rows(*row_fields)
    h, c, a, b = load(rates, 0), load(rates, 1), 1.0, 0.0
    for j in range(len(u)):
        store(pair, 2 * j, 0.0)
        store(pair, 2 * j + 1, load(gradient, j))
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, anchor_z, anchor_slopes)
        z = load(anchor_z, i) + pair_dot(rows, i, a, b, pair)
        delta = loss.slope(z, load(rows.y, i)) - load(anchor_slopes, i)
        a, b = rescaled((1.0 - h * c) * a, pair), (1.0 - h * c) * b - h
        if worth_adding(rows, delta):
            pair_add(rows, i, -h * weight / a * delta, pair)
    for j in range(len(u)):
        store(u, j, a * load(pair, 2 * j) + b * load(pair, 2 * j + 1))

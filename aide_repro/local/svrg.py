"""SVRG (Johnson and Zhang, 2013) on the subproblem. One epoch is the paper's local pass."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.data import Shard
from aide_repro.local.subproblem import Subproblem
from aide_repro.local.work import Work
from aide_repro.problems.compiled import Pair, kernel, pair_add, pair_dot, paired, prefetch_ahead, rescaled
from aide_repro.problems.linear import LinearNode, Predictions
from aide_repro.problems.losses import Loss


def svrg(problem: Subproblem, work: Work) -> Iterator[Vector]:
    u = _epoch_from_anchor(problem, work)
    while True:
        yield u
        u = u + _epoch_from_anchor(problem.recentred(problem.evaluate(u)), work)


def _epoch_from_anchor(problem: Subproblem, work: Work) -> Vector:
    node = cast(LinearNode, problem.node)
    samples = node.sample(work.passes, work.sampling)
    rates = work.step, problem.curvature, node.sample_weight
    pair, u = paired(0.0, problem.gradient), np.empty(len(problem.gradient))
    _epoch(node.loss, node.rows, problem.anchor.extra, pair, u, samples, *rates)
    return u


@kernel
def _epoch(
    loss: Loss,
    rows: Shard,
    anchor: Predictions,
    pair: Pair,
    u: Vector,
    samples: Indices,
    h: float,
    c: float,
    weight: float,
) -> None:
    """Repeat u ← u − h(δ·xᵢ + G + c·u), where δ is the change in example i's slope since the anchor.

    u is kept as a·v + b·G, so that a step touches xᵢ's non-zeros alone.
    """
    a, b = 1.0, 0.0
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, anchor.z, anchor.slopes)
        z = anchor.z[i] + pair_dot(rows, i, a, b, pair)
        delta = loss.slope(z, rows.y[i]) - anchor.slopes[i]
        a, b = rescaled((1 - h * c) * a, pair), (1 - h * c) * b - h
        if delta != 0.0:
            pair_add(rows, i, -h * weight / a * delta, pair)
    for j in range(len(u)):
        u[j] = a * pair[j].v + b * pair[j].g

"""SDCA (Shalev-Shwartz and Zhang, 2013): exact ascent on one dual coordinate at a time."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.kernels.compiled import kernel
from aide_repro.kernels.lanes import Number, load, per_lane, store
from aide_repro.kernels.rows import (
    Rows,
    prefetch_ahead,
    row_add,
    row_dot,
    worth_adding,
)
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems.linear_node import LinearNode
from aide_repro.problems.work import Work


def sdca(problem: Subproblem[LinearNode], work: Work) -> Iterator[Vector]:
    """Ever better steps from the anchor, one for each `work.passes`."""
    node = problem.node
    origin, alpha, w, scale = dual_start(problem)
    while True:
        ascend(node, alpha, w, scale, node.sample(work.passes, work.sampling))
        yield w - origin


def dual_start(problem: Subproblem[LinearNode]) -> tuple[Vector, Vector, Vector, float]:
    """The anchor; the dual point α = −φ′ there; the primal point that α implies; and ∂w/∂αᵢ over xᵢ."""
    origin = np.append(problem.anchor.w, 0.0)
    w = origin - problem.gradient / problem.curvature
    return origin, -problem.anchor.extra.slopes, w, problem.node.weight / problem.curvature


def ascend(node: LinearNode, alpha: Vector, w: Vector, scale: Number, samples: Indices) -> None:
    """Maximise over each sampled αᵢ in turn, in place, with w moving by scale·Δαᵢ·xᵢ."""
    _steps(node.loss, node.rows, node.squared_norms, alpha, w, per_lane(w, scale), samples)


@kernel
def _steps(
    loss: Any,
    rows: Rows,
    squared_norms: Vector,
    alpha: Vector,
    w: Vector,
    scales: Vector,
    samples: Indices,
) -> None:
    scale = load(scales, 0)
    for t, i in enumerate(samples):
        prefetch_ahead(rows, samples, t, alpha, squared_norms)
        before = load(alpha, i)
        best = loss.dual_step(before, row_dot(rows, i, w), load(rows.y, i), scale * load(squared_norms, i))
        if worth_adding(rows, best - before):
            row_add(rows, i, scale * (best - before), w)
            store(alpha, i, best)


def dual_sum(node: LinearNode, alpha: Vector) -> float:
    """Σ −φ*(−αᵢ) over the node's examples."""
    terms = np.empty(node.size)
    _dual_terms(node.loss, alpha, node.rows.y, terms)
    return float(terms.sum())


@kernel
def _dual_terms(loss: Any, alpha: Vector, y: Vector, terms: Vector) -> None:
    for i in range(len(alpha)):
        terms[i] = loss.dual_value(alpha[i], y[i])

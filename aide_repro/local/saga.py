"""SAGA (Defazio, Bach and Lacoste-Julien, 2014) on the subproblem, with its table filled at the anchor."""

from collections.abc import Iterator

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems.linear_node import LinearNode, Predictions
from aide_repro.problems.softmax import SoftmaxNode
from aide_repro.problems.work import Work


def saga(problem: Subproblem[LinearNode | SoftmaxNode], work: Work) -> Iterator[Vector]:
    """Ever better steps from the anchor, one for each `work.passes`."""
    at_anchor = problem.anchor.extra
    table = Predictions(at_anchor.z, at_anchor.slopes.copy())
    mean = problem.gradient.copy()  # of the gradients that the table stands for
    u = np.zeros_like(mean)
    while True:
        problem.node.saga_pass(table, u, mean, problem.curvature, work)
        yield u.copy()

"""SVRG (Johnson and Zhang, 2013) on the subproblem. One epoch is the paper's local pass: see `Node.svrg_epoch`."""

from collections.abc import Iterator

from aide_repro.arrays import Vector
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems.work import Work


def svrg(problem: Subproblem, work: Work) -> Iterator[Vector]:
    """Ever better steps from the anchor, one for each epoch of `work.passes`."""
    u = _epoch(problem, work)
    while True:
        yield u
        from_there = problem.recentred(problem.evaluate(u))
        u = u + _epoch(from_there, work)


def _epoch(problem: Subproblem, work: Work) -> Vector:
    return problem.node.svrg_epoch(problem.anchor, problem.gradient, problem.curvature, work)

"""Solvers for one node's subproblem. Each yields ever better steps u, one per `Work.passes`."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, cast

from aide_repro.arrays import Vector
from aide_repro.local import exact, gradient, quartz, saga, sdca, svrg
from aide_repro.local.subproblem import Subproblem
from aide_repro.local.work import Work
from aide_repro.problems.linear import LinearNode


class LocalSolver(NamedTuple):
    """A way to solve a node's subproblem, and what it needs of the problem."""

    iterates: Callable[[Subproblem, Work], Iterator[Vector]]
    safe_step: Callable[[Subproblem, bool], float] | None = None  # given `Work.scaled`; None: it has no step
    needs_rows: bool = False
    needs_dual: bool = False


def _stochastic_step(problem: Subproblem, scaled: bool) -> float:
    node = cast(LinearNode, problem.node)
    return 1 / (3 * ((node.sample_weight if scaled else 1.0) * node.example_smoothness + problem.curvature))


LOCAL_SOLVERS = {
    "svrg": LocalSolver(svrg.svrg, _stochastic_step, needs_rows=True),
    "saga": LocalSolver(saga.saga, _stochastic_step, needs_rows=True),
    "sdca": LocalSolver(sdca.sdca, needs_rows=True, needs_dual=True),
    "quartz": LocalSolver(quartz.quartz, needs_rows=True, needs_dual=True),
    "gradient": LocalSolver(gradient.gradient, lambda problem, _scaled: 1 / problem.smoothness),
    "exact": LocalSolver(lambda problem, _work: iter([exact.exact(problem)])),
}

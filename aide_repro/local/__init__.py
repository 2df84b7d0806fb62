"""Solvers for one node's subproblem. Each yields ever better steps u, one per `Work.passes`."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from aide_repro.arrays import Vector
from aide_repro.local import exact, gradient, quartz, saga, sdca, svrg
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems.offers import BATCHES, CONVEXITY, DUAL, PRODUCTS, SLOPES
from aide_repro.problems.work import Work


class LocalSolver(NamedTuple):
    """A way to solve a node's subproblem, and what it needs of the problem."""

    iterates: Callable[[Subproblem, Work], Iterator[Vector]]
    safe_step: Callable[[Subproblem, bool], float] | None = None  # given `Work.scaled`; None: it has no step
    needs: frozenset[str] = frozenset()

    @property
    def needs_rows(self) -> bool:
        """Whether it samples rows."""
        return BATCHES in self.needs


def _stochastic_step(problem: Subproblem, scaled: bool) -> float:
    weight = problem.node.sample_weight if scaled else 1.0
    return 1 / (3 * (weight * problem.node.example_smoothness + problem.curvature))


_OF_DUAL_SOLVERS = frozenset({BATCHES, PRODUCTS, CONVEXITY, DUAL})
LOCAL_SOLVERS = {
    "svrg": LocalSolver(svrg.svrg, _stochastic_step, needs=frozenset({BATCHES})),
    "saga": LocalSolver(saga.saga, _stochastic_step, needs=frozenset({BATCHES, SLOPES})),
    "sdca": LocalSolver(sdca.sdca, needs=_OF_DUAL_SOLVERS),
    "quartz": LocalSolver(quartz.quartz, needs=_OF_DUAL_SOLVERS),
    "gradient": LocalSolver(gradient.gradient, lambda problem, _scaled: 1 / problem.smoothness),
    "exact": LocalSolver(lambda problem, _work: iter([exact.exact(problem)])),
}

"""InexactDANE: Algorithm 1."""

import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from aide_repro.algorithms.method import Method, Range
from aide_repro.algorithms.ours import auto_step
from aide_repro.algorithms.paper.local_step import local_step
from aide_repro.algorithms.paper.theory import PRESCRIPTIONS, prescribe
from aide_repro.algorithms.settings import AUTO, TUNE, above_zero, setting
from aide_repro.arrays import Vector
from aide_repro.checks import non_negative, positive, whole
from aide_repro.cluster.cluster import Cluster
from aide_repro.errors import UserError
from aide_repro.kernels.lanes import Number
from aide_repro.local import LOCAL_SOLVERS
from aide_repro.local.inexact import within
from aide_repro.local.subproblem import Subproblem
from aide_repro.problems.node import Node, Point
from aide_repro.problems.offers import BOUNDS, require
from aide_repro.problems.work import SAMPLINGS, Work


@dataclass(frozen=True)
class InexactDANE(Method):
    """The nodes average their gradients, roughly solve their subproblems (equation 2), and average the results.

    `step="auto"` is our variant, which searches for nothing: see ours/auto_step.py.

    An iteration takes two rounds.
    """

    TITLE = "InexactDANE"
    COLOUR = "#0072B2"
    MARKER = "o"
    REVISION = 1
    ADDED_SETTINGS = frozenset({"node_scaling", "batch"})

    step: float | None = setting(TUNE, positive, also=(None, AUTO))  # in units of 1/L; None is a safe one
    mu: float = setting(0.0, non_negative, also=(TUNE,))
    eta: float = setting(1.0, positive, also=(TUNE,))
    passes: float = above_zero(1.0)
    local_solver: str = setting("svrg", LOCAL_SOLVERS)
    sampling: str = setting("replacement", SAMPLINGS)
    gamma: float | None = setting(None, non_negative)  # stop local solves at this inexactness, not by passes
    option: int = setting(1, whole)
    aggregate: str = setting("average", ("average", "first"))  # section 4.3 takes one node's iterate
    epsilon: float = setting(1e-6, non_negative)  # section 4.2: where λ = 0, solve f + (ε/2)‖w‖²
    theory: str | None = setting(None, PRESCRIPTIONS)  # take the settings of a theorem
    node_scaling: bool = False  # SVRG's passes scale a row's gradient by K·nₖ/N, which the authors' code does not
    batch: int | None = setting(None, whole)  # the rows in a step of SVRG; None is 1, or for a model 32

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        if self.has_auto_step:
            return auto_step.inexact_dane(replace(self, step=1.0), cluster)
        return self._algorithm_1(cluster)

    def _algorithm_1(self, cluster: Cluster) -> Iterator[Vector]:
        w = cluster.start()
        while True:
            w = self.iteration(cluster, cluster.evaluate(w))
            yield w

    def iteration(
        self, cluster: Cluster, at: Point, tau: Number = 0.0, y: Vector | float = 0.0, share: Number = 1.0
    ) -> Vector:
        """The second round of an iteration on f + (τ/2)‖w − y‖². The first round gave `at`, which has ∇f(w).

        The local solver takes this `share` of the step.
        """
        w = at.w
        epsilon = self.perturbation(cluster)
        gradient = at.gradient + tau * (w - y)
        if epsilon:
            gradient += epsilon * w
        curvature = cluster.lam + epsilon + tau + self.mu
        first_only = self.aggregate == "first"
        solve = partial(self._solve, cluster.L / share)
        return w + local_step(cluster, solve, at, self.eta * gradient, curvature, first_only=first_only)

    def _solve(self, L: Number, problem: Subproblem) -> Vector:
        """One node's approximate solution of equation 2: after its passes, or to within γ."""
        solver = LOCAL_SOLVERS[self.local_solver]
        scaled = self.node_scaling or self.local_solver != "svrg" or self.gamma is not None
        if self.step is not None:
            h = self.step / L
        elif solver.safe_step:
            h = solver.safe_step(problem, scaled)
        else:
            h = 0.0  # this solver takes no step size
        work = Work(self.passes, h, self.sampling, scaled, self.batch_on(problem.node))
        steps = solver.iterates(problem, work)
        if self.gamma is None or self.local_solver == "exact":
            return next(steps)
        return within(self.gamma, self.option, problem, steps)

    def batch_on(self, node: Node) -> int:
        """The rows in one local step."""
        if self.local_solver != "svrg":
            return 1
        return self.batch or node.usual_batch

    @property
    def has_auto_step(self) -> bool:
        return isinstance(self.step, str) and self.step == AUTO

    def perturbation(self, cluster: Cluster) -> float:
        return self.epsilon if cluster.lam == 0 and cluster.convex else 0.0

    def ranges(self, cluster: Cluster) -> dict[str, Range]:
        return {"step": Range(1.5), "mu": Range(cluster.L * cluster.K / cluster.n, large_is_safe=True)}

    def has_lanes(self) -> bool:
        if self.has_auto_step:  # it branches on f
            return False
        return self.local_solver == "svrg" and self.gamma is None and self.batch in (None, 1)

    def added_curvature(self) -> tuple[float, ...]:
        """The settings that make the subproblem more convex."""
        return (self.mu,)

    def check_needs(self, cluster: Cluster) -> None:
        if self.has_auto_step:
            auto_step.refuse_misfit(self, cluster)
        if self.theory:
            require({BOUNDS}, cluster.offers, who="algorithm.theory")
        require(LOCAL_SOLVERS[self.local_solver].needs, cluster.offers, who=f"local_solver={self.local_solver}")

    def prepared(self, cluster: Cluster) -> Self:
        method = replace(self, **prescribe(self.theory, self, cluster)) if self.theory else self
        method._refuse_misfit(cluster)
        # Under γ the step decides only how long a local solve takes, so rounds cannot tell steps apart.
        if method.step == TUNE and (method.gamma is not None or not LOCAL_SOLVERS[self.local_solver].safe_step):
            return replace(method, step=None)
        return method

    def _refuse_misfit(self, cluster: Cluster) -> None:
        solver = LOCAL_SOLVERS[self.local_solver]
        if self.option > 2 or (self.gamma or 0) >= 1:
            raise UserError("Algorithm 1 has algorithm.option 1 or 2, and algorithm.gamma below 1.")
        added = self.added_curvature()
        if self.gamma is not None or not solver.safe_step:
            # A setting that is tuned stays above 0, but may come as near to it as it likes.
            least = sum(sys.float_info.min if value == TUNE else value for value in added)
            lacking = -(cluster.node_convexity + self.perturbation(cluster) + least)
            if lacking >= 0:
                who = f"local_solver={self.local_solver}" if self.gamma is None else "algorithm.gamma"
                enough = lacking + (0 if self.mu == TUNE else self.mu)
                raise UserError(f"{who} needs strongly convex subproblems. Set algorithm.mu above {enough:.3g}.")

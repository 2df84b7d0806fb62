"""Solving from Python. Nothing here writes a file, or imports Hydra or MLflow."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import pandas as pd

from aide_repro.algorithms import METHODS, build
from aide_repro.algorithms.method import Method
from aide_repro.arrays import Vector
from aide_repro.checks import one_of, positive, whole
from aide_repro.cluster.mpi import MpiLink
from aide_repro.cluster.team import Team, assemble
from aide_repro.data import from_arrays
from aide_repro.errors import UserError
from aide_repro.experiment.driver import Plan
from aide_repro.experiment.fit import fit
from aide_repro.experiment.optimum import certify
from aide_repro.experiment.options import Options
from aide_repro.problems.functions import Function, FunctionProblem
from aide_repro.problems.problem import Problem


@dataclass(frozen=True)
class Solution:
    weights: Vector
    status: str  # converged, max_iterations or diverged
    curve: pd.DataFrame  # the columns of curve.csv
    f_star: float | None  # None where no optimum can be certified
    f_star_error: float | None
    params: dict[str, Any]  # the method's settings, as tuned
    trials: list[dict[str, Any]]


def solve(X: Any, y: Any, algorithm: str | Method = "aide", **settings: Any) -> Solution:
    """Fit a linear model to X (dense, sparse or a DataFrame) as it is: see `preprocess` for the paper's scaling.

    The settings are the config's keys without their prefixes: `loss`, `c`, `lam`, `nodes`, `partition`,
    `dirichlet_alpha`, `iterations`, `tol`, `seed`, `backend`, `processes`, `threads`, and the method's own,
    such as `step`, `tau`, `passes` and `local_solver`.
    """
    options, method = _split(algorithm, settings)
    data = from_arrays(X, y, classification=options.classification)
    return _solve(options.linear_problem(data), method, options)


def solve_functions(
    functions: Sequence[Function],
    dimension: int,
    algorithm: str | Method = "aide",
    *,
    lam: float = 0.0,
    convex: bool = True,
    smoothness: float | None = None,
    **settings: Any,
) -> Solution:
    """Minimise the mean of the functions plus (lam/2)‖w‖², from w = 0. Each node has one: w ↦ (value, gradient).

    f* is certified when `lam` is above 0 and the functions are `convex`, which is taken on trust. `smoothness`
    bounds their curvature, and is estimated at w = 0 if left out. The other settings are those of `solve`.
    """
    if not functions or not all(map(callable, functions)):
        raise UserError("functions must be a list with one callable for each node.")
    for name in {"loss", "c", "nodes", "partition"} & settings.keys():
        raise UserError(f"{name} has no meaning for solve_functions. Leave it out.")
    if algorithm in ("aide", "inexact_dane"):
        settings.setdefault("local_solver", "gradient")
    options, method = _split(algorithm, settings | {"nodes": len(functions), "lam": lam})
    smoothness = None if smoothness is None else positive("smoothness", smoothness)
    problem = FunctionProblem(list(functions), whole("dimension", dimension), options.lam or 0.0, smoothness, convex)
    return _solve(problem, method, options)


def _split(algorithm: str | Method, settings: dict[str, Any]) -> tuple[Options, Method]:
    kind = type(algorithm) if isinstance(algorithm, Method) else METHODS[one_of("algorithm", algorithm, METHODS)]
    general, specific = ([entry.name for entry in fields(each)] for each in (Options, kind))
    for name in settings:
        one_of("setting", name, [*general, *specific, *({"passes"} - {*specific})])
    own = {name: settings[name] for name in specific if name in settings and name not in general}
    method = replace(algorithm, **own) if isinstance(algorithm, Method) else build(kind, own)
    return Options(**{name: settings[name] for name in general if name in settings}), method


def _solve(problem: Problem, method: Method, options: Options) -> Solution:
    """Under MPI every rank calls this, and every rank gets rank 0's answer."""
    if options.backend != "mpi":
        return _lead(problem, method, options)
    link = MpiLink()
    if link.rank > 0:
        answer: Solution | Exception = Team(link).follow()
    else:
        try:
            answer = _lead(problem, method, options)
        except Exception as error:
            answer = error
        link.send(answer)
    if isinstance(answer, Exception):
        raise answer
    return answer


def _lead(problem: Problem, method: Method, options: Options) -> Solution:
    with assemble(options.backend, options.team_size, options.threads) as team:
        team.load(problem)
        method = method.prepared(team.cluster)
        optimum = team.call(certify)
        tuned, run, trials, _ = fit(team, problem, method, Plan(optimum, options.iterations, options.tol, options.seed))
    outlines = [trial.outline() for trial in trials]
    return Solution(problem.expand(run.w), run.status, pd.DataFrame(run.curve), *optimum, asdict(tuned), outlines)

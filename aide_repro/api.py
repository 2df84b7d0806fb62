"""Solving from Python. Nothing here writes a file, or imports Hydra or MLflow."""

import logging
import re
import textwrap
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import asdict, fields, replace
from functools import partial
from itertools import starmap
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from aide_repro.algorithms import METHODS, build
from aide_repro.algorithms.method import Method
from aide_repro.arrays import Vector
from aide_repro.checks import as_float, is_none, one_of, optional, positive, switch, whole
from aide_repro.cluster.mpi import MpiLink
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.data import from_arrays
from aide_repro.data.in_memory import Columns, labels_as_given
from aide_repro.data.split.rank_arrays import holding, join_ranks, ranks_with_other_data
from aide_repro.errors import UserError
from aide_repro.experiment import unused
from aide_repro.problems.functions import Function, FunctionProblem
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.problem import Problem
from aide_repro.solution import Solution, Training
from aide_repro.solver.constants import find_constants
from aide_repro.solver.curve import on_row
from aide_repro.solver.driver import BUDGETS
from aide_repro.solver.fit import solve_problem
from aide_repro.solver.latest import Latest, listening, on_latest
from aide_repro.solver.options import ADDED_OPTIONS, Options
from aide_repro.solver.progress import progress_bar
from aide_repro.solver.scores import NO_MINIMISER, scores_for

log = logging.getLogger(__name__)

Callback = Callable[[dict[str, Any]], object]
Answer = TypeVar("Answer")

_PROBLEM_SETTINGS = "loss", "c", "lam", "nodes", "partition", "dirichlet_alpha", "seed", "partition_seed"


def solve(
    X: Any, y: Any, algorithm: str | Method = "aide", *, callback: Callback | None = None, **settings: Any
) -> Solution:
    """Fit a linear model to X (dense, sparse or a DataFrame) as it is: see `preprocess` for the paper's scaling.

    It minimises the mean loss plus (λ/2)‖w‖². `algorithm` is a method's name, or your own `Method`.
    `callback` is called with each scored row of the curve, as a dict that also has the `weights`, and with no trial's.

    The settings, with their defaults:

        loss="logistic"      or "smoothed_hinge", "sigmoid" (not convex), "squared" for regression, or your own `Loss`
        c=1.0                λ = 1/(cN)
        lam=None             λ itself, which wins over c
        nodes=8              how many share the rows
        partition="random"   or "label", "contiguous", "dirichlet"; or an id for each row, which gives each id a node;
                             or "ranks" under MPI, where each rank passes its own rows and is one node
        dirichlet_alpha=0.5  smaller is more skewed
        iterations=100       the most to run
        rounds=None          the most rounds to spend; `iterations` then counts only if you give it
        bytes=None           the same for a node's bytes, in the mean of up and down
        bytes_up=None        the same for the bytes that a node sends
        tol=1e-12            stop below this suboptimality, less in proportion where f(0) − f* < 1e-3; 0 never stops
        optimum="solve"      or f* as a number; or "skip", and `tol` then applies to the bound ‖∇f‖²/2λ
        score_every=1        score every Nth iterate and the last; `tol` is checked at those alone
        w0=None              the weights to start from, or the path of a run's weights.npy; None is 0
        seed=0               of the partition and the sampling
        partition_seed=None  of the partition alone, in place of `seed`
        backend="simulated"  or "multiprocess", "mpi"
        processes=None       for "multiprocess"; None is one a core
        threads=None         for each process; None is as many as help

    The methods, with their own settings. What is "tune" is searched for, unless you give a number,
    or a list of numbers to choose from:

    {methods}
    """

    def lead() -> Solution:
        problem, options, method, training, doubts = _linear(X, y, algorithm, settings)
        solution = _solve(problem, method, options, callback)
        return replace(solution, notes=doubts + solution.notes, _training=training)

    with holding(X, y):
        return _on_rank_0(settings, lead)


def constants(X: Any, y: Any, **settings: Any) -> dict[str, float | None]:
    """How hard the problem is that `solve` would solve, and how alike its nodes are. The result has, by name:

        smoothness          λ plus the loss's greatest curvature times the largest eigenvalue of XᵀX/N
        example_smoothness  the same for the longest row alone: L, in which steps are given
        kappa               example_smoothness ÷ λ
        condition           smoothness ÷ λ
        delta               the largest ‖∇²Fₖ − ∇²f‖ at the minimiser, where Fₖ is node k's objective
        relative_delta      the largest distance from 1 of an eigenvalue of ∇²f⁻¹∇²Fₖ there

    One that is undefined is None, and a warning says why. The settings are those of `solve` for the problem and the
    back end: loss, c, lam, nodes, partition, dirichlet_alpha, seed, partition_seed, backend, processes and threads.
    """
    for name in settings:
        one_of("setting", name, (*_PROBLEM_SETTINGS, "backend", "processes", "threads"))
    with holding(X, y):  # any method would do
        values, reasons = _on_rank_0(settings, lambda: find_constants(*_linear(X, y, "lbfgs", settings)[:2]))
    for name, reason in reasons.items():
        log.warning("Warning: %s is None. %s", name, reason)
    return values


def _linear(
    X: Any, y: Any, algorithm: str | Method, settings: dict[str, Any]
) -> tuple[LinearProblem, Options, Method, Training, list[str]]:
    """The last is what to doubt about the data."""
    partition = settings.get("partition")
    ids = partition if np.iterable(partition) and not isinstance(partition, str) else None
    options, method = _split(algorithm, settings if ids is None else settings | {"partition": "clients"}, has_rows=True)
    doubts = []
    if options.partition == "files":
        raise UserError('partition="files" is for `aide-repro run`. Here, let each rank pass its rows to "ranks".')
    if options.partition == "ranks":
        if options.backend != "mpi":
            raise UserError('partition="ranks" needs backend="mpi". In one process, give an id for each row instead.')
        options = options.with_given_split("ranks", MpiLink().size)
        with options.asking_nodes() as ask:
            split, classes = join_ranks(ask, classification=options.classification)
            problem = options.split_problem(split, ask)
    else:
        data = from_arrays(X, y, classification=options.classification, clients=ids)
        if data.clients:
            options = options.with_clients(len(data.clients.names))
        problem = options.linear_problem(data)
        classes = np.concatenate([*labels_as_given(y, data.y).values()]) if data.has_classes else None
        doubts = _compare_ranks() if options.backend == "mpi" else []
    training = Training(Columns.of(X, problem.d), classes, scores_for(problem).baselines)
    return problem, options, method, training, doubts


def _compare_ranks() -> list[str]:
    link = MpiLink()
    if link.size == 1 or not (others := ranks_with_other_data(partial(ProcessGroup(link).ask, link.size))):
        return []
    doubt = (
        f"Rank {others[0]} passed other data than rank 0, and only rank 0's rows are used. "
        'To train on the rows of all ranks, add partition="ranks".'
    )
    log.warning("Warning: %s", doubt)
    return [doubt]


def _name(method: Method) -> str:
    return next((name for name, kind in METHODS.items() if type(method) is kind), type(method).__name__)


def _listed(name: str, kind: type[Method]) -> str:
    defaults = ", ".join(f"{each.name}={each.default!r}".replace("'", '"') for each in fields(kind))
    return textwrap.fill(f"{name:<21}{defaults or '(none)'}", 112, initial_indent=" " * 8, subsequent_indent=" " * 29)


if solve.__doc__:  # from the methods themselves, so that it cannot go stale
    solve.__doc__ = re.sub(r" *\{methods}", "\n".join(starmap(_listed, METHODS.items())), solve.__doc__)


def solve_functions(
    functions: Sequence[Function],
    dimension: int,
    algorithm: str | Method = "aide",
    *,
    lam: float = 0.0,
    convex: bool = True,
    smoothness: float | None = None,
    callback: Callback | None = None,
    **settings: Any,
) -> Solution:
    """Minimise the mean of the functions plus (lam/2)‖w‖². Each node has one: w ↦ (value, gradient).

    f* is certified when `lam` is above 0 and the functions are `convex`, which is taken on trust. `smoothness`
    bounds their curvature, and is estimated at w = 0 if left out. The other settings are those of `solve`.
    """
    if not functions or not all(map(callable, functions)):
        raise UserError("functions must be a list with one callable for each node.")
    for name in {"loss", "c", "nodes", "partition", "partition_seed"} & settings.keys():
        raise UserError(f"{name} has no meaning for solve_functions. Leave it out.")
    if algorithm in ("aide", "inexact_dane"):
        settings.setdefault("local_solver", "gradient")
    options, method = _split(algorithm, settings | {"nodes": len(functions), "lam": lam}, has_rows=False)
    smoothness, convex = optional(positive, "smoothness", smoothness), switch("convex", convex)
    problem = FunctionProblem(list(functions), whole("dimension", dimension), options.lam or 0.0, smoothness, convex)
    return _on_rank_0(settings, lambda: _solve(problem, method, options, callback))


def _split(algorithm: str | Method, settings: dict[str, Any], has_rows: bool) -> tuple[Options, Method]:
    kind = type(algorithm) if isinstance(algorithm, Method) else METHODS[one_of("algorithm", algorithm, METHODS)]
    general, specific = ([entry.name for entry in fields(each)] for each in (Options, kind))
    for name in {*BUDGETS, "partition_seed", *ADDED_OPTIONS} & {*specific}:  # a user's method had the name first
        general.remove(name)
    for name in settings.keys() & {"sample_weight", "class_weight"} - {*specific}:
        raise UserError(f"{name} is not supported: every row counts alike. Repeat or resample rows to weight them.")
    for name in settings:
        one_of("setting", name, [*general, *specific, *({"passes"} - {*specific})])
    own = {name: settings[name] for name in specific if name in settings and name not in general}
    method = replace(algorithm, **own) if isinstance(algorithm, Method) else build(kind, own)
    given = {name: settings[name] for name in general if name in settings}
    unlimited: dict[str, Any] = {} if all(is_none(given.get(name)) for name in BUDGETS) else {"iterations": None}
    options = Options(**unlimited | given)
    idle = unused.of_run(options, method, has_rows)
    if "passes" not in specific and as_float(settings.get("passes", 1)) != 1:
        idle["passes"] = unused.NO_PASSES
    for warning in unused.worded(idle):
        log.warning("Warning: %s", warning)
    return options, method


def _on_rank_0(settings: dict[str, Any], lead: Callable[[], Answer]) -> Answer:
    """Under MPI every rank calls this. Rank 0 calls `lead` while the others follow it, and all get its answer."""
    if settings.get("backend") != "mpi":
        return lead()
    link = MpiLink()
    if link.rank > 0:
        answer: Answer | Exception = ProcessGroup(link).follow()[0]
    else:
        try:
            answer = lead()
        except Exception as error:
            answer = error
        link.send([answer])  # in a list, since a tuple would pass for a command
    if isinstance(answer, Exception):
        raise answer
    return answer


def _solve(problem: Problem, method: Method, options: Options, callback: Callback | None) -> Solution:
    if not (callback is None or callable(callback)):
        raise UserError(f"callback must be a function of one row of the curve, not {callback!r}.")

    def tell(row: dict[str, float], w: Vector) -> None:
        if callback:
            callback(row | {"weights": problem.expand(w.copy())})

    latest: deque[Latest] = deque(maxlen=1)
    try:
        with (
            listening(on_row, tell if callback else None),
            listening(on_latest, latest.append),
            progress_bar(method, options.most_iterations),
        ):
            tuned, run, _, trials, notes, optimum, _, _ = solve_problem(problem, method, options)
    except KeyboardInterrupt as interrupt:
        if latest:
            vars(interrupt)["weights"] = latest[0].weights()
            interrupt.add_note("The latest weights are this exception's `weights`. To go on, pass them as w0.")
        raise
    curve, outlines = pd.DataFrame(run.curve), [trial.outline() for trial in trials]
    doubts = [NO_MINIMISER] if run.status == "no_minimiser" else []
    solution = Solution(
        problem.expand(run.w), run.status, curve, *optimum, asdict(tuned), outlines, _method=_name(tuned)
    )
    if solution._f_star_is_vague:
        doubts.append(
            f"f* is certified only to {optimum.error:.1e}: smaller suboptimalities mean nothing. Is f smooth?"
        )
    for doubt in doubts:
        log.warning("Warning: %s", doubt)
    return replace(solution, notes=notes + doubts)

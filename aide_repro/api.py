"""Solving from Python. Nothing here writes a file, or imports Hydra or MLflow."""

import logging
import textwrap
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, fields, replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

import cloudpickle
import numpy as np
import pandas as pd

from aide_repro.algorithms import METHODS, build
from aide_repro.algorithms.method import Method, name_of
from aide_repro.arrays import Vector
from aide_repro.checks import as_float, is_none, one_of, optional, positive, switch, whole
from aide_repro.cluster.mpi import MpiLink
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.data import from_arrays
from aide_repro.data.in_memory import Columns, labels_as_given
from aide_repro.data.split.rank_arrays import holding, join_ranks, ranks_with_other_data
from aide_repro.errors import UserError
from aide_repro.problems.functions import Function, FunctionProblem
from aide_repro.problems.model_problem import ModelProblem
from aide_repro.problems.problem import Problem
from aide_repro.problems.rows_problem import RowsProblem
from aide_repro.solution import Solution, Training
from aide_repro.solver import unused
from aide_repro.solver.advice import STATIONARY, about_epsilon, advice
from aide_repro.solver.constants import Constants, find_constants
from aide_repro.solver.curve import on_row
from aide_repro.solver.driver import BUDGETS
from aide_repro.solver.fit import solve_problem
from aide_repro.solver.latest import Latest, listening, on_latest
from aide_repro.solver.option_fields import Decides, Option
from aide_repro.solver.options import OPTIONS, Options
from aide_repro.solver.progress import progress_bar
from aide_repro.solver.scores import scores_for
from aide_repro.solver.start import on_columns_of

log = logging.getLogger(__name__)

Callback = Callable[[dict[str, Any]], object]
Answer = TypeVar("Answer")

_OF_THE_PROBLEM = [each.name for each in OPTIONS if each.decides in (Decides.OBJECTIVE, Decides.SPLIT)]
_FOR_CONSTANTS = [*_OF_THE_PROBLEM, "seed", "backend", "processes", "threads"]


class _SetUp(NamedTuple):
    """A run of `solve`, ready to start."""

    problem: RowsProblem
    options: Options
    method: Method
    training: Training
    doubts: list[str]  # about the data


def solve(
    X: Any, y: Any, algorithm: str | Method = "aide", *, callback: Callback | None = None, **settings: Any
) -> Solution:
    """Fit a linear model, or a `model`, to X (dense, sparse or a DataFrame) as it is: `preprocess` scales it.

    It minimises the mean loss plus (λ/2)‖w‖². `algorithm` is a method's name, or your own `Method`.
    `callback` is called with each scored row of the curve, as a dict that also has the `weights`, and with no trial's.

    The settings, with their defaults:

    {options}

    The methods, with their own settings. What is "tune" is searched for, unless you give a number,
    or a list of numbers to choose from:

    {methods}
    """

    def lead() -> Solution:
        run = _set_up(X, y, algorithm, settings)
        solution = _solve(run.problem, run.method, run.options, callback)
        return replace(solution, notes=run.doubts + solution.notes, _training=run.training)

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

    Most papers call `smoothness` L. The δ of the paper's Definition 1, which `dataset.delta` sets for the synthetic
    quadratics, bounds the gap between any two nodes' Hessians, and that lies between `delta` and twice `delta`. For
    those quadratics, each node counts as one row.

    A constant that is undefined is None, and a warning says why. `kappa` and `condition` need a λ above 0. The two
    deltas need that and a convex loss, since f may otherwise have many minimisers or none. Quadratics and the squared
    loss always have a `delta`, though `relative_delta` still needs ∇²f to have an inverse. For data that uses over
    1,000 columns no Hessian is formed, and the eigenvalues are right to 1%. The time grows with the number of nodes,
    and as λ shrinks.

    The settings are those of `solve` for the problem and the back end:

    {names}
    """
    for name in settings:
        one_of("setting", name, _FOR_CONSTANTS)

    def lead() -> Constants:
        run = _set_up(X, y, "lbfgs", settings)  # any method would do
        return find_constants(run.problem, run.options)

    with holding(X, y):
        values, reasons = _on_rank_0(settings, lead)
    for name, reason in reasons.items():
        log.warning("Warning: %s is None. %s", name, reason)
    return values


def _set_up(X: Any, y: Any, algorithm: str | Method, settings: dict[str, Any]) -> _SetUp:
    """What `Settings` makes of a config, this makes of arrays and keywords."""
    partition = settings.get("partition")
    ids = None
    if np.iterable(partition) and not isinstance(partition, str):
        ids = partition
        settings = settings | {"partition": "clients"}
    options, method = _split(algorithm, settings, has_rows=True)
    doubts = []
    if options.partition == "files":
        raise UserError('partition="files" is for `aide-repro run`. Here, let each rank pass its rows to "ranks".')
    if options.partition == "ranks":
        if options.backend != "mpi":
            raise UserError('partition="ranks" needs backend="mpi". In one process, give an id for each row instead.')
        options = options.with_given_split("ranks", MpiLink().size)
        with options.asking_nodes() as ask:
            split, classes = join_ranks(ask, classification=options.classification, multiclass=options.multiclass)
            problem = options.split_problem(split, ask)
    else:
        data = from_arrays(X, y, classification=options.classification, multiclass=options.multiclass, clients=ids)
        if data.clients:
            options = options.with_clients(len(data.clients.names))
        problem = options.linear_problem(data)
        classes = np.concatenate([*labels_as_given(y, data.y).values()]) if data.has_classes else None
        doubts = _compare_ranks() if options.backend == "mpi" else []
    model = cloudpickle.dumps(problem.loss) if isinstance(problem, ModelProblem) else None
    training = Training(Columns.of(X, problem.data.d), classes, scores_for(problem).baselines, model)
    return _SetUp(problem, options, method, training, doubts)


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


def _help_on_option(each: Option) -> str:
    start = f"{each.name}={each.default!r}".replace("'", '"')
    return f"{'':8}{start:<20} {each.help}".replace("\n", "\n" + " " * 29)


def _help_on_method(name: str, kind: type[Method]) -> str:
    defaults = ", ".join(f"{each.name}={each.default!r}".replace("'", '"') for each in fields(kind))
    return textwrap.fill(f"{name:<21}{defaults or '(none)'}", 112, initial_indent=" " * 8, subsequent_indent=" " * 29)


def _fill_in(function: Callable[..., Any], gap: str, lines: Iterable[str]) -> None:
    """Put these lines into a gap of the function's docstring. They come from the code, so they cannot go stale."""
    if function.__doc__:
        before, _, after = function.__doc__.partition(gap)
        function.__doc__ = before.rstrip(" ") + "\n".join(lines) + after


_fill_in(solve, "{options}", map(_help_on_option, OPTIONS))
_fill_in(solve, "{methods}", map(_help_on_method, METHODS, METHODS.values()))
_fill_in(constants, "{names}", [" " * 8 + ", ".join(_FOR_CONSTANTS)])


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
    bounds their curvature, and is estimated at 0 and at `w0` if left out. The other settings are those of `solve`.

    The settings `gamma` and `theory` need a true bound there. Hessians come from differences of gradients. Functions
    have no rows to sample, so `aide` and `inexact_dane` use `local_solver="gradient"`, and a method that asks for a
    mini-batch gradient gets the full one. The result's `notes` say so, and also say if a gradient does not fit its
    value. Methods that need a linear model's rows are refused: `cocoa_plus`, `distributed_svrg`, `commdir`,
    `subspace_dane` and the stochastic local solvers. So is a method that needs convexity or λ > 0, such as `disco`,
    on a problem without it.
    """
    if not functions or not all(map(callable, functions)):
        raise UserError("functions must be a list with one callable for each node.")
    for name in {"loss", "model", "c", "nodes", "partition", "partition_seed"} & settings.keys():
        raise UserError(f"{name} has no meaning for solve_functions. Leave it out.")
    notes = []
    if algorithm in ("aide", "inexact_dane") and "local_solver" not in settings:
        settings["local_solver"] = "gradient"
        notes.append('Functions have no rows for SVRG, so local_solver="gradient" took its place. A Model has rows.')
    options, method = _split(algorithm, settings | {"nodes": len(functions), "lam": lam}, has_rows=False)
    smoothness = optional(positive, "smoothness", smoothness)
    convex = switch("convex", convex)
    problem = FunctionProblem(list(functions), whole("dimension", dimension), options.lam or 0.0, smoothness, convex)
    if options.start is not None:
        problem.w0 = on_columns_of(problem, options.start)

    def lead() -> Solution:
        doubts = problem.doubts()
        for doubt in doubts:
            log.warning("Warning: %s", doubt)
        solution = _solve(problem, method, options, callback)
        if solution.status == "converged" and not convex:
            notes.append(STATIONARY)
        return replace(solution, notes=doubts + solution.notes + notes)

    return _on_rank_0(settings, lead)


def _split(algorithm: str | Method, settings: dict[str, Any], has_rows: bool) -> tuple[Options, Method]:
    """Share the keywords out between the options and the method, and warn of those that have no effect."""
    kind = type(algorithm) if isinstance(algorithm, Method) else METHODS[one_of("algorithm", algorithm, METHODS)]
    specific = [entry.name for entry in fields(kind)]
    # A user's method may have had the name of a later option first, and then it keeps that name.
    general = [each.name for each in OPTIONS if each.original or each.name not in specific]
    known = dict.fromkeys([*general, *specific, "passes"])
    for name in ("sample_weight", "class_weight"):
        if name in settings and name not in known:
            raise UserError(f"{name} is not supported: every row counts alike. Repeat or resample rows to weight them.")
    for name in settings:
        one_of("setting", name, known)

    own = {name: settings[name] for name in specific if name in settings and name not in general}
    method = replace(algorithm, **own) if isinstance(algorithm, Method) else build(kind, own)

    given = {name: settings[name] for name in general if name in settings}
    if not all(is_none(given.get(name)) for name in BUDGETS):
        given.setdefault("iterations", None)
    options = Options(**given)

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
            fit = solve_problem(problem, method, options)
    except KeyboardInterrupt as interrupt:
        if latest:
            vars(interrupt)["weights"] = latest[0].weights()
            interrupt.add_note("The latest weights are this exception's `weights`. To go on, pass them as w0.")
        raise
    run = fit.run
    last = len(run.curve) - 1
    next_steps = advice(run.status, last, vars(options))
    if run.status == "max_iterations" and problem.lam == 0 and fit.convex:
        next_steps += about_epsilon(asdict(fit.method), [row["grad_norm"] for row in run.curve])
    for note in next_steps:
        log.warning("Note: the status is %s at iteration %d. %s", run.status, last, note)
    return Solution(
        weights=problem.expand(run.w),
        status=run.status,
        curve=pd.DataFrame(run.curve),
        f_star=fit.optimum.value,
        f_star_error=fit.optimum.error,
        params=asdict(fit.method),
        trials=[trial.outline() for trial in fit.trials],
        notes=fit.notes + next_steps + fit.warnings,
        _method=name_of(type(fit.method)),
        _by_objective=fit.optimum.by_objective,
    )

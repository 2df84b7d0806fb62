"""The settings that a config and `solve` have in common, and the problem that they make of some data."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from aide_repro.checks import as_float, non_negative, one_of, optional, positive, whole
from aide_repro.cluster.process_group import BACKENDS, count_processes, start_processes
from aide_repro.data import PARTITIONS, Dataset
from aide_repro.data.partitions import GIVEN_PARTITIONS
from aide_repro.data.split.split_dataset import Ask, SplitDataset
from aide_repro.errors import UserError
from aide_repro.files import digest
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES, Formulas
from aide_repro.problems.model import Model
from aide_repro.problems.model_problem import ModelProblem
from aide_repro.problems.penalties import Penalty
from aide_repro.problems.problem import Problem
from aide_repro.problems.rows_problem import RowsProblem
from aide_repro.problems.softmax import SoftmaxProblem
from aide_repro.problems.user_loss import Loss, frozen, traits, verify
from aide_repro.solver.chosen_model import choose_model
from aide_repro.solver.chosen_penalty import ChosenPenalty
from aide_repro.solver.driver import StoppingRule
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.option_fields import Column, Decides, as_given, check_all, declared, option
from aide_repro.solver.start import read_weights
from aide_repro.user_files import load_loss, outside_values

log = logging.getLogger(__name__)


def _one_of(*choices: str) -> Callable[[str, Any], str]:
    return partial(one_of, choices=choices)


def _seed(key: str, given: Any) -> int:
    return whole(key, given, least=0)


def _optimum(key: str, given: Any) -> str | float:
    if isinstance(given, str) and given in ("solve", "skip"):
        return given
    value = as_float(given)
    if math.isnan(value):
        raise UserError(f"{key} must be solve, skip, or f* as a number, but is {given!r}.")
    return value


@dataclass
class Options:
    """Everything about a run but its data and its method. `option_fields.py` explains how a field is declared."""

    loss: str | Path | Loss = option(
        "logistic",
        as_given,
        '"logistic", "smoothed_hinge", "sigmoid" (not convex), "softmax" for many classes,\n'
        '"squared" for regression, or your own `Loss`',
        Decides.OBJECTIVE,
        original=True,
        digested_as="loss_name",
        needs_rows=True,
        file_suffix=".py",
        details="A config names your own by the path of its .py file.",
    )
    model: Any = option(
        None,
        as_given,
        '"mlp", your own `Model` or its .py file, in place of `loss`; also {"name": "mlp", "hidden": 64}',
        Decides.OBJECTIVE,
        digested_as="model_identity",
        needs_rows=True,
        details="A config says `linear` for none, and passes arguments as in `model.hidden=64` or `+model.width=8`.",
    )
    c: float = option(
        1.0,
        positive,
        "the weight of the L2 penalty is λ = 1/(cN), for N rows",
        Decides.OBJECTIVE,
        key="reg.c",
        original=True,
        digested_as="c_in_use",
    )
    lam: float | None = option(
        None,
        non_negative,
        "λ itself, which wins over c, and may be 0",
        Decides.OBJECTIVE,
        key="reg.lam",
        original=True,
    )
    penalty: str | Path | Penalty | None = option(
        None,
        as_given,
        'a smooth penalty beside L2: "nonconvex", which is Σ wⱼ²/(1 + wⱼ²), or your own `Penalty`',
        Decides.OBJECTIVE,
        key="reg.penalty",
        digested_as="penalty_identity",
        file_suffix=".py",
        details="A config names your own by the path of its .py file.",
    )
    penalty_weight: float = option(
        0.1,
        non_negative,
        "the factor of that penalty",
        Decides.OBJECTIVE,
        key="reg.weight",
        digested_as="penalty_weight_in_use",
    )
    nodes: int = option(
        8, whole, "the number of machines, real or simulated, that share the rows", Decides.SPLIT, original=True
    )
    partition: str = option(
        "random",
        _one_of(*PARTITIONS, *GIVEN_PARTITIONS),
        '"random", "label", "contiguous", "dirichlet"; an id for each row, which gives each id a node;\n'
        'or "ranks" under MPI, where each rank passes its own rows and is one node',
        Decides.SPLIT,
        original=True,
        needs_rows=True,
        details="Ids and `ranks` are for `solve`. A config has `dataset.clients` and `partition=files` instead.",
    )
    dirichlet_alpha: float = option(
        0.5,
        positive,
        "the smaller it is, the more skewed is a Dirichlet split",
        Decides.SPLIT,
        original=True,
        needs_rows=True,
        only_with=("partition", "dirichlet"),
    )
    iterations: int | None = option(  # None: as many as the budgets allow
        100, partial(optional, whole), "the most iterations to run", Decides.SEARCH, original=True
    )
    rounds: int | None = option(
        None,
        whole,
        "the most rounds to spend; `iterations` then counts only if you give it",
        Decides.SEARCH,
        column=Column.ALWAYS,
        details="The tuning has the same budget, and an iteration that would end beyond it is left out. In a config "
        "file, any `iterations` other than 100 counts as given.",
    )
    bytes: float | None = option(
        None,
        positive,
        "a budget like `rounds` for a node's bytes, in the mean of up and down",
        Decides.SEARCH,
        column=Column.ALWAYS,
    )
    bytes_up: float | None = option(
        None,
        positive,
        "a budget like `rounds` for the bytes that a node sends",
        Decides.SEARCH,
        column=Column.ALWAYS,
    )
    tol: float = option(
        1e-12,
        non_negative,
        "stop below this suboptimality, less in proportion where f(0) − f* < 1e-3; 0 never stops",
        Decides.SEARCH,
        original=True,
        details="Where the rounding error of f exceeds `tol`, a run that ends within that error counts as converged. "
        "So does a method that stops by itself within 1e-12 × |f*| of the minimum.",
    )
    optimum: str | float = option(
        "solve",
        _optimum,
        '"solve" for f*, take it as a number, or "skip" it, and `tol` then applies to the bound ‖∇f‖²/2λ',
        Decides.RESULT,
        details="With `skip`, curves show ‖∇f‖, but the costs of reaching an accuracy go by that bound. With λ = 0 or "
        "a non-convex loss there is no bound: `tol` applies to ‖∇f‖², and costs go by ‖∇f‖. If a run proves a "
        "given number wrong, a note says so.",
    )
    score_every: int = option(
        1,
        whole,
        "score every Nth iterate and the last; `tol` is checked at those alone",
        Decides.RESULT,
        details="The start is scored too. The other rows of the curve have their costs, and NaN for their scores, and "
        "plots, MLflow and `callback` leave them out. Among several processes such a run skips the two "
        "iterations of warm-up, so its `seconds` include loading or compiling our inner loops.",
    )
    w0: Any = option(
        None,
        as_given,
        "the weights to start from, or the path of a run's weights.npy; None is 0, or a model's own start",
        Decides.SEARCH,
        digested_as="start_digest",
        file_suffix="",
        details="They may be a list, and apply to the preprocessed features. A column that no row uses starts at 0 "
        "whatever its weight. A search tunes for the run from `w0`. `cocoa_plus` and `one_shot` refuse it.",
    )
    seed: int = option(0, _seed, "decides the partition and the sampling", Decides.RESULT, original=True)
    partition_seed: int | None = option(
        None,
        _seed,
        "decides the partition alone, in place of `seed`",
        Decides.SPLIT,
        digested_as="kept_split",
        column=Column.ALWAYS,
        needs_rows=True,
        details="Give it to keep one split on every seed, and throughout the tuning.",
    )
    backend: str = option(
        "simulated",
        _one_of(*BACKENDS),
        '"simulated", "multiprocess" or "mpi"',
        Decides.RESULT,  # it changes only the rounding
        original=True,
    )
    processes: int | None = option(
        None,
        whole,
        'how many "multiprocess" starts; None is one a core',
        Decides.NOTHING,  # but their number, `process_count`, enters the key of f*
        original=True,
        only_with=("backend", "multiprocess"),
    )
    threads: int | None = option(
        None,
        whole,
        "how many each process uses; None is as many as help",
        Decides.NOTHING,
        original=True,
        column=Column.NEVER,
        details="It changes only the times, so a stored run is reused.",
    )

    def __post_init__(self) -> None:
        self._loss, self.loss_name, self.loss_digest = _chosen(self.loss)
        self.chosen_model = choose_model(self.model)
        if self.chosen_model:  # it takes the loss's place in results too
            self.loss_name = self.chosen_model.name
            self.loss_digest = digest(self.chosen_model.identity) if self.chosen_model.code else ""
        given_iterations = self.iterations
        check_all(self)
        self._penalty = None if self.penalty is None else ChosenPenalty(self.penalty)
        if not self.budgets:  # then nothing else would end the run, so None will not do
            whole("iterations", given_iterations)
        self.start = None if self.w0 is None else read_weights(self.w0)

    @property
    def model_identity(self) -> dict[str, str] | None:
        return self.chosen_model.identity if self.chosen_model else None

    @property
    def c_in_use(self) -> float | None:
        return self.c if self.lam is None else None

    @property
    def penalty_identity(self) -> list[str] | None:
        return [self._penalty.name, self._penalty.file_digest] if self._penalty else None

    @property
    def penalty_digest(self) -> str:
        """Of a user's file, and else empty."""
        return self._penalty.file_digest if self._penalty else ""

    @property
    def penalty_weight_in_use(self) -> float | None:
        return self.penalty_weight if self._penalty else None

    def penalised(self, problem: Problem) -> Problem:
        """The problem with the penalty, if there is one. Whatever loads a problem onto the nodes calls this first."""
        return self._penalty.added_to(problem, self.penalty_weight) if self._penalty else problem

    @property
    def start_digest(self) -> str | None:
        return None if self.start is None else digest(self.start.tobytes())

    @property
    def classification(self) -> bool:
        if self.chosen_model:
            return bool(self.chosen_model.model.classification)
        return traits(self._loss).classification

    @property
    def multiclass(self) -> bool:
        """Whether the targets are the classes' numbers from 0, as they are for a model even with two classes."""
        if self.chosen_model:
            return self.classification
        return traits(self._loss).multiclass

    @property
    def is_convex(self) -> bool:
        return not self.chosen_model and self._loss.least_curvature >= 0

    @property
    def loss_inputs(self) -> dict[str, str]:
        """The values that a loss's file takes from elsewhere, so that its digest does not show them."""
        return outside_values(self._loss) if isinstance(self._loss, Loss) and self.loss_digest else {}

    @property
    def budgets(self) -> dict[str, float]:
        return self.stopping_rule(Optimum()).budgets

    @property
    def split_seed(self) -> int:
        """The seed from which the rows are split."""
        return self.seed if self.partition_seed is None else self.partition_seed

    @property
    def kept_split(self) -> int | None:
        """The split's seed, where the tuner must keep to that split. Two Dirichlet splits are different problems."""
        return self.split_seed if self.partition == "dirichlet" else self.partition_seed

    @property
    def process_count(self) -> int:
        return count_processes(self.backend, self.nodes, self.processes)

    @property
    def most_iterations(self) -> int:
        """For estimates, which take an iteration to be a round or more."""
        return min(filter(None, (self.iterations, self.rounds)), default=100)

    def stopping_rule(self, optimum: Optimum) -> StoppingRule:
        return StoppingRule(
            optimum,
            self.iterations,
            self.tol,
            self.seed,
            rounds=self.rounds,
            bytes=self.bytes,
            bytes_up=self.bytes_up,
            score_every=self.score_every,
        )

    @property
    def given_optimum(self) -> Optimum | None:
        """What the user has settled about f*, or None if it is to be solved for. A number is taken on trust."""
        if isinstance(self.optimum, str):
            return Optimum() if self.optimum == "skip" else None
        return Optimum(self.optimum, 4 * math.ulp(self.optimum))

    def regularisation(self, n: int) -> float:
        return 1 / (self.c * n) if self.lam is None else self.lam

    def with_clients(self, count: int) -> "Options":
        """The same, with a node for each of the data's clients."""
        if self.partition not in (Options.partition, "clients"):
            raise UserError(
                f"The clients already split the rows. Leave out partition={self.partition}, or the clients."
            )
        return self.with_given_split("clients", count)

    def with_given_split(self, partition: str, count: int) -> "Options":
        """The same, with a node for each of so many clients, files or ranks."""
        if self.nodes not in (Options.nodes, count):
            log.warning("Warning: nodes has no effect: each of the %d %s gets a node.", count, partition)
        options = copy(self)
        options.nodes = count
        options.partition = partition
        return options

    @contextmanager
    def asking_nodes(self) -> Iterator[Ask]:
        """Start the processes, to put questions to the nodes about their own rows."""
        with start_processes(self.backend, self.process_count, self.threads) as group:
            yield partial(group.ask, self.nodes)

    def split_problem(self, data: SplitDataset, ask: Ask) -> RowsProblem:
        """The problem on data that is already split. Each node tries a user's loss on its own targets."""
        if self.chosen_model:
            return self._problem(data, self.chosen_model.checked(data, ask))
        loss = self._loss
        if isinstance(loss, Loss):
            loss = own = frozen(loss)
            ask(lambda node: verify(own, data.node(node).y))
        return self._problem(data, loss)

    def linear_problem(self, data: Dataset) -> RowsProblem:
        """The problem on data that is whole, and is still to be split."""
        if self.partition == "clients" and not data.clients:
            raise UserError("partition=clients needs ids. Set dataset.clients=COLUMN, or call solve(partition=ids).")
        if self.chosen_model:
            return self._problem(data, self.chosen_model.checked(data))
        loss = self._loss
        if isinstance(loss, Loss):
            loss = frozen(loss)
            verify(loss, data.y)
        return self._problem(data, loss)

    def _problem(self, data: Dataset | SplitDataset, loss: Formulas | Loss | Model) -> RowsProblem:
        kind: type[RowsProblem] = LinearProblem
        if self.chosen_model:
            kind = ModelProblem
        elif self.multiclass:
            kind = SoftmaxProblem
        return kind(
            data,
            loss,
            self.regularisation(data.n),
            self.nodes,
            self.partition,
            seed=self.split_seed,
            alpha=self.dirichlet_alpha,
            keeps_split=self.kept_split is not None,
        )


OPTIONS = declared(Options)
# By config key, the default of each option that has a column in a table of results only if it is set.
ADDED_OPTIONS = {each.key: each.default for each in OPTIONS if each.column is Column.IF_SET}


def _chosen(loss: str | Path | Loss) -> tuple[Formulas | Loss, str, str]:
    """The loss, its name, and the digest of its file. The suffix keeps a file's name apart from ours."""
    if isinstance(loss, Loss):
        return loss, type(loss).__name__, ""
    if isinstance(loss, type) and issubclass(loss, Loss):
        raise UserError(f"loss is the class {loss.__name__}. Pass {loss.__name__}().")
    if isinstance(loss, str | Path) and str(loss).endswith(".py"):
        own, stamp = load_loss(Path(loss).expanduser())
        return own, Path(loss).name, stamp
    name = one_of("loss", loss, [*LOSSES, "YOUR_FILE.py"])
    return LOSSES[name], name, ""

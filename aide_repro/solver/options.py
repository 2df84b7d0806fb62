"""The settings that a config and `solve` have in common, checked."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from aide_repro.checks import as_float, is_none, non_negative, one_of, optional, positive, whole
from aide_repro.cluster.process_group import BACKENDS, count_processes, start_processes
from aide_repro.data import PARTITIONS, Dataset
from aide_repro.data.partitions import GIVEN_PARTITIONS
from aide_repro.data.split.split_dataset import Ask, SplitDataset
from aide_repro.errors import UserError
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES, Formulas
from aide_repro.problems.user_loss import Loss, classifies, frozen, verify
from aide_repro.solver.driver import StoppingRule
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.start import read_weights
from aide_repro.user_files import load_loss, outside_values

log = logging.getLogger(__name__)


@dataclass
class Options:
    """Everything about a run but its data and its method. `solve`'s docstring explains each field."""

    loss: str | Path | Loss = "logistic"
    c: float = 1.0
    lam: float | None = None
    nodes: int = 8
    partition: str = "random"
    dirichlet_alpha: float = 0.5
    partition_seed: int | None = None  # None: the split follows `seed`
    iterations: int | None = 100  # None: as many as the budgets allow
    rounds: int | None = None
    bytes: float | None = None
    bytes_up: float | None = None
    tol: float = 1e-12
    optimum: str | float = "solve"
    score_every: int = 1
    w0: Any = None
    seed: int = 0
    backend: str = "simulated"
    processes: int | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        self._loss, self.loss_name, self.loss_digest = _chosen(self.loss)
        one_of("partition", self.partition, (*PARTITIONS, *GIVEN_PARTITIONS))
        one_of("backend", self.backend, BACKENDS)
        self.c = positive("reg.c", self.c)
        self.lam = optional(non_negative, "reg.lam", self.lam)
        self.nodes = whole("nodes", self.nodes)
        self.dirichlet_alpha = positive("dirichlet_alpha", self.dirichlet_alpha)
        self.rounds = optional(whole, "rounds", self.rounds)
        self.bytes = optional(positive, "bytes", self.bytes)
        self.bytes_up = optional(positive, "bytes_up", self.bytes_up)
        self.iterations = None if self.budgets and is_none(self.iterations) else whole("iterations", self.iterations)
        self.tol = non_negative("tol", self.tol)
        self.optimum = _optimum(self.optimum)
        self.score_every = whole("score_every", self.score_every)
        self.w0 = None if is_none(self.w0) else self.w0
        self.start = None if self.w0 is None else read_weights(self.w0)
        self.seed = whole("seed", self.seed, least=0)
        self.partition_seed = optional(whole, "partition_seed", self.partition_seed, least=0)
        self.processes = optional(whole, "processes", self.processes)
        self.threads = optional(whole, "threads", self.threads)

    @property
    def classification(self) -> bool:
        return classifies(self._loss)

    @property
    def is_convex(self) -> bool:
        return self._loss.least_curvature >= 0

    @property
    def loss_inputs(self) -> dict[str, str]:
        """The values that a loss's file takes from elsewhere, so that its digest does not show them."""
        return outside_values(self._loss) if isinstance(self._loss, Loss) and self.loss_digest else {}

    @property
    def budgets(self) -> dict[str, float]:
        return self.stopping_rule(Optimum()).budgets

    @property
    def kept_split(self) -> int | None:
        """The split's seed, where the tuner must keep to that split. Two Dirichlet splits are different problems."""
        return self.seed if self.partition_seed is None and self.partition == "dirichlet" else self.partition_seed

    @property
    def process_count(self) -> int:
        return count_processes(self.backend, self.nodes, self.processes)

    @property
    def most_iterations(self) -> int:
        """For estimates, which take an iteration to be a round or more."""
        return min(filter(None, (self.iterations, self.rounds)), default=100)

    def stopping_rule(self, optimum: Optimum) -> StoppingRule:
        budgets = self.rounds, self.bytes, self.bytes_up
        return StoppingRule(optimum, self.iterations, self.tol, self.seed, *budgets, self.score_every)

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
        options.nodes, options.partition = count, partition
        return options

    @contextmanager
    def asking_nodes(self) -> Iterator[Ask]:
        """Start the processes, to put questions to the nodes about their own rows."""
        with start_processes(self.backend, self.process_count, self.threads) as group:
            yield partial(group.ask, self.nodes)

    def split_problem(self, data: SplitDataset, ask: Ask) -> LinearProblem:
        """The problem on data that is already split. Each node tries a user's loss on its own targets."""
        if isinstance(loss := self._loss, Loss):
            loss = own = frozen(loss)
            ask(lambda node: verify(own, data.node(node).y))
        return LinearProblem(data, loss, self.regularisation(data.n), self.nodes, self.partition)

    def linear_problem(self, data: Dataset) -> LinearProblem:
        if self.partition == "clients" and not data.clients:
            raise UserError("partition=clients needs ids. Set dataset.clients=COLUMN, or call solve(partition=ids).")
        if isinstance(loss := self._loss, Loss):
            verify(loss := frozen(loss), data.y)
        kept = self.kept_split
        split = self.nodes, self.partition, self.seed if kept is None else kept, self.dirichlet_alpha, kept is not None
        return LinearProblem(data, loss, self.regularisation(data.n), *split)


# These came after a release, and here are their defaults. Only a changed value enters the store's keys, or adds a
# column to a table of results.
ADDED_OPTIONS = {name: getattr(Options, name) for name in ("optimum", "score_every", "w0")}


def _optimum(given: Any) -> str | float:
    if isinstance(given, str) and given in ("solve", "skip"):
        return given
    if math.isnan(value := as_float(given)):
        raise UserError(f"optimum must be solve, skip, or f* as a number, but is {given!r}.")
    return value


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

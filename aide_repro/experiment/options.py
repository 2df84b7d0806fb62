"""The settings that a config and `solve` have in common, checked."""

from dataclasses import dataclass

from aide_repro.checks import non_negative, one_of, positive, whole
from aide_repro.cluster.team import BACKENDS, count_processes
from aide_repro.data import PARTITIONS, Dataset
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES


@dataclass
class Options:
    loss: str = "logistic"
    c: float = 1.0
    lam: float | None = None
    nodes: int = 8
    partition: str = "random"
    dirichlet_alpha: float = 0.5
    iterations: int = 100
    tol: float = 1e-12
    seed: int = 0
    backend: str = "simulated"
    processes: int | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        one_of("loss", self.loss, LOSSES)
        one_of("partition", self.partition, PARTITIONS)
        one_of("backend", self.backend, BACKENDS)
        self.c = positive("reg.c", self.c)
        self.lam = None if self.lam is None else non_negative("reg.lam", self.lam)
        self.nodes = whole("nodes", self.nodes)
        self.dirichlet_alpha = positive("dirichlet_alpha", self.dirichlet_alpha)
        self.iterations = whole("iterations", self.iterations)
        self.tol = non_negative("tol", self.tol)
        self.seed = whole("seed", self.seed, least=0)
        self.processes = None if self.processes is None else whole("processes", self.processes)
        self.threads = None if self.threads is None else whole("threads", self.threads)

    @property
    def classification(self) -> bool:
        return self.loss != "squared"

    @property
    def team_size(self) -> int:
        return count_processes(self.backend, self.nodes, self.processes)

    def regularisation(self, n: int) -> float:
        return 1 / (self.c * n) if self.lam is None else self.lam

    def linear_problem(self, data: Dataset) -> LinearProblem:
        split = self.nodes, self.partition, self.seed, self.dirichlet_alpha
        return LinearProblem(data, LOSSES[self.loss], self.regularisation(data.n), *split)

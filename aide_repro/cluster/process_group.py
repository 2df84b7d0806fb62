"""The processes of one job. The leader decides what to run, and every process runs it on its own nodes."""

import pickle
import platform
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  # SciPy has a BLAS of its own, and only those already loaded are limited below
from threadpoolctl import ThreadpoolController

from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.link import Link
from aide_repro.cluster.mpi import MpiLink
from aide_repro.cluster.multiprocess import LeaderLink
from aide_repro.cluster.threads import allowed_cores, cores
from aide_repro.errors import UserError
from aide_repro.problems.problem import Problem

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

BACKENDS = ("simulated", "multiprocess", "mpi")
_NONZEROS_PER_THREAD = 200_000  # with less, waking a thread costs more than it saves
# BLAS threads would make sums depend on their number.
_ONE_BLAS_THREAD = partial(ThreadpoolController().limit, limits=1, user_api="blas")


class ProcessGroup:
    """The processes at the ends of a `link`, each with its own `cluster` and so many `threads`."""

    cluster: Cluster

    def __init__(self, link: Link, threads: int | None = None) -> None:
        self.link = link
        self._threads = threads
        self._while_loaded = ExitStack()

    def load(self, problem: Problem) -> None:
        """Have every process build its own nodes of this problem."""
        self._order(ProcessGroup._load, problem, self._threads)

    def call(
        self,
        function: Callable[Concatenate[Cluster, Arguments], Outcome],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Outcome:
        """Run function(cluster, ...) on every process, and return the leader's result."""
        return self._order(ProcessGroup._call, function, arguments, keywords)

    def ask(self, nodes: int, question: Callable[[int], Outcome]) -> list[Outcome]:
        """question(k) for each of so many nodes, as node k's own process answers it. No problem need be loaded.

        Bad input on any host becomes the leader's error, and leaves the other processes ready for the next order.
        """
        answers = [each for own in self._order(ProcessGroup._answer, nodes, question) for each in pickle.loads(own)]
        for node, answer in enumerate(answers):
            if isinstance(answer, UserError):
                raise UserError(f"Node {node}: {answer}")
        return answers

    def follow(self) -> Any:
        """Obey the leader until it sends anything but a command, and return that."""
        return self.link.supervise(self._follow)

    def _follow(self) -> Any:
        while isinstance(command := self.link.receive(), tuple):
            with _ONE_BLAS_THREAD():
                self._execute(*command)
            del command  # it may hold the whole data, of which only our share is to stay
        return command

    def _order(self, *command: Any) -> Any:
        self.link.send(command)
        with _ONE_BLAS_THREAD():
            return self.link.supervise(lambda: self._execute(*command))

    def _execute(self, action: Callable[..., Any], *arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # overflow is an outcome, not a warning
            return action(self, *arguments)

    def _answer(self, nodes: int, question: Callable[[int], Any]) -> list[bytes]:
        answers: list[Any] = []
        try:
            for node in self.link.own_nodes(nodes):
                answers.append(question(node))
        except UserError as error:
            answers.append(error)
        return self.link.gather(pickle.dumps(answers))

    def _load(self, problem: Problem, threads: int | None) -> None:
        self._unload()
        self._while_loaded.enter_context(problem.computing())
        useful = 1 + problem.nonzeros // self.link.size // _NONZEROS_PER_THREAD
        self.cluster = Cluster(problem, self.link, threads or min(self._own_cores(), useful))
        self.cluster.order = self.call

    def _own_cores(self) -> int:
        """This process's share of its cores. Ranks on other hosts, or bound to other cores, take none of them."""
        places = np.zeros(self.link.size)
        places[self.link.rank] = here = zlib.crc32(f"{platform.node()} {allowed_cores()}".encode())
        return max(cores() // int(np.sum(self.link.all_reduce(places) == here)), 1)

    def _unload(self) -> None:
        if hasattr(self, "cluster"):
            self.cluster.close()
            del self.cluster
        self._while_loaded.close()

    def _call(self, function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        cluster = self.cluster
        cluster.order = None
        try:
            return function(cluster, *arguments, **keywords)
        finally:
            cluster.order = self.call


def count_processes(backend: str, nodes: int, wanted: int | None) -> int:
    """How many share the nodes on this back end. `wanted` is the setting `processes`."""
    if backend == "mpi":
        ranks = MpiLink().size
        if ranks > nodes:
            raise UserError(f"{ranks} ranks cannot share {nodes} nodes. Start fewer ranks, or raise nodes.")
        return ranks
    return min(wanted or cores(), nodes) if backend == "multiprocess" else 1


@contextmanager
def start_processes(backend: str, processes: int, threads: int | None) -> Iterator[ProcessGroup]:
    """The leader's side of a group on this back end."""
    link = LeaderLink(processes) if backend == "multiprocess" else MpiLink() if backend == "mpi" else Link()
    group = ProcessGroup(link, threads)
    try:
        yield group
    finally:
        link.close()
        group._unload()

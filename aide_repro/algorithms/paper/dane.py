"""DANE (Shamir, Srebro and Zhang, 2014): Algorithm 1 with every subproblem solved exactly."""

from dataclasses import dataclass

from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.algorithms.settings import setting


@dataclass(frozen=True)
class DANE(InexactDANE):
    """InexactDANE whose nodes solve their subproblems by Newton's method, so that it needs no step.

    An iteration takes two rounds.
    """

    TITLE = "DANE (exact)"
    COLOUR = "#CC79A7"
    MARKER = "D"
    ADDED_SETTINGS = frozenset({"node_scaling", "batch"})

    local_solver: str = setting("exact", ("exact",))

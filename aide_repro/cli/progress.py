"""What the terminal shows of a run."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from aide_repro.algorithms.method import Method
from aide_repro.data.preprocessing import examples
from aide_repro.experiment.naming import tuned_values
from aide_repro.solver.driver import BUDGETS
from aide_repro.solver.progress import progress_bar
from aide_repro.solver.scores import NO_MINIMISER, described

_said_of_the_data: set[str] = set()


@contextmanager
def progress(method: Method, iterations: int) -> Iterator[None]:
    examples.log.addFilter(_once)
    try:
        with progress_bar(method, iterations):
            yield
    finally:
        examples.log.removeFilter(_once)


def outcome(summary: dict[str, Any]) -> str:
    final, name = summary["final"], measure(summary)
    text = f"{summary['status']} at iteration {final['iteration']} ({final['rounds']} rounds)"
    if final[name] is not None:
        text += f", {name} {final[name]:.2e}"
    if learnt := described(final, summary.get("majority_class", {})):
        text += f", {learnt}"
    return f"{text}, tuned {tuned}" if (tuned := tuned_values(summary)) else text


def measure(summary: dict[str, Any]) -> str:
    return "grad_norm" if summary["f_star"] is None else "suboptimality"


def notes(summary: dict[str, Any]) -> list[str]:
    """What the user should know before trusting the curve."""
    status, last, config = summary["status"], summary["final"]["iteration"], summary["provenance"]["config"]
    found = list(summary["tuning"].get("notes", []))
    if status == "diverged":
        found.append("Try a smaller step, or a larger mu, tau or sigma.")
    if status == "no_minimiser":
        found.append(NO_MINIMISER)
    budgets = " and ".join(name for name in BUDGETS if config.get(name))
    if status == "max_iterations" and not budgets and last < config["iterations"]:
        found.append("The method itself ended there.")
    if status == "max_iterations" and budgets and last == 0:
        found.append(f"Not one iteration ended within the {budgets}. Allow more.")
    if status == "converged" and last == 0:
        found.append("w = 0 is already within tol: lower tol, or scale the targets up.")
    return found


def _once(record: logging.LogRecord) -> bool:
    """Each job of a sweep would say the same about the same data."""
    new = record.getMessage() not in _said_of_the_data
    _said_of_the_data.add(record.getMessage())
    return new

"""The setting `reg.penalty`: ours by its name, or a user's as an object or a file."""

from pathlib import Path
from typing import Any

from aide_repro.checks import one_of
from aide_repro.errors import NO_L1, UserError, asks_for_l1
from aide_repro.problems.penalised_problem import PenalisedProblem
from aide_repro.problems.penalties import NonConvex, Penalty, UsersTerm
from aide_repro.problems.problem import Problem
from aide_repro.user_files import load_penalty


class ChosenPenalty:
    """A penalty that is named and loaded, but not yet tried on a problem."""

    def __init__(self, given: Any) -> None:
        self._own: Penalty | None = None
        self.file_digest = ""  # of a user's file, and of their own modules that it imports
        if isinstance(given, Penalty):
            self._own = given
            self.name = type(given).__name__
        elif isinstance(given, type) and issubclass(given, Penalty):
            raise UserError(f"penalty is the class {given.__name__}. Pass {given.__name__}().")
        elif isinstance(given, str | Path) and str(given).endswith(".py"):
            self._own, self.file_digest = load_penalty(Path(given).expanduser())
            self.name = Path(given).name
        elif asks_for_l1(given):
            raise UserError(NO_L1)
        else:
            self.name = one_of("penalty", given, ["nonconvex", "YOUR_FILE.py"])

    def added_to(self, problem: Problem, weight: float) -> Problem:
        """A user's penalty is checked here, on weights of the problem's shape."""
        if self._own is None:
            return PenalisedProblem(problem, NonConvex(weight))
        return PenalisedProblem(problem, UsersTerm(self._own, self.name, weight, problem))

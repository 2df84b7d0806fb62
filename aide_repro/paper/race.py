"""A race: several methods on one problem, and what each spends to reach one accuracy."""

import numpy as np
import pandas as pd

from aide_repro.plot.contest import Contest, Entrant, Standing, contest
from aide_repro.plot.grouping import Comparison, split
from aide_repro.prose import in_prose

ACCURACY = 1e-6
OURS = "subspace_dane"


class Race:
    """The methods on one problem. Each of its contests is judged once."""

    def __init__(self, setting: Comparison) -> None:
        self.setting = setting
        self._entrants = [Entrant(line.label, line.values["algorithm"], line.table) for line in setting.lines]
        self.labels = [entrant.label for entrant in self._entrants]
        self.ours = next((entrant.label for entrant in self._entrants if entrant.method == OURS), None)
        self._contests: dict[str, Contest] = {}

    def by(self, x: str) -> Contest:
        """The contest in the cost `x`."""
        if x not in self._contests:
            self._contests[x] = contest(self._entrants, x, ACCURACY)
        return self._contests[x]

    def at_best_accuracy(self) -> Contest:
        """The contest in rounds to the best accuracy that some method ends at, which may fall short of `ACCURACY`."""
        return contest(self._entrants, "rounds")

    def standing(self, name: str, x: str = "rounds") -> Standing:
        return next(each for each in self.by(x).standings if each.label == name)

    def median(self, name: str, x: str = "rounds") -> float:
        return self.standing(name, x).cost.median

    @property
    def ranked(self) -> list[str]:
        """The labels, by their median rounds."""
        return [each.label for each in self.by("rounds").standings]


def races_of(table: pd.DataFrame, panels: list[str]) -> list[Race]:
    """The problems. A line's label names its `variant` in words, and the caption states the methods' budgets."""
    if table.empty:
        return []
    words = {run["key"]: _variant(run) for _, run in table.drop_duplicates("key").iterrows()}
    passes = table["local_passes"].mask((table["local_solver"] == "exact") | (table["algorithm"] == "fedavg"))
    stated = "algorithm.memory", "algorithm.share", "algorithm.single_rows", "max_rounds", "local_solver"
    table = table.assign(variant=table["key"].map(words), local_passes=passes)
    settings = split(table, ["algorithm", "local_passes", "variant"], panels, stated=stated)
    return [Race(setting) for setting in settings]


def cost_axis(x: str) -> str:
    """Iterations of different methods cannot be compared, so a race goes by rounds unless asked otherwise."""
    return "rounds" if x == "iteration" else x


def who_won(outcome: Contest) -> str:
    """Such as "AIDE wins", or "AIDE and GD tie"."""
    if outcome.winner:
        return f"{outcome.winner.label} wins"
    return in_prose(each.label for each in outcome.level_with_the_first) + " tie"


def rounds_in_words(standing: Standing) -> str:
    """Such as "15 (14–17)"."""
    cost = standing.cost
    if standing.diverged:
        return "diverges"
    if cost.median == np.inf:
        return f"ends at {standing.final_error:.0e}"
    return f"{cost.median:g} ({cost})" if cost.least < cost.most else f"{cost.median:g}"


def tuning_in_words(runs: pd.DataFrame) -> str:
    """What the search for a method's settings cost."""
    trials, rounds = runs[["tuning_trials", "tuning_rounds"]].iloc[0]
    if pd.isna(trials):
        return "unknown"
    return f"{trials:.0f} trials, {rounds:,.0f} rounds" if trials else "none"


def _variant(run: pd.Series) -> str | None:
    if run["algorithm"] == "fedavg":
        nodes = "all" if run["algorithm.share"] == 1 else f"{run['algorithm.share']:.0%} of"
        return f"{'single rows' if run['algorithm.single_rows'] else 'mini-batches'}, {nodes} nodes"
    return f"memory {run['algorithm.memory']:g}" if run["algorithm"] == "lbfgs" else None

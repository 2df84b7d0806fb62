"""Subspace DANE against tuned AIDE and L-BFGS, setting by setting."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.figures.curves import describe, groups, runs
from aide_repro.figures.paper import ROUNDS_SHOWN, cost_to, usual_split


class Standing(NamedTuple):
    """Rounds to 1e-6, the median over seeds. A run that is not there after 200 counts as 200."""

    setting: str
    subspace_dane: float
    aide: float
    lbfgs: float

    @property
    def lost(self) -> bool:
        return self.subspace_dane > min(self.aide, self.lbfgs)


def standings(table: pd.DataFrame) -> list[Standing]:
    def rounds(part: pd.DataFrame) -> float:
        return float(np.median([min(cost_to(run, "rounds", 1e-6), ROUNDS_SHOWN) for run in runs(part)]))

    return [
        Standing(
            describe(same).replace("\n", "; "), **{name: rounds(part) for (name,), part in groups(same, ["algorithm"])}
        )
        for _, same in groups(usual_split(table), ["dataset", "loss", "reg.c"])
        if set(same["algorithm"]) == set(Standing._fields[1:])
    ]

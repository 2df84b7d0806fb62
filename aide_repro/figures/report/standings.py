"""Subspace DANE against tuned AIDE and L-BFGS, setting by setting."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from aide_repro.figures import style
from aide_repro.figures.claims.judging import setting
from aide_repro.figures.claims.measures import arms, spread
from aide_repro.figures.curves import runs
from aide_repro.figures.paper import ROUNDS_SHOWN, cost_to, usual_split, winner

_METHODS = ("subspace_dane", "aide", "lbfgs")


class Standing(NamedTuple):
    setting: str
    rounds: list[str]  # to 1e-6, for each method
    winner: str


def standings(table: pd.DataFrame) -> list[Standing]:
    found = []
    for part, by in arms(usual_split(table).assign(iterations=0), "algorithm", _METHODS):
        rounds = {name: np.array([cost_to(run, "rounds", 1e-6) for run in runs(by[name])]) for name in _METHODS}
        rounds = {style.METHODS[name][0]: np.where(each > ROUNDS_SHOWN, np.inf, each) for name, each in rounds.items()}
        cells = [spread(each, "g").replace("inf", f"over {ROUNDS_SHOWN}") for each in rounds.values()]
        found.append(Standing(setting(part), cells, winner(rounds)))
    return found

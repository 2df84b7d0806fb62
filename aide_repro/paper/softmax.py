"""The study `softmax`: does the paper's picture hold with many classes?"""

import pandas as pd

from aide_repro.paper.entries import Page, figure
from aide_repro.paper.numbered import MASTERS_ROUNDS
from aide_repro.paper.race import Race, cost_axis, races_of, rounds_in_words, tuning_in_words, who_won
from aide_repro.plot.contest import Standing
from aide_repro.plot.curves import curve_panels
from aide_repro.plot.model import Figure, Panel

PAGE = Page(
    "softmax",
    "Many classes",
    "The paper's experiments have two classes. Later papers run AIDE on softmax regression, which has many.",
)


@figure(
    "softmax",
    PAGE,
    "Softmax regression",
    "Each method has 100 rounds, and is tuned for the fewest to an error of 1e-6, or else for the lowest error at the "
    "end. It is tuned on the split that it is scored on. Split by label, each of the ten nodes holds a single class. "
    "InexactDANE and AIDE have no damping, so μ = 0 as in the paper's experiments, while GIANT's and DiSCO's μ is "
    "tuned. The code of DINGO (Crane and Roosta, 2019) gives those two only 50 local steps. That is the fraction of a "
    "pass that is drawn here beside a full one, on a node of the mean size. "
    f"GIANT and DiSCO solve linear systems on the nodes, so their rounds cost many passes each. {MASTERS_ROUNDS}",
)
def softmax(table: pd.DataFrame, x: str) -> Figure:
    """A row for each data set, and a panel for each way to split it."""
    races = races_of(table, ["data", "partition"])
    panels = curve_panels([race.setting for race in races], cost_axis(x))
    rows: dict[str, list[Panel]] = {}
    for race, panel in zip(races, panels, strict=True):
        rows.setdefault(race.setting.name, []).append(panel)
    finding = " ".join(map(_verdict, races))
    standings = pd.DataFrame(_row(race, each) for race in races for each in race.by("rounds").standings)
    return Figure("Softmax regression", list(rows.values()), finding, table=standings)


def _verdict(race: Race) -> str:
    contest = race.at_best_accuracy()
    place = f"On {race.setting.name} with the {race.setting.place['partition']} split"
    if contest.accuracy is None:
        return f"{place}, no method ends below its start."
    return f"{place}, {who_won(contest)} in rounds to {contest.accuracy:.0e}."


def _row(race: Race, standing: Standing) -> dict[str, str]:
    return {
        "setting": race.setting.setting,
        "method": standing.label,
        "rounds to 1e-6": rounds_in_words(standing),
        "tuning": tuning_in_words(standing.entrant.table),
    }

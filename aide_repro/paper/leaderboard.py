"""Methods side by side: what each spends to reach one accuracy, and where subspace DANE wins and loses."""

from collections.abc import Iterator
from statistics import geometric_mean

import numpy as np
import pandas as pd

from aide_repro.paper.entries import FURTHER, figure
from aide_repro.paper.numbered import MASTERS_ROUNDS
from aide_repro.paper.race import ACCURACY, Race, cost_axis, races_of, rounds_in_words, tuning_in_words, who_won
from aide_repro.plot.board import Board, CostBlock
from aide_repro.plot.contest import Standing
from aide_repro.plot.curves import curve_panels
from aide_repro.plot.grouping import Comparison
from aide_repro.plot.model import Figure, Panel
from aide_repro.plot.network import NETWORKS
from aide_repro.plot.wording import label, rounded

_DEVELOPED_ON = ("rcv1", "realsim", "url", "covtype", "a9a")  # the data on which its constants were chosen
_LEADERS = 5  # whose curves are drawn
_COSTS = {  # the heading, and the unit, of each
    "rounds": ("rounds", 1),
    "bytes_up": ("kB up", 1e3),
    "bytes_down": ("kB down", 1e3),
    "passes": ("passes", 1),
} | {name: (f"{name} (s)", 1) for name in NETWORKS}
_IN_WORDS = {"rounds": "rounds", "bytes": "bytes", "passes": "passes"} | {name: f"{name} time" for name in NETWORKS}
_NETWORKS = f"The networks are {'; '.join(network.title for network in NETWORKS.values())}."


@figure(
    "methods",
    FURTHER,
    "Every method, by rounds, bytes and time",
    "Each method is tuned for the fewest rounds to 1e-6, on the split that it is scored on: seeds change the "
    "sampling alone. It has 200 rounds to spend. Scaffnew runs at its theory's p, or 1/128 if that is more. On "
    "wide data it has only 100 rounds, which are over 10,000 passes. "
    "Newton's method cannot hold the Hessian of wide data. Its messages, and subspace DANE's on narrow data, "
    "exceed the paper's limit of a few vectors in a round, so their rounds are no fair match for the others'. "
    "The covtype sample is nearly quadratic, which favours Newton steps. Distributed SVRG is InexactDANE "
    "in another form, so the two differ by their tuning alone. Bytes are the mean "
    "of what a node sends and receives. Subspace DANE alone compresses its messages, on wide data, and its rivals "
    "could do so too. No constant of it was chosen on data that is marked as held out. The tables add the passes "
    f"over the whole data, the cost of tuning, and modelled times, which vary by tens of percent. {_NETWORKS} "
    "A method wins, or beats ours, only if its dearest seed is cheaper than the other's cheapest, by a tenth or more. "
    "A time from one seed alone beats none. "
    f"{MASTERS_ROUNDS}",
    opens_page=True,
)
def all_methods(table: pd.DataFrame, x: str) -> Figure:
    """A scoreboard of every method on every problem, over the curves of each problem's leaders."""
    bias = table.reindex(columns=["dataset.bias"], fill_value=True)["dataset.bias"].astype(bool)
    bias |= not bias.any()
    races = races_of(table[bias], ["data", "partition"])
    without_bias = races_of(table[~bias], ["data", "partition"])
    finding = " ".join(filter(None, [*map(_verdict, races), *_cost_of_the_bias(races, without_bias)]))
    leaders = curve_panels(list(map(_leaders, races)), cost_axis(x), also="the leaders by rounds")
    return Figure("Every method", [leaders], finding, table=pd.concat(map(_cost_table, races)), board=_board(races))


@figure(
    "subspace",
    FURTHER,
    "Subspace DANE",
    "This method is ours and has nothing to tune. Its constants were chosen on these settings of the real subsets, "
    "which favours it. Master L-BFGS and L-CommDir have nothing to tune either, and keep at least as many vectors. "
    "DANE-HB is tuned for the fewest rounds to 1e-6, on the split that it is scored on. In bytes, the best rival "
    "is the cheapest of those that need at most twice our rounds, and none is compressed. "
    f"{MASTERS_ROUNDS}",
)
def subspace(table: pd.DataFrame, x: str) -> Figure:
    """Our own method against its strongest rivals, in many settings."""
    races = races_of(table, ["nodes", "partition", "data", "loss", "reg.c"])
    panels = curve_panels([race.setting for race in races], cost_axis(x))
    rows: dict[str, list[Panel]] = {}
    cells = []
    for race, panel in zip(races, panels, strict=True):
        split_words = label({name: race.setting.place[name] for name in ("nodes", "partition")}, {})
        rows.setdefault(split_words + race.setting.name, []).append(panel)
        cells.append({"split": split_words} | _against_the_best_rival(race))
    standings = pd.DataFrame(cells)
    ratios = pd.DataFrame({name: standings.pop(name) for name in ("rounds", "bytes")})
    means = [
        f"{geometric_mean(each['rounds']):.2f} in rounds and {geometric_mean(each['bytes']):.2f} in bytes "
        f"with {split}, where it needs more rounds in {sum(each['rounds'] > 1)} of {len(each)} settings"
        for split, each in ratios.dropna().groupby(standings["split"], sort=False)
    ]
    for x, heading in (("rounds", "ours ÷ the best rival"), ("bytes", "the same in bytes")):
        standings[heading] = ratios[x].map("{:.2f}".format, na_action="ignore")
    finding = f"Its costs to {ACCURACY:.0e} over those of each setting's best rival here have a geometric mean of "
    title = "Subspace DANE, which is ours and not the paper's"
    return Figure(
        title, [*rows.values()], f"{finding}{'; '.join(means)}." if means else "", table=standings.fillna("not run")
    )


def _against_the_best_rival(race: Race) -> dict[str, str | float]:
    """If ours does not get there, it counts with what it spent. In bytes, rivals within twice its rounds count."""
    ratios = dict.fromkeys(("rounds", "bytes"), np.nan)
    if race.ours:
        spent = race.standing(race.ours).entrant.table
        own = {x: min(race.median(race.ours, x), spent[x].max()) for x in ratios}
        rivals = [name for name in race.labels if name != race.ours]
        near = [name for name in rivals if race.median(name) <= 2 * own["rounds"]]
        for x, among in (("rounds", rivals), ("bytes", near or rivals)):
            best = min((race.median(name, x) for name in among), default=np.inf)
            ratios[x] = own[x] / best if 0 < best < np.inf else np.nan
    rounds = {name: rounds_in_words(race.standing(name)) for name in race.labels}
    return {"setting": race.setting.setting, **rounds, **ratios}


def _board(races: list[Race]) -> Board:
    """The methods are in the order of their mean rank by rounds, on the problems that they were run on."""
    ranks = pd.DataFrame({name: rank for rank, name in enumerate(race.ranked)} for race in races)
    methods = ranks.mean().sort_values(kind="stable").index.tolist()

    def block(title: str, x: str, unit: float) -> CostBlock:
        costs = [[race.median(name, x) if name in race.labels else np.nan for race in races] for name in methods]
        texts = [[_cell(race, name, x, unit) for race in races] for name in methods]
        return CostBlock(f"{title} to {ACCURACY:.0e} (darker is better)", np.array(costs), texts)

    headings = [_heading(race.setting) for race in races]
    return Board(methods, headings, [block("Rounds", "rounds", 1), block("Kilobytes a node", "bytes", 1e3)])


def _cell(race: Race, name: str, x: str, unit: float) -> str:
    if name not in race.labels:
        return "not run"
    if race.median(name, x) < np.inf:
        return rounded(race.median(name, x) / unit)
    return rounds_in_words(race.standing(name)) if x == "rounds" else ""


def _heading(setting: Comparison) -> str:
    first = setting.table.iloc[0]
    return f"{setting.name}{_held_out(setting)}\n{first['d']:,} columns\n{first['partition']} split"


def _held_out(setting: Comparison) -> str:
    return "" if setting.table["dataset"].iloc[0].startswith(_DEVELOPED_ON) else " (held out)"


def _leaders(race: Race) -> Comparison:
    lines = {line.label: line for line in race.setting.lines}
    names = dict.fromkeys(filter(None, [*race.ranked[:_LEADERS], race.ours]))
    return race.setting._replace(lines=[lines[name] for name in names])


def _cost_of_the_bias(races: list[Race], without_bias: list[Race]) -> Iterator[str]:
    """Without the bias column the problem is another one, so those runs are in no ranking."""
    for without in without_bias:
        usual = next((race for race in races if race.setting.name == without.setting.name), None)
        changes = [
            f"{name} goes from {_outcome(usual.standing(name))} to {_outcome(without.standing(name))}"
            for name in without.labels
            if usual and name in usual.labels
        ]
        if changes:
            yield f"When the bias column is left out of {without.setting.name}, {' and '.join(changes)}."


def _outcome(standing: Standing) -> str:
    if standing.cost.median < np.inf:
        return f"{standing.cost.median:g} rounds"
    return f"a final error of {standing.final_error:.0e}"


def _cost_table(race: Race) -> pd.DataFrame:
    rows = []
    for name in race.ranked:
        row = {"setting": race.setting.setting, "method": name}
        for x, (heading, unit) in _COSTS.items():
            row[heading] = rounded(race.median(name, x) / unit)
        row["rounds"] = rounds_in_words(race.standing(name))
        row["tuning"] = tuning_in_words(race.standing(name).entrant.table)
        row["beats ours in"] = ", ".join(_beats_ours_in(race, name))
        rows.append(row)
    return pd.DataFrame(rows)


def _verdict(race: Race) -> str:
    """Who wins in rounds, and where ours stands."""
    if not race.ours or len(race.labels) == 1:
        return ""
    ratios = []
    for x, words in _IN_WORDS.items():
        own = race.standing(race.ours, x)
        best = race.by(x).rivals(own)[0]
        if 0 < own.cost.median < np.inf and 0 < best.cost.median < np.inf:
            ratios.append(f"{own.cost.median / best.cost.median:.2f} in {words} ({best.label})")
    if not ratios:
        return ""
    outcome = who_won(race.by("rounds"))
    rank = 1 + sum(race.median(name) < race.median(race.ours) for name in race.labels)
    return (
        f"On {race.setting.name}{_held_out(race.setting)}, {outcome} in rounds. "
        f"By the median, subspace DANE is number {rank} of {len(race.labels)}, "
        f"and its cost over its best rival's is {', '.join(ratios)}."
    )


def _beats_ours_in(race: Race, name: str) -> list[str]:
    if not race.ours:
        return []
    return [words for x, words in _IN_WORDS.items() if race.standing(name, x).beats(race.standing(race.ours, x))]

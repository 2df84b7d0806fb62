"""Methods side by side: what each spends to reach one accuracy, and where subspace DANE wins and loses."""

from collections.abc import Iterator
from statistics import geometric_mean

import numpy as np
import pandas as pd

from aide_repro.paper.entries import FURTHER, figure
from aide_repro.paper.numbered import MASTERS_ROUNDS
from aide_repro.plot.board import Board, CostBlock
from aide_repro.plot.curves import curve_panels
from aide_repro.plot.grouping import Comparison, split
from aide_repro.plot.measures import costs_to, final_error
from aide_repro.plot.model import Figure, Panel
from aide_repro.plot.network import NETWORKS
from aide_repro.plot.wording import label, rounded

ACCURACY = 1e-6
OURS = "subspace_dane"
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
    f"{MASTERS_ROUNDS}",
    opens_page=True,
)
def all_methods(table: pd.DataFrame, x: str) -> Figure:
    """A scoreboard of every method on every problem, over the curves of each problem's leaders."""
    bias = table.reindex(columns=["dataset.bias"], fill_value=True)["dataset.bias"].astype(bool)
    bias |= not bias.any()
    settings, without_bias = (_settings(part, ["data", "partition"]) for part in (table[bias], table[~bias]))
    finding = " ".join(filter(None, [*map(_verdict, settings), *_cost_of_the_bias(settings, without_bias)]))
    leaders = curve_panels(list(map(_leaders, settings)), _axis(x), also="the leaders by rounds")
    return Figure(
        "Every method", [leaders], finding, table=pd.concat(map(_cost_table, settings)), board=_board(settings)
    )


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
    settings = _settings(table, ["nodes", "partition", "data", "loss", "reg.c"])
    rows, cells = dict[str, list[Panel]](), []
    for each, panel in zip(settings, curve_panels(settings, _axis(x)), strict=True):
        split_words = label({name: each.place[name] for name in ("nodes", "partition")}, {})
        rows.setdefault(split_words + each.name, []).append(panel)
        cells.append({"split": split_words} | _standing(each))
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


def _settings(table: pd.DataFrame, panels: list[str]) -> list[Comparison]:
    """The problems. A line's label names its `variant` in words, and the caption states the methods' budgets."""
    if table.empty:
        return []
    words = {run["key"]: _variant(run) for _, run in table.drop_duplicates("key").iterrows()}
    passes = table["local_passes"].mask((table["local_solver"] == "exact") | (table["algorithm"] == "fedavg"))
    stated = "algorithm.memory", "algorithm.share", "algorithm.single_rows", "max_rounds", "local_solver"
    table = table.assign(variant=table["key"].map(words), local_passes=passes)
    return split(table, ["algorithm", "local_passes", "variant"], panels, stated=stated)


def _axis(x: str) -> str:
    return "rounds" if x == "iteration" else x


def _standing(setting: Comparison) -> dict[str, str | float]:
    """If ours does not get there, it counts with what it spent. In bytes, rivals within twice its rounds count."""
    variants, ratios = _variants(setting), dict.fromkeys(("rounds", "bytes"), np.nan)
    if ours := _ours(variants):
        own = {x: min(_median(variants[ours], x), variants[ours][x].max()) for x in ratios}
        rivals = [part for name, part in variants.items() if name != ours]
        near = [part for part in rivals if _median(part, "rounds") <= 2 * own["rounds"]]
        for x, among in (("rounds", rivals), ("bytes", near or rivals)):
            best = min((_median(part, x) for part in among), default=np.inf)
            ratios[x] = own[x] / best if 0 < best < np.inf else np.nan
    return {"setting": setting.setting, **{name: _rounds(part) for name, part in variants.items()}, **ratios}


def _board(settings: list[Comparison]) -> Board:
    """The methods are in the order of their mean rank by rounds, on the problems that they were run on."""
    variants = [_variants(setting) for setting in settings]
    ranks = pd.DataFrame({name: rank for rank, name in enumerate(_ranked(each))} for each in variants)
    methods = ranks.mean().sort_values(kind="stable").index.tolist()

    def block(title: str, x: str, unit: float) -> CostBlock:
        costs = np.array(
            [[_median(each[name], x) if name in each else np.nan for each in variants] for name in methods]
        )
        texts = [
            [_cell(cost / unit, each.get(name), x) for cost, each in zip(row, variants, strict=True)]
            for name, row in zip(methods, costs, strict=True)
        ]
        return CostBlock(f"{title} to {ACCURACY:.0e} (darker is better)", costs, texts)

    headings = [_heading(setting) for setting in settings]
    return Board(methods, headings, [block("Rounds", "rounds", 1), block("Kilobytes a node", "bytes", 1e3)])


def _cell(cost: float, variant: pd.DataFrame | None, x: str) -> str:
    if variant is None:
        return "not run"
    return rounded(cost) or (f"ends at {final_error(variant):.0e}" if x == "rounds" else "")


def _heading(setting: Comparison) -> str:
    first = setting.table.iloc[0]
    return f"{setting.name}{_held_out(setting)}\n{first['d']:,} columns\n{first['partition']} split"


def _held_out(setting: Comparison) -> str:
    return "" if setting.table["dataset"].iloc[0].startswith(_DEVELOPED_ON) else " (held out)"


def _leaders(setting: Comparison) -> Comparison:
    variants, lines = _variants(setting), {line.label: line for line in setting.lines}
    names = dict.fromkeys(filter(None, [*_ranked(variants)[:_LEADERS], _ours(variants)]))
    return setting._replace(lines=[lines[name] for name in names])


def _cost_of_the_bias(settings: list[Comparison], without_bias: list[Comparison]) -> Iterator[str]:
    """Without the bias column the problem is another one, so those runs are in no ranking."""
    for without in without_bias:
        usual = next((_variants(each) for each in settings if each.name == without.name), {})
        changes = [
            f"{method} goes from {_outcome(usual[method])} to {_outcome(variant)}"
            for method, variant in _variants(without).items()
            if method in usual
        ]
        if changes:
            yield f"When the bias column is left out of {without.name}, {' and '.join(changes)}."


def _outcome(variant: pd.DataFrame) -> str:
    rounds = _median(variant, "rounds")
    return f"{rounds:g} rounds" if rounds < np.inf else f"a final error of {final_error(variant):.0e}"


def _ranked(variants: dict[str, pd.DataFrame]) -> list[str]:
    return sorted(variants, key=lambda name: (_median(variants[name], "rounds"), final_error(variants[name])))


def _cost_table(setting: Comparison) -> pd.DataFrame:
    variants = _variants(setting)
    ours = _ours(variants)
    return pd.DataFrame(
        {"setting": setting.setting, "method": name}
        | {heading: rounded(_median(variants[name], x) / unit) for x, (heading, unit) in _COSTS.items()}
        | {"rounds": _rounds(variants[name]), "tuning": _tuning(variants[name])}
        | {"beats ours in": ", ".join(_wins(variants[name], variants[ours])) if ours else ""}
        for name in _ranked(variants)
    )


def _verdict(setting: Comparison) -> str:
    variants = _variants(setting)
    if not (ours := _ours(variants)) or len(variants) == 1:
        return ""
    places = []
    for x, words in _IN_WORDS.items():
        own, costs = _median(variants[ours], x), {name: _median(part, x) for name, part in variants.items()}
        best = min(costs.keys() - {ours}, key=lambda name: (costs[name], name))
        if 0 < own < np.inf and 0 < costs[best] < np.inf:
            places.append(f"{own / costs[best]:.2f} in {words} ({best})")
    rank = 1 + sum(_median(part, "rounds") < _median(variants[ours], "rounds") for part in variants.values())
    standing = f"On {setting.name}{_held_out(setting)}, subspace DANE is number {rank} of {len(variants)} in rounds"
    return f"{standing}, and its cost over its best rival's is {', '.join(places)}." if places else ""


def _wins(rival: pd.DataFrame, ours: pd.DataFrame) -> list[str]:
    return [words for x, words in _IN_WORDS.items() if _median(rival, x) < _median(ours, x)]


def _rounds(variant: pd.DataFrame) -> str:
    each = costs_to(variant, "rounds", ACCURACY)
    if np.median(each) == np.inf:
        return f"ends at {final_error(variant):.0e}"
    spread = f" ({min(each):g}–{max(each):g})".replace("inf", "never") if min(each) < max(each) else ""
    return f"{np.median(each):g}{spread}"


def _tuning(variant: pd.DataFrame) -> str:
    trials, rounds = variant[["tuning_trials", "tuning_rounds"]].iloc[0]
    return "unknown" if pd.isna(trials) else f"{trials:.0f} trials, {rounds:,.0f} rounds" if trials else "none"


def _median(variant: pd.DataFrame, x: str) -> float:
    return float(np.median(costs_to(variant, x, ACCURACY)))


def _variants(setting: Comparison) -> dict[str, pd.DataFrame]:
    return {line.label: line.table for line in setting.lines}


def _ours(variants: dict[str, pd.DataFrame]) -> str | None:
    return next((name for name, part in variants.items() if part["algorithm"].iloc[0] == OURS), None)


def _variant(run: pd.Series) -> str | None:
    if run["algorithm"] == "fedavg":
        nodes = "all" if run["algorithm.share"] == 1 else f"{run['algorithm.share']:.0%} of"
        return f"{'single rows' if run['algorithm.single_rows'] else 'mini-batches'}, {nodes} nodes"
    return f"memory {run['algorithm.memory']:g}" if run["algorithm"] == "lbfgs" else None

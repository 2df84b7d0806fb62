"""Methods side by side: what each spends to reach one accuracy, and where subspace DANE wins and loses."""

from dataclasses import replace
from statistics import geometric_mean

import numpy as np
import pandas as pd

from aide_repro.plot.board import Block, Board
from aide_repro.plot.curves import cost_to, describe, error, groups, label, panel, runs, titles
from aide_repro.plot.model import Figure, Panel
from aide_repro.plot.network import NETWORKS

ACCURACY = 1e-6
OURS = "subspace_dane"
_DEVELOPED_ON = ("rcv1", "realsim", "url", "covtype", "a9a")  # the data on which its constants were chosen
_VARIANT = ("algorithm", "local_passes", "variant")
_LEADERS = 5  # whose curves are drawn
_COSTS = {  # the heading, and the unit, of each
    "rounds": ("rounds", 1),
    "bytes_up": ("kB up", 1e3),
    "bytes_down": ("kB down", 1e3),
    "passes": ("passes", 1),
} | {name: (f"{name} (s)", 1) for name in NETWORKS}
_IN_WORDS = {"rounds": "rounds", "bytes": "bytes", "passes": "passes"} | {name: f"{name} time" for name in NETWORKS}


def all_methods(table: pd.DataFrame, x: str) -> Figure:
    """A scoreboard of every method on every problem, over the curves of each problem's leaders."""
    table, x = _with_variants(table), "rounds" if x == "iteration" else x
    bias = table.reindex(columns=["dataset.bias"], fill_value=True)["dataset.bias"].astype(bool)
    table, without_bias = (table[bias], table[~bias]) if bias.any() else (table, table[bias])
    settings = [part for _, part in groups(table, ["dataset", "loss", "reg.c", "nodes", "partition"])]
    finding = " ".join(filter(None, [*map(_verdict, settings), _cost_of_the_bias(table, without_bias)]))
    costs, leaders = pd.concat(map(_cost_table, settings)), [_leaders(part, x, table) for part in settings]
    return Figure("Every method", [leaders], finding, table=costs, board=_board(settings))


def subspace(table: pd.DataFrame, x: str) -> Figure:
    table, x = _with_variants(table), "rounds" if x == "iteration" else x
    rows, cells = [], []
    for (nodes, partition, _), same in groups(table, ["nodes", "partition", "dataset"]):
        split, parts = label(["nodes", "partition"], [nodes, partition]), dict(iter(groups(same, ["loss", "reg.c"])))
        rows.append([_panel(part, x, f"{partition} split", table) for part in parts.values()])
        cells += [{"split": split} | _standing(part) for part in parts.values()]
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
    return Figure(title, rows, f"{finding}{'; '.join(means)}." if means else "", table=standings.fillna("not run"))


def _standing(setting: pd.DataFrame) -> dict[str, str | float]:
    """If ours does not get there, it counts with what it spent. In bytes, rivals within twice its rounds count."""
    variants, ratios = _variants(setting), dict.fromkeys(("rounds", "bytes"), np.nan)
    if ours := _ours(variants):
        own = {x: min(_median(variants[ours], x), variants[ours][x].max()) for x in ratios}
        rivals = [part for name, part in variants.items() if name != ours]
        near = [part for part in rivals if _median(part, "rounds") <= 2 * own["rounds"]]
        for x, among in (("rounds", rivals), ("bytes", near or rivals)):
            best = min((_median(part, x) for part in among), default=np.inf)
            ratios[x] = own[x] / best if 0 < best < np.inf else np.nan
    return {"setting": _title(setting), **{name: _rounds(part) for name, part in variants.items()}, **ratios}


def _board(settings: list[pd.DataFrame]) -> Board:
    """The methods are in the order of their mean rank by rounds, on the problems that they were run on."""
    variants = [_variants(setting) for setting in settings]
    ranks = pd.DataFrame({name: rank for rank, name in enumerate(_ranked(each))} for each in variants)
    methods = ranks.mean().sort_values(kind="stable").index.tolist()

    def block(title: str, x: str, unit: float) -> Block:
        costs = np.array(
            [[_median(each[name], x) if name in each else np.nan for each in variants] for name in methods]
        )
        texts = [
            [_cell(cost / unit, each.get(name), x) for cost, each in zip(row, variants, strict=True)]
            for name, row in zip(methods, costs, strict=True)
        ]
        return Block(f"{title} to {ACCURACY:.0e} (darker is better)", costs, texts)

    headings = [_heading(setting) for setting in settings]
    return Board(methods, headings, [block("Rounds", "rounds", 1), block("Kilobytes a node", "bytes", 1e3)])


def _cell(cost: float, variant: pd.DataFrame | None, x: str) -> str:
    if variant is None:
        return "not run"
    return _number(cost) or (f"ends at {_last_error(variant):.0e}" if x == "rounds" else "")


def _heading(setting: pd.DataFrame) -> str:
    first = setting.iloc[0]
    held_out = "" if first["dataset"].startswith(_DEVELOPED_ON) else " (held out)"
    return f"{first['data']}{held_out}\n{first['d']:,} columns\n{first['partition']} split"


def _leaders(setting: pd.DataFrame, x: str, among: pd.DataFrame) -> Panel:
    variants = _variants(setting)
    names = dict.fromkeys(filter(None, [*_ranked(variants)[:_LEADERS], _ours(variants)]))
    also = f"the leaders by rounds, {setting['partition'].iloc[0]} split"
    return _panel(pd.concat(variants[name] for name in names), x, also, among)


def _cost_of_the_bias(table: pd.DataFrame, without: pd.DataFrame) -> str:
    """Without the bias column the problem is another one, so those runs are in no ranking."""
    sentences = []
    for (name,), part in groups(without, ["dataset"]):
        usual = _variants(table[table["dataset"] == name])
        changes = [
            f"{method} goes from {_outcome(usual[method])} to {_outcome(variant)}"
            for method, variant in _variants(part).items()
            if method in usual
        ]
        if changes:
            sentences.append(f"When the bias column is left out of {part['data'].iloc[0]}, {' and '.join(changes)}.")
    return " ".join(sentences)


def _outcome(variant: pd.DataFrame) -> str:
    rounds = _median(variant, "rounds")
    return f"{rounds:g} rounds" if rounds < np.inf else f"a final error of {_last_error(variant):.0e}"


def _ranked(variants: dict[str, pd.DataFrame]) -> list[str]:
    return sorted(variants, key=lambda name: (_median(variants[name], "rounds"), _last_error(variants[name])))


def _cost_table(setting: pd.DataFrame) -> pd.DataFrame:
    variants = _variants(setting)
    ours = _ours(variants)
    return pd.DataFrame(
        {"setting": _title(setting), "method": name}
        | {heading: _number(_median(variants[name], x) / unit) for x, (heading, unit) in _COSTS.items()}
        | {"rounds": _rounds(variants[name]), "tuning": _tuning(variants[name])}
        | {"beats ours in": ", ".join(_wins(variants[name], variants[ours])) if ours else ""}
        for name in _ranked(variants)
    )


def _verdict(setting: pd.DataFrame) -> str:
    variants = _variants(setting)
    if not (ours := _ours(variants)) or len(variants) == 1:
        return ""
    places = []
    for x, words in _IN_WORDS.items():
        own, costs = _median(variants[ours], x), {name: _median(part, x) for name, part in variants.items()}
        best = min(costs.keys() - {ours}, key=lambda name: (costs[name], name))
        if 0 < own < np.inf and 0 < costs[best] < np.inf:
            places.append(f"{own / costs[best]:.2f} in {words} ({best})")
    data = setting["data"].iloc[0]
    return f"On {data}, subspace DANE's cost over its best rival's is {', '.join(places)}." if places else ""


def _wins(rival: pd.DataFrame, ours: pd.DataFrame) -> list[str]:
    return [words for x, words in _IN_WORDS.items() if _median(rival, x) < _median(ours, x)]


def _rounds(variant: pd.DataFrame) -> str:
    each = [cost_to(run, "rounds", ACCURACY) for run in runs(variant)]
    if np.median(each) == np.inf:
        return f"ends at {_last_error(variant):.0e}"
    spread = f" ({min(each):g}–{max(each):g})".replace("inf", "never") if min(each) < max(each) else ""
    return f"{np.median(each):g}{spread}"


def _tuning(variant: pd.DataFrame) -> str:
    trials, rounds = variant[["tuning_trials", "tuning_rounds"]].iloc[0]
    return "unknown" if pd.isna(trials) else f"{trials:.0f} trials, {rounds:,.0f} rounds" if trials else "none"


def _median(variant: pd.DataFrame, x: str) -> float:
    return float(np.median([cost_to(run, x, ACCURACY) for run in runs(variant)]))


def _last_error(variant: pd.DataFrame) -> float:
    return float(np.median([error(run)[-1] for run in runs(variant)]))


def _number(value: float) -> str:
    return "" if value == np.inf else f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def _panel(table: pd.DataFrame, x: str, also: str, among: pd.DataFrame) -> Panel:
    drawn = panel(table, _VARIANT, x, also, among)
    return replace(drawn, lines=[replace(line, label=_plain(line.label)) for line in drawn.lines])


def _variants(setting: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {_plain(label(_VARIANT, values, titles(setting))): part for values, part in groups(setting, _VARIANT)}


def _plain(name: str) -> str:
    return name.replace("variant = ", "")


def _ours(variants: dict[str, pd.DataFrame]) -> str | None:
    return next((name for name, part in variants.items() if part["algorithm"].iloc[0] == OURS), None)


def _title(setting: pd.DataFrame) -> str:
    return describe(setting).replace("\n", "; ") + f", {setting['partition'].iloc[0]} split"


def _with_variants(table: pd.DataFrame) -> pd.DataFrame:
    """Adds the column `variant`, which tells a method's runs apart in words. An exact local solve has no passes."""
    words = {run["key"]: _variant(run) for _, run in table.drop_duplicates("key").iterrows()}
    passes = table["local_passes"].mask((table["local_solver"] == "exact") | (table["algorithm"] == "fedavg"))
    return table.assign(variant=table["key"].map(words), local_passes=passes)


def _variant(run: pd.Series) -> str | None:
    if run["algorithm"] == "fedavg":
        nodes = "all" if run["algorithm.share"] == 1 else f"{run['algorithm.share']:.0%} of"
        return f"{'single rows' if run['algorithm.single_rows'] else 'mini-batches'}, {nodes} nodes"
    return f"memory {run['algorithm.memory']:g}" if run["algorithm"] == "lbfgs" else None

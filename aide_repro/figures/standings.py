"""Methods side by side: what each spends to reach one accuracy, and where subspace DANE wins and loses."""

from dataclasses import replace
from statistics import geometric_mean

import numpy as np
import pandas as pd

from aide_repro.figures.curves import cost_to, describe, error, groups, label, panel, runs
from aide_repro.figures.model import Figure, Panel
from aide_repro.figures.network import NETWORKS

ACCURACY = 1e-6
OURS = "subspace_dane"
_VARIANT = ("algorithm", "local_passes", "algorithm.memory", "algorithm.p")
_FAMILIES = {
    "cheap local steps": ("aide", "inexact_dane", "distributed_svrg", "cocoa_plus", "scaffnew", "fedavg"),
    "accurate local solves": ("dane", "disco", "admm", "one_shot", "giant", "dane_hb", "spag", "acc_s_dane"),
    "no local steps": ("gd", "agd", "lbfgs", "commdir"),
}
_COSTS = {  # the heading, and the unit, of each
    "rounds": ("rounds", 1),
    "bytes_up": ("kB up", 1e3),
    "bytes_down": ("kB down", 1e3),
    "passes": ("passes", 1),
} | {name: (f"{name} (s)", 1) for name in NETWORKS}
_IN_WORDS = {"rounds": "rounds", "bytes": "bytes", "passes": "passes"} | {name: f"{name} time" for name in NETWORKS}


def all_methods(table: pd.DataFrame, x: str) -> Figure:
    table = _with_true_passes(table)
    others = tuple(set(table["algorithm"]).difference([OURS], *_FAMILIES.values()))
    axes = dict.fromkeys(["rounds", "bytes", "cloud" if x in ("iteration", "rounds", "bytes") else x])
    settings = [part for _, part in groups(table, ["dataset", "loss", "reg.c", "nodes", "partition"])]
    families = {name: members for name, members in (_FAMILIES | {"others": others}).items() if _among(table, members)}
    rows = [
        [_logarithmic(_of(part, (OURS, *members)), axis, family, table) for axis in axes]
        for part in settings
        for family, members in (families or {"": ()}).items()
    ]
    costs = pd.concat(map(_cost_table, settings))
    return Figure("Every method", rows, " ".join(filter(None, map(_verdict, settings))), table=costs)


def subspace(table: pd.DataFrame, x: str) -> Figure:
    table, x = _with_true_passes(table), "rounds" if x == "iteration" else x
    rows, cells = [], []
    for (nodes, partition, _), same in groups(table, ["nodes", "partition", "dataset"]):
        split, parts = label(["nodes", "partition"], [nodes, partition]), dict(iter(groups(same, ["loss", "reg.c"])))
        rows.append([panel(part, _keys(part), x, f"{partition} split", table) for part in parts.values()])
        cells += [{"split": split} | _standing(part) for part in parts.values()]
    standings = pd.DataFrame(cells)
    ratios = standings.pop("ratio")
    means = [
        f"{geometric_mean(each):.2f} with {split}, where it loses in {sum(each > 1)} of {len(each)} settings"
        for split, each in ratios.dropna().groupby(standings["split"], sort=False)
    ]
    standings["ours ÷ the best rival"] = ratios.map("{:.2f}".format, na_action="ignore")
    finding = f"Its rounds to {ACCURACY:.0e} over those of each setting's best rival here have a geometric mean of "
    title = "Subspace DANE, which is ours and not the paper's"
    return Figure(title, rows, f"{finding}{'; '.join(means)}." if means else "", table=standings.fillna("not run"))


def _standing(setting: pd.DataFrame) -> dict[str, str | float]:
    """If ours does not get there, it counts with the rounds that it had. With no rival there is no ratio."""
    variants = _variants(setting)
    ours, ratio = _ours(variants), np.nan
    best = min((_median(part, "rounds") for name, part in variants.items() if name != ours), default=np.inf)
    if ours and 0 < best < np.inf:
        ratio = min(_median(variants[ours], "rounds"), variants[ours]["rounds"].max()) / best
    return {"setting": _title(setting), **{name: _rounds(part) for name, part in variants.items()}, "ratio": ratio}


def _cost_table(setting: pd.DataFrame) -> pd.DataFrame:
    variants = _variants(setting)
    ours = _ours(variants)
    ranked = sorted(variants, key=lambda name: (_median(variants[name], "rounds"), _last_error(variants[name])))
    return pd.DataFrame(
        {"setting": _title(setting), "method": name}
        | {heading: _number(_median(variants[name], x) / unit) for x, (heading, unit) in _COSTS.items()}
        | {"rounds": _rounds(variants[name]), "tuning": _tuning(variants[name])}
        | {"beats ours in": ", ".join(_wins(variants[name], variants[ours])) if ours else ""}
        for name in ranked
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


def _logarithmic(table: pd.DataFrame, x: str, family: str, among: pd.DataFrame) -> Panel:
    """Costs differ a hundredfold, so the axis is logarithmic, and starts at the first iterate."""
    drawn = panel(table, _keys(table), x, family, among)
    lines = [line.without_start() for line in drawn.lines if len(line.x) > 1]
    lines = lines if x == "rounds" else [replace(line, rounds=None) for line in lines]  # one table of rounds will do
    return replace(drawn, lines=lines, log_x=True) if lines else drawn


def _variants(setting: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {label(_keys(setting), values): part for values, part in groups(setting, _keys(setting))}


def _ours(variants: dict[str, pd.DataFrame]) -> str | None:
    return next((name for name, part in variants.items() if _among(part, (OURS,))), None)


def _of(table: pd.DataFrame, algorithms: tuple[str, ...]) -> pd.DataFrame:
    """In that order, so that a method's variants stand together."""
    return pd.concat(table[table["algorithm"] == name] for name in algorithms)


def _among(table: pd.DataFrame, algorithms: tuple[str, ...]) -> bool:
    return bool(table["algorithm"].isin(algorithms).any())


def _keys(table: pd.DataFrame) -> list[str]:
    return [key for key in _VARIANT if key in table]


def _title(setting: pd.DataFrame) -> str:
    return describe(setting).replace("\n", "; ")


def _with_true_passes(table: pd.DataFrame) -> pd.DataFrame:
    """An exact local solve has the setting, and ignores it."""
    return table.assign(local_passes=table["local_passes"].mask(table["local_solver"] == "exact"))

"""Figures 1 to 8 of the paper, and the further experiments of the same kind. Their runs are in sweeps/."""

import numpy as np
import pandas as pd

from aide_repro.arrays import Vector
from aide_repro.experiment.naming import fraction
from aide_repro.plot import style
from aide_repro.plot.curves import cost_to, describe, groups, row, runs, titles
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.plot.network import NETWORKS

FIXED_WORK = "N/16 steps (chosen to fit the poster)"


def one_pass(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["local_passes"] == 1].sort_values("nodes", kind="stable")


def fixed_work(table: pd.DataFrame, divisor: int = 16) -> pd.DataFrame:
    """InexactDANE's runs in which each node takes N/`divisor` steps. The paper gives no number; 16 fits the poster."""
    fixed = (table["local_passes"] == table["nodes"] / divisor) & (table["algorithm"] == "inexact_dane")
    return table[fixed].sort_values("nodes", kind="stable")


def subject(table: pd.DataFrame) -> str:
    """Such as "rcv1 subset, 8 nodes"."""
    return f"{' and '.join(table['data'].unique())}, {' and '.join(map(str, table['nodes'].unique()))} nodes"


def overview(table: pd.DataFrame, x: str) -> Figure:
    logistic = table[table["loss"] == "logistic"]
    by_passes = logistic[logistic["nodes"] == 8].drop(fixed_work(logistic).index, errors="ignore")
    rows = [
        row(table[table["loss"] != "logistic"], ["reg.c"], ["algorithm"], x),
        row(by_passes, ["dataset"], ["local_passes"], x, "InexactDANE"),
        row(fixed_work(logistic), ["dataset"], ["nodes"], x, f"InexactDANE\n{FIXED_WORK}"),
    ]
    return Figure("The three methods, local passes, and nodes", rows)


def comparison(table: pd.DataFrame, x: str) -> Figure:
    rows = [row(part, ["reg.c"], ["algorithm"], x) for _, part in groups(table, ["dataset", "loss"])]
    return Figure(f"InexactDANE, AIDE and CoCoA+ on {subject(table)}", rows)


def local_passes(table: pd.DataFrame, x: str) -> Figure:
    rows = [row(part, ["dataset"], ["local_passes"], x) for _, part in groups(table, ["loss"])]
    return Figure("InexactDANE by its local passes in each iteration", rows)


def node_scaling(table: pd.DataFrame, x: str) -> Figure:
    top = row(one_pass(table), ["dataset"], ["nodes"], x, "one pass")
    bottom = row(fixed_work(table), ["dataset"], ["nodes"], x, FIXED_WORK)
    return Figure("InexactDANE by the number of nodes", [top, bottom])


def partitions(table: pd.DataFrame, x: str) -> Figure:
    return Figure("Data split at random, and by label", [row(table, ["dataset"], ["algorithm", "partition"], x)])


def networks(table: pd.DataFrame, x: str) -> Figure:
    rows = [[_race(table, name, accuracy) for name in NETWORKS] for accuracy in (1e-3, 1e-8)]
    return Figure("Modelled time to an accuracy, where it is reached in 200 rounds", rows)


def _race(table: pd.DataFrame, network: str, accuracy: float) -> Panel:
    passes = sorted(table["local_passes"].dropna().unique())
    lines, finishers = [], {}
    names = titles(table)
    for (algorithm, name), look in zip(names.items(), style.of_methods(list(names)), strict=True):
        method = table[table["algorithm"] == algorithm]
        times = {
            p: [cost_to(run, network, accuracy) for run in runs(part)]
            for (p,), part in groups(method, ["local_passes"])
        }
        finishers[name] = np.array(min(times.values(), key=np.median))
        if method["local_passes"].isna().all() and passes:  # a level line
            times, look = dict.fromkeys(passes, *times.values()), look._replace(dashes="--")
        by_seed = np.array(list(times.values()))
        band = (by_seed.min(axis=1), by_seed.max(axis=1)) if by_seed.shape[1] > 1 else None
        lines.append(Line(name, np.array(list(times)), np.median(by_seed, axis=1), look, band))
    title = describe(table, f"{NETWORKS[network].title}\nwinner: {winner(finishers)}")
    ticks = {p: fraction(p) for p in passes}
    return Panel(title, "local passes", f"modelled seconds to {accuracy:.0e}", lines, log_x=True, x_ticks=ticks)


def winner(costs: dict[str, Vector]) -> str:
    """The one whose dearest seed is cheaper than every other's cheapest. One seed has no range, and names none."""
    name = min(costs, key=lambda each: float(costs[each].max()))
    apart = all(costs[name].max() < each.min() for other, each in costs.items() if other != name)
    if len(costs[name]) == 1:
        return "none on one seed"
    return name if apart and np.isfinite(costs[name].max()) else "none"

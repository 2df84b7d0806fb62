"""Convergence curves from the long table: lines and panels grouped by any of its columns."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from aide_repro.arrays import Vector
from aide_repro.experiment.naming import as_asked, fraction, telling, title
from aide_repro.experiment.table import LOGARITHMIC
from aide_repro.plot import style
from aide_repro.plot.model import Line, Panel
from aide_repro.plot.network import NETWORKS
from aide_repro.solver.driver import swings

AXES = {
    "iteration": "iterations",
    "rounds": "communication rounds",
    "bytes": "bytes a node (mean of up and down)",
    "bytes_up": "bytes sent by a node",
    "bytes_down": "bytes received by a node",
    "bits_up": "bits sent by a node",
    "passes": "passes over the data",
    "seconds": "seconds",
} | {name: f"modelled seconds: {name}" for name in NETWORKS}
_SPLITS = {"dirichlet": "Dirichlet split", "clients": "split by client"}


def groups(table: pd.DataFrame, keys: Sequence[str]) -> Iterator[tuple[tuple[Any, ...], pd.DataFrame]]:
    """In the order in which they were run."""
    yield from table.groupby(list(keys), sort=False, dropna=False) if keys else [((), table)]


def runs(table: pd.DataFrame) -> list[pd.DataFrame]:
    """One setting's runs. Where others borrowed its tuning, the run that was tuned on is left out."""
    return [run for _, run in _shown(table).groupby("key", sort=False)]


def seeds_note(table: pd.DataFrame) -> str:
    count = _shown(table)["seed"].nunique()
    return f" (median and range of {count} seeds)" if count > 1 else ""


def _shown(table: pd.DataFrame) -> pd.DataFrame:
    borrowed = table["tuning_seed"].notna() & (table["tuning_seed"] != table["seed"])
    return table[borrowed] if borrowed.any() else table


def cost(run: pd.DataFrame, x: str) -> Vector:
    if x == "bits_up":
        return 8 * cost(run, "bytes_up")
    return (NETWORKS[x].seconds(run) if x in NETWORKS else run[x]).to_numpy(float)


def error(run: pd.DataFrame) -> Vector:
    """The suboptimality, no lower than f* supports; or the gradient norm where there is no f*."""
    if pd.isna(run["f_star"].iloc[0]):
        return run["grad_norm"].to_numpy(float)
    floor = max(10 * run["f_star_error"].iloc[0], 1e-15 * abs(run["objective"].iloc[0]), 1e-300)
    return np.maximum(np.nan_to_num(run["suboptimality"].to_numpy(float), nan=np.inf, posinf=np.inf), floor)


def cost_to(run: pd.DataFrame, x: str, accuracy: float) -> float:
    return float(cost(run, x)[error(run) <= accuracy].min(initial=np.inf))


def smoothed(run: pd.DataFrame) -> Vector:
    """log₁₀ of the error. CoCoA+'s swings by a decade, so it is a running median, a tenth of the run wide."""
    logs = np.log10(np.minimum(error(run), 1e300))
    reach = len(logs) // 20 if run["algorithm"].iloc[0] == "cocoa_plus" else 0
    later = pd.Series(logs).rolling(2 * reach + 1, center=True, min_periods=1).median().to_numpy()[1:]
    return np.append(logs[0], later)


def trouble(run: pd.DataFrame) -> str:
    """What keeps a run from converging, if anything: in the same words in the figures and the verdicts."""
    if run["status"].iloc[0] == "diverged":
        return "diverges"
    errors = error(run)
    high = errors[len(errors) // 2 :].max() > 0.1 * errors[0]
    by_nature = run["algorithm"].iloc[0] == "cocoa_plus"  # its dual objective rises all the while
    return "swings without converging" if high and swings(errors) and not by_nature else ""


def line(table: pd.DataFrame, x: str, label: str, look: style.Style, y: str | None = None) -> Line:
    """The error's or column `y`'s median and range over seeds. A run that stopped early keeps its last value."""
    each = runs(table)
    longest = max(each, key=len)
    values = [run[y].to_numpy(float) if y else error(run) for run in each]
    errors = np.array([np.pad(own, (0, len(longest) - len(own)), mode="edge") for own in values])
    end = int(np.ceil(np.median([len(run) for run in each])))
    shown = np.flatnonzero(~np.isnan(errors[:, :end]).all(axis=0)) if y else np.arange(end)  # a column may have gaps
    least, median, greatest = (
        over(errors[:, shown], axis=0)
        for over in ((np.nanmin, np.nanmedian, np.nanmax) if y else (np.min, np.median, np.max))
    )
    worst = min(filter(None, map(trouble, each)), default="")
    rounds = None if y else _median_cost(each, "rounds")[shown]
    band = (least, greatest) if len(each) > 1 else None
    return Line(label, _median_cost(each, x)[shown], median, look, band, rounds, worst)


def _median_cost(each: list[pd.DataFrame], x: str) -> Vector:
    """At each iteration, over the runs that have come so far."""
    return np.maximum.accumulate(pd.DataFrame([cost(run, x) for run in each]).median().to_numpy())


def panel(
    table: pd.DataFrame,
    by: Sequence[str],
    x: str,
    also: str = "",
    among: pd.DataFrame | None = None,
    y: str | None = None,
) -> Panel:
    """A line for each value of the columns `by`. Panels `among` the same runs give a value the same look."""
    every = (table if among is None else among).drop_duplicates("key")
    looks, names = _looks(every, by), titles(every)
    certified, lines = table["f_star"].notna().any(), []
    for values, part in groups(table, by):
        note = " (shows ‖∇f‖)" if certified and not y and part["f_star"].isna().all() else ""
        lines.append(line(part, x, label(by, values, names) + note, looks[label(by, values, names)], y))
    measure = "f(w) − f*" if certified else "‖∇f(w)‖ (no certified f*)"
    y_label = y.removeprefix("curve.") if y else measure
    return Panel(describe(table, also), AXES[x], y_label, lines, log_y=not y or _spans_decades(y, lines), cost=x)


def _spans_decades(column: str, lines: list[Line]) -> bool:
    """Whether a column wants a logarithmic axis: ours that tend to 0, and a method's own that falls or grows as far."""
    values = np.concatenate([line.y[np.isfinite(line.y)] for line in lines])
    return column in LOGARITHMIC or bool(len(values) and values.min() > 0 and values.max() > 1e3 * values.min())


def row(table: pd.DataFrame, across: Sequence[str], by: Sequence[str], x: str, also: str = "") -> list[Panel]:
    """A panel for each value of the columns `across`."""
    panels = [panel(part, by, x, also, table) for _, part in groups(table, across)]
    return [replace(each, one_for_each_data_set=list(across) == ["dataset"]) for each in panels]


def label(keys: Sequence[str], values: Sequence[Any], names: Mapping[str, str] | None = None) -> str:
    """Such as "AIDE, 6 passes". `names` are the methods' `titles`.

    All of a method's own settings are worded alike, since a user's may have any name and hold any value.
    """

    def one(key: str, value: Any) -> str:
        if key == "algorithm":
            return (names or {}).get(value) or style.title(value)
        if key == "local_passes":
            return f"{fraction(value)} pass{'es' * bool(isinstance(value, str) or value > 1)}"
        if key == "dataset.bias":
            return "with the bias" if value else "without the bias"
        text = _number(value) if isinstance(value, float) else _loss(value) if key == "loss" else str(value)
        short = key.removeprefix("algorithm.")
        usual = f"{key if short in keys else short} = {text}"
        return {"nodes": f"K = {text}", "partition": _SPLITS.get(text, f"{text} split"), "data": text}.get(key, usual)

    return ", ".join(one(key, value) for key, value in zip(keys, values, strict=True) if pd.notna(value))


def titles(table: pd.DataFrame) -> dict[str, str]:
    """What figures call each method. Where two have the same title, their names are added."""
    given = table.reindex(columns=["algorithm", "title"]).dropna().to_numpy()
    found = {name: style.title(name) for name in table["algorithm"].unique()} | dict(map(tuple, given))
    return {name: text if [*found.values()].count(text) == 1 else f"{text} ({name})" for name, text in found.items()}


def run_labels(summaries: Sequence[dict[str, Any]]) -> Callable[[dict[str, Any]], str]:
    """A function that names one of these runs: by its method, and the settings but the seed in which they differ."""
    keys = list(dict.fromkeys(["algorithm", *(key for key in telling(summaries) if key != "seed")]))
    names = titles(pd.DataFrame({"algorithm": each["algorithm"], "title": title(each)} for each in summaries))
    return lambda summary: label(keys, [*map(as_asked(summary).get, keys)], names)


def _number(value: float) -> str:
    """Two values never get the same text, or their lines would be taken for one."""
    if float(f"{value:g}") == value:
        return f"{value:g}"
    return fraction(value) if "/" in fraction(value) else str(value).removesuffix(".0")


def describe(table: pd.DataFrame, also: str = "") -> str:
    """The data, and then the loss, λ and K where all the runs share them."""
    first, facts = table.iloc[0], []
    same = {name: table[name].nunique(dropna=False) == 1 for name in ("loss", "reg.c", "lam", "nodes", "n")}
    if same["loss"]:
        facts.append(_loss(first["loss"]))
    if pd.isna(first["reg.lam"]) and same["reg.c"]:
        facts.append("λ = 1/N" if first["reg.c"] == 1 else f"λ = 1/({first['reg.c']}N)")
    elif same["lam"]:
        facts.append(f"λ = {first['lam']:g}")
    if same["nodes"]:
        facts.append(f"K = {first['nodes']}")
    size = f", N = {first['n']:,}" if same["n"] and first["n"] and first["loss"] != "quadratic" else ""
    return "\n".join(filter(None, [also, ", ".join(table["data"].unique()) + size, ", ".join(facts)]))


def _loss(name: str) -> str:
    return name if name.endswith(".py") else name.replace("_", " ")


def _looks(table: pd.DataFrame, keys: Sequence[str]) -> dict[str, style.Style]:
    """The look of each line, by its label."""
    names = titles(table)
    methods = {label(keys, values, names): part["algorithm"].iloc[0] for values, part in groups(table, keys)}
    if "algorithm" not in keys:
        return {text: style.ordered(position, len(methods)) for position, text in enumerate(methods)}
    return dict(zip(methods, style.of_methods(list(methods.values())), strict=True))

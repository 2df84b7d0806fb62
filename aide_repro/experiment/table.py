"""Results as one long table: a row for each iteration of each run."""

import io
import json
import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from aide_repro.errors import UserError
from aide_repro.experiment.groups import stored_groups
from aide_repro.experiment.naming import FINDINGS, as_asked, flatten, title
from aide_repro.experiment.store import Store

LOGARITHMIC = ("suboptimality", "grad_norm", "duality_gap", "distance")  # the columns that tend to 0
Stored = tuple[dict[str, Any], bytes]  # a run's summary and its curve.csv


def results(
    output_root: str | os.PathLike[str] = "outputs", sweep: str | os.PathLike[str] | None = None
) -> pd.DataFrame:
    """Every stored run's curve, beside its settings under their config keys. `key` tells the runs apart.

    `sweep` picks out the runs of one sweep, by its folder or by the name of its file in sweeps/. Runs that only served
    to tune the others are then left out.
    """
    root = Path(output_root).expanduser()
    if sweep is not None:
        return as_table(_without_tuning_runs(sweep_runs(root, sweep)))
    if not (runs := _from_store(root, Store(root, "results").keys())):
        raise UserError(f"No results are stored in {output_root}. Name the output_root of your runs.")
    return as_table(runs)


def sweep_runs(root: Path, sweep: str | os.PathLike[str]) -> list[Stored]:
    """The runs in a sweep's folder, or those of the latest sweep of that name."""
    for group in stored_groups(root) if isinstance(sweep, str) and root.is_dir() else ():
        if group.is_called(str(sweep)) and (runs := _from_store(root, group.results)):
            return runs
    for folder in (Path(sweep).expanduser(), root / "sweeps" / sweep):
        if folder.is_dir():
            return runs_in(folder)
    raise UserError(f"{root} has no sweep '{sweep}'. Give its folder, or the name of a file in sweeps/ that was run.")


def runs_in(folder: Path) -> list[Stored]:
    """The finished runs in and below a run's or a sweep's folder."""
    paths = sorted(folder.rglob("summary.json"), key=lambda path: (len(str(path)), path))  # job 2 before job 10
    if not paths:
        raise UserError(f"There are no finished runs in {folder}. Name a directory that `run` printed.")
    try:
        runs = [(json.loads(path.read_bytes()), path.with_name("curve.csv").read_bytes()) for path in paths]
        distinct = list({summary["key"]: (summary, curve) for summary, curve in runs}.values())
        as_table(distinct)
    except (ValueError, LookupError, TypeError) as error:
        raise UserError(f"A run in {folder} is damaged ({error!r}). Run the sweep again.") from error
    return distinct


def as_table(runs: Iterable[Stored], describe: Callable[[dict[str, Any]], dict[str, Any]] = flatten) -> pd.DataFrame:
    """The columns before `iteration` describe a run, and the others are its curve."""
    summaries, texts = zip(*runs, strict=True)
    curves = [_with_both_ways(pd.read_csv(io.BytesIO(text))) for text in texts]
    settings = pd.DataFrame(describe(each) | _tuning_cost(each) | {"title": title(each)} for each in summaries)
    repeated = settings.loc[settings.index.repeat([len(curve) for curve in curves])]
    rows = pd.concat(curves, ignore_index=True)
    rows = rows.rename(columns={name: f"curve.{name}" for name in settings})  # a method's own may have any name
    return pd.concat([repeated.reset_index(drop=True), rows], axis=1)


def asked_table(runs: Iterable[Stored]) -> pd.DataFrame:
    """The table with each setting as it was asked for, in place of its tuned value."""
    return as_table(
        runs, lambda summary: {k: v for k, v in flatten(summary).items() if k in FINDINGS} | as_asked(summary)
    )


def _from_store(root: Path, keys: Iterable[str]) -> list[Stored]:
    entries = filter(None, map(Store(root, "results").read, keys))
    return [(json.loads(files["summary.json"]), files["curve.csv"]) for files in entries]


def _without_tuning_runs(runs: list[Stored]) -> list[Stored]:
    """Without the runs on a seed from which other runs of the same settings took their tuning."""
    asked = [as_asked(summary) for summary, _ in runs]
    lenders = [
        each | {"seed": each["tuning_seed"]} for each in asked if each["tuning_seed"] not in (None, each["seed"])
    ]
    return [run for run, each in zip(runs, asked, strict=True) if each | {"tuning_seed": each["seed"]} not in lenders]


def _tuning_cost(summary: dict[str, Any]) -> dict[str, int | None]:
    cost = summary["tuning"].get("cost") or {}  # older results, and older records, have none
    return {f"tuning_{name}": cost.get(name) for name in ("trials", "rounds")}


def _with_both_ways(curve: pd.DataFrame) -> pd.DataFrame:
    """Results from before these columns were charged alike in both directions."""
    return curve if "bytes_up" in curve else curve.assign(bytes_up=curve["bytes"], bytes_down=curve["bytes"])

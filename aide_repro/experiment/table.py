"""Results as one long table: a row for each iteration of each run."""

import io
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from aide_repro.errors import UserError
from aide_repro.experiment.naming import flatten
from aide_repro.experiment.store import Shelf

LOGARITHMIC = ("suboptimality", "grad_norm", "duality_gap", "distance")  # the columns that tend to 0


def results(output_root: str | os.PathLike[str] = "outputs") -> pd.DataFrame:
    """Every stored run's curve, beside its settings under their config keys. `key` tells the runs apart."""
    shelf = Shelf(Path(output_root).expanduser(), "results")
    entries = [files for key in shelf.keys() if (files := shelf.read(key))]  # noqa: SIM118
    if not entries:
        raise UserError(f"No results are stored in {output_root}. Name the output_root of your runs.")
    return as_table((json.loads(files["summary.json"]), files["curve.csv"]) for files in entries)


def sweep_table(folder: Path) -> pd.DataFrame:
    """The finished runs in and below a Hydra run or sweep directory."""
    paths = sorted(folder.rglob("summary.json"), key=lambda path: (len(str(path)), path))  # job 2 before job 10
    if not paths:
        raise UserError(f"There are no finished runs in {folder}. Name a directory that `run` printed.")
    try:
        runs = [(json.loads(path.read_bytes()), path.with_name("curve.csv").read_bytes()) for path in paths]
        return as_table({summary["key"]: (summary, curve) for summary, curve in runs}.values())
    except (ValueError, LookupError, TypeError) as error:
        raise UserError(f"A run in {folder} is damaged ({error!r}). Run the sweep again.") from error


def _tuning_cost(summary: dict[str, Any]) -> dict[str, int | None]:
    cost = summary["tuning"].get("cost") or {}  # older results, and older records, have none
    return {f"tuning_{name}": cost.get(name) for name in ("trials", "rounds")}


def _with_both_ways(curve: pd.DataFrame) -> pd.DataFrame:
    """Results from before these columns were charged alike in both directions."""
    return curve if "bytes_up" in curve else curve.assign(bytes_up=curve["bytes"], bytes_down=curve["bytes"])


def as_table(runs: Iterable[tuple[dict[str, Any], bytes]]) -> pd.DataFrame:
    summaries, texts = zip(*runs, strict=True)
    curves = [_with_both_ways(pd.read_csv(io.BytesIO(text))) for text in texts]
    settings = pd.DataFrame(flatten(summary) | _tuning_cost(summary) for summary in summaries)
    repeated = settings.loc[settings.index.repeat([len(curve) for curve in curves])]
    return pd.concat([repeated.reset_index(drop=True), pd.concat(curves, ignore_index=True)], axis=1)

"""Recorded settings: what the tuner chose for the suites, as one table for each data set.

Only `retune=true` writes them. A row is found by its key, a digest of all that decides the search. The columns
before `tuned` are for readers, and tell which row a new search replaces.

That key covers the data, the problem, the split, the budgets, `tol`, the seed, the method's settings and revision,
and the tuner's version. A search is recorded only in a checkout of the project, for our methods and losses on named
data. The run must tune on its own seed, solve for f*, start from 0, and have no list among its settings.

    tuned, notes                            the choice, and the notes on it
    reached, at                             the final run's error, and its last iteration
    trials, trial_iterations, trial_rounds  the cost of the search
    search                                  each trial's values, seed, status and speed
"""

import csv
import json
import logging
from dataclasses import fields
from operator import itemgetter
from pathlib import Path
from typing import Any

from filelock import FileLock

from aide_repro.algorithms.method import Method
from aide_repro.data import named_settings
from aide_repro.errors import UserError, one_line
from aide_repro.experiment.result import Result, Tuning
from aide_repro.files import atomic_write
from aide_repro.paths import PACKAGE
from aide_repro.solver.driver import BUDGETS
from aide_repro.solver.option_fields import Decides
from aide_repro.solver.options import ADDED_OPTIONS, OPTIONS

log = logging.getLogger(__name__)

FOLDER = PACKAGE / "recorded"
_SETTING = ("algorithm", "loss", "c", "nodes", "partition", "iterations", "tol", "seed", "also")
_COLUMNS = (*_SETTING, "tuned", "reached", "at", "trials", "trial_iterations", "trial_rounds", "notes", "key", "search")
_ADDED_TO_SEARCH = [each.key for each in OPTIONS if each.key in ADDED_OPTIONS and each.decides is not Decides.RESULT]
SEEN = ("params", "seed", "status", "speed")  # what a record keeps of each trial


def find(table: str, key: str) -> Tuning | None:
    """The search that is recorded under this key, in the table of one data set."""
    row = next((row for row in rows(table) if row["key"] == key), None)
    if row is None:
        return None
    try:
        params = {name: json.loads(value) for name, value in (pair.split("=") for pair in row["tuned"].split())}
        cost = {"trials": int(row["trials"]), "rounds": int(row["trial_rounds"])}
        search = [_trial(list(params), *text.split()) for text in row["search"].split("; ")]
    except (ValueError, IndexError):
        raise _damaged(table) from None
    return Tuning(params, row["notes"].split(" | ") if row["notes"] else [], cost, search)


def _trial(names: list[str], *words: str) -> dict[str, Any]:
    """From the words of the column `search`: each setting's value, the seed, the status and the speed."""
    params = dict(zip(names, map(json.loads, words[:-3]), strict=True))
    return {"params": params, "seed": int(words[-3]), "status": words[-2], "speed": float(words[-1])}


def rows(table: str) -> list[dict[str, str]]:
    """All of a data set's table, which may not exist."""
    try:
        with _path(table).open(newline="", encoding="utf-8") as file:
            found = list(csv.DictReader(file))
    except FileNotFoundError:
        return []
    if any(tuple(row) != _COLUMNS or None in row.values() for row in found):
        raise _damaged(table)
    return found


def write(table: str, key: str, method: Method, result: Result) -> None:
    """Record a finished search, in place of any earlier one for the same setting."""
    if not result.summary["tuning"]["tuned"]:
        return
    new, path = _row(key, method, result), _path(table)
    try:
        FOLDER.mkdir(exist_ok=True)
        with FileLock(FOLDER / ".lock"), atomic_write(path, locked=True) as draft:
            kept = [row for row in rows(table) if row["key"] != key and _order(row) != _order(new)]
            with draft.open("w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, _COLUMNS, lineterminator="\n")
                writer.writeheader()
                writer.writerows(sorted([*kept, new], key=_order))
    except OSError as error:
        log.warning("The settings were not recorded. %s", one_line(error))
    else:
        log.info("Recorded %s in %s.", new["tuned"], path)


def spelled(params: dict[str, Any]) -> str:
    """Such as "step=2 tau=0.005", to six digits."""
    return " ".join(
        f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}" for name, value in params.items()
    )


def _row(key: str, method: Method, result: Result) -> dict[str, str]:
    config, tuning, final = result.config, result.summary["tuning"], result.final
    also = {
        each.name: getattr(method, each.name) for each in fields(method) if getattr(method, each.name) != each.default
    }
    also |= {name: config[name] for name in (*BUDGETS, "partition_seed") if config.get(name) is not None}
    also |= {"lam": config["reg"]["lam"]} if config["reg"]["lam"] is not None else {}
    also |= {"dirichlet_alpha": config["dirichlet_alpha"]} if config["partition"] == "dirichlet" else {}
    # Runs that differ in an option without a column of its own must not replace each other's rows.
    also |= {key: result.asked[key] for key in _ADDED_TO_SEARCH if key in result.asked}
    usual = named_settings(config["dataset"]["name"])
    also |= {f"dataset.{name}": value for name, value in config["dataset"].items() if value != usual.get(name)}
    row = {name: config[name] for name in ("nodes", "partition", "iterations", "tol", "seed")} | {
        "algorithm": result.summary["algorithm"],
        "loss": result.summary["loss"],
        "c": config["reg"]["c"],
        "also": spelled(also),
        "tuned": spelled(result.tuning.params),
        "reached": "" if result.error is None else f"{result.error:.1e}",
        "at": final["iteration"],
        "trials": len(tuning["trials"]),
        "trial_iterations": tuning["iterations"],
        "trial_rounds": sum(trial["rounds"] for trial in tuning["trials"]),
        "notes": " | ".join(tuning["notes"]),
        "key": key,
        "search": "; ".join(
            " ".join([*map("{:g}".format, params.values()), str(seed), status, f"{speed:.3g}"])
            for params, seed, status, speed in map(itemgetter(*SEEN), tuning["search"])
        ),
    }
    return {name: "" if value is None else str(value) for name, value in row.items()}


def _order(row: dict[str, str]) -> list[tuple[int, str]]:
    """By setting, with numbers in the order of their size."""
    return [(len(row[name]) if row[name].isdigit() else 0, row[name]) for name in _SETTING]


def _path(table: str) -> Path:
    return FOLDER / f"{table}.csv"


def _damaged(table: str) -> UserError:
    return UserError(f"{_path(table)} is not as the tuner wrote it. Restore it, or delete it to search again.")

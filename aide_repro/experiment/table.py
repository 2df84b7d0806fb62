"""Results as one long table, with a row for each iteration of each run, and finding the results of a sweep."""

import json
import os
from collections.abc import Iterable, Sequence
from itertools import product, takewhile
from pathlib import Path
from typing import Any

import pandas as pd

from aide_repro.errors import UserError
from aide_repro.experiment.accuracy import convexity_of
from aide_repro.experiment.groups import stored_groups
from aide_repro.experiment.result import FINDINGS, Result, without_tuning_runs
from aide_repro.experiment.store import Store, to_json
from aide_repro.files import digest, summaries_in
from aide_repro.solver.options import ADDED_OPTIONS

LOGARITHMIC = ("suboptimality", "grad_norm", "duality_gap", "distance")  # the columns that tend to 0
# These columns tell runs of the same settings apart, once a file has changed between them. They are empty otherwise.
VERSIONS = {"dataset": "dataset.file version", "loss": "loss version", "algorithm": "algorithm.code version"}
CONVEXITY = "tol_convexity"  # λ where tol applied to ‖∇f‖²/2λ, else 0. Only a table with such a run has this column
MEASURE = "measure"  # the column by which a run is compared. Only a table in which that is "objective" for some has it
_EARLIER_JOBS = "earlier_jobs.json"  # in a sweep's folder: the jobs that another sweep had left there
_NO_SETTINGS = (*FINDINGS, "title", "tuning_trials", "tuning_rounds", CONVEXITY, MEASURE)


def results(
    output_root: str | os.PathLike[str] = "outputs", sweep: str | os.PathLike[str] | None = None
) -> pd.DataFrame:
    """Every stored run's curve, beside its settings under their config keys. `key` tells the runs apart.

    `sweep` picks out the runs of one sweep, by its folder or by the name of its file in sweeps/. Runs that only served
    to tune the others are then left out.

    There is a row for each iteration of each run, and the settings have their tuned values. The settings `passes`,
    `rounds`, `bytes` and `bytes_up` are `local_passes`, `max_rounds`, `max_bytes` and `max_bytes_up` here, since the
    curve has those names. The search's cost is `tuning_trials` and `tuning_rounds`. A stored curve that lacks
    `bytes_up` and `bytes_down` gets its `bytes` in both. A method's own column that shares its name with a setting
    gets a prefix, as in `curve.L`.
    """
    root = Path(output_root).expanduser()
    found = _stored(root, Store(root, "results").keys()) if sweep is None else without_tuning_runs(_of(sweep, root))
    if not found:
        raise UserError(f"No results are stored in {output_root}. Name the output_root of your runs.")
    return _long_table(found, [result.columns for result in found])


def asked_table(found: Sequence[Result]) -> pd.DataFrame:
    """The table from which figures are made and claims are judged.

    Its settings are as they were asked for, since a tuned value varies from seed to seed and tells no runs apart.
    Those values are in columns such as "tuned step". Runs that only served to tune the others are left out, and so
    are the rows that score_every passed over.
    """
    shown = without_tuning_runs(list({result.key: result for result in found}.values()))
    described = [
        {name: result.summary[name] for name in FINDINGS}
        | result.asked
        | versions
        | {f"tuned {name}": value for name, value in result.tuning.params.items()}
        for result, versions in zip(shown, _versions(shown), strict=True)
    ]
    table = _long_table(shown, described)
    if "score_every" in table:  # a run's last row was scored, even if it overflowed
        table = table[table["objective"].notna() | ~table["key"].duplicated(keep="last")].reset_index(drop=True)
    return table.astype(dict.fromkeys(table.select_dtypes("string"), object)).copy()  # rows are then quick to select


def setting_columns(table: pd.DataFrame) -> list[str]:
    """The columns of such a table that hold settings."""
    return [name for name in run_columns(table) if name not in _NO_SETTINGS and not name.startswith("measured ")]


def run_columns(table: pd.DataFrame) -> list[str]:
    """The columns that describe a run, by its settings and findings. The others hold its curve or its tuned values."""
    return [
        name for name in takewhile(lambda name: name != "iteration", table.columns) if not name.startswith("tuned ")
    ]


def results_in(folder: Path) -> list[Result]:
    """The distinct finished runs in and below a run's or a sweep's folder."""
    paths = summaries_in(folder)
    try:
        lists = {path.parent: json.loads(path.read_bytes()) for path in folder.rglob(_EARLIER_JOBS)}
        earlier = {(sweep / job, stamp) for sweep, jobs in lists.items() for job, stamp in jobs.items()}
        found = [Result.from_folder(path.parent) for path in paths if (path.parent, digest(path)) not in earlier]
        for result in found:
            result.asked, result.curve.iloc[0]  # so that damage shows here
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise UserError(f"A run in {folder} is damaged ({error!r}). Run the sweep again.") from error
    if not found:
        raise UserError(f"There are no finished runs in {folder}. Name a directory that `run` printed.")
    return list({result.key: result for result in found}.values())


def set_apart(folder: Path, earlier: Iterable[Path]) -> None:
    """Note the jobs that another sweep left in this one's folder, so that `results_in` passes over them."""
    jobs = {str(job.relative_to(folder)): digest(job / "summary.json") for job in earlier}
    (folder / _EARLIER_JOBS).unlink(missing_ok=True)
    if jobs:
        (folder / _EARLIER_JOBS).write_bytes(to_json(jobs))


def _versions(found: Sequence[Result]) -> list[dict[str, str | None]]:
    """Each result's `VERSIONS`, where another result has the same data settings, loss or method in another version."""

    def subject(result: Result, name: str) -> str:
        keys = [key for key in sorted(result.asked) if key == name or (key.startswith(name) and name == "dataset")]
        if name == "loss":  # its version covers the penalty's file too
            keys.append("reg.penalty")
        return repr([name, *map(result.asked.get, keys)])

    seen: dict[str, set[str]] = {}
    for result, name in product(found, VERSIONS):
        seen.setdefault(subject(result, name), set()).add(result.versions[name])
    return [
        {
            column: each.versions[name] if len(seen[subject(each, name)]) > 1 else None
            for name, column in VERSIONS.items()
        }
        for each in found
    ]


def _of(sweep: str | os.PathLike[str], root: Path) -> list[Result]:
    """The runs in a sweep's folder, or those of the latest sweep of that name."""
    for group in stored_groups(root) if isinstance(sweep, str) and root.is_dir() else ():
        if group.is_called(str(sweep)) and (found := _stored(root, group.results)):
            return found
    for folder in (Path(sweep).expanduser(), root / "sweeps" / sweep):
        if folder.is_dir():
            return results_in(folder)
    raise UserError(f"{root} has no sweep '{sweep}'. Give its folder, or the name of a file in sweeps/ that was run.")


def _stored(root: Path, keys: Iterable[str]) -> list[Result]:
    return [Result.from_files(files) for files in map(Store(root, "results").read, keys) if files]


def _long_table(found: Sequence[Result], described: list[dict[str, Any]]) -> pd.DataFrame:
    """The columns before `iteration` describe a run, and the others are its curve."""
    usual = {name: value for name, value in ADDED_OPTIONS.items() if any(name in each for each in described)}
    settings = pd.DataFrame(
        each
        | {name: value for name, value in usual.items() if name not in each}
        | {f"tuning_{name}": result.tuning.cost.get(name) for name in ("trials", "rounds")}
        | {f"measured {name}": value for name, value in result.summary.get("constants", {}).items()}
        | {"title": result.title}
        for each, result in zip(described, found, strict=True)
    )
    convexities = [convexity_of(result) for result in found]
    if any(convexities):
        settings[CONVEXITY] = convexities
    if any(result.optimum.by_objective for result in found):
        settings[MEASURE] = [result.optimum.measure for result in found]
    repeated = settings.loc[settings.index.repeat([len(result.curve) for result in found])]
    rows = pd.concat([result.curve for result in found], ignore_index=True)
    rows = rows.rename(columns={name: f"curve.{name}" for name in settings})  # a method's own may have any name
    return pd.concat([repeated.reset_index(drop=True), rows], axis=1)

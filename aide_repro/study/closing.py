"""The table of jobs with which a sweep ends. It fits a screen, and jobs.csv has the rest."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from aide_repro.experiment.accuracy import USUAL_ACCURACY, convexity_of, errors_of, spent_until
from aide_repro.experiment.naming import notes, varying_keys
from aide_repro.experiment.result import Result
from aide_repro.plot.tables import aligned, as_csv
from aide_repro.solver.options import ADDED_OPTIONS
from aide_repro.solver.scores import SCORES

_MOST_JOBS = 18  # lines on the screen
_MOST_NOTES = 4
_RANKING = f"rounds_to_{USUAL_ACCURACY:.0e}"  # as MLflow calls it


def jobs(results: Mapping[Path, Result], folder: Path) -> str:
    """A row for each job, by its directory, or for many jobs a tally. jobs.csv in `folder` has them all."""
    table = _table(results)
    file = folder / "jobs.csv"
    file.write_text(as_csv(table), encoding="utf-8")
    if len(table) <= _MOST_JOBS:
        lines = [aligned(table.iloc[:, :-1])]  # without the notes
        if any(map(convexity_of, results.values())):
            lines.append(f"With optimum=skip, {_RANKING} goes by the bound ‖∇f‖²/2λ, as tol does.")
    else:
        statuses = Counter(result.status for result in results.values())
        tally = ", ".join(f"{count} {status}" for status, count in statuses.items())
        lines = [f"Outcomes: {tally}. Each job is in {file}"]

    noted: dict[str, list[str]] = {}
    for job, result in results.items():
        for note in notes(result):
            noted.setdefault(note, []).append(job.name)
    for note, own in list(noted.items())[:_MOST_NOTES]:
        lines.append(f"{'Jobs' if len(own) > 1 else 'Job'} {_some(own)}: {note}")
    if len(noted) > _MOST_NOTES:
        lines.append(f"More notes are in {file}")
    return "\n".join(lines)


def first_difference(results: Sequence[Result]) -> list[str] | None:
    """The key for the lines of a sweep's own plot, if the runs differ in more than their seed."""
    return [name for name in varying_keys(results) if name != "seed"][:1] or None


def _table(results: Mapping[Path, Result]) -> pd.DataFrame:
    every = list(results.values())
    names = varying_keys(every) or ["algorithm"]
    if "w0" not in names and any(result.asked.get("w0") for result in every):
        names.append("w0")
    scores = [name for name in SCORES if any(name in result.final for result in every)]
    rows = [[job.name, *_row(result, names, scores)] for job, result in results.items()]

    settings = ["max_iterations" if name == "iterations" else name for name in names]
    measures = "/".join(dict.fromkeys(result.optimum.measure for result in every))
    outcome = ["status", "iterations", "rounds", measures, _RANKING, *scores, "seconds"]
    table = pd.DataFrame(rows, columns=["job", *settings, *outcome, "tuned", "notes"], dtype=object)
    return table.drop(columns=_RANKING) if measures == "objective" else table


def _row(result: Result, names: list[str], scores: list[str]) -> list[Any]:
    final = result.final
    settings = ADDED_OPTIONS | result.asked
    return [
        *map(settings.get, names),
        result.status,
        final["iteration"],
        final["rounds"],
        result.error_in_digits,
        _rounds_to_usual_accuracy(result),
        *(None if final.get(name) is None else f"{final[name]:.3f}" for name in scores),
        f"{final['seconds']:.2f}",
        str(result.tuning),
        " ".join(notes(result)),
    ]


def _rounds_to_usual_accuracy(result: Result) -> int | None:
    if result.optimum.by_objective:  # f does not tend to 0
        return None
    errors = errors_of(result.curve, result.optimum, convexity_of(result))
    (rounds,) = spent_until(result.curve["rounds"].to_numpy(float), errors, [USUAL_ACCURACY])
    return int(rounds) if rounds < float("inf") else None


def _some(names: list[str]) -> str:
    listed = ", ".join(names[:5])
    return f"{listed} and {len(names) - 5} more" if len(names) > 5 else listed

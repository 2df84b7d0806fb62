"""What a sweep says when it ends: how each job did, and which method won. It fits a screen, and files have the rest."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aide_repro.experiment.naming import notes, varying_keys
from aide_repro.experiment.result import RENAMED, Result
from aide_repro.plot.curves import curve_panels
from aide_repro.plot.grouping import Comparison, split
from aide_repro.plot.measures import final_error
from aide_repro.plot.model import Panel
from aide_repro.plot.tables import aligned, as_csv
from aide_repro.plot.wording import AXES, label, rounded, titles
from aide_repro.solver.driver import BUDGETS
from aide_repro.solver.options import ADDED_OPTIONS
from aide_repro.solver.scores import SCORES

_MOST_JOBS, _MOST_NOTES, _MOST_SETTINGS = 18, 4, 16  # lines on the screen
_TIE = 1.1  # times the winner's cost


def jobs(results: Mapping[Path, Result], folder: Path) -> str:
    """A row for each job, by its directory, or for many jobs a tally. jobs.csv in `folder` has them all."""
    names = varying_keys(list(results.values())) or ["algorithm"]
    measures = "/".join(dict.fromkeys(result.optimum.measure for result in results.values()))
    scores = [name for name in SCORES if any(name in result.final for result in results.values())]
    rows, noted = [], dict[str, list[str]]()
    for job, result in results.items():
        final, error = result.final, None if result.error is None else f"{result.error:.2e}"
        learnt = [None if final.get(name) is None else f"{final[name]:.3f}" for name in scores]
        outcome = result.status, final["iteration"], final["rounds"], error, *learnt, f"{final['seconds']:.2f}"
        own_settings = map((ADDED_OPTIONS | result.asked).get, names)
        rows.append([job.name, *own_settings, *outcome, str(result.tuning), " ".join(notes(result))])
        for note in notes(result):
            noted.setdefault(note, []).append(job.name)
    settings = ["max_iterations" if name == "iterations" else name for name in names]
    heads = ["job", *settings, "status", "iterations", "rounds", measures, *scores, "seconds", "tuned", "notes"]
    table, file = pd.DataFrame(rows, columns=heads, dtype=object), folder / "jobs.csv"
    file.write_text(as_csv(table), encoding="utf-8")
    tally = ", ".join(f"{count} {status}" for status, count in Counter(r.status for r in results.values()).items())
    lines = [aligned(table.iloc[:, :-1]) if len(table) <= _MOST_JOBS else f"Outcomes: {tally}. Each job is in {file}"]
    lines += [f"Job{'s' * (len(own) > 1)} {_some(own)}: {note}" for note, own in noted.items()][:_MOST_NOTES]
    return "\n".join(lines + [f"More notes are in {file}"] * (len(noted) > _MOST_NOTES))


def first_difference(results: Sequence[Result]) -> list[str] | None:
    """The key for the lines of a sweep's own plot, if the runs differ in more than their seed."""
    return [name for name in varying_keys(results) if name != "seed"][:1] or None


def winners(table: pd.DataFrame, folder: Path) -> str:
    """The `contests` in words, which are none if there is one method. winners.csv in `folder` has them all."""
    found, file = contests(table), folder / "winners.csv"
    if found.empty:
        file.unlink(missing_ok=True)  # an earlier sweep's
        return ""
    file.write_text(as_csv(found), encoding="utf-8")
    wins = found["winner"].str.replace("^tie: .*", "ties", regex=True).value_counts()
    tally = ", ".join(f"{name} {count}" for name, count in wins.items())
    lines = [f"The winner in each setting, by {AXES[budget_units(table)[0]]} to the best accuracy reached:"]
    lines.append(aligned(found.head(_MOST_SETTINGS)))
    lines += [f"In all {len(found)} settings: {tally}. They are in {file}"] * (len(found) > 2)
    return "\n".join(lines + [f"Note: {caution}" for caution in cautions(table)])


def contests(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each setting with several methods: the winner, its cost, and how far behind the next method is."""
    comparisons = [each for each in split(table, ["algorithm"]) if each.table["algorithm"].nunique() > 1]
    unit, names = budget_units(table)[0], titles(table)
    places = pd.DataFrame([each.place for each in comparisons])
    differing = [key for key in places if places[key].nunique(dropna=False) > 1]
    return pd.DataFrame(
        {"setting": label({key: each.place[key] for key in differing}, names) or each.name}
        | _contest(each, panel, unit)
        for each, panel in zip(comparisons, curve_panels(comparisons, unit), strict=True)
    )


def budget_units(table: pd.DataFrame) -> list[str]:
    """The costs that the tuner counted: each run's first budget, or else its rounds."""
    limits = table.drop_duplicates("key").reindex(columns=[RENAMED[name] for name in BUDGETS]).notna().to_numpy()
    return list(dict.fromkeys(BUDGETS[row.argmax()] if row.any() else "rounds" for row in limits))


def cautions(table: pd.DataFrame) -> list[str]:
    """What makes the comparison less than fair."""
    budgets = table.reindex(columns=[RENAMED[name] for name in BUDGETS])
    if table["algorithm"].nunique() > 1 and budgets.isna().all(axis=1).any():
        return [
            "The methods were run and tuned for a number of iterations, which cost some of them more than others. "
            "Set rounds or bytes_up to give all the same budget."
        ]
    return []


def _contest(comparison: Comparison, panel: Panel, unit: str) -> dict[str, Any]:
    """Each method enters with its best line. Where none reaches even the first accuracy, the final errors decide."""
    reached = [level for line in panel.lines for level, cost in line.costs[unit].items() if cost < np.inf]
    level = min(reached, default=0)
    entries = sorted(
        (line.costs[unit].get(level, np.inf), final_error(runs.table), position)
        for position, (line, runs) in enumerate(zip(panel.lines, comparison.lines, strict=True))
    )
    best_lines = {comparison.lines[entry[2]].values["algorithm"]: entry for entry in reversed(entries)}
    (cost, error, first), (rival_cost, rival_error, second) = sorted(best_lines.values())[:2]
    winner, rival = panel.lines[first], panel.lines[second]
    if rival_cost < np.inf:
        ratio = rival_cost / cost if cost else 1.0 if not rival_cost else np.inf
        behind, is_tie = f"{rival.label} needs {ratio:.2f} times that", ratio < _TIE
    else:
        behind, is_tie = f"{rival.label} ends at {rival_error:.0e}", not level and rival_error <= _TIE * error
    return {
        "winner": f"tie: {' and '.join(sorted([winner.label, rival.label]))}" if is_tie else winner.label,
        "to": f"{level:.3g}" if level else f"ends at {error:.0e}",
        unit: rounded(cost),
        "next": behind,
        "their searches' rounds": " and ".join(rounded(line.search_rounds) or "unknown" for line in (winner, rival)),
    }


def _some(names: list[str]) -> str:
    return ", ".join(names[:5]) + f" and {len(names) - 5} more" * (len(names) > 5)

"""What our report and a study's have in common."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from aide_repro.experiment.naming import as_asked, tuned_values

Summary = dict[str, Any]


def render(template: str, **values: Any) -> str:
    templates = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True)
    return templates.get_template(template).render(**values)


def settings_table(summaries: list[Summary], name: Callable[[Summary], str]) -> pd.DataFrame:
    """A row for each run's settings, with the notes of all its seeds. Seeds that were tuned apart get a row each."""
    choices: dict[str, dict[str, list[Summary]]] = {}
    for each in summaries:
        choices.setdefault(repr(as_asked(each) | {"seed": 0}), {}).setdefault(tuned_values(each), []).append(each)
    rows = [
        (name(_on_seed_0(runs[0])) + (f" (seed {_seeds(runs)})" if len(same) > 1 else ""), tuned, *_details(runs))
        for same in choices.values()
        for tuned, runs in same.items()
    ]
    return pd.DataFrame(rows, columns=["run", "tuned", "fixed", "search", "notes"])


def _details(runs: list[Summary]) -> tuple[str, str, str]:
    tuning, params = runs[0]["tuning"], runs[0]["params"]
    fixed = {name: value for name, value in params.items() if name not in tuning.get("tuned", ()) and value is not None}
    cost = tuning.get("cost") or {}
    notes = [note for each in runs for note in each["tuning"].get("notes", [])]
    if diverged := [each for each in runs if each["status"] == "diverged" and not tuned_values(each)]:
        notes.append(f"It diverges on seed {_seeds(diverged)}.")  # of a tuned run, the tuner has said so
    return (
        " ".join(f"{name}={value:{'g' if isinstance(value, float) else ''}}" for name, value in fixed.items()),
        f"{cost['trials']} trials, {cost['rounds']:,} rounds" if cost.get("trials") else "",
        " ".join(dict.fromkeys(notes)),
    )


def _on_seed_0(summary: Summary) -> Summary:
    """A name leaves the usual seed out."""
    return summary | {"provenance": {"config": summary["provenance"]["config"] | {"seed": 0}}}


def _seeds(runs: list[Summary]) -> str:
    return ", ".join(str(each["provenance"]["config"]["seed"]) for each in runs)

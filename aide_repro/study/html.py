"""What our report and a study's have in common."""

from collections.abc import Callable
from typing import Any

import jinja2
import pandas as pd

from aide_repro.experiment.naming import as_asked, tuned_values

Summary = dict[str, Any]


def render(template: str, **values: Any) -> str:
    templates = jinja2.Environment(loader=jinja2.PackageLoader("aide_repro"), autoescape=True)
    return templates.get_template(template).render(**values)


def choices(summaries: list[Summary], name: Callable[[Summary], str]) -> list[tuple[str, list[Summary]]]:
    """Each run's name, with the summaries of all its seeds. Seeds that were tuned to other values are listed apart."""
    found: dict[str, dict[str, list[Summary]]] = {}
    for each in summaries:
        found.setdefault(repr(as_asked(each) | {"seed": 0}), {}).setdefault(tuned_values(each), []).append(each)
    return [
        (name(_on_seed_0(runs[0])) + (f" (seed {_seeds(runs)})" if len(same) > 1 else ""), runs)
        for same in found.values()
        for runs in same.values()
    ]


def settings_table(summaries: list[Summary], name: Callable[[Summary], str]) -> pd.DataFrame:
    rows = [(text, tuned_values(runs[0]), *_details(runs)) for text, runs in choices(summaries, name)]
    return pd.DataFrame(rows, columns=["run", "tuned", "fixed", "search", "notes"])


def notes(runs: list[Summary]) -> str:
    """What the tuner has noted on any of these seeds."""
    found = [note for each in runs for note in each["tuning"].get("notes", [])]
    if diverged := [each for each in runs if each["status"] == "diverged" and not tuned_values(each)]:
        found.append(f"It diverges on seed {_seeds(diverged)}.")  # of a tuned run, the tuner has said so
    return " ".join(dict.fromkeys(found))


def _details(runs: list[Summary]) -> tuple[str, str, str]:
    tuning, params = runs[0]["tuning"], runs[0]["params"]
    fixed = {name: value for name, value in params.items() if name not in tuning.get("tuned", ()) and value is not None}
    cost = tuning.get("cost") or {}
    return (
        " ".join(f"{name}={value:{'g' if isinstance(value, float) else ''}}" for name, value in fixed.items()),
        f"{cost['trials']} trials, {cost['rounds']:,} rounds" if cost.get("trials") else "",
        notes(runs),
    )


def _on_seed_0(summary: Summary) -> Summary:
    """A name leaves the usual seed out."""
    return summary | {"provenance": {"config": summary["provenance"]["config"] | {"seed": 0}}}


def _seeds(runs: list[Summary]) -> str:
    return ", ".join(str(each["provenance"]["config"]["seed"]) for each in runs)

"""index.html and verdicts.csv: the summary, the verdicts, the findings and every figure."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from aide_repro.experiment.naming import run_name, telling, tuned_values
from aide_repro.figures import catalogue
from aide_repro.figures.claims import CLAIMS, judge, write_verdicts
from aide_repro.figures.layout import layout
from aide_repro.figures.model import Figure
from aide_repro.figures.report.parts import render, settings_table
from aide_repro.figures.tables import cost_table

_SECTIONS = {
    "The paper's figures": catalogue.PAPER,
    "Findings": catalogue.FINDINGS,
    "Further experiments": catalogue.FURTHER,
    "The theorems": catalogue.THEORY,
}
_PAPERS_DATA = {"rcv1": "rcv1", "covtype_unscaled": "covtype", "realsim": "real-sim", "url": "url"}


class Shown(NamedTuple):
    figure: Figure
    table: pd.DataFrame
    summaries: list[dict[str, Any]]


def write_report(path: Path, suite: str, shown: dict[str, Shown], command: Callable[[Iterable[str]], str]) -> None:
    """`command` gives the line that reruns some figures. Claims whose figures are absent are left out."""
    tables = {name: each.table for name, each in shown.items()}
    judgements = [judge(claim, tables) for claim in CLAIMS if tables.keys() & set(claim.figures)]
    verdicts = path.with_name("verdicts.csv" if path.stem == "index" else f"{path.stem}_verdicts.csv")
    write_verdicts(verdicts, judgements)

    runs = pd.concat([table.drop_duplicates("key") for table in tables.values()])
    experiments = runs[runs.reindex(columns=["algorithm.theory"]).isna().all(axis=1) & (runs["loss"] != "quadratic")]
    data = [run for _, run in experiments.drop_duplicates(["data", "n"]).iterrows()]
    names = {case.dataset for each in judgements if not each.claim.proved for case in each.cases if case.counted}
    counted = set(experiments.loc[experiments["dataset"].isin(names), "data"])
    page = render(
        "page.html",
        suite=suite,
        counted=[run for run in data if run["data"] in counted],
        not_counted=[run for run in data if run["data"] not in counted],
        not_run=[title for name, title in _PAPERS_DATA.items() if name not in set(runs["dataset"])],
        other_seeds=_other_seeds(experiments),
        closeness=_closeness(shown["published"].figure.gaps) if "published" in shown else [],
        judgements=judgements,
        verdicts=verdicts.name,
        titles={name: catalogue.FIGURES[name].title for name in shown},
        sections={
            heading: [_figure(name, shown[name]) for name in entries if name in shown]
            for heading, entries in _SECTIONS.items()
        },
        command=command,
    )
    path.write_text(page, encoding="utf-8")


def _figure(name: str, shown: Shown) -> dict[str, Any]:
    return {
        "name": name,
        "entry": catalogue.FIGURES[name],
        "figure": shown.figure,
        "layout": layout(shown.figure),
        "rounds": cost_table(shown.figure, "rounds"),
        "tuned": _tuned(shown.summaries),
    }


def _tuned(summaries: list[dict[str, Any]]) -> pd.DataFrame:
    tuned = [each for each in summaries if tuned_values(each)]
    first = [name for name in telling(tuned) if name != "seed"]
    return settings_table(tuned, lambda each: run_name(each, first)).drop(columns=["fixed", "search"])


def _other_seeds(runs: pd.DataFrame) -> int:
    return runs.loc[runs["tuning_seed"].notna() & (runs["tuning_seed"] != runs["seed"]), "seed"].nunique()


def _closeness(gaps: pd.DataFrame | None) -> list[dict[str, Any]]:
    """For each kind of plot on each data set: how far our curves lie from the authors' points."""
    if gaps is None or gaps.empty:
        return []
    kinds = {"comparison": "the three methods", "fixed_work": "fixed local work", "label_split": "split by label"}
    return [
        {"plot": kinds[figure], "data": data, "points": len(part), "median": part["gap"].abs().median()}
        | {"lowest": part["gap"].min(), "highest": part["gap"].max()}
        for (figure, data), part in gaps.groupby(["figure", "data"], sort=False)
    ]

"""index.html, with the verdicts and every figure; verdicts.csv, with every case; and searches.html."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from aide_repro.experiment.naming import run_name, varying_keys
from aide_repro.experiment.result import Result
from aide_repro.experiment.store import write_whole
from aide_repro.files import digest
from aide_repro.paper import catalogue
from aide_repro.paper.claims import (
    CLAIMS,
    MAIN_CLAIMS,
    VERDICTS,
    Claim,
    Judgement,
    judge,
    on_the_poster,
    write_verdicts,
)
from aide_repro.plot.model import Figure
from aide_repro.plot.positions import layout
from aide_repro.plot.tables import cost_tables
from aide_repro.study.reporting import choices, render, tuning_notes
from aide_repro.study.study import Study

_PAPERS_DATA = {"rcv1": "rcv1", "covtype_unscaled": "covtype", "realsim": "real-sim", "url": "url"}


class Shown(NamedTuple):
    """A figure in the report, and the runs that it shows."""

    figure: Figure
    study: Study


class Report:
    """It can be written again and again as figures come in, and judges anew only the claims that rest on those."""

    def __init__(self, path: Path, suite: str, command: Callable[[Iterable[str]], str]) -> None:
        """`command` gives the line that reruns some figures."""
        self.path, self.suite, self.command = path, suite, command
        self.shown: dict[str, Shown] = {}
        self._figures: dict[str, dict[str, Any]] = {}
        self._judgements: dict[Claim, Judgement] = {}

    def update(self, new: dict[str, Shown]) -> None:
        """Take in new figures, by their names."""
        self.shown |= new
        self._figures |= {name: _figure(name, each) for name, each in new.items()}
        tables = {name: each.study.table for name, each in self.shown.items()}
        self._judgements |= {claim: judge(claim, tables) for claim in CLAIMS if new.keys() & set(claim.figures)}

    def write(self, missing: dict[tuple[str, str], str]) -> None:
        """`missing` gives the reason for each (figure, data set) without runs. A claim needs one of its figures."""
        figures = [self._figures[name] for name in catalogue.FIGURES if name in self._figures]
        judgements = [self._judgements[claim] for claim in CLAIMS if claim in self._judgements]
        verdicts, searches = self._beside("verdicts.csv"), self._beside("searches.html")
        write_verdicts(verdicts, judgements)
        distinct = {tuned["anchor"]: tuned for each in figures for tuned in each["tuned"]}.values()
        trials = render("searches.html", suite=self.suite, report=self.path.name, searches=distinct)
        write_whole(searches, trials)
        page = render(
            "suite.html",
            suite=self.suite,
            opening=figures[0],
            sections={
                page.title: [each for each in figures if catalogue.FIGURES[each["name"]].page == page]
                for page in dict.fromkeys(entry.page for entry in catalogue.FIGURES.values())
            },
            titles={each["name"]: each["title"] for each in figures},
            missing=_absences(missing),
            closeness=_closeness(self.shown["published"].figure.gaps) if "published" in self.shown else [],
            judgements=judgements,
            main={claim: self._judgements.get(claim) for claim in MAIN_CLAIMS},
            anchor=lambda claim: f"claim{CLAIMS.index(claim) + 1}",
            on_the_poster=on_the_poster,
            verdict_words=VERDICTS,
            verdicts=verdicts.name,
            searches=searches.name,
            command=self.command,
            **_basis([self.shown[each["name"]].study.table for each in figures], judgements),
        )
        write_whole(self.path, page)

    def _beside(self, name: str) -> Path:
        return self.path.with_name(name if self.path.stem == "index" else f"{self.path.stem}_{name}")


def _absences(missing: dict[tuple[str, str], str]) -> dict[tuple[str, str], list[str]]:
    """The figures that lack each data set, by that and the reason."""
    found: dict[tuple[str, str], list[str]] = {}
    for (name, data), reason in missing.items():
        found.setdefault((data, reason), []).append(catalogue.title(name).partition(":")[0])
    return found


def _figure(name: str, shown: Shown) -> dict[str, Any]:
    return {
        "name": name,
        "title": catalogue.title(name, shown.study.table),
        "caption": catalogue.FIGURES[name].caption,
        "figure": shown.figure,
        "layout": layout(shown.figure),
        "rounds": list(cost_tables(shown.figure, "rounds")),
        "tuned": _searches(shown.study.results),
    }


def _searches(results: list[Result]) -> list[dict[str, Any]]:
    """Each tuned run's values, and the trials that chose them. Runs that share a search have the same anchor."""
    tuned, found = [each for each in results if str(each.tuning)], []
    first = [name for name in varying_keys(tuned) if name != "seed"]
    for name, runs in choices(tuned, lambda each: run_name(each, first, with_seed=False)):
        seen = {repr(trial): trial for run in runs for trial in run.tuning.search}
        trials = sorted(seen.values(), key=lambda trial: (trial["seed"], *trial["params"].values()))
        search = {"algorithm": runs[0].asked["algorithm"], "trials": trials, "chosen": runs[0].tuning.params}
        words = {"run": _shortened(name), "tuning": str(runs[0].tuning), "notes": tuning_notes(runs)}
        found.append(search | words | {"anchor": "s" + digest(search)[:8]})
    return found


def _shortened(name: str) -> str:
    """A long list of values to try keeps its first and its last."""
    return re.sub(r"\[([^,\]]+)(?:, [^,\]]+){6,}, ([^,\]]+)\]", r"[\1, …, \2]", name)


def _basis(tables: list[pd.DataFrame], judgements: list[Judgement]) -> dict[str, Any]:
    """The data and the seeds on which the verdicts rest."""
    runs = pd.concat([table.drop_duplicates("key") for table in tables])
    experiments = runs[runs.reindex(columns=["algorithm.theory"]).isna().all(axis=1) & (runs["loss"] != "quadratic")]
    data = [run for _, run in experiments.drop_duplicates(["data", "n"]).iterrows()]
    names = {case.dataset for each in judgements if not each.claim.proved for case in each.cases if case.counted}
    counted = set(experiments.loc[experiments["dataset"].isin(names), "data"])
    return {
        "counted": [run for run in data if run["data"] in counted],
        "not_counted": [run for run in data if run["data"] not in counted],
        "not_run": [title for name, title in _PAPERS_DATA.items() if name not in set(runs["dataset"])],
        "seeds": experiments["seed"].nunique(),
        "other_seeds": _other_seeds(experiments),
    }


def _other_seeds(runs: pd.DataFrame) -> int:
    return runs.loc[runs["tuning_seed"].notna() & (runs["tuning_seed"] != runs["seed"]), "seed"].nunique()


def _closeness(gaps: pd.DataFrame | None) -> list[dict[str, Any]]:
    """For each kind of plot on each data set: how far our curves lie from the authors' points."""
    if gaps is None or gaps.empty:
        return []
    kinds = {
        "comparison": "the three methods",
        "fixed_work": "fixed local work (whose amount we chose to fit them)",
        "label_split": "the random and label splits",
    }
    return [
        {"plot": kinds[figure], "data": data, "points": len(part), "median": part["gap"].abs().median()}
        | {"lowest": part["gap"].min(), "highest": part["gap"].max(), "largest": part["gap"].abs().max()}
        | {"same_data": data == "covtype"}
        for (figure, data), part in gaps.groupby(["figure", "data"], sort=False)
    ]

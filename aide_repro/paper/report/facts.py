"""What the report says about its runs: their searches, their data and seeds, and their gaps to the authors' points."""

import re
from typing import Any

import pandas as pd

from aide_repro.experiment.naming import run_name, varying_keys
from aide_repro.experiment.result import Result
from aide_repro.paper.claims import Judgement
from aide_repro.study.reporting import choices, tuning_notes

_PAPERS_DATA = {"rcv1": "rcv1", "covtype_unscaled": "covtype", "realsim": "real-sim", "url": "url"}


def searches(results: list[Result]) -> list[dict[str, Any]]:
    """Each tuned run's values, and the trials that chose them."""
    tuned = [each for each in results if str(each.tuning)]
    found = []
    first = [name for name in varying_keys(tuned) if name != "seed"]
    for name, runs in choices(tuned, lambda each: run_name(each, first, with_seed=False)):
        seen = {repr(trial): trial for run in runs for trial in run.tuning.search}
        trials = sorted(seen.values(), key=lambda trial: (trial["seed"], *trial["params"].values()))
        search = {"algorithm": runs[0].asked["algorithm"], "trials": trials, "chosen": runs[0].tuning.params}
        words = {"run": _shortened(name), "tuning": str(runs[0].tuning), "notes": tuning_notes(runs)}
        found.append(search | words)
    return found


def _shortened(name: str) -> str:
    """A long list of values to try keeps its first and its last."""
    return re.sub(r"\[([^,\]]+)(?:, [^,\]]+){6,}, ([^,\]]+)\]", r"[\1, …, \2]", name)


def basis(first_rows: list[pd.DataFrame], judgements: list[Judgement]) -> dict[str, Any]:
    """The data and the seeds on which the verdicts rest, from the first row of each run of each figure."""
    runs = pd.concat(first_rows)
    experiments = runs[runs.reindex(columns=["algorithm.theory"]).isna().all(axis=1) & (runs["loss"] != "quadratic")]
    data = [run for _, run in experiments.drop_duplicates(["data", "n"]).iterrows()]
    names = {case.dataset for each in judgements if not each.claim.proved for case in each.cases if case.counted}
    counted = set(experiments.loc[experiments["dataset"].isin(names), "data"])
    is_real = experiments.reindex(columns=["dataset.generator"]).isna().all(axis=1)
    return {
        "real": list(experiments.loc[is_real, "data"].unique()),
        "synthetic": list(experiments.loc[~is_real, "data"].unique()),
        "counted": [run for run in data if run["data"] in counted],
        "not_counted": [run for run in data if run["data"] not in counted],
        "not_run": [title for name, title in _PAPERS_DATA.items() if name not in set(runs["dataset"])],
        "seeds": experiments["seed"].nunique(),
        "other_seeds": _other_seeds(experiments),
    }


def _other_seeds(runs: pd.DataFrame) -> int:
    return runs.loc[runs["tuning_seed"].notna() & (runs["tuning_seed"] != runs["seed"]), "seed"].nunique()


def closeness(gaps: pd.DataFrame | None) -> list[dict[str, Any]]:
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

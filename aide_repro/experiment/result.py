"""A finished run as files: curve.csv, summary.json and the weights."""

import csv
import io
import json
import math
import platform
import subprocess
from dataclasses import asdict
from functools import cache
from importlib.metadata import distribution, version
from pathlib import Path
from typing import Any

import numpy as np

from aide_repro.cluster.cluster import Cluster
from aide_repro.experiment.pretuned import SEEN, Record
from aide_repro.experiment.run_settings import Settings
from aide_repro.experiment.store import FORMAT_VERSION, Files, to_json, write_whole
from aide_repro.paths import PACKAGE
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.problem import Problem
from aide_repro.solver.fit import Fit
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.scores import scores_for


def as_files(
    settings: Settings,
    problem: Problem,
    cluster: Cluster,
    optimum: Optimum,
    fit: Fit,
    known: Record,
) -> Files:
    """The tuned settings were either `known`, or searched for by this run."""
    last, trials = fit.run.curve[-1], [trial.outline() for trial in fit.trials]
    own_cost = {"trials": len(trials), "rounds": sum(trial["rounds"] for trial in trials)}
    summary = {
        "format_version": FORMAT_VERSION,
        "key": settings.key,
        "status": fit.run.status,
        "data": settings.caption,
        "algorithm": settings.algorithm,
        "loss": settings.objective["loss"],
        "n": problem.n,
        "d": problem.d,
        "lam": problem.lam,
        "L": cluster.L,
        "node_smoothness": cluster.node_smoothness,
        "delta": problem.relatedness,
        "f_star": optimum.value,
        "f_star_error": optimum.error,
        "params": asdict(fit.method),
        "final": last,
        "majority_class": scores_for(problem).baselines,
        "warnings": problem.data.warnings if isinstance(problem, LinearProblem) else [],
        "tuning": {
            "tuned": list(fit.params),
            "recorded": settings.record is not None,
            "notes": list(dict.fromkeys(fit.notes + known.notes)),
            "cost": known.cost if known.params else own_cost,
            "unit": settings.options.stopping_rule(optimum).unit,
            "search": known.search or [{name: trial[name] for name in SEEN} for trial in trials],
            "iterations": sum(trial["iterations"] for trial in trials),
            "seconds": sum(trial["seconds"] for trial in trials),
            "trials": trials,
        },
        "weights": problem.data.recipe if isinstance(problem, LinearProblem) else None,
        "provenance": {"config": settings.config, "data": settings.objective["data"], **_software()},
    }
    curve, weights = io.StringIO(), io.BytesIO()
    writer = csv.DictWriter(curve, list(last), lineterminator="\n")
    writer.writeheader()
    writer.writerows(fit.run.curve)
    w = problem.expand(fit.run.w)
    np.savez(weights, d=len(w), columns=np.flatnonzero(w), values=w[w != 0])  # sparse: url has 3.2 million
    return {
        "curve.csv": curve.getvalue().encode(),
        "weights.npz": weights.getvalue(),
        "summary.json": to_json(_finite(summary)),
    }


def export(files: Files, settings: Settings, folder: Path) -> dict[str, Any]:
    """Write a stored result into a run directory, under the names by which this run asked for it."""
    sparse, weights = np.load(io.BytesIO(files["weights.npz"])), io.BytesIO()
    w = np.zeros(int(sparse["d"]))
    w[sparse["columns"]] = sparse["values"]
    np.save(weights, w)
    summary = summary_for(files, settings)
    write_whole(folder / "curve.csv", files["curve.csv"])
    write_whole(folder / "weights.npy", weights.getvalue())
    write_whole(folder / "summary.json", to_json(summary))  # last: it marks the run as finished
    return summary


def summary_for(files: Files, settings: Settings) -> dict[str, Any]:
    summary: dict[str, Any] = json.loads(files["summary.json"])
    timed_with = {"threads": summary["provenance"]["config"]["threads"]}
    summary["data"], summary["provenance"]["config"] = settings.caption, settings.config | timed_with
    return summary


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


@cache
def _software() -> dict[str, Any]:
    versions = {name: version(name) for name in ("aide-repro", "numpy", "scipy", "numba", "hydra-core")}
    return {"versions": versions | {"python": platform.python_version()}, "git_commit": _commit()}


def _commit() -> str | None:
    if not (PACKAGE.parent / ".git").exists():  # installed: pip notes the commit of a git URL
        origin = json.loads(distribution("aide-repro").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    try:
        command = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
        return subprocess.run(command, cwd=PACKAGE, capture_output=True, text=True).stdout.strip() or None
    except OSError:
        return None

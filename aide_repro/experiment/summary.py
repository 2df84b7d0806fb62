"""What is written down of a finished run: the content of summary.json, curve.csv and the weights.

Beside the provenance, `summary.json` has:

    status                `converged`, `stationary`, `max_iterations` for any budget, `diverged` or `no_minimiser`,
                          as in a `Solution`. The last means that λ is 0 and f keeps falling as the weights grow,
                          because they or a single feature separate rows by class
    f_star, f_star_error  the minimum of f, and a bound on its error
    measure               the column of the curve by which the run is judged
    params                the method's settings, as tuned
    tuning                the names of the `tuned` settings, whether they were `recorded`, the tuner's `notes`, the
                          search's `cost` in trials and rounds, and the `trials` that this run made itself. `search`
                          has each trial's values and speed, even if the search was recorded or made on
                          `tuning_seed`. `unit` says whether speed is counted by rounds or by bytes
    weights               the columns, the centre, the scale, and the formula that applies `weights.npy` to raw rows.
                          It lists any `classes`, sorted as the weights' columns are, and any `clients` with their
                          sizes
    majority_class        the accuracy of always naming the commonest class
    warnings              those about the data
"""

import csv
import io
import json
import math
import platform
import subprocess
from dataclasses import asdict
from functools import cache
from importlib.metadata import distribution, version
from typing import Any

import numpy as np

from aide_repro.experiment.pretuned import SEEN
from aide_repro.experiment.result import Result, Tuning
from aide_repro.experiment.run_settings import Settings
from aide_repro.experiment.store import FORMAT_VERSION
from aide_repro.paths import PACKAGE
from aide_repro.problems.problem import Problem
from aide_repro.problems.rows_problem import RowsProblem
from aide_repro.solver import status
from aide_repro.solver.fit import Fit
from aide_repro.solver.scores import scores_for


def summarise(settings: Settings, problem: Problem, fit: Fit, known: Tuning) -> Result:
    """The run's result. Its tuned settings were either `known`, or searched for by the run itself."""
    last, trials = fit.run.curve[-1], [trial.outline() for trial in fit.trials]
    own_cost = {"trials": len(trials), "rounds": sum(trial["rounds"] for trial in trials)}
    summary = {
        "format_version": FORMAT_VERSION,
        "key": settings.key,
        "status": fit.run.status,
        "status_rule": status.VERSION,
        "data": settings.caption,
        "algorithm": settings.algorithm,
        "loss": settings.objective["loss"],
        "n": problem.n,
        "d": problem.d,
        "lam": problem.lam,
        "convex": bool(fit.convex),
        "L": fit.L,
        "node_smoothness": fit.node_smoothness,
        "delta": fit.relatedness,
        "f_star": fit.optimum.value,
        "f_star_error": fit.optimum.error,
        "measure": fit.optimum.measure,
        "params": asdict(fit.method),
        "final": last,
        "majority_class": scores_for(problem).baselines,
        "warnings": problem.data.warnings if isinstance(problem, RowsProblem) else [],
        "tuning": {
            "tuned": list(fit.params),
            "recorded": settings.record is not None,
            "notes": list(dict.fromkeys(fit.notes + known.notes)),
            "cost": known.cost if known.params else own_cost,
            "unit": settings.options.stopping_rule(fit.optimum).unit,
            "search": known.search or [_as_seen(trial) for trial in trials],
            "iterations": sum(trial["iterations"] for trial in trials),
            "seconds": sum(trial["seconds"] for trial in trials),
            "trials": trials,
        },
        "weights": problem.data.recipe if isinstance(problem, RowsProblem) else None,
        "provenance": {
            "config": settings.config,
            "data": settings.objective["data"],
            "code": settings.code,
            **_software(),
        },
    }
    curve, weights = io.StringIO(), io.BytesIO()
    writer = csv.DictWriter(curve, list(last), lineterminator="\n")
    writer.writeheader()
    writer.writerows(fit.run.curve)
    w = problem.expand(fit.run.w)
    sparse: dict[str, Any] = {"d": w.size, "columns": np.flatnonzero(w), "values": w[w != 0]}  # url has 3.2 million
    if w.ndim > 1:
        sparse["shape"] = w.shape
    np.savez(weights, **sparse)
    return Result(_finite(summary), curve.getvalue().encode(), weights.getvalue())


def _as_seen(trial: dict[str, Any]) -> dict[str, Any]:
    """What a picture of the search needs. Only a trial that is ranked by f itself has a level."""
    return {name: trial[name] for name in (*SEEN, "level") if name in trial}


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

"""Features in seeded combinations: each run equals the simulated one, and its scores follow from its weights."""

import io
import json
from contextlib import ExitStack, nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy.special import huber
from stores import composed
from support import ROOT, VALUE, small_data

from aide_repro.algorithms import METHODS
from aide_repro.cluster.process_group import start_processes
from aide_repro.experiment import job
from aide_repro.experiment.run_settings import Settings

HUBER = str(ROOT / "examples/huber.py")
LOSS = VALUE | {HUBER: lambda z, y: huber(1.0, z - y)}
X, Y = small_data(n=130, d=9, density=0.9)
Y[115:] *= -1  # so that each process's share of the test rows scores differently
TRAIN, TEST = slice(100), slice(100, None)
FEATURES = {
    "processes": [2, 3],
    "nodes": [3, 4, 7],
    "partition": ["random", "label", "contiguous", "dirichlet"],
    "partition_seed": [None, 5],
    "test": [True, True, False],
    "budget": [("iterations", 3), ("rounds", 7), ("bytes", 1500), ("bytes_up", 1100)],
    "loss": ["logistic", "smoothed_hinge", "squared", HUBER, HUBER],
    "step": [0.5, [0.1, 0.5], "tune"],
}
NAMES = [*METHODS, "ef21", "scaffold"]


def drawn(seed):
    rng = np.random.default_rng(seed)
    case = {name: values[rng.integers(len(values))] for name, values in FEATURES.items()}
    case["algorithm"] = NAMES[seed % len(NAMES)]
    if (case["algorithm"], case["loss"]) == ("cocoa_plus", HUBER):  # which has no dual
        case["loss"] = "logistic"
    return case


@pytest.fixture(scope="module")
def teams():
    with ExitStack() as stack:
        yield {size: stack.enter_context(start_processes("multiprocess", size, 1)) for size in FEATURES["processes"]}


def run(case, folder, **where):
    config = composed("dataset=file", f"algorithm={case['algorithm']}", config_dir=ROOT / "examples")
    config["dataset"] |= {"path": str(folder / "train.csv"), "normalize": "none", "bias": False}
    config["dataset"]["test"] = str(folder / "test.csv") if case["test"] else None
    method = config["algorithm"]
    method |= {name: case["step"] if name == "step" else 3.0 for name in method if method[name] == "tune"}
    config |= {name: case[name] for name in ("nodes", "partition", "partition_seed", "loss")}
    config |= {"output_root": str(folder), "iterations": 6, "tol": 1e-8, "reg": {"c": 1, "lam": 0.05}}
    settings = Settings(config | dict([case["budget"]]) | where, [ROOT / "examples"])
    result = job.load_or_run(settings)
    result.export(folder)
    files = result.files
    return (
        pd.read_csv(io.BytesIO(files["curve.csv"])),
        np.load(folder / "weights.npy"),
        json.loads(files["summary.json"]),
    )


def scores(w, loss, rows, prefix):
    z, y = X[rows] @ w, Y[rows]
    found = {"loss": LOSS[loss](z, y).mean(), "accuracy": np.mean((z > 0) == (y > 0))}
    if loss in ("squared", HUBER):
        found["r2"] = 1 - np.mean((z - y) ** 2) / y.var()
    return {prefix + name: value for name, value in found.items()}


@pytest.mark.parametrize("seed", range(len(NAMES) + 6))
def test_features_work_together(seed, teams, tmp_path, monkeypatch):
    print(case := drawn(seed))
    for name, rows in (("train", TRAIN), ("test", TEST)):
        pd.DataFrame(X[rows]).add_prefix("x").assign(y=Y[rows]).to_csv(tmp_path / f"{name}.csv", index=False)
    alone, its_weights, its_summary = run(case, tmp_path, threads=2)
    monkeypatch.setattr(
        "aide_repro.solver.fit.start_processes", lambda backend, size, threads: nullcontext(teams[size])
    )  # started once
    curve, w, summary = run(case, tmp_path, backend="multiprocess", processes=case["processes"])

    assert summary["params"] == pytest.approx(its_summary["params"]) and summary["status"] == its_summary["status"]
    same = [name for name in alone if "seconds" not in name and name not in ("passes", "wire_bytes")]
    np.testing.assert_allclose(curve[same], alone[same], rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(curve["passes"], alone["passes"], rtol=0.1)  # exact local solves stop by rounding
    np.testing.assert_allclose(w, its_weights, atol=1e-7)

    column, limit = case["budget"]
    assert 0 < curve[column.replace("iterations", "iteration")].iloc[-1] <= limit
    expected = scores(w, case["loss"], TRAIN, "") | (scores(w, case["loss"], TEST, "test_") if case["test"] else {})
    expected["objective"] = expected.pop("loss") + 0.05 / 2 * w @ w
    assert {name: summary["final"][name] for name in expected} == pytest.approx(expected, rel=1e-9, abs=1e-12)
    assert summary["final"]["suboptimality"] >= -summary["f_star_error"] and ("test_loss" in curve) == case["test"]

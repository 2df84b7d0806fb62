"""What the benchmarks share: the real data, and timing by turns."""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import sparse

from aide_repro.algorithms.method import Method
from aide_repro.cluster.link import Link
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.data import Dataset, Source, load, named_settings
from aide_repro.data.locating import expected_path
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES
from aide_repro.solver.driver import StoppingRule, run
from aide_repro.solver.optimum import Optimum

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("AIDE_REPRO_DATA", ROOT.parent / "shared" / "data"))
SCRATCH = ROOT / "outputs" / "benchmarks"

C = 100  # λ = 1/(CN)

Row = tuple[str, float, str, float]  # what, measured, ">=" or "<=", target


def dataset(name: str, multiclass: bool = False) -> Dataset:
    source = Source(**named_settings(name))
    if source.file and not source.embedded and not expected_path(source, str(DATA)).exists():
        print(f"Skipped: {source.file} is not in {DATA}. Set AIDE_REPRO_DATA to the folder that has it.")
        sys.exit(0)
    return load(source, str(DATA), SCRATCH, classification=True, multiclass=multiclass)


def logistic_group(data: Dataset, nodes: int = 8, threads: int = 1) -> ProcessGroup:
    group = ProcessGroup(Link(), threads)
    group.load(LinearProblem(data, LOSSES["logistic"], 1 / (C * data.n), nodes))
    return group


def matrix(data: Dataset) -> sparse.csr_matrix:
    """The preprocessed rows, for the peers."""
    rows = data.take(np.arange(data.n))
    return sparse.csr_matrix((rows.values, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)))


def seconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def per_iteration(
    group: ProcessGroup, method: Method, iterations: int = 20, action: Callable[[StoppingRule], object] | None = None
) -> Callable[[], float]:
    """Times a whole iteration, with the driver's scoring."""
    plan = StoppingRule(Optimum(0.0, 0.0), iterations, tol=0.0, seed=0)
    action = action or (lambda plan: group.call(run, method, plan))

    def timer() -> float:
        start = seconds(lambda: action(replace(plan, iterations=0)))
        return (seconds(lambda: action(plan)) - start) / iterations

    return timer


def by_turns(timers: dict[str, Callable[[], float]], turns: int = 5) -> dict[str, float]:
    """Median seconds of each, after a warm-up. Taking turns spreads the machine's drift over all alike."""
    times = [[timer() for timer in timers.values()] for _ in range(turns + 1)]
    medians = dict(zip(timers, np.median(times[1:], axis=0).tolist(), strict=True))
    print("  " + ", ".join(f"{name} {1e3 * value:.4g} ms" for name, value in medians.items()), flush=True)
    return medians

"""Softmax on one thread: a whole iteration beside SciPy and SAGA, the certified f* beside Newton-CG, and memory."""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from unittest.mock import patch

import numpy as np
from common import DATA, SCRATCH, Row, by_turns, matrix, per_iteration, seconds
from sklearn.linear_model import LogisticRegression
from sklearn.linear_model._linear_loss import LinearModelLoss

from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.cluster.link import Link
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.data import Source, load, named_settings
from aide_repro.problems.losses import Softmax
from aide_repro.problems.problem import Problem
from aide_repro.problems.softmax import SoftmaxProblem
from aide_repro.solver.optimum import certify

# The most that an iteration may take, in SciPy's products, and that f* may take, in scikit-learn's times.
TARGETS = {"news20": (3, 0.7), "fashion_mnist": (2.5, 1), "covtype_classes": (4.5, 0.5)}
BOUND = 1e-17  # on ‖∇f‖²/2λ, at which our search for f* stops


def measure() -> list[Row]:
    warnings.simplefilter("ignore")  # SAGA is stopped early on purpose
    memory = ("fashion_mnist: a run's peak memory, in GB", _peak_gigabytes("fashion_mnist"), "<=", 1.5)
    return [row for name in TARGETS for row in _measure(name)] + [memory]


def _measure(name: str) -> list[Row]:
    data = load(Source(**named_settings(name)), str(DATA), SCRATCH, classification=True, multiclass=True)
    problem = SoftmaxProblem(data, Softmax(), 1 / data.n, nodes=8)
    X = matrix(data)
    W = np.ones((X.shape[1], data.outputs))
    times = by_turns(
        {
            "SciPy": lambda: min(seconds(lambda: X.T @ (X @ W)) for _ in range(3)),
            "AIDE": per_iteration(_loaded(problem), AIDE(step=1, tau=4 / data.n), iterations=5),
        },
        turns=3,
    )
    saga = _saga_epoch(X, data.y)

    for_optimum = _loaded(problem.for_optimum(processes=1))
    _compile_hessian(for_optimum)
    ours = seconds(lambda: for_optimum.call(certify))
    is_mostly_filled = X.nnz > 0.3 * np.prod(X.shape)  # then scikit-learn is quicker on a dense array
    theirs = _newton_cg(X.toarray() if is_mostly_filled else X, data.y)
    print(f"  an epoch of SAGA {1e3 * saga:.4g} ms, our f* {ours:.3g} s, Newton-CG {theirs:.3g} s", flush=True)

    iteration, optimum = TARGETS[name]
    return [
        (f"{name}: an AIDE iteration ÷ SciPy's X.T @ (X @ W)", times["AIDE"] / times["SciPy"], "<=", iteration),
        (f"{name}: scikit-learn's SAGA epoch ÷ an AIDE iteration", saga / times["AIDE"], ">=", 1),
        (f"{name}: the certified f* ÷ scikit-learn's newton-cg", ours / theirs, "<=", optimum),
    ]


def _loaded(problem: Problem) -> ProcessGroup:
    group = ProcessGroup(Link(), threads=1)
    group.load(problem)
    return group


def _compile_hessian(group: ProcessGroup) -> None:
    cluster = group.cluster
    hessian = cluster.hessian(cluster.evaluate(cluster.zeros()))
    hessian.times(hessian.diagonal())


def _saga_epoch(X, y) -> float:
    """By difference, which leaves out the set-up."""

    def fit(epochs: int) -> float:
        return seconds(lambda: LogisticRegression(fit_intercept=False, solver="saga", max_iter=epochs, tol=0).fit(X, y))

    return (fit(4) - fit(1)) / 3


class _Certified(Exception):
    """Stops scikit-learn."""


def _newton_cg(X, y) -> float:
    """The seconds until its gradient first meets our bound. Its own `tol` is on another norm, and would overshoot."""
    derivatives = LinearModelLoss.gradient_hessian_product

    def watched(*arguments, **keywords):
        gradient, hessian_times = derivatives(*arguments, **keywords)
        if np.sum(gradient**2) * len(y) / 2 <= BOUND:
            raise _Certified
        return gradient, hessian_times

    began = time.perf_counter()
    with patch.object(LinearModelLoss, "gradient_hessian_product", watched):
        try:
            LogisticRegression(fit_intercept=False, solver="newton-cg", tol=0, max_iter=200).fit(X, y)
            print("  Newton-CG ended short of the bound, so its time is too low.")
        except _Certified:
            pass
    return time.perf_counter() - began


def _peak_gigabytes(name: str) -> float:
    """Of the whole command, from an empty store. It runs first: a child starts with its parent's peak."""
    with tempfile.TemporaryDirectory() as root:
        settings = [f"dataset={name}", "loss=softmax", "algorithm.step=1", "algorithm.tau=auto", "iterations=3"]
        settings += ["reg.lam=0.01", f"data_dir='{DATA}'", f"output_root='{root}'"]
        run = subprocess.Popen([sys.executable, "-m", "aide_repro", "run", *settings], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(run.pid, 0)
    if status:
        sys.exit(f"The run on {name} failed.")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9

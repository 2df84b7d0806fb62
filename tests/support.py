"""Small problems, and naive dense formulas to test against."""

from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit

from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.link import Link
from aide_repro.data import Source, from_arrays, load
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES
from aide_repro.solver.driver import StoppingRule
from aide_repro.solver.optimum import Optimum

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "data"
needs_real_data = pytest.mark.skipif(not SHARED.is_dir(), reason="the real data is absent")

UNLIMITED = StoppingRule(Optimum(), None, 0.0, seed=0)

VALUE = {
    "logistic": lambda z, y: np.logaddexp(0, -y * z),
    "smoothed_hinge": lambda z, y: np.where(y * z >= 1, 0, np.where(y * z <= 0, 0.5 - y * z, 0.5 * (1 - y * z) ** 2)),
    "squared": lambda z, y: 0.5 * (z - y) ** 2,
    "sigmoid": lambda z, y: expit(-y * z),
}
SLOPE = {
    "logistic": lambda z, y: -y * expit(-y * z),
    "smoothed_hinge": lambda z, y: -y * np.clip(1 - y * z, 0, 1),
    "squared": lambda z, y: z - y,
    "sigmoid": lambda z, y: -y * expit(-y * z) * expit(y * z),
}
CURVATURE = {"logistic": 0.25, "smoothed_hinge": 1.0, "squared": 1.0, "sigmoid": 3**0.5 / 18}
CONVEX = ["logistic", "smoothed_hinge", "squared"]


def small_data(n=61, d=25, density=0.12, seed=0):
    """Sparse enough that each node misses some columns, though every column is used. A third are positive."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, d)) * (rng.random((n, d)) < density)
    X[rng.integers(n, size=d), np.arange(d)] = 1.0
    score = X @ rng.standard_normal(d) + 0.5 * rng.standard_normal(n)
    return X, np.where(score > np.quantile(score, 2 / 3), 1.0, -1.0)


def linear_problem(X, y, loss, lam, nodes=3, partition="random"):
    return LinearProblem(from_arrays(X, y, classification=True), LOSSES[loss], lam, nodes, partition)


def simulated(problem):
    return Cluster(problem, Link(), threads=1)


def real_data(file, cache):
    return load(Source(name="file", path=SHARED / file), None, cache, classification=True)


def as_arrays(data):
    rows = data.take(np.arange(data.n))
    return sparse.csr_array((rows.values, rows.indices.astype(int), rows.indptr.astype(int))), rows.y

"""A trial in a lane is the same trial run alone."""

import os
import subprocess
import sys
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest
from support import CONVEX, SLOPE, UNLIMITED, VALUE, linear_problem, simulated, small_data

from aide_repro import solve
from aide_repro.algorithms.classic.gd import GD
from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.algorithms.paper.cocoa_plus import CoCoAPlus
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.cluster.process_group import start_processes
from aide_repro.kernels import rows
from aide_repro.solver.driver import steps
from aide_repro.solver.trial import in_lanes

X, Y = small_data(n=90, d=60, density=0.05)
# The last of each batch overflows. The third of AIDE's rescales its lazy product while the others do not.
STEPS = [{"step": 0.3}, {"step": 0.6}, {"step": 1.0}, {"step": 1e30}]
BATCHES = {
    AIDE(passes=9): [{"step": s, "tau": t} for s, t in ((0.3, 0.01), (0.6, 0.1), (0.001, 1.7e3), (1e30, 1.0))],
    InexactDANE(aggregate="first", mu=0.5): STEPS,
    CoCoAPlus(): [{"sigma": sigma} for sigma in (3.0, 6.0, 30.0, 1e-300)],
    GD(): STEPS,
}


def iterates(cluster, method, lanes=()):
    return np.array([step.w for step in islice(steps(cluster, method, replace(UNLIMITED, seed=5), lanes), 14)])


def compare(group, method):
    together = group.call(iterates, in_lanes([replace(method, **each) for each in BATCHES[method]]), (4,))
    for lane, params in enumerate(BATCHES[method][:3]):
        alone = group.call(iterates, replace(method, **params))
        np.testing.assert_allclose(together[..., lane], alone, rtol=0, atol=1e-10, equal_nan=False)
    return together[-1, :, 3]


@pytest.mark.parametrize("loss", VALUE)
@pytest.mark.parametrize("method", BATCHES, ids=lambda method: type(method).__name__)
def test_a_lane_equals_its_trial_alone_beside_one_that_diverges(method, loss):
    if isinstance(method, CoCoAPlus) and loss not in CONVEX:
        pytest.skip("it has no dual")
    with start_processes("simulated", 1, 1) as group:
        group.load(linear_problem(X, Y, loss, 0.03))
        wild = compare(group, method)
    assert isinstance(method, CoCoAPlus) or not np.isfinite(wild).any()


def test_lanes_cross_between_processes():
    with start_processes("multiprocess", 2, 1) as group:
        group.load(linear_problem(X, Y, "logistic", 0.03))
        for method in BATCHES:
            compare(group, method)


@pytest.mark.parametrize("algorithm", ["aide", "cocoa_plus"])
def test_without_the_memory_for_lanes_the_search_is_the_same(algorithm, monkeypatch):
    def search():
        result = solve(X, Y, algorithm, nodes=6, lam=0.1, iterations=40, tol=1e-6)
        return result.params, [(trial["params"], trial["status"], trial["iterations"]) for trial in result.trials]

    with_lanes = search()
    monkeypatch.setattr("aide_repro.solver.tuner.memory", lambda: 0)
    monkeypatch.setattr("aide_repro.solver.trial.in_lanes", None)
    assert search() == with_lanes and "dropped" in {status for _, status, _ in with_lanes[1]}


def test_rows_of_few_values_are_coded_and_padded_exactly(monkeypatch):
    rng = np.random.default_rng(0)
    whole = (
        rng.integers(1, 50, (300, 30))
        * np.c_[rng.random((300, 12)) < 0.98, np.eye(18)[rng.integers(18, size=300)]]
        / 70
    )
    labels, w, method = rng.choice([-1.0, 1.0], 300), rng.standard_normal(30), AIDE(step=1, tau=0.1)
    plain = simulated(linear_problem(whole, labels, "logistic", 0.03))
    monkeypatch.setattr(rows, "_WORTH_CODING", 1)
    coded = simulated(linear_problem(whole, labels, "logistic", 0.03))
    assert all(
        node.rows.values.dtype == np.uint16 and (len(node.rows.dense), len(node.rows.width)) == (12, 13)
        for node in coded.nodes
    )
    at = coded.evaluate(w)
    assert at.value == pytest.approx(VALUE["logistic"](whole @ w, labels).mean() + 0.015 * w @ w, rel=1e-14)
    np.testing.assert_allclose(at.gradient, whole.T @ SLOPE["logistic"](whole @ w, labels) / 300 + 0.03 * w)
    np.testing.assert_allclose(coded.hessian(at).matrix(), plain.hessian(plain.evaluate(w)).matrix())
    np.testing.assert_allclose(iterates(coded, method), iterates(plain, method), atol=1e-13)


def test_rows_of_many_values_stay_as_they_are():
    many = np.random.default_rng(0).random((2200, 30))
    (node,) = simulated(linear_problem(many, np.resize([-1.0, 1.0], 2200), "logistic", 0.03, nodes=1)).nodes
    np.testing.assert_array_equal(node.rows.values, many.ravel())


def test_the_kernels_also_run_as_plain_python():
    script = """import aide_repro
result = aide_repro.solve([[1.0, 0], [-2, 1], [0, 1]], [1, -1, 1], "inexact_dane", nodes=1, iterations=9, lam=0.3)
print(result.params["step"], result.f_star)"""
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, check=True).stdout
    compiled = solve([[1.0, 0], [-2, 1], [0, 1]], [1, -1, 1], "inexact_dane", nodes=1, iterations=9, lam=0.3)
    assert list(map(float, printed.split())) == pytest.approx([compiled.params["step"], compiled.f_star])

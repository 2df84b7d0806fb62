"""Bundles of small nodes must change nothing but the time."""

import numpy as np
import pytest
from support import SLOPE, VALUE, linear_problem, simulated, small_data

from aide_repro import solve
from aide_repro.data import partition
from aide_repro.problems import bundles

X, Y = small_data(n=300)


@pytest.mark.parametrize("lanes", [(), (4,)])
@pytest.mark.parametrize(("small", "most"), [(0, 0), (170, 400), (1 << 13, 1 << 16)], ids=["none", "some", "all"])
def test_each_node_gets_its_own_value_gradient_and_predictions(monkeypatch, lanes, small, most):
    monkeypatch.setattr(bundles, "_SMALL", small)
    monkeypatch.setattr(bundles, "_MOST", most)
    cluster = simulated(linear_problem(X, Y, "logistic", 0.1, nodes=7))
    assert len(cluster._bundle_of) in {0: [0], 170: range(1, 7), 1 << 13: [7]}[small]
    cluster.restart(0, lanes)
    w = np.random.default_rng(0).normal(size=cluster.zeros().shape)
    at = cluster.evaluate(w)
    assert list(at.extra) == cluster.nodes
    for node, rows in zip(cluster.nodes, partition(Y, 7, "random", 0), strict=True):
        z, y, own = X[rows] @ w, Y[rows].reshape(-1, *[1] * len(lanes)), at.extra[node]
        np.testing.assert_allclose(own.extra.z, z, atol=1e-14)
        np.testing.assert_allclose(own.value, 7 / 300 * VALUE["logistic"](z, y).sum(axis=0))
        np.testing.assert_allclose(own.gradient, (7 / 300 * X[rows].T @ SLOPE["logistic"](z, y))[node.columns])
        assert np.array_equal(own.w, w[node.columns])


def test_each_member_sends_its_own_numbers():
    cluster = simulated(linear_problem(X, Y, "logistic", 0.1, nodes=7))
    _, mean, squares = cluster.all_reduce(lambda node: (np.zeros(len(node.columns)), node.index, node.index**2))
    assert len(cluster._bundle_of) == 7 and (mean, squares) == pytest.approx((3, 13))


@pytest.mark.parametrize(("method", "settings"), [("aide", {"step": 1, "tau": 0.01}), ("dane", {}), ("lbfgs", {})])
def test_curves_and_costs_are_those_of_nodes_apart(monkeypatch, method, settings):
    def curve():
        return solve(X, Y, method, nodes=20, lam=0.05, iterations=4, **settings).curve

    together = curve()
    monkeypatch.setattr(bundles, "_SMALL", 0)
    columns = ["objective", "grad_norm", "accuracy", "rounds", "bytes_up", "bytes_down"]
    np.testing.assert_allclose(together[columns], curve()[columns], rtol=1e-8)

"""A method that chooses its rows, and uses them at two points."""

import numpy as np
import pytest
from support import SLOPE, linear_problem, simulated, small_data

from aide_repro import Method, UserError, solve
from aide_repro.data import partition

X, Y = small_data(n=63)
(N, D), K, LAM = X.shape, 4, 0.03
PARTS = partition(Y, K, "random", 0)
W, V = np.random.default_rng(1).normal(size=(2, D))


@pytest.fixture
def cluster():
    return simulated(linear_problem(X, Y, "logistic", LAM, K))


def test_the_same_rows_serve_at_two_points(cluster):
    for node in cluster.nodes:
        rows = node.draw(5)
        own = PARTS[node.index][rows]
        weight = K * node.size / N
        for w in (W, V):
            expected = weight * X[own].T @ SLOPE["logistic"](X[own] @ w, Y[own]) / 5 + LAM * w
            np.testing.assert_allclose(cluster.local_gradient(node, w, rows=rows), expected, atol=1e-14)


def test_all_the_rows_give_the_full_gradient(cluster):
    node = cluster.nodes[-1]
    by_rows = cluster.local_gradient(node, W, rows=range(node.size))
    np.testing.assert_allclose(by_rows, cluster.local_gradient(node, W), atol=1e-14)


def test_a_batch_is_a_draw(cluster):
    node = cluster.nodes[1]
    by_batch = cluster.local_gradient(node, W, batch=7)
    cluster.restart(seed=0)
    np.testing.assert_array_equal(cluster.local_gradient(node, W, rows=node.draw(7)), by_batch)


def test_each_use_is_charged_and_a_draw_is_not():
    class Paired(Method):
        def iterates(self, cluster):
            def change(node):
                node.draw(100)
                rows = node.draw(3)
                return cluster.local_gradient(node, W, rows=rows) - cluster.local_gradient(node, V, rows=rows)

            while True:
                yield 0 * cluster.average(change)

    passes = solve(X, Y, Paired(), nodes=K, iterations=2).curve["passes"]
    np.testing.assert_allclose(passes, np.arange(3) * 2 * 3 * K / N)


@pytest.mark.parametrize("rows", [[], [-1], [16], [0.5], [[0, 1]], 3, [True, False], "01"])
def test_rows_that_the_node_lacks_are_refused(cluster, rows):
    with pytest.raises(UserError, match="from 0 to 15"):
        cluster.local_gradient(cluster.nodes[0], W, rows=rows)


def test_a_batch_and_rows_together_are_refused(cluster):
    with pytest.raises(UserError, match="both"):
        cluster.local_gradient(cluster.nodes[0], W, batch=2, rows=[0, 1])

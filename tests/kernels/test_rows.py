"""Narrowing a node's rows changes none of them."""

import numpy as np
import pytest
from scipy import sparse
from support import linear_problem, simulated


@pytest.mark.parametrize("columns", [1 << 16, (1 << 16) + 1])
def test_the_last_column_keeps_its_place_on_both_sides_of_sixteen_bits(columns):
    X = sparse.csr_array((np.ones(columns), np.arange(columns), [0, columns - 1, columns]))
    cluster = simulated(linear_problem(X, np.array([1.0, -1.0]), "logistic", 0.1, nodes=1, partition="contiguous"))
    v = np.arange(1.0, columns + 1)
    np.testing.assert_array_equal(cluster.products(cluster.nodes[0], v), X @ v)

"""What each method's file in algorithms/by_name/ needs to count its costs, and to pin its curve."""

from dataclasses import replace
from itertools import islice

import numpy as np
from support import UNLIMITED, linear_problem, simulated, small_data

from aide_repro import solve
from aide_repro.algorithms import METHODS, about
from aide_repro.algorithms.settings import to_tune
from aide_repro.solver.driver import steps

# The loss is squared and the nodes have the same rows, with other targets. So no count hangs on the numbers: an exact
# local solve is one Hessian and one evaluation, CG takes one step, and every full step is accepted.
NODES, ROWS, d = 4, 24, 13
_rng = np.random.default_rng(0)
X = np.tile(np.c_[_rng.normal(size=(ROWS, d - 1)) / 3, np.zeros(ROWS)], (NODES, 1))  # an unused column is charged too
Y = X @ np.ones(d) + _rng.normal(size=NODES * ROWS)
SOLVE = 2  # passes


def cost(rounds, numbers, passes, down=None):
    """Of one iteration. A node sends so many numbers of 8 bytes, in the mean, and receives as many or `down`."""
    return np.array([rounds, 8 * numbers, 8 * (numbers if down is None else down), passes])


def triangle(size):
    return size * (size + 1) // 2


GRADIENT = cost(1, d + 1, 1)  # with the value
DIAGONAL = cost(1, 2 * d + 1, 2)  # the value, the gradient and the Hessian's diagonal


def dane(local_passes):
    """A local step travels as a vector and a multiple of the gradient."""
    return GRADIENT + cost(1, d + 1, local_passes)


def curve(method, **settings):
    shape = {"loss": "squared", "lam": 0.01, "nodes": NODES, "partition": "contiguous", "iterations": 2, "tol": 0}
    return solve(X, Y, method, **shape | settings).curve


def assert_costs(found, iterations):
    expected = np.cumsum([np.zeros(4), *iterations], axis=0)
    np.testing.assert_allclose(found[["rounds", "bytes_up", "bytes_down", "passes"]], expected, rtol=1e-12)
    np.testing.assert_allclose(found["bytes"], expected[:, 1:3].mean(axis=1), rtol=1e-12)


def pin(name, **settings):
    """The method's revision, and f after three iterations. When its curves are meant to change, raise the revision."""
    cluster = simulated(linear_problem(*small_data(), "logistic", 0.03))
    method = METHODS[name](**settings).prepared(cluster)
    method = replace(method, **dict.fromkeys(to_tune(method), 2.0))
    *_, last = islice(steps(cluster, method, UNLIMITED), 4)
    return about(name).revision, float(cluster.evaluate(last.w).value)

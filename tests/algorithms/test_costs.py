"""Rounds, bytes, passes and the slowest node's time, against counts made from each method's description."""

import threading
from dataclasses import dataclass

import numpy as np
import pytest

from aide_repro import Method, solve
from aide_repro.algorithms import METHODS
from aide_repro.problems.linear import LinearNode

# The loss is squared and the nodes have the same rows, with other targets. So no count hangs on the numbers: an exact
# local solve is one Hessian and one evaluation, CG takes one step, and every full step is accepted.
K, ROWS, d = 4, 24, 13
_rng = np.random.default_rng(0)
X = np.tile(np.c_[_rng.normal(size=(ROWS, d - 1)) / 3, np.zeros(ROWS)], (K, 1))  # an unused column is charged too
Y = X @ np.ones(d) + _rng.normal(size=K * ROWS)
SOLVE = 2  # passes


def cost(rounds, numbers, passes, down=None):
    """Of one iteration. A node sends so many numbers of 8 bytes, in the mean, and receives as many or `down`."""
    return np.array([rounds, 8 * numbers, 8 * (numbers if down is None else down), passes])


def triangle(size):
    return size * (size + 1) // 2


GRADIENT = cost(1, d + 1, 1)  # with the value
FLIPS = np.random.default_rng([0, 0, 2]).geometric(0.2, size=2)  # the stream that all nodes share
DIAGONAL = cost(1, 2 * d + 1, 2)  # the value, the gradient and the Hessian's diagonal


def dane(local_passes):
    """A local step travels as a vector and a multiple of the gradient."""
    return GRADIENT + cost(1, d + 1, local_passes)


# For each method: its settings, and the costs of its first two iterations.
COUNTS = {
    "gd": ({"step": 1}, [GRADIENT] * 2),
    "agd": ({"step": 1}, [GRADIENT] * 2),
    "lbfgs": ({}, [2 * GRADIENT, GRADIENT]),
    "inexact_dane": ({"step": 0.1, "passes": 1 / 3}, [dane(1 / 3)] * 2),
    "aide": ({"step": 0.1, "tau": 0.1, "inner": 3, "passes": 2}, [3 * dane(2)] * 2),
    "dane": ({"mu": 0.1}, [dane(SOLVE)] * 2),
    "distributed_svrg": ({"step": 0.1, "passes": 2.5}, [GRADIENT + cost(1, d + 2, 2.5)] * 2),
    "cocoa_plus": ({"sigma": K, "passes": 0.5}, [cost(1, d, 0.5)] * 2),
    "admm": ({"rho": 1}, [cost(1, d, 1 + SOLVE), cost(1, d, SOLVE)]),
    "one_shot": ({}, [cost(1, d, 1 + SOLVE)]),
    # The gradient, and then one Hessian product. The master forms its own Hessian, and adds a flag to each reply.
    "disco": ({"mu": 0}, [cost(1, d, 1 + 1 / K, down=d + 1) + cost(1, d, 1, down=d + 1)] * 2),
    # A direction from each node's Hessian, and then a gradient with the values at six steps.
    "giant": ({"mu": 0.1}, [GRADIENT + (giant := cost(1, d, 1) + cost(1, d + 6, 6)), giant]),
    "dane_hb": ({"mu": 0.1, "s": 0.1}, [cost(1, d / K, (1 + SOLVE) / K, down=d), cost(1, d, 1 + (1 + SOLVE) / K)]),
    # In each iteration the master solves once, and evaluates φ at three points.
    "spag": ({"mu": 0.1, "s": 0.1}, [cost(1, d / K, (3 + SOLVE) / K, down=d), cost(1, d, 1 + (3 + SOLVE) / K)]),
    "acc_s_dane": ({"mu": 0.1, "s": 0.1}, [GRADIENT + cost(1, 2 * d, 2 + SOLVE)] * 2),
    # Three new vectors are multiplied with the rows, and the small Hessian grows by two.
    "commdir": ({}, [2 * DIAGONAL + cost(1, triangle(3), 3), DIAGONAL + cost(1, triangle(5), 3)]),
    "scaffnew": ({"step": 0.5, "p": 0.2}, [cost(1, d, flips) for flips in FLIPS]),
    "fedavg": ({"step": 0.1, "share": 0.75, "passes": 2, "local_steps": 6}, [cost(1, 0.75 * d, 0.75 * 2, down=d)] * 2),
    # A pass for the gradient, one for each new vector, one for the small Hessian, and the master's own Hessian.
    # The gradient after the first step is here a multiple of that step, so the basis grows by two, not three.
    # Its slopes in the basis and the small Hessian go up. The step within the basis and two vectors come down.
    "subspace_dane": (
        {},
        [
            DIAGONAL + cost(0, d, SOLVE) + cost(1, d + 1 + 2 + triangle(2), 4 + 1 / K, down=2 * d + 1 + 2),
            cost(1, d + 1 + 4 + triangle(4), 4 + 1 / K, down=2 * d + 1 + 4),
        ],
    ),
    "newton": ({}, [cost(1, d + 1 + triangle(d - 1), 2, down=d)] * 2),  # the Hessian covers the used columns
    # The damping takes the Hessian's diagonal. The master then forms its Hessian to apply M⁻¹ once, as it has no pair.
    "master_lbfgs": ({}, [cost(1, d, 2 + SOLVE), cost(1, d + 1, 1 + 2 / K, down=d)]),
}


def curve(method, **settings):
    shape = {"loss": "squared", "lam": 0.01, "nodes": K, "partition": "contiguous", "iterations": 2, "tol": 0}
    return solve(X, Y, method, **shape | settings).curve


def assert_costs(found, iterations):
    expected = np.cumsum([np.zeros(4), *iterations], axis=0)
    np.testing.assert_allclose(found[["rounds", "bytes_up", "bytes_down", "passes"]], expected, rtol=1e-12)
    np.testing.assert_allclose(found["bytes"], expected[:, 1:3].mean(axis=1), rtol=1e-12)


@pytest.mark.parametrize("name", METHODS)
def test_a_methods_costs(name):
    settings, iterations = COUNTS[name]
    assert_costs(curve(name, **settings), iterations)


@pytest.mark.parametrize(
    ("settings", "iteration"),
    [
        *(({"local_solver": solver, "passes": 1.5}, dane(1.5)) for solver in ("saga", "sdca", "quartz")),
        ({"local_solver": "gradient", "passes": 2.5}, dane(3)),
        ({"sampling": "permutation", "passes": 1.5}, dane(1.5)),
        ({"aggregate": "first"}, GRADIENT + cost(1, (d + 1) / K, 1 / K, down=d + 1)),
    ],
)
def test_the_costs_of_inexact_danes_variants(settings, iteration):
    assert_costs(curve("inexact_dane", step=None, **settings), [iteration] * 2)


def repeating(task, master=None, between=lambda: None):
    """A method whose every iteration is one round of task(cluster, node, w)."""

    @dataclass(frozen=True)
    class Repeating(Method):
        def iterates(self, cluster):
            w = cluster.zeros()
            while True:
                w = w - 0.01 * cluster.average(lambda node, w=w: task(cluster, node, w), master)
                between()
                yield w

    return Repeating()


@pytest.mark.parametrize(
    ("work", "passes"),
    [
        (lambda cluster, node, w: cluster.local_gradient(node, w), 1),
        (lambda cluster, node, w: cluster.local_gradient(node, w, batch=5), 5 / ROWS),
        (lambda cluster, node, w: cluster.local_gradient(node, w, batch=1 + node.index), (1 + 2 + 3 + 4) / len(Y)),
        (lambda cluster, node, w: w + cluster.products(node, w).sum(), 1),
        (lambda cluster, node, w: sum(map(cluster.local(node, w).hessian_times, [w + 1, w + 2, w + 3])), 1 + 3),
        (lambda cluster, node, w: cluster.local(node, w).hessian_diagonal(), 1 + 1),
        (lambda cluster, node, w: cluster.local(node, w).newton(w + 1), 1 + 1),
        (lambda cluster, node, w: cluster.local(node, w).solve(w + 1), 1 + SOLVE),
        (lambda cluster, node, w: cluster.local(node, w).svrg(w + 1, 0.01, passes=0.25), 1 + 0.25),
    ],
)
def test_the_passes_of_all_that_a_task_can_do(work, passes):
    assert_costs(curve(repeating(work)), [cost(1, d, passes)] * 2)


class Clock(threading.local):
    """Each thread's processor time, which moves only when it is told to."""

    now = 0.0

    def work(self, seconds, message=None):
        self.now += seconds
        return message


@pytest.mark.parametrize("threads", [1, 3])
def test_the_slowest_nodes_seconds_are_the_longest_task_plus_all_that_nodes_wait_for(monkeypatch, threads):
    clock = Clock()
    monkeypatch.setattr("aide_repro.cluster.cluster.thread_time", lambda: clock.now)
    method = repeating(
        task=lambda cluster, node, w: clock.work([2, 7, 1, 4][node.index], w + 1),
        master=lambda node, mean: clock.work(20, mean),
        between=lambda: clock.work(100),
    )
    scoring = {"callback": lambda row: clock.work(1000)}  # which is no part of the method
    assert list(curve(method, threads=threads, **scoring)["slowest_node_seconds"]) == [0, 127, 254]


@pytest.mark.parametrize("small", [0, 1 << 13], ids=["apart", "bundled"])
def test_the_nodes_time_is_counted_once(monkeypatch, small):
    """Each node works for 5 seconds, and one process has nobody to talk to."""
    clock = Clock()
    monkeypatch.setattr("aide_repro.problems.bundles._SMALL", small)
    for name in ("thread_time", "perf_counter"):
        monkeypatch.setattr(f"aide_repro.cluster.cluster.{name}", lambda: clock.now)
    monkeypatch.setattr(LinearNode, "restrict", lambda node, w: clock.work(5 * node.size / ROWS, w[node.columns]))

    @dataclass(frozen=True)
    class TwoRounds(Method):
        def iterates(self, cluster):
            w = cluster.average(lambda node: cluster.zeros() + 0.1)
            yield w - cluster.evaluate(w).gradient

    last = curve(TwoRounds(), threads=1).iloc[-1]
    times = last[["seconds", "communication_seconds", "compute_seconds", "slowest_node_seconds"]]
    assert list(times) == pytest.approx([5 * K, 0, 5 * K, 5])

"""Rounds, bytes, passes and the slowest node's time, against counts by hand. by_name/ has each method's own."""

import threading
from dataclasses import dataclass

import pytest
from counted import GRADIENT, NODES, ROWS, SOLVE, Y, assert_costs, cost, curve, d, dane
from support import ROOT

from aide_repro import Method
from aide_repro.algorithms import METHODS
from aide_repro.problems.linear import LinearNode


@pytest.mark.parametrize(
    ("settings", "iteration"),
    [
        *(({"local_solver": solver, "passes": 1.5}, dane(1.5)) for solver in ("saga", "sdca", "quartz")),
        ({"local_solver": "gradient", "passes": 2.5}, dane(3)),
        ({"sampling": "permutation", "passes": 1.5}, dane(1.5)),
        ({"aggregate": "first"}, GRADIENT + cost(1, (d + 1) / NODES, 1 / NODES, down=d + 1)),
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
    assert list(times) == pytest.approx([5 * NODES, 0, 5 * NODES, 5])


@pytest.mark.parametrize("name", METHODS)
def test_each_method_has_a_file_that_counts_its_costs_and_pins_its_curve(name):
    text = (ROOT / f"tests/algorithms/by_name/test_{name}.py").read_text()
    assert f'curve("{name}"' in text and f'pin("{name}")' in text

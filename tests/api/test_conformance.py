"""`aide-repro check` on methods that misuse the interface."""

from contextlib import nullcontext

import numpy as np
import pytest

from aide_repro import Method, Quantised, Sparse
from aide_repro.cluster.process_group import start_processes
from aide_repro.conformance import check


@pytest.fixture(scope="module")
def workers():
    with start_processes("multiprocess", 2, None) as group:
        yield group


def remarks(step, monkeypatch=None, workers=None, columns=lambda cluster: {}):
    """What the check says of a method whose iteration is w = step(cluster, w), by rule."""

    class Checked(Method):
        def iterates(self, cluster):
            w = cluster.zeros()
            while True:
                w = step(cluster, w)
                yield w, columns(cluster)

    if workers:  # started once, for the methods that leave them in step
        monkeypatch.setattr(
            "aide_repro.solver.fit.start_processes",
            lambda *how: nullcontext(workers) if how[1] == 2 else start_processes(*how),
        )
    return {finding.rule: (finding.kept, finding.advice) for finding in check(Checked()) if finding.advice}


def local_steps(stream):
    def step(cluster, w):
        def task(node):
            x = w
            for _ in range(count):
                x = x - cluster.local_gradient(node, x) / cluster.L
            return x

        count = stream(cluster).geometric(0.3)
        return cluster.average(task)

    return step


def test_a_shared_coin_passes(monkeypatch, workers):
    assert not remarks(local_steps(lambda cluster: cluster.rng), monkeypatch, workers)


def test_a_coin_from_a_nodes_stream_is_named(monkeypatch, workers):
    ((rule, (kept, advice)),) = remarks(local_steps(lambda cluster: cluster.nodes[0].rng), monkeypatch, workers).items()
    assert (rule, kept) == ("is the same in two processes", False)
    assert advice.startswith("It flips a coin") and "node.rng" in advice and "cluster.rng" in advice


def test_a_coin_that_decides_whether_to_communicate_ends_in_the_same_answer_and_no_hang():
    def step(cluster, w):
        while cluster.nodes[0].rng.random() < 0.5:
            w = w - cluster.average(lambda node, w=w: cluster.local_gradient(node, w)) / cluster.L
        return w - 3 * cluster.evaluate(w).gradient / cluster.L

    assert remarks(step)["is the same in two processes"][1].startswith("It flips a coin")


def test_what_the_master_keeps_to_itself_is_named():
    def step(cluster, w):
        length = [1.0]

        def on_master(node, mean):
            length[0] = 3.0
            return mean

        g = cluster.average(lambda node: cluster.local_gradient(node, w), on_master)
        return w - length[0] / cluster.L * g

    assert "The master's step runs in one process" in remarks(step)["is the same in two processes"][1]


def test_false_bits_fail_and_dense_zeros_get_a_note(monkeypatch, workers):
    def step(cluster, w):
        def task(node):
            g = cluster.local_gradient(node, w)
            return Quantised(g, bits=8), np.where(abs(g) == abs(g).max(), g, 0)

        return w - 3 * cluster.average(task)[0] / cluster.L

    kept = {rule: kept for rule, (kept, _) in remarks(step, monkeypatch, workers).items()}
    assert kept == {"quantises to the bits that it states": False, "sends dense vectors that are mostly zero": True}


@pytest.mark.parametrize("by_chance", [True, False])
def test_a_gather_is_watched_and_positions_are_free_only_if_the_seeds_give_them(monkeypatch, workers, by_chance):
    def step(cluster, w):
        def task(node):
            g = cluster.local_gradient(node, w)
            kept = (node.rng.permutation(len(g)) if by_chance else np.argsort(-abs(g)))[:9]
            return Sparse(kept, g[kept], index_bits=0)

        return w - 3 * cluster.gather(task, lambda node, messages: np.mean(messages, axis=0)) / cluster.L

    broken = [] if by_chance else ["pays for the positions of its sparse entries"]
    assert list(remarks(step, monkeypatch, workers, lambda cluster: {"nodes": cluster.K})) == broken


def test_a_column_that_measures_one_process_is_named(monkeypatch, workers):
    step = local_steps(lambda cluster: cluster.rng)
    found = remarks(step, monkeypatch, workers, lambda cluster: {"here": len(cluster.nodes), "all": cluster.K})
    ((kept, advice),) = found.values()
    assert not kept and advice.startswith("These vary: here. ")

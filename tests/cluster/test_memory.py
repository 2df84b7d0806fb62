"""The tuner loads the problem anew for each seed, so a split that is done with must go at once."""

import gc
import weakref

import pytest
from support import small_data

import aide_repro
from aide_repro.cluster.cluster import Cluster


@pytest.mark.parametrize("algorithm", ["aide", "cocoa_plus", "subspace_dane"])
def test_no_earlier_split_waits_for_the_garbage_collector(algorithm, monkeypatch):
    made, alive, build = [], [], Cluster.__init__

    def counting(cluster, *arguments):
        alive.append(sum(node() is not None for node in made))
        build(cluster, *arguments)
        made.append(weakref.ref(cluster.nodes[0]))

    aide_repro.solve(*small_data(), algorithm=algorithm, nodes=2, iterations=5)  # compiling leaves cycles of its own
    monkeypatch.setattr(Cluster, "__init__", counting)
    gc.disable()
    try:
        for seed in range(2):
            aide_repro.solve(*small_data(), algorithm=algorithm, nodes=2, iterations=5, seed=seed)
    finally:
        gc.enable()
    assert len(alive) > 1 and not any(alive)

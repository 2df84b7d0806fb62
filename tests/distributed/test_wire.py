"""What crosses between the processes: every bit of each message, in few bytes, and nothing else."""

import pickle
import threading
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from distributed.in_threads import ThreadLink, together
from scipy import sparse
from support import ROOT, linear_problem

from aide_repro import Method, UserError
from aide_repro.algorithms import METHODS
from aide_repro.algorithms.ours.coarse import Floats
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.packing import packed
from aide_repro.solver.curve import on_row
from aide_repro.solver.driver import StoppingRule, run
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.scores import scores_for
from aide_repro.user_files import load_method

D, K = 6000, 3
_rng = np.random.default_rng(0)
V = _rng.normal(size=D)
X = sparse.random(90, D, density=0.1, format="csr", random_state=_rng) / 15
PROBLEM = linear_problem(X, np.sign(X @ V), "logistic", 0.01, K)
RULE = StoppingRule(Optimum(), iterations=4, tol=0.0, seed=0)


def curves(method, rule=RULE):
    """Each process's curve and its end of the link, or its error."""

    def work(link):
        cluster = Cluster(PROBLEM, link, threads=1)
        link.said.clear()
        return pd.DataFrame(run(cluster, method, rule, scores_for(PROBLEM)).curve), link

    return together(K, work)


@pytest.mark.parametrize(
    ("vector", "bits"),
    [
        (np.sign(V), 1.5),
        (np.round(3 * V) * np.linalg.norm(V) / 7, 5),  # QSGD's levels
        (Floats(5, 2).rounded(V), 8),
        (Floats(8, 7).rounded(V), 16),
        (np.where(abs(V) > 1.65, V, 0), 0.1 * 72),  # the largest tenth
        (V.astype(np.float32).astype(float), 32),
        (np.zeros((D // 3, 3)), 0.2),
        (np.resize([np.nan, -0.0, 0.0, np.inf, 5e-324, -1e308], (D // 3, 3)).T, 3.3),
        (V, 64.5),
    ],
)
def test_packing_loses_no_bit_and_takes_no_more_than_the_values_need(vector, bits):
    content = packed(vector)
    found, mask = pickle.loads(content), pickle.loads(packed(vector > 0))
    assert found.shape == vector.shape and found.tobytes() == vector.tobytes() and found.flags.writeable
    assert np.array_equal(mask, vector > 0)
    assert 8 * len(content) / D <= bits


@pytest.mark.parametrize(
    ("method", "least", "most"),
    [
        (METHODS["inexact_dane"](step=1.0), 0.99, 1.001),
        (METHODS["subspace_dane"](), 0.5, 1.0),
        (load_method(ROOT / "examples/algorithm/ef21.py")[0](step=1.0), 0.6, 1.0),
    ],
)
def test_the_wire_carries_no_more_than_the_ledger_says(method, least, most):
    last = curves(method)[0][0].iloc[-1]
    assert least < last["wire_bytes"] / last["bytes"] < most


def test_wire_bytes_are_what_was_handed_to_the_link():
    (curve, leader), *followers = curves(METHODS["subspace_dane"](), replace(RULE, score_every=100))
    up = np.mean([sum(map(len, link.said[2:-2])) for _, link in followers])  # two exchanges score each end
    assert curve["wire_bytes"].iloc[-1] == (up + sum(map(len, leader.said[2:-2]))) / 2


@pytest.mark.parametrize(("every", "scored"), [(1, 5), (100, 2)])
def test_scoring_takes_one_dense_and_one_short_exchange_and_other_iterates_take_none(every, scored):
    curve, link = curves(METHODS["cocoa_plus"](sigma=3.0), replace(RULE, score_every=every))[1]
    assert len(link.said) == 4 + 2 * scored and sum(len(each) < 1000 for each in link.said) == scored
    assert curve["passes"].tolist() == [0, 1, 2, 3, 4] and curve["duality_gap"].notna().sum() == scored


@pytest.mark.parametrize("every", [1, 100])
@pytest.mark.parametrize("round_of", ["evaluate", "average"])
def test_iterates_that_differ_are_noticed_though_their_norms_agree(every, round_of):
    class Drifting(Method):
        def iterates(self, cluster):
            for _ in range(3):
                cluster.evaluate(V[: len(cluster.zeros())]) if round_of == "evaluate" else cluster.average(lambda _: 1)
                yield np.roll(2 * V[: len(cluster.zeros())], cluster.nodes[0].index == 2)
            cluster.average(lambda _: 1)
            yield cluster.zeros()

    error = curves(Drifting(), replace(RULE, score_every=every))[0]
    assert isinstance(error, UserError) and "hold different iterates" in str(error)


def test_a_processor_that_spins_while_it_waits_does_no_nodes_work(monkeypatch):
    clock = threading.local()
    for module in ("cluster", "wire"):
        monkeypatch.setattr(f"aide_repro.cluster.{module}.thread_time", lambda: getattr(clock, "now", 0.0))

    def spinning(link, own, everyones=ThreadLink._everyones):
        clock.now = getattr(clock, "now", 0.0) + 3
        return everyones(link, own)

    monkeypatch.setattr(ThreadLink, "_everyones", spinning)
    assert not curves(METHODS["master_lbfgs"]())[0][0]["slowest_node_seconds"].any()


def test_seconds_end_when_the_last_process_has_its_answer_and_leave_out_the_callback(monkeypatch):
    """Every process has a clock of its own. The master's step takes 2 seconds, and its answer 7 to arrive."""
    clock, arrivals = threading.local(), []
    for module in ("cluster", "wire"):
        monkeypatch.setattr(f"aide_repro.cluster.{module}.perf_counter", lambda: clock.now)

    def spend(seconds):
        clock.now += seconds
        return clock.now

    @dataclass(frozen=True)
    class Waiting(Method):
        def iterates(self, cluster):
            while True:
                sent = cluster.average(lambda _: 0, master=lambda *_: spend(2))
                clock.now = max(clock.now, sent + 7 * bool(cluster.nodes[0].index))
                yield cluster.zeros()

    def work(link):
        clock.now, all_reduce = 0.0, link.all_reduce

        def waiting_for_all(buffer):
            arrivals.append(clock.now)
            total = all_reduce(buffer)
            clock.now = max(arrivals)
            all_reduce(np.zeros(1))
            return total

        link.all_reduce = waiting_for_all
        on_row.set(None if link.rank else lambda row, w: spend(1000))
        return pd.DataFrame(run(Cluster(PROBLEM, link, 1), Waiting(), RULE, scores_for(PROBLEM)).curve)

    curve = together(K, work)[0]
    assert curve["seconds"].tolist() == [0, 9, 18, 27, 36]
    assert curve[["compute_seconds", "communication_seconds"]].iloc[-1].tolist() == [8, 28]

"""What a user's method may send, ask of a node, and spend."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy import sparse
from support import ROOT, SLOPE, VALUE, linear_problem, simulated, small_data

from aide_repro import Method, Quantised, Sparse, UserError, above_zero, solve, solve_functions
from aide_repro.data import partition
from aide_repro.solver.options import Options
from aide_repro.solver.yielded import ADDED_COLUMNS, CURVE_COLUMNS
from aide_repro.user_files import load_method

X, Y = small_data(n=63)
(N, D), K, LAM = X.shape, 4, 0.03
WIDE = sparse.hstack([sparse.csr_array(X), sparse.csr_array((N, 1000 - D))])
PARTS = partition(Y, K, "random", 0)
W, V = np.random.default_rng(1).normal(size=(2, D))


@pytest.fixture
def cluster():
    return simulated(linear_problem(X, Y, "logistic", LAM, K))


def looping(step):
    class Looping(Method):
        def iterates(self, cluster):
            while True:
                step(cluster)
                yield cluster.zeros()

    return Looping()


def one_round(task, master=None):
    """What all get, and the curve's row, where d is 1,000."""
    got = []
    method = looping(lambda cluster: got.append(cluster.average(task, master)))
    row = solve(WIDE, Y, method, nodes=K, iterations=1).curve.iloc[-1]
    return got[-1], row


def unit(*positions):
    return np.bincount(positions, minlength=D).astype(float)


@pytest.mark.parametrize(
    ("task", "mean", "up", "down"),
    [
        (lambda node: node.index * W, 1.5 * W, 8000, 8000),
        (lambda node: Sparse([0, 1 + node.index], [4.0, 8.0]), 4 * unit(0) + 2 * unit(1, 2, 3, 4), 24, 60),
        (lambda node: Sparse([2, 2], [1, 1]), unit(2, 2), 24, 12),
        (lambda node: Sparse([], []), 0 * W, 0, 0),
        (lambda node: W if node.index else Sparse([0], [4]), 0.75 * W + unit(0), (12 + 3 * 8000) / 4, 8000),
        (lambda node: node.index * W if node.index in (1, 3) else None, 2 * W, 4000, 8000),
        (lambda node: Quantised(np.sign(W), bits=1), np.sign(W), 125, 8000),
        (lambda node: Quantised(Sparse([3], [1.0]), bits=4), unit(3), 5, 12),
        (lambda node: Sparse([39], [node.index], size=40), 1.5 * np.eye(40)[39], 12, 12),
        (lambda node: Sparse([node.index], [4], size=4, index_bits=2), np.ones(4), 9, 32),
        (lambda node: Sparse([1, 2], [1, 1], index_bits=0), unit(1, 2), 16, 16),
        (lambda node: Sparse([node.index], [4], index_bits=10), unit(0, 1, 2, 3), 10, 37),
        (lambda node: Quantised(Sparse([0, 1], [1, 1], size=2, index_bits=1), bits=3), [1, 1], 1, 16),
        (lambda node: node.index, 1.5, 8, 8),
        (lambda node: [node.index, 2, 3], [1.5, 2, 3], 24, 24),
        (lambda node: node.index * np.eye(2), 1.5 * np.eye(2), 32, 32),
        (lambda node: np.array([W, V]), [W, V], 16000, 16000),
        (lambda node: [W, V], [W, V], 16000, 16000),
    ],
)
def test_a_message_is_averaged_and_charged_as_sent(task, mean, up, down):
    got, row = one_round(task)
    np.testing.assert_allclose(got, mean, atol=1e-15)
    assert row[["rounds", "bytes_up", "bytes_down", "bytes"]].tolist() == [1, up, down, (up + down) / 2]


def test_a_tuple_has_parts_of_any_kind():
    (dense, few, number), row = one_round(lambda node: (W, Sparse([1], [node.index]), 7))
    np.testing.assert_allclose([dense, few], [W, 1.5 * unit(1)])
    assert (number, row["bytes_up"], row["bytes_down"]) == (7, 8020, 8020)


def test_the_master_gets_the_mean_and_all_get_its_answer_in_one_round():
    (vector, who), row = one_round(lambda node: node.index * W, lambda node, mean: (Sparse([0], mean[:1]), node.index))
    np.testing.assert_allclose(vector, 1.5 * W[0] * unit(0))
    assert (who, *row[["rounds", "bytes_up", "bytes_down"]]) == (0, 1, 8000, 20)


@pytest.mark.parametrize(
    ("task", "complaint"),
    [
        (lambda node: None, "Every node returned None"),
        (lambda node: np.ones(1 + node.index), "differ in their parts or lengths"),
        (lambda node: Sparse([D], [1.0]), f"whole indices from 0 to {D - 1}"),
        (lambda node: Sparse([-1], [1.0]), "whole indices"),
        (lambda node: Sparse(W > 0, W), "whole indices"),
        (lambda node: Sparse([1, 2], W), f"2 indices and {D} values"),
        (lambda node: Sparse([D], [1.0]), "For another length, give size="),
        (lambda node: Sparse([5], [1.0], size=5), "from 0 to 4, as its size says"),
        (lambda node: Sparse([0], [1.0], size=(3, 3)), "size must be a"),
        (lambda node: Sparse([0], [1.0], size=3 + node.index), "differ in their parts or lengths"),
        (lambda node: Sparse([0], [1.0], index_bits=-1), "index_bits must be 0 or a number"),
        (lambda node: Sparse([0], Quantised(np.ones(1), 1)), "values must be real numbers"),
        (lambda node: [1.0, None], "must hold numbers alone"),
        (lambda node: Quantised(W, 0), "bits must be a number above 0"),
        (lambda node: [W, 1.0], "Send parts of several kinds as a tuple"),
        (lambda node: {"w": W}, "cannot hold a dict"),
        (lambda node: (W, None), "cannot hold a NoneType"),
        (lambda node: (W, 1.0) if node.index else W, "differ in their parts"),
        (lambda node: 1.0 if node.index else W, "differ in their parts"),
        (lambda node: W if node.index else 1.0, "differ in their parts"),
        (lambda node: [1.0] * (1 + node.index), "differ in their parts"),
    ],
)
def test_a_bad_message_is_named(task, complaint):
    with pytest.raises(UserError, match=complaint):
        one_round(task)


def test_the_master_of_a_gather_gets_each_message_as_it_was_sent():
    sent, got = [W, None, (Sparse([2], [3.0], size=4), 7), Quantised(np.sign(W), bits=1)], []

    def master(node, messages):
        got[:] = [node.index, *messages]
        return Sparse([1], [len(messages)])

    answers = []
    method = looping(lambda cluster: answers.append(cluster.gather(lambda node: sent[node.index], master)))
    row = solve(WIDE, Y, method, nodes=K, iterations=1).curve.iloc[-1]
    np.testing.assert_equal(got, [0, W, None, (np.array([0, 0, 3, 0]), 7), np.sign(W)])
    assert not np.shares_memory(got[1], W) and answers[-1].tolist() == (4 * unit(1)).tolist()
    assert row[["rounds", "bytes_up", "bytes_down"]].tolist() == [1, (8000 + 0 + 20 + 125) / 4, 12]


def test_a_gather_needs_a_master_and_starts_no_round_within(cluster):
    with pytest.raises(UserError, match="needs a function master"):
        cluster.gather(lambda node: 1, None)
    with pytest.raises(UserError, match="which all nodes must join"):
        cluster.gather(lambda node: 1, lambda node, messages: cluster.gather(lambda node: 1, max))


def test_a_method_may_change_what_evaluate_returns():
    class InPlace(Method):
        def iterates(self, cluster):
            w = cluster.zeros()
            while True:
                at = cluster.evaluate(w)
                w, g = at.w, at.gradient
                g /= cluster.L
                w -= g
                yield w

    own, ours = (solve(X, Y, *how, iterations=5, **step) for *how, step in ((InPlace(), {}), ("gd", {"step": 1})))
    np.testing.assert_allclose(own.curve[["objective", "passes"]], ours.curve[["objective", "passes"]])
    np.testing.assert_allclose(own.weights, ours.weights)


@pytest.mark.parametrize(
    ("work", "passes"),
    [
        (lambda cluster, node: cluster.local_gradient(node, W), 1),
        (lambda cluster, node: cluster.local_gradient(node, W, batch=9), K * 9 / N),
        (lambda cluster, node: cluster.products(node, W), 1),
        (lambda cluster, node: cluster.local(node, W).hessian_times(V), 2),
    ],
)
@pytest.mark.parametrize("place", ["before a round", "in a task", "after the last round"])
def test_local_work_costs_the_same_passes_wherever_it_is_done(work, passes, place):
    def step(cluster):
        def everywhere(when):
            return [work(cluster, node) for node in cluster.nodes if place == when]

        everywhere("before a round")
        cluster.evaluate(V)
        cluster.average(lambda node: len(work(cluster, node)) if place == "in a task" else 0)
        everywhere("after the last round")

    curve = solve(X, Y, looping(step), nodes=K, iterations=3).curve
    np.testing.assert_allclose(curve["passes"], (1 + passes) * np.arange(4))


def yielding(*values):
    class Yielding(Method):
        def iterates(self, cluster):
            for value in values:
                yield value(cluster.evaluate(cluster.zeros()).w)

    return Yielding()


def test_a_methods_own_columns_join_the_curve_with_gaps_where_it_gives_none():
    method = yielding(lambda w: (w, {"a": 1}), lambda w: (w, {"a": np.array(2.5), "b": np.True_}), lambda w: w)
    seen = []
    curve = solve(X, Y, method, callback=seen.append).curve
    np.testing.assert_array_equal(curve[["a", "b"]], [[np.nan] * 2, [1, np.nan], [2.5, 1], [np.nan] * 2])
    assert seen[2]["a"] == 2.5 and set(curve) - CURVE_COLUMNS - ADDED_COLUMNS == {"a", "b"}


@pytest.mark.parametrize(
    ("value", "complaint"),
    [
        (lambda w: (w, 1.0), "not w and a dict"),
        (lambda w: (w, {"a": 1}, {}), "not w and a dict"),
        (lambda w: (None, {"a": 1}), "yielded None"),
        (lambda w: {"a": 1}, "A vector has shape"),
        (lambda w: (w, {"rounds": 1}), "'rounds', which is one of ours"),
        (lambda w: (w, {"test_loss": 1}), "one of ours"),
        (lambda w: (w, {3: 1}), "needs a name"),
        (lambda w: (w, {"a": w}), "type ndarray. Yield one number"),
        (lambda w: (w, {"a": "1"}), "type str"),
    ],
)
def test_a_bad_yield_is_named(value, complaint):
    with pytest.raises(UserError, match=complaint):
        solve(X, Y, yielding(value))


def test_numbers_stay_numbers_even_if_a_node_has_as_many_columns(cluster):
    numbers = np.arange(float(len(cluster.nodes[1].columns)))
    got = cluster.average(lambda node: numbers if node.index == 1 else None, master=lambda node, mean: mean)
    assert len(numbers) < D and got.tolist() == numbers.tolist()


def test_no_round_starts_inside_a_round(cluster):
    cluster.evaluate(W)
    with pytest.raises(UserError, match="which all nodes must join"):
        cluster.average(lambda node: cluster.average(lambda node: 1))
    with pytest.raises(UserError, match="which all nodes must join"):
        cluster.average(lambda node: 1, master=lambda node, mean: cluster.evaluate(W).value)


def test_the_shared_stream_follows_the_seed_and_is_not_for_tasks():
    def draws(seed):
        found = []
        solve(X, Y, looping(lambda cluster: found.append(cluster.rng.random())), iterations=3, seed=seed)
        return found[-3:]

    assert draws(0) == draws(0) != draws(1) and len(set(draws(0))) == 3
    with pytest.raises(UserError, match=r"drew from cluster\.rng"):
        solve(X, Y, looping(lambda cluster: cluster.average(lambda node: cluster.rng.random())))


def gradient(k, w):
    return K / N * X[PARTS[k]].T @ SLOPE["logistic"](X[PARTS[k]] @ w, Y[PARTS[k]]) + LAM * w


def test_a_local_objective_against_dense_formulas(cluster):
    rows, node = X[PARTS[1]], cluster.nodes[1]
    local, p = cluster.local(node, W), 1 / (1 + np.exp(-rows @ W))
    hessian = K / N * (rows.T * p * (1 - p)) @ rows + LAM * np.eye(D)
    assert len(node.columns) < D
    assert local.value == pytest.approx(K / N * VALUE["logistic"](rows @ W, Y[PARTS[1]]).sum() + LAM / 2 * W @ W)
    np.testing.assert_allclose(local.gradient, gradient(1, W), atol=1e-14)
    np.testing.assert_allclose(local.curvatures, K / N * p * (1 - p))
    np.testing.assert_allclose(cluster.products(node, V), rows @ V, atol=1e-14)
    np.testing.assert_allclose(local.hessian_times(V), hessian @ V, atol=1e-14)
    np.testing.assert_allclose(local.hessian_diagonal(), hessian.diagonal())
    np.testing.assert_allclose(local.newton(V, 0.2), np.linalg.solve(hessian + 0.2 * np.eye(D), V))
    x = local.solve(V, 0.2)
    np.testing.assert_allclose(gradient(1, x) + V - gradient(1, W) + 0.2 * (x - W), 0, atol=1e-10)


def test_a_mini_batch_is_the_rows_that_the_node_draws_and_so_is_unbiased(cluster):
    picked = PARTS[2][np.random.default_rng([0, 2, 1]).integers(len(PARTS[2]), size=5, dtype=np.uint32)]
    expected = K * len(PARTS[2]) / N * X[picked].T @ SLOPE["logistic"](X[picked] @ W, Y[picked]) / 5 + LAM * W
    np.testing.assert_allclose(cluster.local_gradient(cluster.nodes[2], W, batch=5), expected, atol=1e-14)
    np.testing.assert_allclose(cluster.local_gradient(cluster.nodes[2], W, batch=10**6), gradient(2, W), atol=2e-3)
    with pytest.raises(UserError, match="batch must be a whole number"):
        cluster.local_gradient(cluster.nodes[2], W, batch=0)


def test_a_user_can_write_inexact_dane():
    class Own(Method):
        def iterates(self, cluster):
            def task(node):
                return cluster.local(node, w).svrg(g, 0.5 / cluster.L, mu=0.1, passes=2)

            w = cluster.zeros()
            while True:
                g = cluster.evaluate(w).gradient
                yield (w := cluster.average(task))

    ours = solve(X, Y, "inexact_dane", step=0.5, mu=0.1, passes=2, iterations=5, node_scaling=True)
    np.testing.assert_allclose(solve(X, Y, Own(), iterations=5).weights, ours.weights, atol=1e-13)


def test_what_needs_rows_or_convexity_says_so():
    with pytest.raises(UserError, match="needs a linear model's examples"):
        solve_functions([lambda w: (w @ w + w.sum(), 2 * w + 1)], 2, "commdir")
    with pytest.raises(UserError, match="needs a strongly convex subproblem"):
        solve(X, Y, "dane_hb", loss="sigmoid")


def test_disco_pays_one_round_for_the_gradient_and_one_for_each_cg_step():
    """With one node and no damping the preconditioner is exact, so CG takes one step."""
    curve = solve(X, Y, "disco", mu=0, nodes=1, iterations=3, tol=0).curve
    assert curve["rounds"].tolist() == [0, 2, 4, 6] and curve["bytes_up"].iloc[-1] == 6 * 8 * D


def test_ef21_reaches_the_optimum():
    ef21 = load_method(ROOT / "examples/algorithm/ef21.py")[0](step=1.0, share=0.2)
    solution = solve(WIDE, Y, ef21, lam=0.1, nodes=K, rounds=2000)
    assert solution.status == "converged" and solution.curve["bytes_up"].iloc[1] == 5 * 12


@pytest.mark.parametrize(
    ("task", "master", "busiest"),
    [
        (lambda node: W, None, 1.5 * 8 * D),  # the columns that no row uses never travel
        (lambda node: W, lambda node, mean: Quantised(mean, 16), 1.5 * 8 * D + 1.5 * 2 * D),
        (lambda node: Sparse([node.index], [1.0]), None, 3 * 12 + 1.5 * 4 * 12),
        (lambda node: Quantised(W, 8), lambda node, mean: (1.0, 2.0), 3 * D + 1.5 * 16),
    ],
)
def test_dense_messages_are_added_on_the_way_and_compressed_ones_all_cross_the_masters_link(task, master, busiest):
    row = one_round(task, master)[1]
    assert row["busiest_link_bytes"] == round(busiest) and row["wire_bytes"] == 0


def test_a_method_keeps_a_column_whose_name_we_took_later():
    class Own(Method):
        def iterates(self, cluster):
            yield cluster.zeros(), {"wire_bytes": 7}
            yield cluster.zeros()

    np.testing.assert_array_equal(solve(X, Y, Own(), tol=0).curve["wire_bytes"], [np.nan, 7, np.nan])


@pytest.mark.parametrize(
    ("algorithm", "settings", "iterations", "rounds"),
    [
        ("gd", {"rounds": 150}, 150, 150),
        ("gd", {"rounds": 150, "iterations": 100}, 100, 100),
        ("inexact_dane", {"rounds": 7}, 3, 6),
        ("inexact_dane", {"rounds": 1}, 0, 0),
    ],
)
def test_a_run_keeps_within_its_rounds(algorithm, settings, iterations, rounds):
    result = solve(X, Y, algorithm, step=0.1, tol=0, **settings)
    assert (result.status, *result.curve[["iteration", "rounds"]].iloc[-1]) == ("max_iterations", iterations, rounds)


@pytest.mark.parametrize("algorithm", ["gd", "aide", "cocoa_plus", "disco"])
def test_every_method_is_tuned_for_the_same_rounds(algorithm):
    trials = solve(X, Y, algorithm, c=1000, rounds=21, tol=0).trials
    assert max(trial["horizon"] for trial in trials) == 21 and 15 < max(trial["rounds"] for trial in trials) <= 21


def test_a_methods_own_setting_named_rounds_is_still_its_own():
    @dataclass(frozen=True)
    class Own(type(looping(lambda cluster: cluster.evaluate(cluster.zeros())))):
        rounds: int = 1

    result = solve(X, Y, Own(), rounds=3)
    assert result.params == {"rounds": 3}
    assert result.curve["iteration"].iloc[-1] == Options.iterations  # no budget of three rounds stopped it


def test_rounds_alone_cannot_stop_a_method_that_never_communicates(monkeypatch):
    monkeypatch.setattr("aide_repro.solver.driver._MOST_SILENT", 20)
    with pytest.raises(UserError, match="spent no rounds in 20 iterations"):
        solve(X, Y, looping(lambda cluster: None), rounds=5)


@pytest.mark.parametrize("bad", [{"share": 1.5}, {"share": 0}, {"count": 2.5}, {"count": "many"}])
def test_a_setting_is_held_to_its_bounds(bad):
    @dataclass(frozen=True)
    class Bounded(type(looping(print))):
        share: float = above_zero(0.5, most=1)
        count: int = above_zero(3)

    assert Bounded(share="1/4").share == 0.25
    with pytest.raises(UserError, match=f"algorithm.{next(iter(bad))} must be"):
        Bounded(**bad)

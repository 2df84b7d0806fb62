"""What the tuner chooses for real methods."""

from dataclasses import dataclass

import numpy as np
import pytest
from support import as_arrays, linear_problem, needs_real_data, real_data, small_data

from aide_repro import TUNE, Method, Sparse, UserError, solve
from aide_repro.algorithms import METHODS
from aide_repro.algorithms.settings import to_tune
from aide_repro.cluster.process_group import start_processes
from aide_repro.problems import rows_problem
from aide_repro.solver.driver import StoppingRule
from aide_repro.solver.fit import fit
from aide_repro.solver.optimum import Optimum, certify

X, Y = small_data(n=400)
TUNED = [name for name, kind in METHODS.items() if to_tune(kind()) and name != "dane"]


def decades(result):
    errors = result.curve["suboptimality"].clip(lower=1e-12)
    return np.log10(errors.iloc[0] / errors.iloc[-1])


def assert_holds(features, labels, algorithm, **common):
    tuned = solve(features, labels, algorithm, **common)
    chosen = {name: tuned.params[name] for name in tuned.trials[0]["params"]}
    assert not {1, 2, 3} & {trial["seed"] for trial in tuned.trials} and decades(tuned) > 0.3
    for seed in (0, 1, 2, 3):
        other = solve(features, labels, algorithm, seed=seed, **common, **chosen)
        assert decades(other) >= 0.7 * decades(tuned)
        assert other.curve["objective"].iloc[11:].le(other.curve["objective"].iloc[0]).all()


@pytest.mark.parametrize("algorithm", TUNED)
def test_the_choice_holds_on_seeds_that_it_never_saw(algorithm):
    assert_holds(X, Y, algorithm, c=3, nodes=3, iterations=5 if algorithm == "disco" else 24)


@needs_real_data
@pytest.mark.parametrize("algorithm", ["inexact_dane", "aide", "cocoa_plus", "gd"])
@pytest.mark.parametrize(("file", "loss"), [("heart_scale.xz", "smoothed_hinge"), ("mushrooms.xz", "logistic")])
def test_the_choice_holds_on_real_data(file, loss, algorithm, tmp_path):
    assert_holds(*as_arrays(real_data(file, tmp_path)), algorithm, loss=loss, c=3, nodes=4, iterations=40)


@pytest.mark.parametrize(("algorithm", "name"), [("inexact_dane", "step"), ("cocoa_plus", "sigma")])
def test_tuning_is_near_a_grids_best_stable_value_and_its_curve_is_that_of_the_choice_alone(algorithm, name):
    common = {"c": 30, "iterations": 30, "nodes": 4}
    tuned = solve(X, Y, algorithm, **common)

    def stable_gain(value):
        gains = [decades(solve(X, Y, algorithm, seed=seed, **common, **{name: value})) for seed in range(3)]
        return np.median(gains) if min(gains) >= 0.7 * max(gains) else 0

    assert stable_gain(tuned.params[name]) >= max(map(stable_gain, 2 ** np.arange(0, 5, 0.25))) - np.log10(2)
    again = solve(X, Y, algorithm, **common, **{name: tuned.params[name]})
    columns = ["rounds", "bytes", "passes", "objective"]
    assert tuned.curve[columns].equals(again.curve[columns]) and len(tuned.trials) > 2 and not again.trials


def fitted(method, seed=0, known=None):
    problem = linear_problem(X, Y, "logistic", 0.01, nodes=1)
    with start_processes("simulated", 1, 1) as group:
        group.load(problem)
        return fit(group, problem, method, StoppingRule(group.call(certify), 20, 1e-12, seed), known=known)


@dataclass(frozen=True)
class Uphill(Method):
    step: float = TUNE

    def iterates(self, cluster):
        while True:
            yield cluster.evaluate(cluster.zeros()).gradient


@dataclass(frozen=True)
class SwingsOnSeedOne(Method):
    step: float = TUNE

    def iterates(self, cluster):
        w, unlucky = cluster.zeros(), cluster.rng.random() == np.random.default_rng([1, 0, 2]).random()
        for t in range(1000):
            w = w - min(self.step, 2) / cluster.L * cluster.evaluate(w).gradient
            yield w * (0.2 if unlucky and t % 2 else 1)


def test_a_choice_that_diverges_says_so():
    assert "With the tuned settings the run diverges on seed 0." in fitted(Uphill()).notes


def test_a_run_with_known_settings_says_so_if_it_swings_on_its_own_seed():
    assert not fitted(SwingsOnSeedOne(), known={"step": 2}).notes
    assert "swings up and down on seed 1" in fitted(SwingsOnSeedOne(), seed=1, known={"step": 2}).notes[0]
    assert not fitted(SwingsOnSeedOne(step=2), seed=1).notes  # nothing was tuned


@pytest.mark.parametrize(
    ("algorithm", "name", "values", "fixed"),
    [
        ("inexact_dane", "step", [0.5, 1, 2, 4, 8, 64], {}),
        ("inexact_dane", "passes", ["1/6", 1, 2], {"step": 1}),
        ("inexact_dane", "mu", (0, 0.1), {"step": 1}),
        ("aide", "inner", range(1, 4), {"step": 1, "tau": 0.1}),
        ("lbfgs", "memory", np.array([1, 3, 20]), {}),
    ],
)
def test_from_a_list_it_takes_the_value_that_needs_the_fewest_rounds_alone(algorithm, name, values, fixed):
    common = {"c": 3, "nodes": 2, "rounds": 2000, "tol": 1e-9} | fixed
    alone = [solve(X, Y, algorithm, **common, **{name: value}) for value in values]
    best = min(alone, key=lambda result: result.curve["rounds"].iloc[-1])
    tuned = solve(X, Y, algorithm, **common, **{name: values})
    assert tuned.params == best.params and type(tuned.params[name]) is type(best.params[name])
    assert len(tuned.trials) == len(values) and tuned.curve["objective"].equals(best.curve["objective"])


@pytest.mark.parametrize(
    ("values", "message"), [([], "empty"), ([1, "tune"], "must be a number"), ([1, -1], "above 0")]
)
def test_a_bad_list_is_refused(values, message):
    with pytest.raises(UserError, match=f"algorithm.step.*{message}"):
        solve(X, Y, "gd", step=values)


@dataclass(frozen=True)
class TopK(Method):
    step: float = TUNE
    k: int = 5
    weights: tuple = (1.0, 1.0)  # a list that is no grid

    def iterates(self, cluster):
        w = cluster.zeros()

        def largest(node):
            gradient = cluster.local_gradient(node, w) * np.mean(self.weights)
            top = np.argsort(-abs(gradient))[: self.k]
            return Sparse(top, gradient[top])

        while True:
            yield (w := w - self.step / cluster.L * cluster.average(largest))


@pytest.mark.parametrize("column", ["bytes", "bytes_up"])
def test_a_budget_of_bytes_ends_the_run_and_every_trial(column):
    result = solve(X, Y, TopK(weights=[1, 1]), nodes=1, tol=0, **{column: 7230})
    assert result.curve[column].iloc[-1] == 7200 and len(result.curve) == 121  # 60 bytes a round, each way
    assert {trial["cost"] for trial in result.trials if trial["status"] != "diverged"} == {7200}
    assert result.params["weights"] == [1, 1] and list(result.trials[0]["params"]) == ["step"]


def test_the_budget_decides_whether_a_small_message_wins():
    def chosen(**budget):
        return solve(X, Y, TopK(step=5, k=[2, 25]), nodes=1, tol=0, **budget).params["k"]

    assert (chosen(bytes_up=3000), chosen(rounds=10)) == (2, 25)


@pytest.mark.parametrize("steps", [[1, 2, 2.5, 4, 3], [1, 2, 2.5, 3, 4]])
def test_a_trial_pays_the_same_in_a_lane_as_alone(steps):
    common = {"c": 3, "tol": 0, "bytes_up": 2000}
    alone = {step: solve(X, Y, "gd", step=step, **common).curve.iloc[-1] for step in steps}
    tuned = solve(X, Y, "gd", step=steps, **common)
    assert [trial["cost"] for trial in tuned.trials] == [alone[step]["bytes_up"] for step in steps]
    assert tuned.params["step"] == min(steps, key=lambda step: alone[step]["objective"])


def test_a_trial_that_its_iterations_end_is_not_charged_the_rest_of_the_budget():
    """k = 25 gains more in ten iterations, and k = 2 more for each byte."""
    result = solve(X, Y, TopK(step=5, k=[2, 25]), nodes=1, tol=0, iterations=10, bytes_up=1e5)
    small, large = result.trials
    assert small["decades"] < large["decades"] and result.params["k"] == 2
    assert small["speed"] == pytest.approx(small["decades"] / small["cost"]) and small["cost"] == 240


def test_a_budget_that_holds_no_iteration_is_refused():
    with pytest.raises(UserError, match="Not one iteration ends within rounds=1"):
        solve(X, Y, "aide", rounds=1)


def splits_seen(monkeypatch, **settings):
    seen, partition = set(), rows_problem.partition
    monkeypatch.setattr(rows_problem, "partition", lambda *arguments: seen.add(arguments[3]) or partition(*arguments))
    return solve(X, Y, "inexact_dane", nodes=3, iterations=6, **settings), seen


def test_the_split_is_kept_through_the_search_if_it_has_a_seed_or_is_dirichlet(monkeypatch):
    assert splits_seen(monkeypatch, seed=4)[1] == {4, 1_000_007, 1_000_008}
    assert splits_seen(monkeypatch, seed=4, partition="dirichlet")[1] == {4}
    assert splits_seen(monkeypatch, seed=4, partition_seed=9)[1] == {9}


def test_partition_seed_leaves_the_sampling_to_seed():
    def objectives(algorithm, **seeds):
        return solve(X, Y, algorithm, nodes=3, iterations=2, step=1, **seeds).curve["objective"].tolist()

    assert objectives("dane", seed=1, partition_seed=2) == objectives("dane", seed=2) != objectives("dane", seed=1)
    assert objectives("inexact_dane", seed=1, partition_seed=2) != objectives("inexact_dane", seed=2)


def test_without_f_star_a_step_that_only_saturates_the_loss_does_not_win():
    result = solve(X, Y, "gd", loss="sigmoid", lam=0, nodes=1, iterations=400, step=[100, 1e12])
    assert result.params["step"] == 100 and result.trials[1]["status"] == "converged"


@pytest.mark.parametrize("seed", range(30))
def test_swings_above_the_start_are_divergence_whatever_their_path(seed):
    swings = [1.0, *(1 + 30 * np.random.default_rng(seed).random(100) ** 3)]
    assert StoppingRule(Optimum(0.0, 0.0), 100, 1e-12, 0).verdict(swings, swings) == "diverged"


def test_a_run_on_its_way_back_or_swinging_below_the_start_has_not_diverged():
    plan = StoppingRule(Optimum(0.0, 0.0), 100, 1e-12, 0)
    for errors in ([1.0, *np.geomspace(100, 2, 100)], [1.0, *np.resize([0.1, 0.9], 100)]):
        assert plan.verdict(errors, errors) == "max_iterations"

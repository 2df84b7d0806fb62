"""What the tuner chooses for real methods."""

from dataclasses import dataclass

import numpy as np
import pytest
from support import as_arrays, linear_problem, needs_real_data, real_data, small_data

from aide_repro import TUNE, Method, solve
from aide_repro.algorithms import METHODS
from aide_repro.algorithms.settings import to_tune
from aide_repro.cluster.team import assemble
from aide_repro.experiment.driver import Plan
from aide_repro.experiment.fit import fit
from aide_repro.experiment.optimum import Optimum, certify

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


def fitted(method, iterations=20):
    problem = linear_problem(X, Y, "logistic", 0.01, nodes=1)
    with assemble("simulated", 1, 1) as team:
        team.load(problem)
        return fit(team, problem, method, Plan(team.call(certify), iterations, 1e-12, 0))


@dataclass(frozen=True)
class Uphill(Method):
    step: float = TUNE

    def iterates(self, cluster):
        while True:
            yield cluster.evaluate(cluster.zeros()).gradient


@dataclass(frozen=True)
class FragileOnSeedZero(Method):
    step: float = TUNE

    def iterates(self, cluster):
        w, unlucky = cluster.zeros(), cluster.nodes[0].rng.random() == np.random.default_rng([0, 0, 1]).random()
        for t in range(20):
            sign = -1 if self.step > 9 or (unlucky and self.step > 6 and t > 9) else 1
            yield (w := w - sign * self.step / cluster.L * cluster.evaluate(w).gradient)


@dataclass(frozen=True)
class StallsOnSeedZero(Method):
    step: float = TUNE

    def iterates(self, cluster):
        w, unlucky = cluster.zeros(), cluster.rng.random() == np.random.default_rng([0, 0, 2]).random()
        for t in range(1000):
            gradient, stalled = cluster.evaluate(w).gradient, unlucky and self.step > 7 and t > 80
            yield (w := w - (not stalled) * (self.step if self.step < 9 else -1) / cluster.L * gradient)


def test_in_a_race_by_rounds_a_final_run_that_stalls_near_tol_is_made_again():
    result = solve(X, Y, StallsOnSeedZero(), lam=0.01, nodes=1, rounds=150, tol=1e-5)
    assert result.status == "converged" and result.params["step"] <= 7 and not result.notes
    assert result.trials[-1]["status"] == "max_iterations" and result.trials[-1]["error"] < 1e-4


def test_a_choice_that_cannot_be_made_safe_is_said_to_be_so():
    assert "could not be made safe: it diverges" in fitted(Uphill()).notes[-1]


def test_a_final_run_that_fails_is_made_again_with_a_safer_value():
    result = fitted(FragileOnSeedZero())
    assert 3 < result.method.step <= 6 and result.run.status == "max_iterations" and not result.notes


@pytest.mark.parametrize("seed", range(30))
def test_swings_above_the_start_are_divergence_whatever_their_path(seed):
    swings = [1.0, *(1 + 30 * np.random.default_rng(seed).random(100) ** 3)]
    assert Plan(Optimum(0.0, 0.0), 100, 1e-12, 0).verdict(swings, swings) == "diverged"


def test_a_run_on_its_way_back_or_swinging_below_the_start_has_not_diverged():
    plan = Plan(Optimum(0.0, 0.0), 100, 1e-12, 0)
    for errors in ([1.0, *np.geomspace(100, 2, 100)], [1.0, *np.resize([0.1, 0.9], 100)]):
        assert plan.verdict(errors, errors) == "max_iterations"

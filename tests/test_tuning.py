import math

import numpy as np
import pytest
from aide_repro.experiment.trial import Judge, Trial
from omegaconf import OmegaConf
from support import as_arrays, small_data

from aide_repro import Range, solve
from aide_repro.data import Source, load
from aide_repro.experiment.tuning import search
from aide_repro.paths import CONF

JUDGE = Judge(floor=1e-12, certified=True)


def tune(rate, **ranges):
    """Search a made-up method whose error falls by exp(−rate) an iteration, and which diverges at rate None."""
    trials = []

    def attempt(params, horizon, rival):
        speed, errors, status = rate(**params), [1.0], "max_iterations"
        while len(errors) <= horizon and status == "max_iterations":
            errors.append(math.inf if speed is None else errors[-1] * math.exp(-speed))
            if speed is None or errors[-1] < JUDGE.floor:
                status = "diverged" if speed is None else "converged"
            elif rival and len(errors) <= horizon and JUDGE.hopeless(rival, errors, len(errors) - 1):
                status = "dropped"
        trials.append(Trial(params, horizon, status, errors, list(range(len(errors))), (1.0, errors[-1]), 0.0))
        return trials[-1]

    return search(ranges, attempt, 100, JUDGE), trials


@pytest.mark.parametrize("cliff", [1 / 3000, 0.3, 1.1, 7.7, 5000])
def test_the_search_widens_to_a_distant_cliff_and_stops_just_short_of_it(cliff):
    best, trials = tune(lambda step: 0.1 * step / cliff if step <= cliff else None, step=Range(1.0))
    assert 0.93 * cliff <= best.params["step"] <= cliff
    assert min(t.params["step"] for t in trials) < best.params["step"] < max(t.params["step"] for t in trials)
    assert sum(len(trial.errors) - 1 for trial in trials) <= 600


def test_two_settings_find_a_smooth_peak():
    def rate(step, tau):
        return 0.15 * math.exp(-0.1 * math.log2(step / 5) ** 2 - 0.03 * math.log2(tau / 9) ** 2)

    best, trials = tune(rate, step=Range(1.0), tau=Range(1.0, large_is_safe=True))
    assert best.errors[-1] <= 2 * math.exp(-15)
    assert sum(len(trial.errors) - 1 for trial in trials) <= 1200


def test_a_false_peak_among_swinging_runs_is_left_behind(tmp_path):
    source = Source(**OmegaConf.load(CONF / "dataset/covtype_sample.yaml"))
    X, y = as_arrays(load(source, None, tmp_path, classification=True))
    errors = solve(X, y, "inexact_dane", nodes=2, partition="label").curve["suboptimality"]
    assert errors.iloc[-20:].max() < 1e-3  # steps near 1/L swing about 1e-2 for ever


def test_the_search_ends_when_everything_diverges_or_nothing_matters():
    assert tune(lambda step: None, step=Range(1.0))[0].status == "diverged"
    best, trials = tune(lambda step: 0.1, step=Range(1.0))
    assert best.params == {"step": 1.0} and len(trials) < 12


@pytest.mark.parametrize(("algorithm", "name"), [("inexact_dane", "step"), ("cocoa_plus", "sigma")])
def test_tuning_matches_a_grid_and_returns_the_chosen_trial_alone(algorithm, name):
    X, y = small_data(n=400)
    common = {"c": 30, "iterations": 30, "nodes": 4}
    tuned = solve(X, y, algorithm, **common)
    grid = [solve(X, y, algorithm, **common, **{name: value}) for value in 2 ** np.arange(-2, 6, 0.25)]
    assert tuned.curve["suboptimality"].iloc[-1] <= 2 * min(run.curve["suboptimality"].iloc[-1] for run in grid)
    again = solve(X, y, algorithm, **common, **{name: tuned.params[name]})
    columns = ["rounds", "bytes", "passes", "objective"]
    assert tuned.curve[columns].equals(again.curve[columns]) and len(tuned.trials) > 2 and not again.trials

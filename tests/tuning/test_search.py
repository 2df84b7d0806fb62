"""The search alone, on made-up methods whose error falls by `rate(t)` decades in iteration t."""

import math

import pytest

from aide_repro import Range
from aide_repro.experiment.driver import Plan
from aide_repro.experiment.optimum import Optimum
from aide_repro.experiment.tuning.search import Search
from aide_repro.experiment.tuning.trial import History, judged


def tune(rate, iterations=100, left_out=None, **ranges):
    batches = []

    def trial(params, horizon):
        plan, errors = Plan(Optimum(0.0, 0.0), horizon, 1e-12, 0), [1.0]
        while not (status := plan.verdict(errors, errors)):
            errors.append(errors[-1] * 10 ** -rate(len(errors), **params))
        return judged(params, History(errors, errors, list(range(len(errors))), 0.0, status), plan)

    def attempt(batch, horizon, to_beat):
        batches.append([trial(params, horizon) for params in batch])
        return batches[-1]

    search = Search(list(ranges), lambda earlier: ranges, attempt, left_out or {})
    choice = search.choose(search.scout(iterations), iterations)
    assert all(len(batch) <= 4 for batch in batches)
    return choice, sum(max(trial.iterations for trial in batch) for batch in batches) / iterations


@pytest.mark.parametrize("cliff", [1 / 3000, 0.3, 1.1, 7.7, 5000])
def test_it_widens_to_a_distant_cliff_and_stays_a_grid_step_short_of_it(cliff):
    choice, runs = tune(lambda t, step: 0.05 * step / cliff if step <= cliff else -1, step=Range(1.0))
    assert 2 ** (-2 / 8) * 0.99 <= choice.trial.params["step"] / cliff <= 2 ** (-1 / 8) * 1.01
    assert not choice.at_edge and runs <= 2.5


def test_a_step_that_fails_only_late_is_not_chosen():
    def rate(t, step):
        return -1 if step > 6 else -0.02 if step > 4 and t > 1000 else 1e-3 * step

    assert 3.3 < tune(rate, 2000, step=Range(1.0))[0].trial.params["step"] < 3.7


def test_a_setting_that_loses_early_and_wins_late_is_found():
    def rate(t, step, tau):
        late_gain = 0.1 * math.exp(-0.2 * math.log2(tau / 9) ** 2) if tau else 0.0
        return -1 if step > 5 else step / 5 * (0.03 + (late_gain if t > 40 else -0.25 * late_gain))

    choice, _ = tune(rate, left_out={"tau": 0.0}, step=Range(1.0), tau=Range(2.0, large_is_safe=True))
    assert 4 < choice.trial.params["step"] < 5 and 7 < choice.trial.params["tau"] < 12


def test_a_second_setting_is_not_judged_at_a_step_that_fails_late():
    def rate(t, step, tau):
        gain = 0.03 + (0.05 * math.exp(-0.3 * math.log2(tau / 9) ** 2) if tau else 0.0)
        return -1 if step > 4.5 else 0.0 if step > 3.7 and t > 30 else step / 5 * gain

    choice, _ = tune(rate, left_out={"tau": 0.0}, step=Range(1.0), tau=Range(4.0, large_is_safe=True))
    assert 3 < choice.trial.params["step"] < 3.7 and 7 < choice.trial.params["tau"] < 12


def test_a_false_peak_among_swinging_runs_is_left_behind():
    def rate(t, step):
        level = 0.5 * math.exp(-(math.log2(step / 2) ** 2))
        return 0.3 * step if step < 0.2 else 0.2 + level if t == 1 else 0.1 * (-1) ** t

    assert 0.15 < tune(rate, step=Range(1.0))[0].trial.params["step"] < 0.2


def test_a_quick_setting_that_lingers_above_the_start_loses_to_a_slower_one():
    def rate(t, step):
        return 0.01 * step if step < 3 else -0.01 if t < 15 else 0.1

    assert 2.4 < tune(rate, step=Range(1.0))[0].trial.params["step"] < 3


def test_it_ends_when_everything_diverges_or_nothing_matters():
    choice, _ = tune(lambda t, step: -1, step=Range(1.0))
    assert choice.trial.status == "diverged"
    choice, runs = tune(lambda t, step: 0.1, step=Range(1.0))
    assert choice.trial.params == {"step": 1.0} and not choice.at_edge and runs < 1.5


def test_it_turns_to_the_bold_side_when_the_safe_one_has_nothing():
    choice, _ = tune(lambda t, mu: 0.1 if mu < 0.01 else -1, mu=Range(1.0, large_is_safe=True))
    assert choice.trial.params["mu"] < 0.01 and choice.trial.status == "max_iterations"


def test_a_value_that_is_better_without_end_is_at_the_edge():
    assert tune(lambda t, step: 1e-3 * 1.1 ** math.log2(step), step=Range(1.0))[0].at_edge == ["step"]

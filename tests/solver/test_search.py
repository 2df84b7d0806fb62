"""The search alone: on made-up methods, and on whole curves of InexactDANE that were stored for every step."""

import math
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from support import SHARED, needs_real_data

from aide_repro import TUNE, Method, Range, above_zero
from aide_repro.files import digest
from aide_repro.solver import search
from aide_repro.solver.driver import StoppingRule
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.trial import History, _least_cost, _limit, _until
from aide_repro.solver.tuner import tune


@dataclass(frozen=True)
class Step(Method):
    step: float = TUNE

    def iterates(self, cluster):
        raise NotImplementedError


@dataclass(frozen=True)
class Momentum(Step):
    tau: float = TUNE

    def ranges(self, cluster):
        return {"tau": Range(2.0, large_is_safe=True)}


@dataclass(frozen=True)
class Memory(Step):
    memory: int = above_zero(8, most=100)


def tuned(method, curve, iterations=100, tol=1e-12, seed=0):
    """Tune on errors that `curve(method, seed)` looks up. Returns the outcome, and the batches that it took."""
    batches = []

    def history(candidate, plan):
        errors = list(curve(candidate, plan.seed))
        end = next(t for t in range(1, len(errors) + 1) if plan.verdict(errors[:t], errors[:t]))
        errors, rounds = errors[:end], list(range(end))
        return History(errors, errors, rounds, rounds, 0.0, plan.verdict(errors, errors))

    def call(_, batch, plan, to_beat, lanes):
        batches.append([history(candidate, plan) for candidate in batch])
        return [_until(each, _limit(plan, _least_cost(batches[-1], to_beat))) for each in batches[-1]]

    group = SimpleNamespace(cluster=SimpleNamespace(offers=()), call=call)
    problem, plan = (
        SimpleNamespace(reshuffled=lambda seed: None),
        StoppingRule(Optimum(0.0, 0.0), iterations, tol, seed),
    )
    outcome = tune(group, problem, method, plan, lambda work, _: work())
    assert all(len(batch) <= 4 for batch in batches)
    return outcome, len(batches)


def by_rate(rate, method=None, iterations=100):
    """For a method whose error falls by `rate(t, **settings)` decades in iteration t."""

    def curve(candidate, seed):
        return 10.0 ** -np.cumsum([0, *(rate(t, **vars(candidate)) for t in range(1, iterations + 1))]).clip(-9, 99)

    return tuned(method or Step(), curve, iterations)


@pytest.mark.parametrize("cliff", [1 / 3000, 0.3, 1.1, 7.7, 5000])
def test_it_widens_to_a_distant_cliff_and_ends_within_a_fine_step_of_it(cliff):
    outcome, batches = by_rate(lambda t, step: 0.05 * step / cliff if step <= cliff else -1)
    assert 2 ** (-1 / 4) * 0.99 <= outcome.params["step"] / cliff <= 1
    assert not outcome.notes and batches <= 10


def test_a_step_that_fails_only_late_is_not_chosen():
    def rate(t, step):
        return -1 if step > 6 else 0.3 * (-1) ** t if step > 2 and t > 300 else 3e-3 * step

    assert 1.6 < by_rate(rate, iterations=1000)[0].params["step"] <= 2


def test_a_method_that_settles_only_late_is_judged_by_whole_runs():
    def rate(t, step):
        if step < 0.01:
            return 0.1 * step  # it crawls, but steadily
        return -1 if step > 2 else 0.1 * (-1) ** t if t < 400 else 0.01 * step

    assert 1.6 < by_rate(rate, iterations=1000)[0].params["step"] <= 2


def test_one_late_spike_counts_against_a_step():
    def rate(t, step):
        return 0.01 * min(step, 8) + (step > 3) * {90: -7, 91: 7}.get(t, 0)

    assert 2.5 < by_rate(rate)[0].params["step"] <= 3


def test_a_setting_that_loses_early_and_wins_late_is_found():
    def rate(t, step, tau):
        late_gain = 0.1 * math.exp(-0.2 * math.log2(tau / 9) ** 2)
        return -1 if step > 5 else step / 5 * (0.03 + (late_gain if t > 40 else -0.25 * late_gain))

    params = by_rate(rate, Momentum())[0].params
    assert 4.1 < params["step"] <= 5 and 7 < params["tau"] < 12


def false_peak(t, step):
    level = 0.5 * math.exp(-(math.log2(step / 2) ** 2))
    return 0.3 * step if step < 0.2 else 0.2 + level if t == 1 else 0.1 * (-1) ** t


def test_a_false_peak_among_swinging_runs_is_left_behind():
    assert 0.16 < by_rate(false_peak)[0].params["step"] < 0.2


def test_it_ends_when_everything_diverges_or_nothing_matters():
    assert by_rate(lambda t, step: -1)[0].notes == [
        f"With the tuned settings the run diverges on {seed}." for seed in ("seed 0", "a seed that checked them")
    ]
    outcome, batches = by_rate(lambda t, step: 0.1)
    assert outcome.params == {"step": 0.707} and not outcome.notes and batches == 5


def test_it_turns_to_the_bold_side_when_the_safe_one_has_nothing():
    assert by_rate(lambda t, step, tau: 0.1 if tau < 0.01 else -1, Momentum(step=1))[0].params["tau"] < 0.01


def test_a_value_that_is_better_without_end_is_at_the_edge():
    (note,) = by_rate(lambda t, step: 1e-3 * 1.1 ** math.log2(step))[0].notes
    assert note.startswith("step is at the edge")


def test_it_steps_back_from_a_cliff_that_is_nearer_on_another_seed():
    def curve(method, seed):
        return 10 ** -(np.arange(101) * (0.02 * method.step if method.step <= (3.2 if seed else 4) else 0.001))

    assert 2.6 < tuned(Step(), curve)[0].params["step"] <= 3.2


@pytest.mark.parametrize("unlucky", [1_000_003, 1_000_004])
@pytest.mark.parametrize("cliff", [3.2, 1.7])
def test_one_unlucky_seed_moves_the_choice_back_as_far_as_it_takes(unlucky, cliff):
    def curve(method, seed):
        beyond = method.step / cliff if seed == unlucky else 0
        rate = -1 if method.step > 4 else 0.02 * method.step / max(beyond, 1) ** 3
        return 10.0 ** -(np.arange(101) * rate)

    assert 0.8 * cliff < tuned(Step(), curve)[0].params["step"] < 1.1 * cliff


def test_a_safer_value_that_fails_on_the_runs_own_seed_is_not_chosen():
    """It lies between the places of the fine grid, so only the check can try it."""

    def curve(method, seed):
        works = method.step <= (3.7 if seed else 4) and (seed or not 3.5 < method.step < 3.9)
        return 10.0 ** -(np.arange(101) * (0.02 * method.step if works else 0.001))

    outcome, _ = tuned(Step(), curve)
    assert outcome.params["step"] == 3.36
    assert {trial.seed for trial in outcome.trials if trial.params == outcome.params} == {0, 1_000_003, 1_000_004}


def test_it_tries_nothing_beyond_a_value_that_is_known_to_be_safe():
    class Bounded(Step):
        def ranges(self, cluster):
            return {"step": Range(2.0, safest=2.0)}

    outcome, _ = by_rate(lambda t, step: 0.01 / step, Bounded())
    assert min(trial.params["step"] for trial in outcome.trials) == 2 == outcome.params["step"]


def test_a_list_is_a_plain_grid():
    outcome, batches = by_rate(lambda t, step: 0.01 * step if step < 5 else -1, Step([1, 2, 3, 4.5, 6]))
    assert [trial.params["step"] for trial in outcome.trials] == [1, 2, 3, 4.5, 6] and batches == 2
    assert outcome.method == Step(4.5) and not outcome.notes
    assert "edge of its range" in by_rate(lambda t, step: 0.01 * step, Step([1, 2, 3]))[0].notes[0]


def test_each_listed_value_gets_a_search_of_its_own():
    def rate(t, step, memory):
        return 0.02 * step * memory**1.2 if step < 4 / memory else -1

    params = by_rate(rate, Memory(memory=[1, 30, 4]))[0].params
    assert params["memory"] == 30 and 0.8 < params["step"] * 30 / 4 < 1


@pytest.mark.parametrize(("best", "found"), [(0.1, 1), (3, 3), (20, 20), (1000, 100)])
def test_a_whole_number_is_searched_for_among_the_allowed_ones(best, found):
    outcome, _ = by_rate(lambda t, step, memory: 0.1 / (1 + abs(math.log2(memory / best))), Memory(1, TUNE))
    tried = [trial.params["memory"] for trial in outcome.trials if trial.seed == 0]
    assert all(type(value) is int and 1 <= value <= 100 for value in tried) and len(set(tried)) == len(tried)
    assert outcome.method.memory == pytest.approx(found, rel=0.1)


def noisy(seed, method, trial_seed, iterations):
    """A slope, a cliff that moves with the seed, and a plateau of false peaks."""
    shape, rng = np.random.default_rng(seed), np.random.default_rng([seed, trial_seed, round(1e6 * method.step)])
    cliff = 2 ** (shape.uniform(-6, 5) + 0.2 * np.random.default_rng([seed, trial_seed]).standard_normal())
    slope = shape.uniform(1, 18) / iterations * (method.step / cliff) ** shape.uniform(0.1, 1)
    slope /= 1 + 0.1 * math.log2(method.tau / 2 ** shape.uniform(-4, 4)) ** 2
    return 10 ** -(
        slope * np.arange(iterations + 1) if method.step < cliff else np.append(0, rng.uniform(0.1, 1.5, iterations))
    )


def test_the_version_changes_whenever_the_choices_do():
    """If this fails, raise search.VERSION, add its fingerprint here, and run `make retune` for both suites."""
    fingerprints = {3: "4be718865fc1", 4: "00e14ccc99db"}
    lengths = enumerate([60, 60, 300] * 4)
    outcomes = [tuned(Momentum(), partial(noisy, seed, iterations=length), length)[0] for seed, length in lengths]
    seen = [[outcome.params, *(trial.params for trial in outcome.trials)] for outcome in outcomes]
    assert digest({"seen": seen})[:12] == fingerprints[search.VERSION]


def speed(errors, tol=1e-13):
    """Decades an iteration: until tol, or else up to the worst error of the last quarter."""
    if (errors < tol).any():
        return np.log10(errors[0] / tol) / np.argmax(errors < tol)
    return np.log10(errors[0] / errors[-(len(errors) // 4) :].max()) / (len(errors) - 1)


def shares_of_the_best_speed(path):
    stored = np.load(path)
    errors, steps = np.nan_to_num(stored["errors"].astype(float), nan=1e300), stored["steps"]
    score_trial = np.mean([[speed(curve) for curve in seed] for seed in errors[3:]], axis=0)

    def nearest(method):
        return np.abs(np.log(steps / (steps[28] * method.step))).argmin()

    def curve(method, seed):
        return errors[seed % 3, nearest(method)]  # the search's other seeds are the other two

    choices = [tuned(Step(), curve, errors.shape[2] - 1, 1e-13, seed)[0].method for seed in range(3)]
    return [score_trial[nearest(choice)] / score_trial.max() for choice in choices]


@needs_real_data
def test_on_stored_landscapes_the_choices_have_nearly_the_best_speed_on_unseen_seeds():
    shares = [shares_of_the_best_speed(path) for path in sorted(SHARED.glob("landscapes/*.npz"))]
    assert len(shares) >= 10 and np.mean(shares) >= 0.95 and np.min(shares) >= 0.85

"""Every rule must be able to say both "holds" and "fails". The curves here are made up for that."""

import numpy as np
import pandas as pd
import pytest
from made_up import T, run

from aide_repro.figures import rules
from aide_repro.figures.claims import CLAIMS, Judgement, judge

QUADRATIC = {"loss": "quadratic", "reg.lam": 0.01, "lam": 0.01, "nodes": 2, "d": 3, "dataset.smoothness": 1}


def three(aide, dane, cocoa, **columns):
    speeds = {"aide": aide, "inexact_dane": dane, "cocoa_plus": cocoa}
    return [run(speed, algorithm=name, **columns) for name, speed in speeds.items()]


def contraction(ratio):
    shape = {"dataset.dimension": 3, "dataset.delta": 0.001, "dataset.seed": 0, "delta": 0.001, "distance": ratio**T}
    given = {"algorithm.gamma": 0.1, "algorithm.mu": 0.0, "algorithm.eta": 1.0}
    return [run(0.1, **QUADRATIC, **shape, **extra) for extra in (given, {"algorithm.theory": "theorem2"})]


def converged_in(rounds, **columns):
    return run(0.1, **QUADRATIC, status="converged", rounds=T / 100 * rounds, **columns)


def by_label(speed, step=1.0, **columns):
    return [
        run(0.2, **{"algorithm.step": 1.0}, **columns),
        run(speed, partition="label", **{"algorithm.step": step}, **columns),
    ]


# For each rule: runs as a function of one number, a value at which the claim holds, and one at which it fails.
WORLDS = {
    rules.aide_beats_inexact_dane: (lambda v: three(v, 0.05, 0.01), 0.08, 0.05),
    rules.both_beat_cocoa: (lambda v: three(0.3, 0.2, v), 0.05, 0.25),
    rules.no_gain_when_well_conditioned: (lambda v: three(v, 0.05, 0.01), 0.05, 0.08),
    rules.gain_grows_with_condition: (
        lambda v: [r for c in (1, 10, 100) for r in three(0.05 * c**v, 0.05, 0, **{"reg.c": c})],
        0.1,
        0,
    ),
    rules.cocoa_quick_then_slow: (lambda v: [run(3 * (T / 20) ** v, algorithm="cocoa_plus")], 0.2, 0.9),
    rules.little_gain_beyond_four_passes: (lambda v: [run(0.1 * p**v, local_passes=p) for p in (4, 8, 16)], 0.05, 0.5),
    rules.more_nodes_are_slower: (lambda v: [run(0.3 / k**v, nodes=k) for k in (4, 64)], 0.5, 0),
    rules.always_converges: (lambda v: [run(np.minimum(T, v) / 10)], 100, 10),
    rules.fixed_work_coincides: (lambda v: [run(0.3 / k**v, nodes=k, local_passes=k / 8) for k in (4, 64)], 0.01, 0.5),
    rules.dane_diverges_by_label: (lambda v: by_label(v, algorithm="dane"), -0.01, 0.05),
    rules.label_split_hurts_slightly: (by_label, 0.19, 0.05),
    rules.label_split_step_is_a_little_smaller: (lambda v: by_label(0.2, v), 0.92, 0.5),
    rules.squared_loss_is_alike: (lambda v: three(0.3, 0.2, 0.1) + three(0.3, 0.2, v, loss="squared"), 0.1, 0.4),
    rules.contraction_bounds: (contraction, 0.05, 0.9),
    rules.convergence_bounds: (lambda v: [run(v, **{"algorithm.theory": "theorem3"})], 0.01, 1e-7),
    rules.rounds_grow_as_predicted: (lambda v: [converged_in(10 * r**v, delta=0.01 * r) for r in (1, 2, 4)], 2, 3),
    rules.rounds_fall_with_samples: (
        lambda v: [converged_in(1e3 / n**v, delta=0.1, **{"dataset.samples": n}) for n in (9, 99)],
        1,
        0,
    ),
}


def verdict(claim, runs):
    return judge(claim, dict.fromkeys(claim.sweeps, pd.concat(runs))).verdict


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.text)
def test_each_claim_can_hold_and_can_fail(claim):
    world, good, bad = WORLDS[getattr(claim.rule, "func", claim.rule)]
    assert (verdict(claim, world(good)), verdict(claim, world(bad))) == ("holds", "fails")


def test_a_lead_by_iterations_can_vanish_by_rounds():
    by_iterations, by_rounds = (claim for claim in CLAIMS if claim.text.startswith("Both beat"))
    assert [verdict(claim, three(0.06, 0.06, 0.04)) for claim in (by_iterations, by_rounds)] == ["holds", "fails"]


def test_no_case_means_not_testable_and_a_mixture_means_in_part():
    (claim,) = (claim for claim in CLAIMS if claim.rule is rules.no_gain_when_well_conditioned)
    assert verdict(claim, three(0.1, 0.1, 0.1, L=5.0)) == "not testable on this data"
    assert Judgement(claim, [rules.Case("", "", passed) for passed in (True, False)]).verdict == "in part"


def test_runs_that_are_missing_cut_short_or_finished_decide_nothing_wrongly():
    claims = {claim.rule: claim for claim in CLAIMS}
    assert verdict(claims[rules.more_nodes_are_slower], [run(0.1)]) == "not testable on this data"
    assert verdict(claims[rules.cocoa_quick_then_slow], [run(1.0, algorithm="cocoa_plus")[:13]]) == "fails"
    short = [run(0.01, **QUADRATIC, delta=delta) for delta in (0.1, 0.2)]
    assert verdict(claims[rules.rounds_grow_as_predicted], short) == "not testable on this data"


def test_speed_is_the_median_of_the_seeds_that_were_not_tuned_on():
    borrowed = [run(speed, seed=seed, tuning_seed=0) for seed, speed in ((1, 0.01), (2, 0.2), (3, 0.3))]
    assert rules.speed(pd.concat([run(0.9), *borrowed])) == pytest.approx(0.2)

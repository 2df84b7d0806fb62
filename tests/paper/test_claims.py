"""Every rule must be able to say "holds" and "fails" on made-up curves, and is checked on the authors' own points."""

import re

import numpy as np
import pandas as pd
import pytest
from made_up import T, run
from support import SHARED, needs_real_data, real_data

from aide_repro.paper.claims import (
    CLAIMS,
    bounds,
    comparisons,
    judge,
    label_split,
    local_work,
    on_poster,
    rounds,
    write_verdicts,
)
from aide_repro.paper.claims.comparing import late_rates, lead
from aide_repro.paper.claims.judging import Case, Judgement
from aide_repro.paper.lower_bound import against_delta
from aide_repro.plot.measures import smoothed

QUADRATIC = {"loss": "quadratic", "reg.lam": 0.01, "lam": 0.01, "nodes": 2, "d": 3, "dataset.smoothness": 1}


def three(aide, dane, cocoa, **columns):
    speeds = {"aide": aide, "inexact_dane": dane, "cocoa_plus": cocoa}
    return [run(speed, algorithm=name, **columns) for name, speed in speeds.items()]


def contraction(ratio):
    shape = {"dataset.dimension": 3, "dataset.delta": 0.001, "dataset.seed": 0, "delta": 0.001, "distance": ratio**T}
    given = {"algorithm.gamma": 0.1, "algorithm.mu": 0.0, "algorithm.eta": 1.0}
    return [run(0.1, **QUADRATIC, **shape, **extra) for extra in (given, {"algorithm.theory": "theorem2"})]


def converged_in(rounds, **columns):
    return run(0.1, **QUADRATIC | columns, status="converged", tol=1e-10, rounds=T / 100 * rounds)


def by_ratio(power, algorithm="aide", theory=None):
    """Runs whose rounds grow as this power of δ/λ."""
    how = {"algorithm": algorithm, "algorithm.theory": theory, "algorithm.mu": "tune", "dataset.dimension": 128}
    return [converged_in(10 * r**power, delta=0.01 * r, **{"dataset.delta": r}, **how) for r in (4, 16, 64)]


def by_smoothness(power, algorithm):
    """Runs whose rounds grow as this power of L/λ."""
    how = {"algorithm": algorithm, "algorithm.tau": "tune" if algorithm == "aide" else None, "dataset.dimension": 128}
    return [converged_in(10 * L**power, delta=0.04, **{"dataset.smoothness": L}, **how) for L in (1, 10, 100)]


def by_condition(aide, dane=0.05):
    return [r for c in (1, 10, 100) for r in three(aide(c), dane, 0, **{"reg.c": c})]


def by_data(covtypes_delta, covtypes_gain=2):
    """Four times the passes gain nothing on rcv1."""
    return [
        run(0.1 * gain, dataset=name, local_passes=passes, **{"measured delta": delta, "measured relative_delta": 1.0})
        for name, delta, most in (("covtype", covtypes_delta, covtypes_gain), ("rcv1", 0.1, 1))
        for passes, gain in ((2, 1), (8, most))
    ]


def by_label(speed, step=1.0, at_random=0.2, **columns):
    columns |= {"algorithm.step": "[0.5, 1, 2]"}
    return [
        run(at_random, **{"tuned step": 1.0}, **columns),
        run(speed, partition="label", **{"tuned step": step}, **columns),
    ]


def by_nodes(speed, step=lambda k: 1.0, dataset="rcv1"):
    columns = [{"nodes": k, "local_passes": k / 16, "tuned step": step(k)} for k in (4, 8, 16, 32, 64)]
    return [run(speed(each["nodes"]), dataset=dataset, **each) for each in columns]


def bounded(name, speed):
    method = "aide" if name in ("theorem6", "corollary3") else "inexact_dane"
    columns = {"algorithm.theory": name, "algorithm": method, "algorithm.epsilon": 0.1}
    if name == "theorem4":
        return [run(1.0, f_star=None, objective=-T, grad_norm=1e-3 if speed > 0 else 1e3, **columns)]
    return [run(speed, distance=0.0, **columns)]


# For each rule: runs as a function of one number, a value at which the claim holds, and one at which it fails.
WORLDS = {
    comparisons.aide_beats_inexact_dane: (lambda v: by_condition(lambda c: v if c == 100 else 0.05), 0.08, 0.05),
    local_work.covtypes_delta_is_small: (by_data, 0.06, 0.07),
    comparisons.no_gain_when_well_conditioned: (lambda v: three(v, 0.05, 0.01), 0.05, 0.08),
    comparisons.lead_grows_with_condition: (lambda v: by_condition(lambda c: 0.05 * c**v), 0.1, 0),
    comparisons.both_beat_cocoa: (lambda v: three(0.3, 0.2, v), 0.05, 0.25),
    comparisons.cocoa_quick_then_slow: (lambda v: [run(3 * (T / 20) ** v, algorithm="cocoa_plus")], 0.2, 0.85),
    comparisons.squared_loss_is_alike: (lambda v: three(0.3, 0.2, v, loss="squared"), 0.1, 0.4),
    local_work.more_work_is_quicker: (lambda v: [run(0.1 * p**v, local_passes=p) for p in (1 / 6, 1)], 0.5, 0),
    local_work.little_gain_beyond_four_passes: (
        lambda v: [run(0.1 * p**v, local_passes=p) for p in (4, 8, 16)],
        0.05,
        0.5,
    ),
    local_work.more_nodes_are_slower: (lambda v: [run(0.3 / k**v, nodes=k) for k in (4, 64)], 0.5, 0),
    local_work.always_converges: (lambda v: [run(np.minimum(T, v) / 10)], 100, 10),
    local_work.fixed_work_is_similar: (lambda v: by_nodes(lambda k: 0.3 if k < v else 0.1), 64, 32),
    local_work.sixty_four_nodes_are_slower: (lambda v: by_nodes(lambda k: 0.3 if k < 64 else v), 0.1, 0.3),
    local_work.sixty_four_nodes_take_a_smaller_step: (
        lambda v: by_nodes(lambda k: 0.3, lambda k: 1 / k if k >= v else 1),
        64,
        4,  # the step halves at every doubling, so 64 nodes are no exception
    ),
    label_split.dane_diverges: (lambda v: by_label(0.2 * (T % 2) + v * T, algorithm="dane"), 0, 0.05),
    label_split.label_split_hurts_slightly: (by_label, 0.11, 0.05),
    label_split.label_split_step_is_a_little_smaller: (lambda v: by_label(0.2, v), 0.92, 1.0),
    bounds.contraction_bounds: (contraction, 0.05, 0.9),
    bounds.algorithm_3_is_inexact_dane: (
        lambda v: [run(0.1, algorithm="distributed_svrg"), run(v, **{"algorithm.mu": 0, "algorithm.eta": 1})],
        0.1,
        0.1 + 1e-9,
    ),
    rounds.aide_matches_the_bound: (by_ratio, 0.6, 0.75),
    rounds.disco_matches_and_inexact_dane_does_not: (
        lambda v: by_ratio(0.5, "disco") + by_ratio(v, "inexact_dane"),
        1,
        0.5,
    ),
    rounds.theorem_3_grows_linearly: (lambda v: by_ratio(v, "inexact_dane", "theorem3"), 1.15, 1.25),
    rounds.theorem_6_grows_as_a_root: (lambda v: by_ratio(v, "aide", "theorem6"), 0.65, 0.75),
    rounds.rounds_fall_with_delta: (by_ratio, 0.3, 0.2),
    rounds.rounds_fall_with_samples: (
        lambda v: [
            converged_in(1e3 / n**v, delta=0.1, **{"dataset.samples": n, "algorithm.mu": "tune"}) for n in (9, 99)
        ],
        1,
        0,
    ),
}
BY_RULE = {claim.rule: claim for claim in CLAIMS}


def judged(rule, runs):
    return judge(BY_RULE[rule], {BY_RULE[rule].figures[0]: pd.concat(runs)})


@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.text)
def test_each_claim_can_pass_and_can_fail(claim):
    world, good, bad = WORLDS.get(claim.rule) or (lambda v: bounded(claim.rule.args[0], v), 1.0, -0.1)
    assert judged(claim.rule, world(good)).verdict in (("holds", "too loose to test") if claim.proved else ("holds",))
    assert judged(claim.rule, world(bad)).verdict == "fails"


def test_the_rules_on_the_authors_own_points():
    """Their CoCoA+ is nearly straight at c = 1 and 100."""
    found = {
        claim.rule: [case.passed for case in on_poster.on_the_poster(claim).cases] for claim in CLAIMS if claim.poster
    }
    assert found == {
        comparisons.aide_beats_inexact_dane: [True],
        comparisons.lead_grows_with_condition: [True],
        comparisons.both_beat_cocoa: [True] * 3,
        comparisons.cocoa_quick_then_slow: [False, True, False],
        local_work.fixed_work_is_similar: [True] * 4,
        local_work.sixty_four_nodes_are_slower: [True] * 2,
        label_split.label_split_hurts_slightly: [True] * 3,
    }


@needs_real_data
@pytest.mark.slow
def test_the_posters_condition_numbers_are_covtypes(tmp_path):
    data = real_data("covtype.libsvm.binary.bz2", tmp_path)
    rows = data.take(np.arange(data.n))
    longest = np.add.reduceat(rows.values**2, rows.indptr[:-1].astype(int)).max()
    assert pytest.approx({"n": data.n, "L": longest}, rel=1e-3) == on_poster.COVTYPE


@pytest.mark.parametrize(("L", "cases"), [(0.5, 1), (1.0, 1), (2.0, 0)])
def test_the_true_condition_number_decides_whether_a_case_is_well_conditioned(L, cases):
    assert len(judged(comparisons.no_gain_when_well_conditioned, three(0.1, 0.1, 0, L=L)).cases) == cases


@pytest.mark.skipif(not SHARED.is_dir(), reason="the paper's text is absent")
@pytest.mark.parametrize("claim", CLAIMS, ids=lambda claim: claim.text)
def test_each_quote_is_the_papers(claim):
    """Formulas are set otherwise, so this compares the words of three letters or more."""

    def words(text):
        return " ".join(word for word in re.findall(r"[a-z]{3,}", text.lower()) if word != "log")

    paper = words(re.sub(r"\\[a-zA-Z]+", " ", (SHARED.parent / "paper.md").read_text()))
    assert all(words(part) in paper for part in claim.quote.split("…")) and words(claim.quote)


def test_a_theorem_is_too_loose_to_test_where_its_control_passes_too():
    def verdict(power):
        return judged(rounds.aide_matches_the_bound, by_ratio(0.5) + by_ratio(power, "inexact_dane")).verdict

    assert (verdict(1), verdict(0.5)) == ("holds", "too loose to test")


@pytest.mark.parametrize(
    ("aide", "control", "verdict"), [(0.1, 0.5, "holds"), (0.5, 0.5, "fails"), (0.1, 0.1, "too loose to test")]
)
def test_rounds_that_grow_with_the_smoothness_do_not_match_the_bound(aide, control, verdict):
    runs = by_smoothness(aide, "aide") + by_smoothness(control, "agd")
    assert judged(rounds.aide_matches_the_bound, runs).verdict == verdict


def test_a_round_with_a_masters_step_is_two_of_the_bounds():
    (series,) = against_delta(pd.concat(by_ratio(1, "disco") + by_ratio(1, "aide")))
    disco, aide = series.growth.panel.lines
    assert disco.y == pytest.approx(2 * aide.y)


def test_a_small_delta_explains_nothing_where_covtype_gains_no_more():
    assert judged(local_work.covtypes_delta_is_small, by_data(0.01, covtypes_gain=0.9)).verdict == "fails"


def test_only_dane_without_damping_counts():
    swinging = by_label(0.2 * (T % 2), algorithm="dane", **{"algorithm.mu": 0.0})
    damped = by_label(0.2, algorithm="dane", **{"algorithm.mu": "tune"})
    cases = judged(label_split.dane_diverges, swinging + damped).cases
    assert [(case.passed, case.counted) for case in cases] == [(True, True), (False, False)]


@pytest.mark.parametrize(
    ("step", "speed", "verdict"), [(0.54, 0.7, "undecided"), (0.54, 0.5, "fails"), (0.8, 0.7, "fails")]
)
def test_a_step_in_the_papers_ratio_that_ties_after_20_iterations_leaves_the_case_open(step, speed, verdict):
    """The fastest steps are 1 and 0.5. The further run must be both short enough, and at the floor in time."""
    runs = [*by_label(0.2, 0.5, at_random=1.0), run(speed, **{"algorithm.step": step})]
    assert judged(label_split.label_split_step_is_a_little_smaller, runs).verdict == verdict


def test_aide_may_tie_at_a_small_condition_number_but_not_lose():
    def verdict(speed):
        return judged(comparisons.aide_beats_inexact_dane, by_condition(lambda c: 0.1 if c > 1 else speed)).verdict

    assert (verdict(0.05), verdict(0.04)) == ("holds", "fails")


def test_a_rate_is_that_of_the_second_half_of_the_way():
    assert late_rates(run(np.minimum(T, 2 + T / 50))) == pytest.approx(0.02)
    assert late_rates(run(np.minimum(T / 2, 12))) == pytest.approx(0.5) and late_rates(run(-0.1)) == 0


def test_a_straight_line_is_not_quick_and_then_slow():
    assert judged(comparisons.cocoa_quick_then_slow, [run(0.05, algorithm="cocoa_plus")]).verdict == "fails"


@pytest.mark.parametrize(
    ("ratios", "verdict"),
    [((0.97, 0.98), "fails"), ((0.89, 0.96), "holds"), ((0.87,), "fails"), ((0.5, 1.0), "undecided")],
)
def test_the_best_step_must_be_smaller_on_every_seed(ratios, verdict):
    runs = [each for seed, ratio in enumerate(ratios) for each in by_label(0.2, ratio, seed=seed)]
    assert judged(label_split.label_split_step_is_a_little_smaller, runs).verdict == verdict


@pytest.mark.parametrize(("name", "speed", "verdict"), [("3", 0.001, "holds"), ("3", 0.03, "too"), ("6", 0.05, "too")])
def test_a_bound_over_ten_times_the_measurement_is_too_loose_however_fast_it_falls(name, speed, verdict):
    """Theorem 3's bound is nearly level here, and Theorem 6's falls by four decades."""
    (rule,) = (claim.rule for claim in CLAIMS if claim.text == f"The bound of Theorem {name}")
    assert judged(rule, bounded(f"theorem{name}", speed)).verdict.startswith(verdict)


def test_curves_are_compared_at_the_accuracy_that_both_reach_and_keep():
    assert lead(run(0.5), run(0.02)) == pytest.approx(25) and lead(run(0.5), run(0.25)) == pytest.approx(2)
    assert lead(run(0.1), run(np.where(T == 3, 12, 0.05 * T))) == pytest.approx(2)
    assert lead(run(0.1), run(-0.1)) == np.inf and lead(run(0.0), run(-0.1)) == 1


def test_a_lead_is_measured_down_to_1e_10_and_begins_at_a_tenth():
    slow_late = np.minimum(0.5 * T, 6 + (T - 12) / 7)  # 12 iterations to 1e-6, and 40 to 1e-10
    assert lead(run(0.5), run(slow_late)) == pytest.approx(2)
    for ratio, verdict in ((1.08, "fails"), (1.12, "holds")):
        runs = by_condition(lambda c, ratio=ratio: 0.2 * ratio, dane=0.2)
        assert judged(comparisons.aide_beats_inexact_dane, runs).verdict == verdict


def test_cocoas_swings_count_with_their_median():
    swinging = run(2 + np.resize([0, 1, -1], 101), algorithm="cocoa_plus")
    np.testing.assert_allclose(smoothed(swinging)[1:], -2)


def test_only_seeds_are_merged_in_a_case():
    runs = three(0.2, 0.1, 0, local_passes=4) + three(0.1, 0.1, 0, local_passes=1 / 6)
    cases = judged(comparisons.no_gain_when_well_conditioned, runs).cases
    assert [(case.passed, case.setting.rpartition(", ")[2]) for case in cases] == [
        (False, "4 passes"),
        (True, "1/6 pass"),
    ]


def test_each_variant_of_a_method_is_a_case_of_its_own():
    runs = [*three(0.1, 0.1, 0), run(0.2, algorithm="aide", local_passes=4)]
    cases = judged(comparisons.no_gain_when_well_conditioned, runs).cases
    assert [(case.passed, case.setting.rpartition("(")[2]) for case in cases] == [
        (True, "AIDE, 1 pass)"),
        (False, "AIDE, 4 passes)"),
    ]


def test_only_data_that_can_bear_it_counts_and_every_case_is_written_out(tmp_path):
    rule, columns = comparisons.no_gain_when_well_conditioned, [{"dataset": "rcv1_subset"}, {"dataset": "url_subset"}]
    columns += [{"dataset": "rcv1_like", "dataset.generator": "text"}, {"dataset": "short", "iterations": 100}]
    judgement = judged(rule, [r for k, each in enumerate(columns) for r in three(0.1 + 0.1 * k, 0.1, 0, **each)])
    assert judgement.verdict == "holds" and judged(rule, three(0.1, 0.1, 0, **columns[1])).verdict == "not judged"
    write_verdicts(tmp_path / "verdicts.csv", [judgement])
    written = pd.read_csv(tmp_path / "verdicts.csv")
    assert list(written) == ["claim", "dataset", "setting", "measured", "passed", "counted"]
    assert written[["dataset", "passed", "counted"]].to_numpy().tolist() == [
        ["rcv1_subset", True, True],
        ["url_subset", False, False],
        ["rcv1_like", False, False],
        ["short", False, False],
    ]


def test_seeds_on_both_sides_leave_a_case_undecided():
    def verdict(*speeds):
        runs = [r for seed, speed in enumerate(speeds) for r in three(speed, 0.1, 0, seed=seed)]
        return judged(comparisons.no_gain_when_well_conditioned, runs).verdict

    assert (verdict(0.1, 0.1), verdict(0.1, 0.5)) == ("holds", "undecided")


def test_a_mixture_holds_in_part_and_missing_or_short_runs_decide_nothing():
    mixed = three(0.1, 0.1, 0) + three(0.5, 0.1, 0, loss="squared")
    assert judged(comparisons.no_gain_when_well_conditioned, mixed).verdict == "holds in part"
    assert judged(local_work.more_nodes_are_slower, [run(0.1)]).verdict == "not judged"
    short = [run(0.01, **QUADRATIC, tol=1e-8, delta=delta, **{"algorithm.mu": "tune"}) for delta in (0.1, 0.2)]
    assert judged(rounds.rounds_fall_with_delta, short).verdict == "not judged"


@pytest.mark.parametrize(
    ("passed", "failed", "undecided", "verdict"),
    [
        (9, 1, 0, "holds"),
        (9, 0, 1, "holds"),
        (8, 0, 1, "holds in part"),
        (2, 5, 0, "holds in part"),
        (1, 3, 0, "fails"),
        (0, 2, 1, "undecided"),
    ],
)
def test_undecided_cases_stay_in_the_denominator(passed, failed, undecided, verdict):
    answers = [True] * passed + [False] * failed + [None] * undecided
    cases = [Case("data", "", "", answer, counted=True) for answer in answers]
    claim = BY_RULE[comparisons.both_beat_cocoa]
    assert Judgement(claim, cases).verdict == verdict
    assert (Judgement(claim._replace(proved=True), cases).verdict == "fails") == bool(failed)


@pytest.mark.parametrize(("ratio", "passed"), [(0.666, True), (0.667, False)])
def test_a_theorems_bound_has_no_slack(ratio, passed):
    """Here Theorem 2 promises a contraction of 2/3."""
    (case,) = judged(bounds.contraction_bounds, contraction(ratio)).cases[-1:]
    assert case.passed is passed and "Theorem 2" in case.setting

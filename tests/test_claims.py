"""Every rule must say "holds" on the authors' own points, and be able to say "fails" on made-up curves."""

import numpy as np
import pandas as pd
import pytest
from made_up import T, run

from aide_repro.figures.claims import CLAIMS, comparisons, judge, local_work, partitions, theorems, write_verdicts
from aide_repro.figures.claims.judging import Case, Judgement
from aide_repro.figures.claims.measures import lead
from aide_repro.figures.published import points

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


def by_nodes(speed, step=lambda k: 1.0, dataset="rcv1"):
    columns = [{"nodes": k, "local_passes": k / 8, "algorithm.step": step(k)} for k in (4, 8, 16, 32, 64)]
    return [run(speed(each["nodes"]), dataset=dataset, **each) for each in columns]


def bounded(name, speed):
    method = "aide" if name in ("theorem6", "corollary3") else "inexact_dane"
    columns = {"algorithm.theory": name, "algorithm": method, "algorithm.epsilon": 0.1}
    if name == "theorem4":
        return [run(1.0, f_star=None, objective=-T, grad_norm=1e-3 if speed > 0 else 1e3, **columns)]
    return [run(speed, distance=0.0, **columns)]


# For each rule: runs as a function of one number, a value at which the claim holds, and one at which it fails.
WORLDS = {
    comparisons.aide_beats_inexact_dane: (lambda v: three(v, 0.05, 0.01, **{"reg.c": 10}), 0.08, 0.05),
    comparisons.no_gain_when_well_conditioned: (lambda v: three(v, 0.05, 0.01), 0.05, 0.08),
    comparisons.lead_grows_with_condition: (
        lambda v: [r for c in (1, 10, 100) for r in three(0.05 * c**v, 0.05, 0, **{"reg.c": c})],
        0.1,
        0,
    ),
    comparisons.both_beat_cocoa: (lambda v: three(0.3, 0.2, v), 0.05, 0.25),
    comparisons.cocoa_quick_then_slow: (lambda v: [run(3 * (T / 20) ** v, algorithm="cocoa_plus")], 0.2, 0.9),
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
    local_work.sixty_four_nodes_take_a_smaller_step: (lambda v: by_nodes(lambda k: 0.3, lambda k: 1 / k**v), 1, 0),
    partitions.dane_diverges: (lambda v: by_label(0.2 * (T % 2) + v * T, algorithm="dane"), 0, 0.05),
    partitions.label_split_hurts_slightly: (by_label, 0.11, 0.05),
    partitions.label_split_step_is_a_little_smaller: (lambda v: by_label(0.2, v), 0.92, 0.5),
    theorems.contraction_bounds: (contraction, 0.05, 0.9),
    theorems.rounds_grow_as_predicted: (lambda v: [converged_in(10 * r**v, delta=0.01 * r) for r in (1, 2, 4)], 2, 3),
    theorems.rounds_fall_with_samples: (
        lambda v: [converged_in(1e3 / n**v, delta=0.1, **{"dataset.samples": n}) for n in (9, 99)],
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
    assert judged(claim.rule, world(good)).verdict in (("holds", "not contradicted") if claim.proved else ("holds",))
    assert judged(claim.rule, world(bad)).verdict == "fails"


def poster():
    """The authors' points as runs. A panel's curves share their start, where one of them shows it."""
    runs = []
    for (figure, panel, curve), own in points().groupby(["figure", "panel", "curve"], sort=False):
        start = points().query("figure == @figure and panel == @panel and iteration == 0")
        own = pd.concat([start, own]).drop_duplicates("iteration")
        if figure == "comparison":
            columns = {"algorithm": curve, "reg.c": int(panel[2:]), "loss": "smoothed_hinge", "dataset": "covtype"}
        elif figure == "fixed_work":
            columns = {"nodes": int(curve[2:]), "local_passes": int(curve[2:]) / 8, "dataset": panel}
        else:
            columns = {"nodes": 2, "partition": curve, "dataset": panel}
        curve = {"iteration": own["iteration"].to_numpy(), "rounds": 0, "algorithm.step": np.nan}
        runs.append(run(-own["log10_suboptimality"].to_numpy(), **columns, **curve))
    return pd.concat(runs)


@pytest.mark.parametrize(
    ("rule", "cases"),
    [
        (comparisons.aide_beats_inexact_dane, 2),
        (comparisons.no_gain_when_well_conditioned, 1),
        (comparisons.lead_grows_with_condition, 1),
        (comparisons.both_beat_cocoa, 3),
        (comparisons.cocoa_quick_then_slow, 3),
        (comparisons.squared_loss_is_alike, 3),
        (local_work.fixed_work_is_similar, 4),
        (local_work.sixty_four_nodes_are_slower, 2),
        (partitions.label_split_hurts_slightly, 3),
    ],
    ids=lambda value: getattr(value, "__name__", value),
)
def test_every_case_on_the_authors_own_points_passes(rule, cases):
    judgement = judged(rule, [poster()])
    assert judgement.verdict == "holds" and [case.passed for case in judgement.cases] == [True] * cases


def test_curves_are_compared_at_the_accuracy_that_both_reach_and_keep():
    assert lead(run(0.5), run(0.02)) == pytest.approx(25) and lead(run(0.5), run(0.25)) == pytest.approx(2)
    assert lead(run(0.1), run(np.where(T == 3, 12, 0.05 * T))) == pytest.approx(2)
    assert lead(run(0.1), run(-0.1)) == np.inf and lead(run(0.0), run(-0.1)) == 1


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


def test_seeds_on_both_sides_leave_a_case_undecided_and_the_tuning_seed_has_no_say():
    def verdict(*speeds):
        runs = [r for seed, speed in enumerate(speeds) for r in three(speed, 0.1, 0, seed=seed, tuning_seed=0)]
        return judged(comparisons.no_gain_when_well_conditioned, runs).verdict

    assert (verdict(0.5, 0.1, 0.1), verdict(0.1, 0.1, 0.5)) == ("holds", "undecided")


def test_a_mixture_is_in_part_missing_runs_decide_nothing_and_a_loose_bound_is_only_not_contradicted():
    mixed = three(0.1, 0.1, 0) + three(0.5, 0.1, 0, loss="squared")
    assert judged(comparisons.no_gain_when_well_conditioned, mixed).verdict == "in part"
    assert judged(local_work.more_nodes_are_slower, [run(0.1)]).verdict == "not judged"
    short = [run(0.01, **QUADRATIC, delta=delta) for delta in (0.1, 0.2)]
    assert judged(theorems.rounds_grow_as_predicted, short).verdict == "not judged"
    (third,) = (claim.rule for claim in CLAIMS if claim.text == "Theorem 3")
    assert judged(third, [run(0.01, **{"algorithm.theory": "theorem3"})]).verdict == "not contradicted"


@pytest.mark.parametrize(
    ("passed", "failed", "verdict"), [(9, 1, "holds"), (8, 1, "in part"), (2, 5, "in part"), (1, 3, "fails")]
)
def test_a_claim_holds_from_nine_cases_in_ten_and_fails_from_one_in_four(passed, failed, verdict):
    cases = [Case("data", "", "", answer, counted=True) for answer in [True] * passed + [False] * failed + [None]]
    claim = BY_RULE[comparisons.both_beat_cocoa]
    assert Judgement(claim, cases).verdict == verdict
    assert Judgement(claim._replace(proved=True), cases).verdict == "fails"


@pytest.mark.parametrize(("ratio", "passed"), [(0.666, True), (0.667, False)])
def test_a_theorems_bound_has_no_slack(ratio, passed):
    """Here Theorem 2 promises a contraction of 2/3."""
    (case,) = judged(theorems.contraction_bounds, contraction(ratio)).cases[-1:]
    assert case.passed is passed and "Theorem 2" in case.setting

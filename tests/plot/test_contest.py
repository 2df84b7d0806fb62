"""The rule for who won, on made-up curves whose right answer is known."""

import itertools
import math

import made_up
import numpy as np
import pandas as pd
import pytest

from aide_repro.plot.contest import Entrant, contest
from aide_repro.plot.curves import curve_panels
from aide_repro.plot.grouping import split
from aide_repro.plot.measures import costs, final_error
from aide_repro.plot.model import Figure
from aide_repro.plot.tables import cost_tables, write_tables

T = np.arange(101)


def run(decades, rounds=1, tol=0.0, score_every=1, **columns):
    """A run whose error has fallen by these decades, as far as `tol` and `score_every` let it be seen."""
    table = made_up.run(decades, rounds=rounds * T, tol=tol, slowest_node_seconds=0 * T, **columns)
    table = table[(table["iteration"] % score_every == 0) | (table["iteration"] == T[-1])]
    arrived = np.flatnonzero(table["suboptimality"] < tol)
    return table.iloc[: arrived[0] + 1].assign(status="converged") if len(arrived) else table


def entrants(**tables):
    return [Entrant(name, name, table) for name, table in tables.items()]


def on_seeds(*speeds, **how):
    return pd.concat([run(speed, seed=seed, **how) for seed, speed in enumerate(speeds)])


def winner(x="rounds", **tables):
    found = contest(entrants(**tables), x).winner
    return found and found.label


def test_the_accuracy_is_where_the_best_method_ends():
    found = contest(entrants(slow=run(0.021), quick=run(0.035)), "rounds")
    assert (found.winner.label, found.accuracy, found.winner.cost) == ("quick", 3.2e-4, (100, 100, 100))


def test_a_dip_that_is_not_kept_never_wins():
    dips_early = np.where(T == 1, 9.0, np.minimum(T, 2.0))
    assert winner(dips=run(dips_early), steady=run(0.03)) == "steady"
    ends_in_a_dip = np.where(T % 2 == 0, 0.06 * T, 1.0)
    assert winner(dips=run(ends_in_a_dip), steady=run(0.03)) is None
    swings_far_below = 0.08 * T + T % 2
    assert winner(swings=run(swings_far_below), steady=run(0.03)) == "swings"


def test_a_run_that_diverged_never_wins():
    lucky = run(np.where(T == 100, 9.0, -1.0 * (T > 0)), status="diverged")
    assert winner(lucky=lucky, slow=run(0.001)) == "slow"
    assert winner(lucky=lucky, worse=run(-0.1, status="diverged")) is None
    assert winner(one_seed_fails=pd.concat([run(0.1, seed=1), run(0.1, seed=2), lucky]), slow=run(0.001)) == "slow"
    assert winner(above=run(-0.001), further_above=run(-0.002)) is None


def test_seeds_that_overlap_name_no_winner():
    """The medians are 50 and 60 rounds."""
    quick = on_seeds(0.1201, 0.1201, 0.0985, tol=1e-6)
    assert winner(quick=quick, slow=on_seeds(0.1001, 0.1001, 0.1001, tol=1e-6)) is None
    assert winner(quick=quick, slow=on_seeds(0.08, 0.08, 0.01, tol=1e-6)) == "quick"


def test_a_lead_of_under_a_tenth_is_a_tie():
    assert winner(a=run(0.1201, tol=1e-6), b=run(0.1112, tol=1e-6)) is None  # 50 rounds and 54
    assert winner(a=run(0.1201, tol=1e-6), b=run(0.1091, tol=1e-6)) == "a"  # and 55
    assert winner(a=run(0.04), b=run(0.0399)) is None  # which end 2% apart


def test_methods_that_settle_at_one_error_are_compared_by_when_they_do():
    assert winner(early=run(np.minimum(T, 4.3)), late=run(np.minimum(0.1 * T, 4.3 + 1e-9))) == "early"


def test_rounding_decides_nothing():
    noise = np.random.default_rng(0).uniform(0, 1, 101)
    assert winner(early=run(np.minimum(T, 14.2 + noise)), late=run(np.minimum(0.3 * T, 16))) == "early"


def test_a_methods_own_variants_do_not_keep_it_from_winning():
    variants = [Entrant(name, "a", run(0.2, tol=1e-6)) for name in ("a1", "a2")]
    assert contest([*variants, *entrants(b=run(0.1, tol=1e-6))], "rounds").winner.label == "a1"


def test_a_time_that_was_measured_once_names_no_winner():
    def timed(*speeds):
        return on_seeds(*speeds, tol=1e-6).assign(seconds=lambda table: table["rounds"])

    assert winner("seconds", a=timed(0.5), b=timed(0.1)) is None
    assert winner("seconds", a=timed(0.5, 0.5), b=timed(0.1, 0.1)) == "a"


def random_method(rng):
    """Its curves on one to three seeds, which may ripple, and its rounds in an iteration."""
    speed = rng.uniform(0.02, 0.15)
    ripple = rng.choice([0, 0, 1.5]) * np.abs(np.sin(T / rng.uniform(3, 9)))
    curves = [speed * rng.uniform(0.95, 1.05) * T + ripple for _ in range(rng.integers(1, 4))]
    return curves, rng.integers(1, 4)


def random_contest(seed, score_every=1):
    rng = np.random.default_rng(seed)
    tol = rng.choice([0, 1e-2, 1e-4, 1e-6])
    tables = {}
    for name in "abc"[: rng.integers(2, 4)]:
        curves, rounds = random_method(rng)
        tables[name] = on_seeds(*curves, rounds=rounds, tol=tol, score_every=score_every)
    return tables


def test_score_every_may_leave_a_contest_undecided_but_never_reverses_it():
    outcomes = []
    for seed in range(30):
        dense = winner(**random_contest(seed))
        for score_every in (3, 10):
            sparse = winner(**random_contest(seed, score_every))
            assert sparse in (dense, None), (seed, score_every)
            outcomes.append(sparse)
    assert len(outcomes) / 3 < sum(map(bool, outcomes)) < len(outcomes), "some are decided, and some are not"


@pytest.mark.parametrize("seed", range(5))
def test_the_order_of_the_entrants_changes_nothing(seed):
    tables = random_contest(seed)
    tables["twin of a"] = tables["a"]
    outcomes = set()
    for order in itertools.islice(itertools.permutations(entrants(**tables)), 0, None, 5):
        found = contest(order, "rounds")
        ranking = tuple((each.label, each.cost) for each in found.standings)
        outcomes.add((found.accuracy, found.winner and found.winner.label, ranking))
    assert len(outcomes) == 1


def test_the_final_error_is_the_median_over_the_seeds():
    assert final_error(on_seeds(0.01, 0.05, 0.02)) == pytest.approx(1e-2)


def test_tables_mark_a_first_touch_that_is_not_kept(tmp_path):
    table = run(np.where(T == 10, 8.5, 0.0651 * T), algorithm="cocoa_plus")
    figure = Figure("", [curve_panels(split(table, ["algorithm"]), "rounds")])
    (shown,) = cost_tables(figure, "rounds")
    assert shown.text.to_numpy().tolist() == [["CoCoA+", "10*", "10*", "10*", "10*", ""]]
    assert "CoCoA+ ends above 1e-08." in shown.notes
    write_tables(figure, tmp_path / "x")
    assert "& 10* \\\\" in (tmp_path / "x_rounds.tex").read_text()
    written = pd.read_csv(tmp_path / "x_rounds.csv").iloc[0]
    assert (written["1e-08"], written["not_kept"]) == (10, "1e-02 1e-04 1e-06 1e-08")
    assert costs(table, to=1e-8)["rounds"].tolist() == [10]
    assert contest(entrants(a=table), "rounds", 1e-8).standings[0].cost.median == math.inf
    assert contest(entrants(a=table), "rounds", 1e-6).standings[0].cost.median == 93

    (steady,) = cost_tables(Figure("", [curve_panels(split(run(0.1), ["algorithm"]), "rounds")]), "rounds")
    assert not steady.dips.any(axis=None) and steady.notes == ["No setting was tuned."]

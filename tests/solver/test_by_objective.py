"""Where f has plateaus and many minima, runs are compared by f itself."""

import pickle

import numpy as np
import pandas as pd
import pytest
from support import small_data

from aide_repro import costs, solve
from aide_repro.experiment.groups import keep_group, stored_groups
from aide_repro.experiment.job import load_or_run
from aide_repro.experiment.table import asked_table
from aide_repro.plot.contest import Entrant, contest
from aide_repro.plot.measures import accuracies, counted_in
from aide_repro.plot.searches import searches
from aide_repro.plot.view import View
from aide_repro.solver.driver import StoppingRule
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.search import fastest
from aide_repro.solver.trial import History, score_trial
from aide_repro.study.sweeps import Sweeps
from aide_repro.tracking.content import run_content, view_state

T = np.arange(41.0)


def falling(end, rate, start=2.0):
    return end + (start - end) * rate**T


def trial(objectives, gradients, status="max_iterations"):
    history = History(list(objectives), list(gradients), list(T), list(T), status=status)
    return score_trial({}, history, StoppingRule(Optimum(by_objective=True), 40, 1e-12, 0))


def test_the_tuner_prefers_a_lower_loss_to_a_small_gradient():
    on_a_plateau = trial(falling(0.0012, 0.3), 0.3**T, "converged")
    lower = trial(falling(0.0010, 0.5), 1.1**T)  # its gradient even grows
    assert fastest([on_a_plateau, lower]) is lower
    assert not lower.unsteady
    assert on_a_plateau.status == "stationary"


def test_the_tuner_takes_the_quicker_way_to_one_minimum():
    slow = trial(falling(0.5 - 1e-8, 0.5), 0.5**T)
    quick = trial(falling(0.5, 0.2), 0.5**T)
    diverged = trial(np.append(falling(0.0, 0.1)[:-1], np.nan), 0.1**T, "diverged")
    assert fastest([diverged, slow, quick]) is quick
    assert diverged.share_of(quick) == 0


def entrant(name, objectives, gradients=1.0):
    facts = {"key": name, "algorithm": name, "seed": 0, "status": "max_iterations", "tol": 1e-12, "f_star": np.nan}
    curve = {"iteration": T, "rounds": T, "objective": objectives, "grad_norm": gradients}
    return Entrant(name, name, pd.DataFrame(facts | {"measure": "objective"} | curve))


@pytest.mark.parametrize("shift", [0, 100, -5])
def test_the_winner_is_the_same_whatever_constant_is_added_to_f(shift):
    plateau = entrant("gd", falling(0.62, 0.1) + shift, gradients=0.1**T)
    slow = entrant("agd", falling(0.6, 0.7) + shift)
    quick = entrant("aide", falling(0.6, 0.5) + shift)
    assert contest([plateau, slow], "rounds").winner.label == "agd"
    outcome = contest([plateau, slow, quick], "rounds")
    assert outcome.winner.label == "aide"
    assert outcome.accuracy == pytest.approx(0.6 + shift + 1.4e-3, abs=2e-4)
    assert contest([slow, entrant("gd", falling(0.6, 0.7) + shift + 1e-5)], "rounds").winner is None


def test_tables_count_the_way_to_values_of_f():
    table = entrant("gd", falling(1.0, 0.5)).table
    assert counted_in(table) == "f itself"
    assert accuracies(table) == pytest.approx([1.5, 1.1, 1.01, 1.001], abs=0.011)
    assert costs(table, to=1.25)["rounds"].item() == 2


def test_a_tuned_run_ends_stationary_and_names_its_measure():
    X, y = small_data()
    result = solve(X, y, "gd", penalty="nonconvex", nodes=2)
    assert result.status == "stationary"
    assert "saddle" in " ".join(result.notes)
    assert "objective" in repr(pickle.loads(pickle.dumps(result)))
    lowest = min(each["level"] for each in result.trials if each["seed"] == 0)
    assert result.curve["objective"].iloc[-1] == pytest.approx(lowest, abs=1e-6)


def test_a_stored_run_is_shown_by_f_in_figures_and_in_mlflow(tmp_path):
    words = ["dataset=related_quadratic", "reg.lam=0.01", "reg.penalty=nonconvex", "algorithm=gd", "iterations=8"]
    result = load_or_run(Sweeps([], tmp_path).job([*words, f"output_root={tmp_path}"]))
    objectives = result.curve["objective"]
    assert result.summary["measure"] == "objective"

    ((panel,),) = View().figure(asked_table([result])).rows
    np.testing.assert_array_equal(panel.lines[0].y, objectives)
    assert objectives.min() < 0 and not panel.log_y
    ((search,),) = searches([result]).rows
    assert objectives.iloc[-1] < search.lines[0].y.min() + 1e-3 < objectives.iloc[0]

    points = run_content(result, 0, [], {}).points
    assert [each.value for each in points if each.metric == "objective_by_round"] == pytest.approx(list(objectives))
    assert not [each for each in points if each.metric.startswith(("rounds_to", "log10"))]
    keep_group(tmp_path, "sweep", "", [result], 0, None)
    assert view_state(stored_groups(tmp_path)[0])["orderByKey"] == "metrics.`objective`"

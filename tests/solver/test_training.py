"""Training without measuring: a run that skips f*, scores few iterates, or starts from given weights."""

import os
import re
import shlex
import signal
from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from stores import QUICK, ask_mlflow, settings, without_mlflow
from support import VALUE, small_data
from terminal import SMALL, typed

from aide_repro import Method, UserError, costs, results, solve
from aide_repro.algorithms import METHODS
from aide_repro.cluster.cluster import Cluster
from aide_repro.experiment.job import load_or_run
from aide_repro.experiment.table import asked_table
from aide_repro.plot.view import View
from aide_repro.solver import driver
from aide_repro.tracking import mirror

X, Y = small_data()
PROBLEM = {"lam": 0.05, "nodes": 3}
FIXED = {"step": 0.5, "tau": 0.01, "sigma": 3.0, "rho": 0.1, "s": 0.05, "mu": 0.3, "p": 0.5}
COSTS = ["iteration", "rounds", "bytes", "passes"]


def f(w):
    return VALUE["logistic"](X @ w, Y).mean() + 0.025 * w @ w


def run(name="gd", **given):
    fixed = {each.name: FIXED[each.name] for each in fields(METHODS[name]) if each.name in FIXED}
    return solve(X, Y, name, **PROBLEM | fixed | given)


@pytest.fixture(scope="module")
def best():
    return run("newton")


def test_without_f_star_tol_applies_to_the_bound_and_no_hessian_is_made(best, monkeypatch):
    monkeypatch.delattr(Cluster, "hessian")
    found = run("inexact_dane", step="tune", optimum="skip", tol=1e-6)
    bounds = found.curve["grad_norm"] ** 2 / (2 * 0.05)
    assert found.status == "converged" and found.f_star is None and found.curve["suboptimality"].isna().all()
    assert 0 < f(found.weights) - best.f_star <= bounds.iloc[-1] < 1e-6 <= bounds.iloc[-2]


def test_a_given_f_star_is_used_and_doubted_if_the_run_disproves_it(best, monkeypatch):
    usual = run("lbfgs", tol=1e-9)
    monkeypatch.delattr(Cluster, "hessian")
    right, high, low = (run("lbfgs", tol=1e-9, optimum=best.f_star + error) for error in (0, 1e-3, -1e-3))
    assert right.curve["suboptimality"].equals(usual.curve["suboptimality"]) and not right.notes
    assert "too high" in high.notes[0] and "too low. Use" in low.notes[0]


@pytest.mark.parametrize(
    ("name", "limit", "scored"),
    [
        ("aide", {"iterations": 10}, [0, 4, 8, 10]),
        ("cocoa_plus", {"rounds": 6}, [0, 4, 6]),
        ("aide", {"rounds": 11}, [0, 4, 5]),  # the sixth iteration does not fit
        ("one_shot", {}, [0, 1]),
    ],
)
def test_every_nth_iterate_and_the_last_are_scored_and_nothing_else_changes(name, limit, scored):
    seen = []
    usual, sparing = run(name, tol=0, **limit), run(name, tol=0, score_every=4, callback=seen.append, **limit)
    scores = usual.curve.filter(regex="objective|subopt|grad_norm|gap|accuracy").columns
    assert sparing.curve[COSTS].equals(usual.curve[COSTS]) and np.array_equal(sparing.weights, usual.weights)
    pd.testing.assert_frame_equal(sparing.curve[scores].dropna(how="all"), usual.curve.loc[scored, scores])
    assert [row["iteration"] for row in seen] == scored and sparing.status == usual.status


def test_tol_is_checked_at_the_scored_iterates_alone_and_overflow_at_once():
    needed = len(run(step=2, tol=1e-4).curve) - 1
    assert needed % 7 and len(run(step=2, tol=1e-4, score_every=7).curve) - 1 == needed + -needed % 7
    wild = run(step=1e100, score_every=50)
    assert wild.status == "diverged" and len(wild.curve) < 10 and np.isfinite(wild.weights).all()


def test_the_last_iterate_is_kept_though_the_method_changes_it_in_place():
    class InPlace(Method):
        def iterates(self, cluster):
            w = cluster.start()
            while True:
                w -= cluster.evaluate(w).gradient + 0 * cluster.evaluate(w).gradient
                yield w

    usual, sparing = (solve(X, Y, InPlace(), rounds=7, score_every=every, **PROBLEM) for every in (1, 9))
    assert np.array_equal(usual.weights, sparing.weights)


@pytest.mark.parametrize("name", METHODS)
def test_each_method_starts_from_w0_or_refuses_it(name, best):
    w0 = best.weights + 1e-3
    if name in ("cocoa_plus", "one_shot"):
        with pytest.raises(UserError, match="cannot start from w0"):
            run(name, w0=best.weights)
        return
    warm, cold = (run(name, w0=start, iterations=1, tol=0).curve for start in (w0, None))
    assert warm["objective"][0] == pytest.approx(f(w0), rel=1e-14)
    # These forget that the nodes' own gradients are not 0 at the minimiser, and so leave it at first.
    share = 0.9 if name in ("admm", "fedavg", "scaffnew") else 0.01
    assert warm["suboptimality"][1] < share * cold["suboptimality"][1]


def test_a_run_in_two_halves_is_the_whole_and_tol_keeps_its_meaning(best):
    whole, half = run(step=4, tol=1e-7, iterations=999), run(step=4, tol=1e-4)
    rest = run(step=4, tol=1e-7, iterations=999, w0=half.weights)
    assert half.curve["suboptimality"].iloc[-1] < 1e-3 and np.array_equal(rest.weights, whole.weights)
    tuned = run(step="tune", w0=half.weights, iterations=3)  # in lanes
    assert min(trial["error"] for trial in tuned.trials) < half.curve["suboptimality"].iloc[-1]


def test_w0_is_in_all_columns_and_those_that_no_row_uses_become_0(best):
    wide = sparse.hstack([sparse.csr_array((len(Y), 2)), sparse.csr_array(X)])
    found = solve(wide, Y, "lbfgs", w0=[5, 5, *best.weights], **PROBLEM)
    assert found.weights.tolist() == [0, 0, *best.weights]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"w0": [1, 2]}, "w0 has 2 weights, and the problem needs 25"),
        ({"w0": np.full(25, np.nan)}, "finite numbers"),
        ({"w0": [[1], [1, 2]]}, "one vector"),
        ({"w0": np.full(25, 1e300)}, "smaller w0"),
        ({"w0": "nowhere.npy"}, "No such file"),
        ({"w0": __file__}, "no whole NumPy array"),
        ({"optimum": "guess"}, "solve, skip, or f"),
        ({"score_every": 0}, "whole number"),
    ],
)
def test_bad_settings_are_refused(given, message):
    with pytest.raises(UserError, match=message):
        run(**given)


def test_a_method_keeps_its_own_settings_of_these_names():
    @dataclass(frozen=True)
    class Own(Method):
        w0: float = 0.0
        optimum: str = ""
        score_every: int = 1

        def iterates(self, cluster):
            yield cluster.zeros() + self.w0

    found = solve(X, Y, Own(), w0=2, optimum="mine", score_every=5)
    assert found.params == {"w0": 2, "optimum": "mine", "score_every": 5} and set(found.weights) == {2}


def test_such_runs_are_stored_drawn_and_logged(root):
    usual = *SMALL, *QUICK, "iterations=9"
    own = [[], ["optimum=skip", "score_every=4"], ["score_every=4"]]
    plain, *sparing = found = [load_or_run(settings(root, *usual, *each)) for each in own]
    assert len({result.key for result in found}) == 3 and not {"optimum", "score_every", "w0"} & {*plain.columns}
    lines = [line for row in View(["score_every"]).figure(asked_table(found)).rows for p in row for line in p.lines]
    assert sorted(line.x.tolist() for line in lines) == [list(range(10)), [0, 4, 8, 9], [0, 4, 8, 9]]
    assert all(np.isfinite(line.y).all() for line in lines)
    spent = costs(results(root), to=plain.curve["suboptimality"][5]).set_index("key")["rounds"]
    assert spent[[plain.key, sparing[1].key]].tolist() == [5, 8]
    mirror(root)
    assert ask_mlflow(root, "SELECT step FROM metrics WHERE key = 'log10_grad_norm' ORDER BY step") == [
        (step,) for step in (0, 4, 8, 9)
    ]


def test_the_key_follows_the_content_of_w0_and_recorded_settings_serve_without_f_star(tmp_path):
    keys = []
    for name, value in (("a", 1), ("b", 1), ("a", 2)):
        np.save(tmp_path / name, np.full(55, value))
        keys.append(settings(tmp_path, *QUICK, f"w0='{tmp_path / name}.npy'").key)
    assert keys[0] == keys[1] != keys[2]
    assert settings(tmp_path, "optimum=skip", "score_every=5").search_key == settings(tmp_path).search_key


def interrupt_at(iteration, monkeypatch):
    """Ctrl-C, while the run that the user sees scores this iterate."""

    def score(curve, step, usual=driver.Curve.score):
        if len(curve.rows()) == iteration + 1:
            os.kill(os.getpid(), signal.SIGINT)
        return usual(curve, step)

    monkeypatch.setattr(driver.Curve, "score", score)


@pytest.fixture
def ctrl_c():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background shell ignores it
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_keeps_the_weights_and_says_how_to_go_on(tmp_path, monkeypatch, ctrl_c):
    without_mlflow((folder := tmp_path / "a b") / "outputs")
    words = "run", *SMALL, "algorithm=gd", "algorithm.step=[1,2]", "tol=0"
    typed(folder, *words, "hydra.run.dir=whole")
    with monkeypatch.context() as patched:
        interrupt_at(8, patched)
        stopped = typed(folder, *words, "score_every=4", "hydra.run.dir=cut")
    (advice,) = re.findall("Saved the weights of iteration 7.*run again with (.*)", stopped.out)
    assert stopped.error == "130" and advice.endswith("algorithm.step=2.0")
    assert not typed(folder, *words, "iterations=3", "hydra.run.dir=rest", *shlex.split(advice)).error
    assert (folder / "rest/weights.npy").read_bytes() == (folder / "whole/weights.npy").read_bytes()


def test_a_long_run_saves_now_and_then_and_leaves_no_such_file_when_it_ends(tmp_path, monkeypatch):
    without_mlflow(tmp_path / "outputs")
    saves, ticks = [], iter(range(0, 10**6, 25))
    monkeypatch.setattr("aide_repro.experiment.checkpoint.monotonic", lambda: next(ticks))
    monkeypatch.setattr("aide_repro.experiment.checkpoint._write", lambda file, _: saves.append(file.touch()))
    out = typed(tmp_path, "run", *SMALL, "algorithm=cocoa_plus", "algorithm.sigma=8", "hydra.run.dir=here").out
    assert len(saves) == 3 and out.count("This method cannot go on from them") == 1
    assert [file.name for file in tmp_path.glob("here/*.npy")] == ["weights.npy"]


def test_ctrl_c_in_solve_carries_the_weights(monkeypatch, ctrl_c):
    expected = run(iterations=4).weights
    interrupt_at(5, monkeypatch)
    with pytest.raises(KeyboardInterrupt) as caught:
        run()
    assert np.array_equal(caught.value.weights, expected)

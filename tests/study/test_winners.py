"""What a sweep or a study says of who won, on real runs that once got the wrong answer."""

import json
import re

import pandas as pd
import pytest
from stores import without_mlflow
from support import SHARED, needs_real_data

from aide_repro import costs, results
from aide_repro.experiment.job import load_or_run, stored
from aide_repro.experiment.naming import notes, run_name
from aide_repro.experiment.result import Result
from aide_repro.experiment.store import Store
from aide_repro.experiment.table import asked_table
from aide_repro.plot.tables import cost_tables
from aide_repro.plot.view import View
from aide_repro.study import closing
from aide_repro.study.study import Study
from aide_repro.study.sweeps import Sweeps
from aide_repro.study.winners import Winners
from aide_repro.tracking.content import run_content

COVTYPE = "dataset=covtype_sample reg.lam=0.01 threads=1"
HEART = f"dataset=file dataset.path={SHARED}/heart_scale.xz nodes=4 threads=1"


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    return without_mlflow(tmp_path_factory.mktemp("winners") / "outputs")


@pytest.fixture(scope="module")
def job(root):
    sweeps = Sweeps([f"output_root={root}"])
    return lambda words: sweeps.job(words.split())


@pytest.fixture(scope="module")
def runs(job):
    return lambda common, *own: [load_or_run(job(f"{common} {words}")) for words in own]


def judged(found):
    return Winners(asked_table(found), found)


def only_row(found):
    (row,) = judged(found).shown.to_dict("records")
    return row


def test_a_method_that_swings_does_not_win_by_its_first_dip(runs):
    fedavg = "algorithm=fedavg algorithm.share=1 algorithm.step=3"
    row = only_row(runs(f"{COVTYPE} nodes=8 rounds=40", fedavg, "algorithm=gd algorithm.step=2.83"))
    assert (row["winner"], row["accuracy"], row["its rounds"]) == ("GD", "0.0002", "40")
    assert "FedAvg" in row["notes"] and "swings" in row["notes"]


def test_where_all_diverge_there_is_no_winner_and_a_caution(runs, tmp_path):
    scaffnew = "algorithm=scaffnew algorithm.p=0.5 algorithm.step=5000"
    found = runs(f"{COVTYPE} nodes=4 rounds=30", "algorithm=gd algorithm.step=100000", scaffnew)
    assert only_row(found)["winner"] == "none"
    assert "every method diverged" in Study("x", found).answer(tmp_path)


@needs_real_data
def test_score_every_leaves_a_close_contest_undecided(runs):
    common = f"{HEART} reg.c=100 rounds=200 tol=1e-6"
    methods = "algorithm=lbfgs", "algorithm=disco algorithm.mu=0.000539"
    dense = only_row(runs(common, *methods))
    assert (dense["winner"], dense["its rounds"]) == ("DiSCO", "20")
    sparse = only_row(runs(f"{common} score_every=5", *methods))
    assert sparse["winner"] == "tie: L-BFGS and DiSCO"
    assert (sparse["its rounds"], sparse["runner-up"]) == ("22–28", "DiSCO needs 16–37")


@needs_real_data
def test_without_f_star_costs_go_by_the_bound_that_tol_used(runs, root):
    common = f"{HEART} reg.c=100 rounds=600 tol=1e-6 optimum=skip"
    found = runs(common, "algorithm=inexact_dane algorithm.step=1", "algorithm=agd algorithm.step=4")
    stops = [result.final["rounds"] for result in found]
    assert [result.status for result in found] == ["converged"] * 2 and stops == [186, 147]
    row = only_row(found)
    assert row["winner"].startswith("accelerated GD") and (row["accuracy"], row["its rounds"]) == ("1e-06", "147")
    assert any("‖∇f‖²/2λ" in caution for caution in judged(found).cautions)

    assert costs(results(root)).set_index("key").loc[[each.key for each in found], "rounds"].tolist() == stops
    for result, stop in zip(found, stops, strict=True):
        logged = {point.metric: point.value for point in run_content(result, 0, [], {}).points}
        assert logged["rounds_to_1e-06"] == stop
    figure = View(x="rounds").figure(asked_table(found))
    (table,) = cost_tables(figure, "rounds")
    assert table.cells["1e-06"].tolist() == stops and "‖∇f‖²/2λ" in table.notes[0]
    assert figure.rows[0][0].lines[0].y[-1] == pytest.approx(found[0].final["grad_norm"])


@needs_real_data
def test_epsilon_is_named_beside_the_winner_where_it_held_a_method_back(runs, tmp_path):
    common = f"{HEART} loss=squared reg.lam=0 rounds=300"
    agd, held, free = runs(
        common, "algorithm=agd algorithm.step=2.38", "algorithm=dane", "algorithm=dane algorithm.epsilon=1e-14"
    )
    answer = Study("x", [agd, held]).answer(tmp_path)
    assert only_row([agd, held])["winner"] == "accelerated GD" and "algorithm.epsilon" in answer
    assert only_row([agd, free])["winner"] == "DANE (exact)" and not notes(free)
    (short,) = runs(f"{HEART} loss=squared reg.lam=0 rounds=6", "algorithm=dane")
    assert short.status == "max_iterations" and not notes(short)


def as_an_older_release_stored_it(result, status):
    summary = {name: value for name, value in result.summary.items() if name not in ("status_rule", "convex")}
    return Result(summary | {"status": status}, result.curve_csv, result.weights_npz).files


@needs_real_data
def test_a_sparsely_scored_run_has_diverged_even_if_it_was_stored_otherwise(runs, job, root):
    words = f"{HEART} algorithm=gd algorithm.step=200 reg.c=10 score_every=20"
    (result,) = runs(words, "")
    assert result.status == "diverged"
    store = Store(root, "results")
    (store.folder / result.key).rename(root / "set aside")
    store.write(result.key, as_an_older_release_stored_it(result, "max_iterations"))
    assert stored(job(words)).status == "diverged"
    assert json.loads(store.read(result.key)["summary.json"])["status"] == "max_iterations"


@needs_real_data
def test_a_resumed_run_has_not_diverged_and_its_start_is_named(runs, tmp_path):
    common = f"{HEART} reg.c=10 tol=0"
    fedavg = "algorithm=fedavg algorithm.step=0.3"
    runs(common, f"{fedavg} iterations=300")[0].export(tmp_path)
    start = f"w0={tmp_path}/weights.npy"
    found = runs(f"{common} iterations=60 {start}", fedavg, "algorithm=gd algorithm.step=200")
    assert [result.status for result in found] == ["max_iterations", "diverged"]
    older = [Result.from_files(as_an_older_release_stored_it(result, "diverged")) for result in found]
    assert [result.status for result in older] == ["max_iterations", "diverged"]

    closing.jobs({tmp_path / str(number): result for number, result in enumerate(found)}, tmp_path)
    assert set(pd.read_csv(tmp_path / "jobs.csv")["w0"]) == {f"{tmp_path}/weights.npy"}
    (table,) = cost_tables(View().figure(asked_table(found)), "rounds")
    assert start.replace("=", " = ") in table.title and any(start in each for each in judged(found).cautions)
    assert start in run_name(found[0])


def test_a_tie_gives_each_search_its_name_in_any_order_of_the_jobs(runs, tmp_path):
    scaffnew = "algorithm=scaffnew algorithm.p=1.0 algorithm.step=[1,2,2.5]"
    found = runs(f"{COVTYPE} nodes=4 rounds=30", scaffnew, "algorithm=gd algorithm.step=2.5")
    row = only_row(found)
    assert row == only_row(found[::-1])
    names = row["winner"].removeprefix("tie: ").split(" and ")
    spent = {"GD": "0", "Scaffnew": "90"}
    assert sorted(names) == sorted(spent)
    assert row["rounds spent on tuning"] == "; ".join(f"{name}: {spent[name]}" for name in names)
    judged(found).write(tmp_path)
    written = pd.read_csv(tmp_path / "winners.csv").iloc[0]
    assert written["their searches' rounds"] == " and ".join(map(spent.get, names))
    assert [*written.index[:5]] == ["setting", "winner", "to", "rounds", "next"]  # as they were released


def test_a_page_links_its_winners_and_claims_no_search_that_was_not_made(runs, tmp_path, monkeypatch):
    monkeypatch.setattr("aide_repro.study.page.save", lambda figure, stem: [])
    found = runs(f"{COVTYPE} nodes=4 rounds=30", "algorithm=lbfgs", "algorithm=gd algorithm.step=2.5")
    Study("mine", found).report(tmp_path / "index.html")
    page = (tmp_path / "index.html").read_text()
    assert 'href="winners.csv"' in page and pd.read_csv(tmp_path / "winners.csv")["winner"].tolist() == ["L-BFGS"]
    assert not re.search("search (tuned|chose)", page) and "No setting was tuned" in page


def test_blanks_that_tol_caused_say_so_and_jobs_show_the_rounds_by_which_mlflow_sorts(runs, tmp_path):
    found = runs(f"{COVTYPE} algorithm=gd algorithm.step=2.5 rounds=400 tol=1e-7", "nodes=2", "nodes=4")

    def remarks(to):
        (table,) = cost_tables(View(x="nodes", to=to).figure(asked_table(found)), "rounds")
        return " ".join(table.remarks)

    assert "stopped at tol=1e-07" in remarks(1e-9) and not remarks(1e-6)
    shown = closing.jobs({tmp_path / str(number): result for number, result in enumerate(found)}, tmp_path)
    first = [result.curve.query("suboptimality <= 1e-6")["rounds"].min() for result in found]
    assert "rounds_to_1e-06" in shown and pd.read_csv(tmp_path / "jobs.csv")["rounds_to_1e-06"].tolist() == first
    assert first[0] < found[0].final["rounds"]

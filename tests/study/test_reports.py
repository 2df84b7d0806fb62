"""A report shows one command's results, made by one version of the code, and never costs the user a file."""

import re
import shutil
from types import SimpleNamespace

import pytest
from stores import without_mlflow
from support import ROOT
from terminal import SMALL, typed

from aide_repro import UserError, results
from aide_repro.experiment.job import load_or_run
from aide_repro.experiment.store import Store
from aide_repro.solver.constants import find_constants
from aide_repro.study import batch
from aide_repro.study.reporting import forget_stale, make_way, tuning_notes
from aide_repro.study.sweeps import Sweeps

STUDY = "hydra: {sweeper: {params: {algorithm: 'gd,lbfgs', nodes: '2,4'}}}"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Its runs are done in this process."""

    def in_this_process(jobs, workers, done):
        yield done | {load_or_run(job).key for job in jobs}

    monkeypatch.setattr(batch, "_compute", in_this_process)
    return without_mlflow(tmp_path / "outputs").parent


def test_a_report_keeps_its_own_pictures_when_another_command_draws_them_anew(folder):
    out = folder / "paper_figures/demo"
    out.mkdir(parents=True)
    (out / "fig8.png").write_text("old")
    (out / "fig2.png").write_text("other")
    (out / "index.html").write_text('<a href="fig8.png"><img src="fig8.png"></a><img src="fig2.png">')
    assert not typed(folder, "figures", 8, *SMALL, "algorithm=lbfgs").error
    shown = [(out / link).read_text() for link in re.findall(r'="(.*?)"', (out / "index.html").read_text())]
    assert shown == ["old", "old", "other"] and (out / "fig8.png").read_bytes()[1:4] == b"PNG"
    make_way(out / "index.html", ["fig8"])  # and the other way round
    assert 'src="selection_files/fig8.png"' in (out / "selection.html").read_text()
    assert 'href="selection_files/fig8.csv.gz"' in (out / "selection_tables.html").read_text()


def test_what_is_stale_goes_unless_the_user_has_changed_it(tmp_path):
    files = [tmp_path / name for name in ("a.png", "a_bytes.tex", "a_edited.tex", "a_mine.tex")]
    for file in files:
        file.write_text("ours")
    forget_stale(tmp_path, "a", files[:3])
    files[2].write_text("edited")
    forget_stale(tmp_path, "another study", [])
    forget_stale(tmp_path, "a", files[:1])
    assert [file.exists() for file in files] == [True, False, True, True]


@pytest.mark.usefixtures("empty_pictures")
def test_a_study_says_who_won_and_draws_the_cost_against_what_it_sweeps(folder):
    (folder / "sweeps").mkdir()
    (folder / "sweeps/mine.yaml").write_text(STUDY)
    words, out = ("figures", "mine", "--config-dir", ".", *SMALL[:-1]), folder / "paper_figures/mine"
    assert len(re.findall(r"K = [24] +L-BFGS", typed(folder, *words, "bytes_up=9000").out)) == 2
    assert (out / "mine_against_nodes_bytes_up.tex").exists() and (out / "mine_bytes_up.tex").exists()
    assert not typed(folder, *words, "rounds=20").error
    page = (out / "index.html").read_text()
    assert (
        "Tuned for 20 communication rounds" in page and "mine_against_nodes.png" in page and "Which method won" in page
    )
    assert {path.name for path in out.glob("*bytes_up.tex")} == {"mine_by_bytes_up_bytes_up.tex"}


def test_a_figure_in_which_no_run_arrives_is_drawn_all_the_same(folder):
    assert not typed(folder, "figures", "relatedness", "iterations=1", "dataset.delta=0.01").error
    assert "not judged" in (folder / "paper_figures/demo/selection.html").read_text()


def test_a_method_that_is_edited_while_its_runs_are_under_way_is_refused(tmp_path):
    shutil.copytree(ROOT / "examples/algorithm", tmp_path / "algorithm")
    job = Sweeps([*SMALL, f"output_root={tmp_path}"], tmp_path).job(["algorithm=scaffold"]).with_seed(1)
    with (tmp_path / "algorithm/scaffold.py").open("a") as file:
        file.write("# edited\n")
    for attempt in (lambda: load_or_run(job), lambda: batch._run(job.config, job.config_dirs, job.key)):
        with pytest.raises(UserError, match="changed while its runs were under way"):
            attempt()
    assert not (tmp_path / "results").exists()


def test_a_long_run_does_not_come_last(monkeypatch):
    monkeypatch.setattr(batch.estimate, "seconds", float)
    order = batch._long_ones_in_time([1] * 200 + [20, 1], workers=2)
    assert 50 < order.index(20) < 180 and batch._long_ones_in_time([1, 20, 1], workers=1) == [1, 20, 1]


def test_no_long_run_overtakes_the_urgent_ones(folder, monkeypatch):
    sweeps = Sweeps([*SMALL, f"output_root={folder}"])
    short = [sweeps.job(["algorithm=lbfgs", f"iterations={count}"]) for count in (1, 2)]
    long = sweeps.job(["algorithm=lbfgs", "iterations=1000000"])
    monkeypatch.setattr(batch, "_compute", lambda jobs, workers, done: [jobs])
    assert next(batch.stored_keys([short, [long]], at_once=3))[0] is long
    assert next(batch.stored_keys([short, [long]], at_once=3, urgent=1))[-1] is long


def test_a_note_of_several_seeds_is_given_once():
    notes = [[f"It swings on seed {seed}.", "step is at the edge."] for seed in (3, 1)]
    runs = [SimpleNamespace(tuning=SimpleNamespace(notes=each), status="converged") for each in notes]
    assert tuning_notes(runs) == "It swings on seed 1, 3. step is at the edge."
    notes[0] += [f"It {what} on a seed that checked them." for what in ("swings", "diverges")]
    assert tuning_notes(runs) == (
        "It swings on seed 1, 3 and a seed that checked them. step is at the edge. "
        "It diverges on a seed that checked them."
    )


def test_a_sweep_measures_each_problems_constants_once(tmp_path):
    sweeps = Sweeps([*SMALL, f"output_root={tmp_path}", "measure_constants=true"])
    for words in (["algorithm=lbfgs"], ["algorithm=newton"], ["algorithm=lbfgs", "partition=label"]):
        load_or_run(job := sweeps.job(words))
    deltas = results(tmp_path).groupby("partition")["measured delta"].unique()
    assert deltas["label"] == pytest.approx([find_constants(job.problem(), job.options).values["delta"]])
    assert len(deltas["random"]) == 1 and deltas["random"] != deltas["label"]
    assert len(Store(tmp_path, "constants").keys()) == 2

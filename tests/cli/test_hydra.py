"""Hydra as its users know it, and what a sweep shows."""

import json
import math
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from distributed.helpers import PATH
from stores import QUICK, ask_mlflow, entries, without_mlflow
from support import ROOT
from terminal import SMALL, typed

from aide_repro import results
from aide_repro.cli import run
from aide_repro.solver.tuner import tune
from aide_repro.study.sweeps import Sweeps


@pytest.fixture
def quick(tmp_path, monkeypatch):
    """A folder for sweeps whose plot and parent run are not the point."""
    monkeypatch.setattr("aide_repro.study.study.Study.draw", lambda _, view, stem: stem.with_suffix(".png").touch())
    return without_mlflow(tmp_path / "outputs").parent


def table(out):
    lines = out[out.index("\njob ") + 1 :].partition("\n\n")[0].splitlines()
    return [re.split(r"  +", line) for line in lines if not line.startswith("Job ")]


def test_a_sweep_ends_with_a_table_and_is_a_parent_with_its_plot(tmp_path, root):
    own = "--config-dir", ROOT / "examples", "algorithm=scaffold", "algorithm.local_steps=2,3"
    done = typed(tmp_path, "run", "-m", *SMALL, *own, "hydra.sweep.dir=sweep")
    head, *rows = table(done.out)
    for job, cells in enumerate(rows):
        row = dict(zip(head, cells, strict=True))
        summary = json.loads((tmp_path / f"sweep/{job}/summary.json").read_text())
        assert (int(row["job"]), row["status"]) == (job, summary["status"])
        assert int(row["algorithm.local_steps"]) == summary["params"]["local_steps"]
        assert int(row["iterations"]) == summary["final"]["iteration"]
        assert int(row["rounds"]) == summary["final"]["rounds"]
        assert float(row["suboptimality"]) == pytest.approx(summary["final"]["suboptimality"], rel=0.01)
        assert row["accuracy"] == f"{summary['final']['accuracy']:.3f}"
        assert row["tuned"] == f"step={summary['params']['step']:.3g}"
    assert len(rows) == 2 and done.out.count("is positive") <= 1 and not re.search("Trial|glyph", done.out)
    *children, (name, parent) = ask_mlflow(root, "SELECT name, run_uuid FROM runs ORDER BY name")
    assert [name.split(" · ")[3] for name, _ in children] == ["local_steps=2", "local_steps=3"]
    assert name.startswith("sweep algorithm.local_steps=2,3")
    assert (root / "artifacts" / parent / "artifacts/plot.png").read_bytes() == (
        tmp_path / "sweep/plot.png"
    ).read_bytes()


def test_the_table_has_the_finished_jobs_of_this_sweep_alone(quick):
    sweep = "run", "-m", *SMALL, *QUICK, "hydra.sweep.dir=sweep"
    typed(quick, *sweep, "seed=0,1,2,3")
    done = typed(quick, *sweep, "nodes=2,0,4")
    assert "1 of 3 jobs failed" in done.error
    assert [row[:2] for row in table(done.out)] == [["job", "nodes"], ["0", "2"], ["2", "4"]]
    assert sorted(results(sweep=quick / "sweep")["nodes"].unique()) == [
        2,
        4,
    ]  # the earlier jobs 1 and 3 are passed over
    assert set(results(sweep=quick / "sweep/3")["seed"]) == {3}  # but not deleted


def test_the_tuners_notes_are_shown(quick, monkeypatch):
    monkeypatch.setattr("aide_repro.solver.fit.tune", lambda *given: tune(*given)._replace(notes=["Odd."]))
    assert "Note: Odd." in typed(quick, "run", *SMALL, *QUICK).out
    assert "Job 0: Odd." in typed(quick, "run", "-m", *SMALL, *QUICK).out


def test_glob_and_batches(quick):
    done = typed(quick, "run", "-m", *SMALL, "algorithm=glob(lb*)", "seed=0,1,2", "hydra.sweeper.max_batch_size=2")
    assert re.findall(r"Launching (\d) jobs", done.out) == ["2", "1"]
    assert [row[:2] for row in table(done.out)[1:]] == [["0", "0"], ["1", "1"], ["2", "2"]]
    assert {json.loads(files["summary.json"])["algorithm"] for files in entries(quick / "outputs").values()} == {
        "lbfgs"
    }
    jobs = Sweeps(["algorithm=glob([lb*,scaffold])"], ROOT / "examples").jobs("fig2")
    assert {job.algorithm for job in jobs} == {"lbfgs", "scaffold"}


def test_chdir_moves_neither_the_store_nor_the_users_files(quick):
    (quick / "mine.svm").write_text("1 1:1\n-1 2:1\n1 1:2 2:1\n")
    shutil.copy(ROOT / "examples/algorithm/scaffold.py", quick / "method.py")
    words = "run", "--config-dir", ROOT / "examples", "algorithm=scaffold", "algorithm.step=1", "iterations=2"
    words += "dataset=file", "dataset.path=mine.svm", "nodes=2", "hydra.run.dir=there"
    assert not typed(quick, *words, "hydra.job.chdir=true", "algorithm.file=method.py").error
    assert "Reusing" in typed(quick, *words, "hydra.job.chdir=true").out
    assert "Reusing" in typed(quick, *words).out and not (quick / "there/outputs").exists()
    missing = typed(quick, "run", "hydra.job.chdir=true", "dataset=rcv1", "dataset.url=null", AIDE_REPRO_DATA="sets")
    assert str(quick / "sets") in missing.error


def test_chdir_moves_no_file_that_an_option_names(quick):
    shutil.copy(ROOT / "examples/huber.py", quick)
    np.save(quick / "start.npy", np.zeros(51))
    words = "run", *SMALL, *QUICK, "hydra.job.chdir=true"
    assert not typed(quick, *words, "loss=huber.py", "w0=start.npy").error
    assert not typed(quick, *words, "w0=None").error


def test_a_job_always_returns_a_number_for_optimising_sweepers(quick, monkeypatch):
    values, job = [], run.job
    monkeypatch.setattr(run, "job", lambda config: values.append(job(config)))
    typed(quick, "run", "-m", *SMALL, *QUICK, "loss=logistic,sigmoid", "algorithm.step=1,1e300", "hydra.sweep.dir=s")
    convex, not_convex = (json.loads((quick / f"s/{job}/summary.json").read_text())["final"] for job in (0, 1))
    assert values == [convex["suboptimality"], not_convex["grad_norm"], math.inf, math.inf]


def test_the_slurm_launcher_without_its_extra_names_it(quick, monkeypatch):
    from hydra.core.config_store import ConfigStore
    from hydra.core.plugins import Plugins

    Plugins.instance()
    monkeypatch.delitem(ConfigStore.instance().repo["hydra"]["launcher"], "submitit_slurm.yaml", raising=False)
    monkeypatch.setitem(sys.modules, "submitit", None)
    assert "pip install hydra-submitit-launcher" in typed(quick, "run", "-m", "hydra/launcher=slurm").error


def test_tab_completion_in_bash(tmp_path):
    (tmp_path / "installed").write_text(typed(tmp_path, "run", "-sc", "install=bash").out)
    script = """source installed; complete -p
        COMP_LINE='aide-repro run nodes=2 algorithm=lb' COMP_CWORD=3; hydra_bash_completion; echo "${COMPREPLY[@]}" """
    done = subprocess.run(["bash", "-c", script], cwd=tmp_path, env={"PATH": PATH}, capture_output=True, text=True)
    registered, offered = done.stdout.splitlines()
    assert registered.endswith(" aide-repro") and offered == "algorithm=lbfgs"
    for line, words in (("aide-repro fi", ["figures"]), ("aide-repro plot --", [])):
        assert typed(tmp_path, "-sc", "query=bash", COMP_LINE=line).out.split() == words


def test_windows_is_told_at_once(tmp_path, monkeypatch):
    monkeypatch.setattr("aide_repro.cluster.limits.sys", type("sys", (), {"platform": "win32"}))
    assert "WSL" in typed(tmp_path, "figures").error and not list(tmp_path.iterdir())

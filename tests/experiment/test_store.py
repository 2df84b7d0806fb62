"""Hits, misses, damage and a full disk."""

import json
import shutil

import numpy as np
import pytest
from distributed.helpers import RUN, finished, isolated
from filelock import FileLock, Timeout
from stores import QUICK, assert_mirrored, entries, numbers, settings
from terminal import SMALL

from aide_repro.errors import UserError
from aide_repro.experiment import job
from aide_repro.experiment.job import load_or_run, stored
from aide_repro.experiment.store import FORMAT_VERSION, Store
from aide_repro.files import atomic_write
from aide_repro.tracking import mirror

TUNED = [*SMALL[:-1], "algorithm=gd", "iterations=5"]
FIXED = [*TUNED, "algorithm.step=1"]


def test_whatever_decides_the_numbers_has_a_key_of_its_own(tmp_path):
    changes = """loss=squared reg.c=2 reg.lam=0.1 nodes=4 partition=label partition=dirichlet passes=2 iterations=7
        tol=0 seed=1 tuning_seed=1 backend=multiprocess algorithm=inexact_dane algorithm.step=1 algorithm.tau=1
        algorithm.mu=1 algorithm.eta=0.5 algorithm.inner=2 algorithm.sampling=permutation local_solver=saga
        dataset.normalize=none dataset.bias=false dataset.positive=1 dataset=stochastic_quadratic"""
    runs = [[], ["partition=dirichlet", "dirichlet_alpha=1"], *([change] for change in changes.split())]
    assert len({settings(tmp_path, *run).key for run in runs}) == len(runs)


def test_nothing_else_changes_the_key(tmp_path):
    key = settings(tmp_path, "nodes=4", "passes=1/2", "reg.c=10").key
    respelt = "reg.c=1e1", "passes=0.5", "nodes=4", "threads=1", "tuning_seed=0", "dirichlet_alpha=2"
    assert settings(tmp_path / "elsewhere", *respelt).key == key


def test_the_data_counts_by_its_content(tmp_path):
    def run(name, last_value):
        (tmp_path / name).write_text(f"1 1:1\n-1 2:1\n1 1:2 2:{last_value}\n")
        return settings(tmp_path, *QUICK, "nodes=2", "dataset=file", f"dataset.path='{tmp_path / name}'")

    first = load_or_run(run("a.svm", 1))
    assert stored(run("b.svm", 1)).curve_csv == first.curve_csv
    assert numbers(load_or_run(run("a.svm", 2))) != numbers(first)


def test_another_back_end_is_really_executed(tmp_path):
    first = load_or_run(settings(tmp_path, *FIXED))
    assert load_or_run(settings(tmp_path, *reversed(FIXED))) == first  # with the very same timings
    assert load_or_run(settings(tmp_path, *FIXED, "backend=multiprocess", "processes=1")).curve_csv != first.curve_csv


def replace_by_file(entry):
    shutil.rmtree(entry)
    entry.write_text("")


def replace_by_folder(file):
    file.unlink()
    file.mkdir()


DAMAGE = {
    "cut": lambda entry: (entry / "curve.csv").write_bytes((entry / "curve.csv").read_bytes()[:-9]),
    "file lost": lambda entry: (entry / "weights.npz").unlink(),
    "manifest lost": lambda entry: (entry / "manifest.json").unlink(),
    "manifest of zeros": lambda entry: (entry / "manifest.json").write_bytes(bytes(99)),
    "manifest of another shape": lambda entry: (entry / "manifest.json").write_text("[1]"),
    "manifest of no files": lambda entry: (entry / "manifest.json").write_text('{"format_version": 1, "sha256": {}}'),
    "folder for a file": lambda entry: replace_by_folder(entry / "summary.json"),
    "file for the folder": replace_by_file,
}


def test_a_damaged_result_is_reported_and_recomputed(tmp_path, caplog):
    run = settings(tmp_path, *FIXED)
    expected = numbers(load_or_run(run))
    for name, damage in DAMAGE.items():
        caplog.clear()
        damage(tmp_path / "results" / run.key)
        assert numbers(load_or_run(run)) == expected == numbers(stored(run)), name
        assert caplog.text.count("is damaged") == 1, name
    assert len(list(tmp_path.glob("damaged/*"))) == len(DAMAGE)


def test_a_damaged_optimum_and_trial_are_recomputed(tmp_path, caplog, monkeypatch):
    run = settings(tmp_path, *TUNED)
    with monkeypatch.context() as patch:
        patch.setattr(Store, "remove", lambda shelf: None)
        expected = numbers(load_or_run(run))
    shutil.rmtree(tmp_path / "results")
    batch = min(tmp_path.glob("tuning/*/*/trials.json"))
    lost = len(json.loads(batch.read_text()))
    for file in (*tmp_path.glob("optima/*/optimum.json"), batch):
        file.write_text(file.read_text().replace("0.", "1."))
    with caplog.at_level("DEBUG", "aide_repro"):
        assert numbers(load_or_run(run)) == expected
    assert [caplog.text.count(text) for text in ("is damaged", "Solving for f*", "Trial: ")] == [2, 1, lost]


def test_a_draft_that_a_kill_left_is_not_a_result(tmp_path):
    run = settings(tmp_path, *FIXED)
    draft = tmp_path / "results" / f".{run.key}"
    draft.mkdir(parents=True)
    (draft / "curve.csv").write_text("itera")
    assert not entries(tmp_path)
    assert load_or_run(run) == stored(run) and not draft.exists()


def test_a_result_of_a_newer_version_is_left_alone(tmp_path):
    run = settings(tmp_path, *FIXED)
    load_or_run(run)
    manifest, newer = tmp_path / "results" / run.key / "manifest.json", {"format_version": FORMAT_VERSION + 1}
    manifest.write_text(json.dumps(newer))
    with pytest.raises(UserError, match="from a newer aide-repro"):
        load_or_run(run)
    assert json.loads(manifest.read_text()) == newer


def test_a_full_disk_loses_no_result(tmp_path, root):
    load_or_run(settings(root, *FIXED))
    (tmp_path / "small").mkdir()
    script = """cp -a outputs/. small; cat /dev/zero > small/filler 2> /dev/null
        "$@" hydra.run.dir=roomy; echo "exit $?"
        "$@"; echo "exit $?"
        rm small/filler; cp -a small after"""
    words = *RUN, *TUNED, "reg.c=10", "output_root=small"
    done = finished(
        *isolated(f"mount -t tmpfs -o size=12m tmpfs '{tmp_path}/small'"),
        "sh",
        "-c",
        script,
        "sh",
        *words,
        cwd=tmp_path,
    )
    assert done.code == 0 and done.out.count("exit 1") == 2 and "cannot be stored, but" in done.out
    assert [line.startswith("error: No space left") for line in done.err.splitlines()] == [True, True]
    assert entries(tmp_path / "after") == entries(root)
    again = load_or_run(settings(tmp_path / "after", *TUNED, "reg.c=10"))
    mirror(tmp_path / "after")
    assert_mirrored(tmp_path / "after")
    rescued = {name: (tmp_path / "roomy" / name).read_bytes() for name in ("curve.csv", "summary.json")}
    assert numbers(rescued) == numbers(again)
    assert np.load(tmp_path / "roomy/weights.npy").any()


def test_the_number_of_processes_counts_since_it_changes_the_times_and_the_rounding(tmp_path):
    two, three = (settings(tmp_path, *FIXED, "backend=multiprocess", f"processes={count}") for count in (2, 3))
    assert two.key != three.key and two.optimum_key != three.optimum_key and two.search_key == three.search_key


def test_a_result_is_computed_under_its_lock(tmp_path, monkeypatch):
    run, compute = settings(tmp_path, *FIXED), job._compute

    def contested(*arguments):
        with pytest.raises(Timeout):
            FileLock(tmp_path / "locks" / f"results-{run.key}").acquire(timeout=0)
        return compute(*arguments)

    monkeypatch.setattr(job, "_compute", contested)
    assert load_or_run(run) == stored(run)


def test_a_journal_recalls_a_batch_only_for_the_very_same_request(tmp_path):
    journal, done = Store(tmp_path, "tuning"), []
    for step in (1.0, 2.0, 1.0):
        job._cached_trials(journal, lambda step=step: done.append(step) or [], {"batch": [{"step": step}]})
    assert done == [1.0, 2.0]


def test_a_write_that_fails_half_way_leaves_what_was_there(tmp_path):
    (file := tmp_path / "curve.csv").write_text("whole")
    with pytest.raises(OSError), atomic_write(file) as draft:
        draft.write_text("ha")
        raise OSError
    assert file.read_text() == "whole" and list(tmp_path.iterdir()) == [file]

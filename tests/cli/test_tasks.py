"""`run` as one of several tasks, and a sweep's job that is cut short, without starting any other process."""

import re
import shlex
import shutil

import numpy as np
import pytest
from distributed.helpers import FAULTY, HERE
from stores import without_mlflow
from terminal import SMALL, typed

from aide_repro.cli import ranks
from aide_repro.errors import UserError
from aide_repro.study import slurm


@pytest.mark.parametrize(
    ("command", "study", "joins"),
    [
        ("seed=1", "", False),
        ("backend=multiprocess dataset.path=mpi.svm", "", False),
        ("backend=mpi", "", True),
        ("-m backend=simulated,mpi", "", True),
        ("backend=${oc.env:BACKEND}", "", True),
        ("sweeps=mine -cd .", "backend: simulated  # or mpi", False),
        ("sweeps=mine --config-dir .", "hydra: {sweeper: {params: {backend: mpi}}}", True),
        ("sweeps=mine --config-dir on_another_host", "", True),
    ],
)
def test_tasks_join_only_where_a_job_may_use_mpi(tmp_path, monkeypatch, command, study, joins):
    (tmp_path / "sweeps").mkdir()
    (tmp_path / "sweeps/mine.yaml").write_text(study)
    monkeypatch.chdir(tmp_path)
    assert ranks._may_use_mpi(command.split()) == joins


def test_ranks_may_differ_in_their_places_and_in_the_order_of_their_words_alone():
    same = [["seed=1", "nodes=2", "output_root=a"], ["output_root=b", "nodes=2", "seed=1"]]
    ranks._refuse_different_commands(same)
    with pytest.raises(UserError, match="task 0 was given nothing where task 2 was given tol=0"):
        ranks._refuse_different_commands([*same, ["seed=1", "nodes=2", "tol=0"]])


def test_a_rank_with_more_threads_than_cores_is_told_how_to_unbind_it(monkeypatch):
    monkeypatch.setenv("OMPI_COMM_WORLD_RANK", "0")
    monkeypatch.setattr(ranks, "has_started", lambda: True)
    monkeypatch.setattr(ranks, "allowed_cores", lambda: [0, 1])
    assert not ranks.check_launch("mpi", threads=2)
    assert "--bind-to none" in ranks.check_launch("mpi", threads=4)[0]


@pytest.mark.parametrize(
    ("cause", "remedy"),
    [("QOSMaxSubmitJobPerUserLimit", "max_batch_size"), ("invalid partition specified: x", "hydra.launcher")],
)
def test_what_sbatch_refuses_is_not_to_be_tried_again(monkeypatch, cause, remedy):
    monkeypatch.setattr(slurm, "_max_array_size", lambda: 1001)
    said = str(slurm.refusal(RuntimeError(f"sbatch: error: {cause}\n"), jobs=50))
    assert cause in said and remedy in said
    assert slurm.refusal(RuntimeError("A worker died."), jobs=50) is None


def test_a_job_of_a_study_that_fails_gives_a_command_for_that_job_alone(tmp_path):
    without_mlflow(tmp_path / "outputs")
    shutil.copytree(HERE / "methods", tmp_path / "my files")
    (tmp_path / "my files/sweeps").mkdir()
    study = "nodes: 3\nhydra: {sweeper: {params: {algorithm: faulty, reg.c: '1,10'}}}"
    (tmp_path / "my files/sweeps/mine.yaml").write_text(study)
    failed = typed(tmp_path, "run", "--config-dir", "my files", "sweeps=mine", *SMALL, "algorithm.fault=raise")
    _, second = re.findall("this job alone, run: aide-repro (.*)", failed.out)

    mended = "algorithm.fault=none", "iterations=8", "hydra.run.dir=rest"
    assert not typed(tmp_path, *shlex.split(second), *mended).error
    typed(tmp_path, "run", *FAULTY, *SMALL, "nodes=3", "reg.c=10", "hydra.run.dir=whole")
    assert np.load(tmp_path / "rest/weights.npy") == pytest.approx(np.load(tmp_path / "whole/weights.npy"))

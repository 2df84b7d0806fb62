"""Sweeps through each launcher, and what survives when they are cut short."""

import json
import re
import signal
from contextlib import ExitStack
from importlib.util import find_spec

import pandas as pd
import pytest
from distributed.helpers import FAULTY, HERE, RUN, Command, finished, mpiexec
from hydra import compose, initialize_config_dir
from stores import QUICK, assert_mirrored, entries, numbers, settings, without_mlflow
from terminal import SMALL, typed

from aide_repro.experiment.job import load_or_run
from aide_repro.paths import CONF

pytestmark = pytest.mark.slow

JOBLIB = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=2"]
needs_submitit = pytest.mark.skipif(not find_spec("submitit"), reason="the slurm extra is not installed")


def assert_like_simulated(folder, root, seed):
    expected, _ = numbers(load_or_run(settings(root / "simulated", *QUICK, f"seed={seed}")))
    assert list(pd.read_csv(folder / "curve.csv")["objective"]) == pytest.approx(expected["objective"], abs=1e-10)


def test_a_multirun_under_mpiexec(tmp_path, root):
    sweep = "-m", "backend=mpi", "nodes=2,8", "seed=0,1", "hydra.sweep.dir=sweep"
    done = finished(*mpiexec(3), *RUN, *QUICK, *sweep, cwd=tmp_path)
    assert done.code != 0
    assert done.err.count("3 ranks cannot share 2 nodes") == 2  # once for each of those jobs, and the ranks go on
    assert done.out.count("2 of 4 jobs finished") == 1 and done.out.count("Solving for f*") == 1
    assert len(entries(root)) == 2
    assert_mirrored(root)
    assert_like_simulated(tmp_path / "sweep/3", root, seed=1)


def test_a_parallel_launcher_under_mpiexec_is_refused(tmp_path):
    done = finished(*mpiexec(2), *RUN, *QUICK, "-m", "backend=mpi", *JOBLIB, cwd=tmp_path)
    assert done.code != 0 and "Leave out hydra/launcher" in done.err


def test_multiprocess_inside_joblib(tmp_path, root):
    sweep = "-m", *JOBLIB, "backend=multiprocess", "processes=2", "nodes=8,0", "hydra.sweep.dir=sweep"
    done = finished(*RUN, *QUICK, *sweep, cwd=tmp_path)
    assert "1 of 2 jobs failed" in done.err and "nodes=0: " in done.err
    assert_mirrored(root)
    assert_like_simulated(tmp_path / "sweep/0", root, seed=0)


def test_a_launchers_worker_that_dies_is_reported(tmp_path):
    done = finished(*RUN, *FAULTY, "-m", *JOBLIB, "algorithm.fault=kill", cwd=tmp_path)
    assert done.code != 0 and done.err.startswith("error: The launcher gave up")


@needs_submitit
def test_submitit_in_local_mode(tmp_path):
    root = without_mlflow(tmp_path / "outputs")
    sweep = "-m", "hydra/launcher=submitit_local", "nodes=8,0", "hydra.sweep.dir=sweep"
    done = finished(*RUN, *QUICK, *sweep, cwd=tmp_path)
    assert "1 of 2 jobs failed" in done.err and "nodes=0: " in done.err
    assert_like_simulated(tmp_path / "sweep/0", root, seed=0)


@needs_submitit
def test_the_slurm_example_composes():
    with initialize_config_dir(str(CONF), version_base="1.3"):
        config = compose("config", ["hydra/launcher=slurm", "hydra.launcher.partition=short"], return_hydra_config=True)
    launcher = config.hydra.launcher
    assert launcher._target_.endswith("SlurmLauncher") and (launcher.partition, launcher.cpus_per_task) == ("short", 8)


@needs_submitit
def test_the_slurm_launcher_hands_its_cores_to_srun(tmp_path):
    import submitit

    with initialize_config_dir(str(CONF), version_base="1.3"):
        launcher = compose("config", ["hydra/launcher=slurm"], return_hydra_config=True).hydra.launcher
    (tmp_path / "srun").write_text('#!/bin/sh\necho "cores: $SRUN_CPUS_PER_TASK"\n')
    (tmp_path / "srun").chmod(0o755)
    script = submitit.slurm.slurm._make_sbatch_string("job", tmp_path, setup=list(launcher.setup))
    done = finished("/bin/bash", "-c", script, cwd=tmp_path, PATH=str(tmp_path), SLURM_CPUS_PER_TASK="8")
    assert done.out == "cores: 8\n"


def test_the_sbatch_example_is_a_valid_command(tmp_path):
    (tmp_path / "mpiexec").write_text('#!/bin/sh\nshift 4\nexec "$@"\n')
    (tmp_path / "mpiexec").chmod(0o755)
    script = 'PATH="$PWD:$PATH" bash "$0" --cfg job', HERE.parents[1] / "examples/mpi.sbatch"
    done = finished("sh", "-c", *script, cwd=tmp_path, SLURM_NTASKS="8", SLURM_CPUS_PER_TASK="4")
    assert "backend: mpi" in done.out and "threads: 4" in done.out


def test_every_failure_is_listed_and_the_other_jobs_finish(tmp_path):
    root = without_mlflow(tmp_path / "outputs")
    done = typed(tmp_path, "run", *FAULTY, "-m", "iterations=5", "algorithm.fault=raise,exit,none", "nodes=0,4")
    head, *failures = done.error.splitlines()
    assert head == "error: 5 of 6 jobs failed:" and len(failures) == 5
    assert "algorithm.fault=raise nodes=4: ArithmeticError: out of luck" in failures[1]
    assert "algorithm.fault=exit nodes=4: The method called sys.exit" in failures[3]
    assert len(entries(root)) == 1


def test_the_same_command_carries_on_after_ctrl_c_and_sigkill(tmp_path, root):
    sweep = *FAULTY, "-m", *SMALL, "algorithm.step=tune", "reg.c=1,10", "hydra.verbose=aide_repro"

    def trials(command):
        return re.findall(r"Trial: .*", command.out)

    uncut = without_mlflow(tmp_path / "uncut")
    whole = typed(tmp_path, "run", *sweep, "output_root=uncut", "hydra.sweep.dir=whole")
    in_first_job = len(json.loads((tmp_path / "whole/0/summary.json").read_text())["tuning"]["trials"])

    # Each signal comes in a job's second batch of trials.
    first = finished(*RUN, *sweep, cwd=tmp_path, SIGNAL_IN_RUN=f"{signal.SIGINT:d} 6")
    assert first.code == 130 and first.err.startswith("Interrupted") and trials(first) and not entries(root)
    second = finished(*RUN, *sweep, cwd=tmp_path, SIGNAL_IN_RUN=f"{signal.SIGKILL:d} {in_first_job + 6}")
    assert second.code == -signal.SIGKILL and len(entries(root)) == 1 and list(root.glob("tuning/*/*/trials.json"))
    third = typed(tmp_path, "run", *sweep)

    assert not third.error and third.out.count("Reusing") == 1
    assert trials(first) + trials(second) + trials(third) == trials(whole)  # none is lost, and none repeated
    assert {key: numbers(files) for key, files in entries(root).items()} == {
        key: numbers(files) for key, files in entries(uncut).items()
    }
    assert_mirrored(root)
    assert not [*root.glob("tuning/*"), *root.glob("results/.*"), *root.glob("damaged")]


def test_four_processes_on_an_empty_output_root_with_an_awkward_name(tmp_path):
    root = tmp_path / "my runs? 100%20"
    with ExitStack() as stack:
        words = *RUN, *QUICK, f"output_root='{root}'"
        commands = [stack.enter_context(Command(*words, f"seed={seed}", cwd=tmp_path)) for seed in (0, 0, 1, 2)]
        for command in commands:
            command.wait()
    assert [(command.code, command.err) for command in commands] == [(0, "")] * 4
    printed = "".join(command.out for command in commands)
    assert (printed.count("Solving for f*"), printed.count("Reusing"), printed.count("MLflow")) == (1, 1, 0)
    assert len(entries(root)) == 3 and len(list(root.glob("runs/*/summary.json"))) == 4
    assert_mirrored(root)
    assert list(tmp_path.iterdir()) == [root]

"""Against a real Slurm of one node. Each test is a shell script, as a user would type it on the login node."""

import json
import os
import re
import shlex
import sys
from importlib.util import find_spec

import pytest
from distributed.helpers import FAULTY, HERE, RUN, WITH_OPEN_MPI, Command, assert_kept_two_steps, slurm
from stores import QUICK, entries, without_mlflow
from terminal import SMALL

pytestmark = pytest.mark.slow
needs_submitit = pytest.mark.skipif(not find_spec("submitit"), reason="the slurm extra is not installed")

ALIASES = {
    "run": [*RUN, *SMALL, *QUICK],
    "gated": [*RUN, *FAULTY, *SMALL, "algorithm.gate=."],  # waits in its third iteration for a file named go
    "open_mpi": WITH_OPEN_MPI,
    "ctrl_c_works": ["env", "--default-signal=INT"],  # a shell's background jobs would ignore it
}
AS_ARRAY = "-m hydra/launcher=slurm hydra.launcher.cpus_per_task=1 hydra.sweep.dir=sweep"
HELPERS = """
await() { until eval "$1"; do sleep 0.1; done; }
fails() { ! "$@"; }
at_gate() { [ "$(find . -maxdepth 1 -name '*.pid' -size +0 | wc -l)" = "$1" ]; }
no_jobs() { [ -z "$(squeue --noheader)" ]; }
"""


@pytest.fixture
def shell(tmp_path):
    without_mlflow(tmp_path / "outputs")

    def run(script):
        for name, words in ALIASES.items():
            script = script.replace(f"<{name}>", shlex.join(words))
        with Command(*slurm(), "bash", "-ec", HELPERS + script, cwd=tmp_path) as command:
            command.wait(seconds=70)
        return command

    return run


def stored_seeds(folder):
    summaries = (json.loads(files["summary.json"]) for files in entries(folder / "outputs").values())
    return sorted(summary["provenance"]["config"]["seed"] for summary in summaries)


def test_the_sbatch_example_gives_each_rank_its_cores_and_keeps_the_weights_when_slurm_ends_it(shell, tmp_path):
    """scancel ends a job as its time limit does, which Slurm would check only every half minute."""
    overrides = shlex.join([*SMALL, "algorithm.gate=.", "hydra.run.dir=run", *FAULTY])
    shell(f"""
        mkdir bin && ln -s /usr/bin/mpiexec.openmpi bin/mpiexec && PATH=$PWD/bin:$PATH
        <open_mpi> sbatch --nodes=1 --cpus-per-task=2 {HERE.parents[1]}/examples/mpi.sbatch {overrides}
        await 'at_gate 2 || no_jobs'
        scancel 1
        await no_jobs
        cat slurm-1.out""")
    assert [int(file.read_text()) for file in tmp_path.glob("*.pid")] == [len(os.sched_getaffinity(0))] * 2
    assert_kept_two_steps(tmp_path, (tmp_path / "run/run.log").read_text())


def test_tasks_with_seeds_of_their_own_are_separate_runs_or_are_refused(shell, tmp_path):
    done = shell("""
        task() { <run> seed=$SLURM_PROCID "$@"; }
        export -f task
        <open_mpi> srun -n 2 --mpi=pmix bash -c task
        fails <open_mpi> srun -n 2 --mpi=pmix bash -c 'task backend=mpi'""")
    assert done.code == 0 and stored_seeds(tmp_path) == [0, 1]
    assert done.out.count("Each task does a run of its own") == 1
    assert done.err.count("task 0 was given seed=0 where task 1 was given seed=1") == 1


def test_a_task_that_alone_runs_us_finishes_or_says_what_it_waits_for(shell, tmp_path):
    impatient = "from aide_repro.cluster import mpi_start as m; m._SLOW_START = 0.1; m.start_mpi()"
    done = shell(f"""
        first() {{ if [ $SLURM_PROCID = 0 ]; then "$@"; else until [ -e over ]; do sleep 0.1; done; fi; touch over; }}
        export -f first
        <open_mpi> srun -n 2 --mpi=pmix bash -c 'first "$@"' bash <run>
        rm over
        srun -n 2 --mpi=pmi2 bash -c 'first "$@"' bash {sys.executable} -c '{impatient}' 2> said &
        await 'grep -q "Every task must run aide-repro" said'""")
    assert done.code == 0 and stored_seeds(tmp_path) == [0]


def test_the_advice_for_tasks_that_mpi_sees_alone_works(shell, tmp_path):
    done = shell("""
        fails srun -n 2 <run> backend=mpi 2> said
        srun -n 2 $(grep -o -m 1 -e '--mpi=pmi[a-z0-9]*' said) <run> backend=mpi""")
    assert done.code == 0 and stored_seeds(tmp_path) == [0]
    assert done.out.count("The curve, summary and weights are in") == 1


@needs_submitit
def test_a_preempted_job_runs_again_and_one_that_is_out_of_time_says_so(shell, tmp_path):
    """submitit takes a warning for the time limit's if less than ten minutes are left."""
    done = shell(f"""
        <gated> {AS_ARRAY} hydra.launcher.timeout_min=5 &
        await 'at_gate 1'
        scancel --signal USR2 1
        fails wait $!
        mv sweep timed_out && rm *.pid
        <gated> {AS_ARRAY} &
        await 'at_gate 1'
        scancel --signal USR2 2
        await '[ "$(squeue --noheader --jobs 2 --format %t)" = PD ] || no_jobs'
        touch go
        wait $!""")
    assert "Slurm's time limit stopped it. Raise hydra.launcher.timeout_min, or go on" in done.err
    assert "Saved the weights of iteration 2" in (tmp_path / "timed_out/0/run.log").read_text()
    assert done.code == 0 and "1 of 1 jobs finished" in done.out and stored_seeds(tmp_path) == [0]
    assert "sys.exit" not in done.err


@needs_submitit
def test_too_large_an_array_names_the_batch_size_and_ctrl_c_names_the_array(shell):
    done = shell(f"""
        held='{AS_ARRAY} seed=0,1,2,3 +hydra.launcher.additional_parameters.hold=true'
        fails <run> $held 2> refused
        <ctrl_c_works> <run> $held $(grep -o 'hydra.sweeper.max_batch_size=.*' refused) 2> said &
        await 'ls sweep/.submitit/*/[0-9]*_2_submitted.pkl > /dev/null 2>&1'
        kill -INT $!
        fails wait $!
        cat refused said
        echo "left: $(squeue --noheader --array | wc -l)"
        $(grep -o 'scancel.*' said)
        echo "left: $(squeue --noheader --array | wc -l)" """)
    assert "error: Slurm takes at most 3 jobs in an array" in done.out
    assert re.findall(r"left: (\d)", done.out) == ["3", "0"]

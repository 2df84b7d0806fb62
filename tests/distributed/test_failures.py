"""A process that dies or raises ends the run within ten seconds, with a message, and leaves nothing behind."""

import contextlib
import os
import signal
import sys
import threading
import time
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
from distributed.helpers import FAULTY, RUN, Command, assert_kept_two_steps, finished, mpiexec, open_mpiexec, until
from stores import QUICK
from terminal import SMALL

import aide_repro
from aide_repro.cluster.mpi import MpiLink
from aide_repro.cluster.threads import Threads

pytestmark = pytest.mark.slow


def go_wrong(tmp_path, *words, processes=2, then=lambda command: None):
    """Run the faulty method until every process is at its gate, then open that, and allow ten seconds."""
    with Command(*words, *SMALL, f"algorithm.gate='{tmp_path}'", cwd=tmp_path) as command:
        until(lambda: len(list(tmp_path.glob("*.pid"))) == processes or command.process.poll() is not None)
        pids = {int(file.stem) for file in tmp_path.glob("*.pid")}
        assert len(pids) == processes and pids <= command.living()
        maps = "".join(Path(f"/proc/{pid}/maps").read_text() for pid in pids)
        command.shared = [line for line in maps.splitlines() if " rw-s " in line]
        (tmp_path / "go").touch()
        then(command)
        command.wait(seconds=10)
    assert command.code != 0
    assert "Traceback" not in command.err
    assert not list(tmp_path.glob("outputs/results/*"))
    return command


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ("algorithm.fault=kill algorithm.busy=true threads=2", "it was killed"),
        ("algorithm.fault=raise", "ArithmeticError: out of luck (in go_wrong, line"),
    ],
)
def test_a_failing_worker(tmp_path, overrides, message):
    done = go_wrong(tmp_path, *RUN, *FAULTY, "backend=multiprocess", "processes=2", *overrides.split())
    (line,) = done.err.splitlines()
    assert line.startswith(f"error: Worker 1 failed: {message}")
    assert_kept_two_steps(tmp_path, done.out)
    # Memory without a name goes with its last process.
    assert done.shared and all(line.endswith("(deleted)") for line in done.shared)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_busy_workers_end_with_their_leader(tmp_path, number):
    words = *RUN, *FAULTY, "backend=multiprocess", "processes=2", "algorithm.busy=true"
    done = go_wrong(tmp_path, *words, then=lambda command: os.killpg(command.process.pid, number))
    assert done.err.count("Interrupted") == (number == signal.SIGINT)
    if number != signal.SIGKILL:
        assert_kept_two_steps(tmp_path, done.out)


def test_sigterm_keeps_the_weights_without_waiting_for_a_kernel(tmp_path):
    words = *RUN, *FAULTY, "algorithm.busy=true"
    done = go_wrong(tmp_path, *words, processes=1, then=lambda command: once_busy(command, signal.SIGTERM))
    assert done.code == 143 and done.err.startswith("Stopped by SIGTERM.")
    assert_kept_two_steps(tmp_path, done.out)


def test_ctrl_c_under_open_mpi_keeps_the_weights(tmp_path):
    """Open MPI passes it on as SIGTERM, and may no longer forward what the ranks print."""
    words = *open_mpiexec(2), *RUN, *FAULTY, "backend=mpi", "algorithm.busy=true", "hydra.run.dir=run"
    go_wrong(tmp_path, *words, then=lambda command: once_busy(command, signal.SIGINT))
    assert_kept_two_steps(tmp_path, (tmp_path / "run/run.log").read_text())


def test_sigterm_for_every_rank_again_and_again_as_from_slurm(tmp_path):
    words = *mpiexec(2), *RUN, *FAULTY, *SMALL, "backend=mpi", "algorithm.gate=."
    with Command(*words, cwd=tmp_path) as command:
        until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        ranks = sorted(int(file.stem) for file in tmp_path.glob("*.pid"))
        for rank in (ranks[1], ranks[1], ranks[0]):
            with contextlib.suppress(ProcessLookupError):
                os.kill(rank, signal.SIGTERM)
            time.sleep(0.1)
        command.wait(seconds=20)
    assert command.code != 0 and "Traceback" not in command.err
    assert_kept_two_steps(tmp_path, command.out)


def once_busy(command, number):
    time.sleep(0.3)  # the test holds without this, but the signal might come before the long computation
    command.process.send_signal(number)


@pytest.mark.parametrize(
    ("fault", "message"), [("raise", "error: Rank 1 failed: ArithmeticError: out of luck"), ("kill", "signal 9")]
)
def test_a_failing_rank_ends_a_busy_one(tmp_path, fault, message):
    words = *RUN, *FAULTY, "backend=mpi", f"algorithm.fault={fault}", "algorithm.busy=true"
    done = go_wrong(tmp_path, *mpiexec(2), *words)
    assert message in done.out + done.err


def test_rank_0_keeps_the_weights_when_another_raises(tmp_path):
    done = go_wrong(tmp_path, *mpiexec(2), *RUN, *FAULTY, "backend=mpi", "algorithm.fault=raise")
    assert done.err.count("error: Rank 1 failed: ArithmeticError: out of luck") == 1
    assert_kept_two_steps(tmp_path, done.out)


def test_a_message_beyond_the_limit_of_open_mpi_gets_one_line(tmp_path):
    script = """if True:
        import numpy as np
        from aide_repro.cluster.mpi import MpiLink
        link = MpiLink()
        link.supervise(lambda: link.gather(np.zeros(2**31, np.uint8)))  # never touched, so it takes no memory"""
    done = finished(*open_mpiexec(2), sys.executable, "-c", script, cwd=tmp_path)
    assert done.code == 1 and "Traceback" not in done.err
    assert done.err.count("error: Rank 1 failed: A message of 2.0 GiB passes this MPI's limit") == 1


def test_ctrl_c_inside_a_finaliser_is_not_lost(tmp_path):
    assert go_wrong(tmp_path, *RUN, *FAULTY, "algorithm.fault=finaliser", processes=1).code == 130


def test_ctrl_c_under_mpiexec(tmp_path):
    words = *mpiexec(2), *RUN, *FAULTY, "backend=mpi", "algorithm.gate='.'", "iterations=1000000000", "tol=0"
    (tmp_path / "go").touch()
    with Command(*words, cwd=tmp_path) as command:
        until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        command.living()
        command.process.send_signal(signal.SIGINT)
        command.wait(seconds=10)
    assert command.err.count("Interrupted") == 1 and "failed" not in command.err
    (saved,) = tmp_path.glob("outputs/runs/*/latest_weights.npy")
    assert f"w0={saved}" in command.out and np.load(saved).any()


def test_a_rank_that_cannot_see_the_data(tmp_path):
    """As when output_root is not on a shared file system."""
    (tmp_path / "outputs").mkdir()
    words = *RUN, *QUICK, "backend=mpi"
    elsewhere = "unshare", "--mount", "sh", "-c", 'mount -t tmpfs tmpfs outputs && exec "$@"', "sh"
    done = finished(*mpiexec(1), *words, ":", "-n", 1, *elsewhere, *words, cwd=tmp_path)
    assert done.code != 0 and "error: Rank 1 failed: The binary copy" in done.err


def test_killing_a_sweep_ends_the_launchers_workers(tmp_path):
    words = *RUN, *FAULTY, "-m", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "seed=0,1", "algorithm.busy=true"
    with Command(*words, f"algorithm.gate='{tmp_path}'", cwd=tmp_path) as command:
        until(lambda: len(list(tmp_path.glob("*.pid"))) == 2)
        command.process.kill()
        command.wait(seconds=10)
    assert len(list(tmp_path.glob("outputs/sweeps/*/*/latest_weights.npy"))) == 2


def test_a_script_can_carry_on_after_a_worker_fails():
    leader = os.getpid()

    def function(w):
        return (w @ w, 2 * w) if os.getpid() == leader else sys.exit(3)

    with pytest.raises(aide_repro.UserError, match="Worker 1 failed: SystemExit: 3"):
        aide_repro.solve_functions([function] * 2, 3, "gd", backend="multiprocess", processes=2)
    assert aide_repro.solve_functions([function] * 2, 3, "gd", step=1).status == "converged"


def test_an_error_of_the_leader_keeps_its_type():
    with pytest.raises(ZeroDivisionError):
        aide_repro.solve_functions([lambda w: 1 / 0] * 2, 3, "gd", backend="multiprocess", processes=2)


def test_a_problem_that_cannot_be_sent():
    lock = threading.Lock()
    with pytest.raises(aide_repro.UserError, match="cannot be sent to other processes"):
        aide_repro.solve_functions([lambda w: lock] * 2, 3, "gd", backend="multiprocess", processes=2)


def test_without_mpi4py_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(aide_repro.UserError, match="pip install mpi4py"):
        aide_repro.solve(np.eye(2), [1, -1], nodes=2, backend="mpi")


@pytest.fixture
def mock_mpi(monkeypatch):
    """An mpi4py whose plain messages are too small for anything, as Open MPI's are for 2 GiB."""
    mpi4py = Mock()
    mpi4py.MPI.COMM_WORLD.configure_mock(
        rank=0, size=1, **{f"{how}.side_effect": OverflowError for how in ("send", "recv")}
    )
    monkeypatch.setitem(sys.modules, "mpi4py", mpi4py)
    monkeypatch.setitem(sys.modules, "mpi4py.util", mpi4py.util)
    return mpi4py


@pytest.mark.parametrize(
    ("library", "typed", "remedy"),
    [
        ("Open MPI", "", "--mpi=pmix"),
        ("Open MPI", "pmi2", "--mpi=pmix"),
        ("Open MPI", "pmix_v4", "its own mpiexec"),
        ("MPICH", "pmix", "--mpi=pmi2"),
        ("MPICH", "pmi2", "--mpi=pmix"),
    ],
)
def test_tasks_of_srun_that_mpi_sees_alone_get_untried_advice(mock_mpi, monkeypatch, library, typed, remedy):
    mock_mpi.MPI.get_vendor.return_value = library, (5, 0, 0)
    monkeypatch.setenv("SLURM_STEP_NUM_TASKS", "4")
    monkeypatch.setenv("SLURM_MPI_TYPE", typed)
    with pytest.raises(aide_repro.UserError, match=remedy) as refusal:
        aide_repro.solve(np.eye(2), [1, -1], nodes=2, backend="mpi")
    assert str(refusal.value).count("--mpi=pmi") == remedy.count("--mpi=pmi")
    monkeypatch.setenv("PMI_SIZE", "1")  # mpiexec -n 1, which starts its daemons with srun
    assert MpiLink().size == 1


def test_commands_travel_in_messages_without_a_limit(mock_mpi):
    mock_mpi.MPI.COMM_WORLD.size, large = 2, mock_mpi.util.pkl5.Intracomm.return_value
    link = MpiLink()
    link.send("the data")
    large.recv.return_value = large.send.call_args.args[0]
    assert link.receive() == "the data"


def test_scipys_blas_is_held_to_one_thread_though_a_method_loads_it_late(tmp_path):
    script = """if True:
        from aide_repro.cluster.process_group import start_processes
        from threadpoolctl import threadpool_info
        def late(group):
            import scipy.linalg
            return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}
        with start_processes("simulated", 1, None) as group:
            print(group._order(late))"""
    assert finished(sys.executable, "-c", script, cwd=tmp_path, OPENBLAS_NUM_THREADS="2").out in ("{1}\n", "set()\n")


def test_threads_keep_the_order_and_pass_errors_on():
    threads, seen = Threads(3), []
    with pytest.raises(ZeroDivisionError):
        threads.each(lambda item: 1 / item, range(-20, 20), lambda item, outcome: None)
    threads.each(np.sqrt, range(100), lambda item, outcome: seen.append(item))
    threads.close()
    assert seen == list(range(100))

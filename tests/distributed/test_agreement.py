"""The same method code gives the same answer on every back end."""

import json
import sys
from contextlib import nullcontext
from functools import cache
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from distributed.helpers import HERE, finished, mpi_sandbox, mpiexec
from distributed.scripts import own_rows
from distributed.scripts.all_methods import NAMES, curve

import aide_repro
from aide_repro.cluster.multiprocess import _SLOT
from aide_repro.cluster.process_group import start_processes

pytestmark = pytest.mark.slow

simulated = cache(curve)


def assert_agree(found, expected):
    for column in ("objective", "suboptimality"):
        np.testing.assert_allclose(found[column], expected[column], rtol=0, atol=1e-10)
    np.testing.assert_allclose(found["weights"], expected["weights"], rtol=0, atol=1e-10)
    for column in ("rounds", "bytes", "bytes_up", "bytes_down", "busiest_link_bytes"):
        assert found[column] == expected[column]
    np.testing.assert_allclose(found["passes"], expected["passes"], rtol=0.05)  # exact local solves stop by rounding
    assert 0 < found["communication_seconds"][-1] < found["seconds"][-1]


@pytest.fixture(scope="module")
def workers():
    odd_path = patch.object(sys, "path", [*sys.path, HERE])  # a Path, as notebooks often append
    with odd_path, start_processes("multiprocess", 3, None) as group:
        yield group


@pytest.mark.parametrize("name", NAMES)
def test_three_processes_on_eight_nodes_agree_with_simulated(name, workers, monkeypatch):
    expected = simulated(name)
    monkeypatch.setattr(
        "aide_repro.solver.fit.start_processes", lambda *how: nullcontext(workers)
    )  # started once for all methods
    assert_agree(curve(name), expected)


def test_three_ranks_agree_with_simulated_also_where_each_has_rows_of_its_own(tmp_path):
    script = sys.executable, "-m", "mpi4py", HERE / "scripts/all_methods.py"  # so that an error ends all ranks
    assert finished(*mpiexec(3), *script, cwd=tmp_path).code == 0
    own_rows.check([json.loads((tmp_path / f"split{rank}.json").read_text()) for rank in range(3)], tmp_path)
    assert len({(tmp_path / f"{rank}.json").read_text() for rank in range(3)}) == 1  # every rank gets the answer
    found = json.loads((tmp_path / "0.json").read_text())
    assert "3 ranks cannot share 2 nodes" in found["refusal"] and "different branches" in found["out of step"]
    for name in NAMES:
        assert_agree(found[name], simulated(name))


def test_closures_and_vectors_longer_than_the_shared_memory():
    centres = np.random.default_rng(0).normal(size=(2, _SLOT + 5))
    functions = [lambda w, c=c: (0.5 * (w - c) @ (w - c), w - c) for c in centres]
    where = {"backend": "multiprocess", "processes": 5}  # more than there are nodes
    solution = aide_repro.solve_functions(functions, _SLOT + 5, "gd", smoothness=1, step=1, iterations=2, **where)
    np.testing.assert_allclose(solution.weights, centres.mean(axis=0), atol=1e-14)


def test_multiprocess_under_the_spawn_start_method(tmp_path):
    (tmp_path / "random.py").write_text("raise SystemExit('a worker imported from the working directory')")
    done = finished(sys.executable, HERE / "scripts/spawned.py", cwd=tmp_path)
    simulated, *others = map(float, done.out.split())
    assert others == pytest.approx([simulated] * 2, abs=1e-14)


def test_a_real_link_carries_what_the_ledger_says(tmp_path):
    scripts = HERE / "scripts"
    done = finished(
        *mpi_sandbox(), "sh", scripts / "two_hosts.sh", sys.executable, scripts / "link_bytes.py", cwd=tmp_path
    )
    if done.code == 77:
        pytest.skip("no virtual link can be made here")
    assert done.code == 0
    measured = json.loads((tmp_path / "link.json").read_text())
    found, expected = (pd.DataFrame(measured[backend]["curve"]) for backend in ("mpi", "simulated"))
    np.testing.assert_allclose(found["objective"], expected["objective"], rtol=0, atol=1e-10)
    assert found["bytes"].equals(expected["bytes"])
    # Headers and the scoring of the last iterate add a little.
    for one_way in measured["mpi"]["link"]:
        assert 1 <= one_way / found["bytes"].iloc[-1] < 1.1
    # Four nodes share a process, which sends their sum.
    assert 4 * found["wire_bytes"].iloc[-1] == pytest.approx(found["bytes"].iloc[-1], rel=1e-3)


def test_a_model_on_two_ranks_with_rows_of_their_own_agrees_with_simulated(tmp_path):
    script = sys.executable, "-m", "mpi4py", HERE / "scripts/model_on_ranks.py"
    done = finished(*mpiexec(2), *script, cwd=tmp_path)
    assert done.code == 0 and done.out.count("agrees") == 2

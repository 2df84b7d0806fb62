"""A node for each client that the data names."""

import numpy as np
import pandas as pd
import pytest
from stores import settings

from aide_repro import solve
from aide_repro.data import Source, from_arrays, load, preprocess
from aide_repro.errors import UserError
from aide_repro.experiment.job import load_or_run
from aide_repro.solver.options import Options

RNG = np.random.default_rng(0)
IDS = RNG.permutation([10] * 14 + [9] * 6 + [100] * 4)
X, Y = RNG.normal(size=(24, 2)), RNG.integers(2, size=24)
FRAME = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "sick": Y, "site": IDS})


@pytest.mark.parametrize("form", ["csv", "parquet", "folder", "npz"])
def test_each_node_holds_its_clients_rows(tmp_path, form):
    path = tmp_path / "mine.npz"
    {
        "csv": lambda: FRAME.to_csv(path, index=False),
        "parquet": lambda: FRAME.to_parquet(path),
        "folder": lambda: FRAME.to_parquet(path, partition_cols=["site"]),
        "npz": lambda: np.savez(path, X=X, y=Y, site=IDS),
    }[form]()
    source = Source("file", path=path, clients="site", normalize="none", bias=False, test=path)
    data = load(source, None, tmp_path / "cache", classification=True)
    problem = Options().with_clients(3).linear_problem(data)
    assert data.recipe["clients"] == {"9": 6, "10": 14, "100": 4} and data.test.d == 2
    assert [node.rows.values.tolist() for node in problem.build(range(3))] == [
        X[site == IDS].ravel().tolist() for site in (9, 10, 100)
    ]
    assert problem.reshuffled(1) is None


@pytest.mark.parametrize("backend", ["simulated", "multiprocess"])
def test_the_command_and_solve_agree_with_a_naive_twin(tmp_path, caplog, backend):
    """One-shot averaging depends on the split, and on how unequal nodes are weighted."""
    FRAME.assign(sick=X[:, 0] + Y).to_csv(tmp_path / "mine", index=False)
    words = "dataset=file", f"dataset.path='{tmp_path}/mine'", "dataset.clients=site", "loss=squared", "nodes=2"
    job = settings(
        tmp_path,
        *words,
        "algorithm=one_shot",
        f"backend={backend}",
        "processes=2",
        "threads=1",
        f"output_root='{tmp_path}'",
    )
    summary = load_or_run(job).summary
    assert [summary["provenance"]["config"][name] for name in ("nodes", "partition")] == [3, "clients"]
    assert "nodes has no effect" in caplog.text

    Z, y = preprocess(X, X[:, 0] + Y)
    Z = Z.toarray()
    parts = [(Z[site == IDS], y[site == IDS]) for site in (9, 10, 100)]
    w = np.mean([np.linalg.solve(3 * A.T @ A + np.eye(3), 3 * A.T @ b) for A, b in parts], axis=0)
    assert summary["final"]["objective"] == pytest.approx((np.sum((Z @ w - y) ** 2) + w @ w) / 48)
    np.testing.assert_allclose(solve(Z, y, "one_shot", loss="squared", partition=pd.Series(IDS)).weights, w, atol=1e-6)


def test_clients_follow_the_rows_that_are_kept(own):
    content = "site,a,y\nx,1,0\nz,0,1\n,2,1\nw,3,1\nx,,0\nx,4,1\n"
    with pytest.raises(UserError, match="column 'a' is empty"):
        own(content, clients="site")
    data = own(content, clients="site", missing="drop")
    assert [part.tolist() for part in data.clients.parts()] == [[1], [0, 2]]
    assert any("such as 'z', have no training row left" in warning for warning in data.warnings)


@pytest.mark.parametrize(
    ("content", "clients", "message"),
    [
        ("site,a,y\nx,1,0\nz,2,1\n", "sight", "dataset.clients 'sight'. Did you mean 'site'"),
        ("site,a,y\nx,1,0\n,2,1\n", "site", "line 3: column 'site' is empty.*dataset.missing=drop"),
        ("site,a,y\nx,1,0\nz,2,1\n", "y", "holds the labels.*partition=label"),
        ("site,a,y\nx,1,0\nz,2,1\n", ["site"], "must be a column's name or position"),
        ("0 1:1\n1 1:2\n", 1, "LIBSVM text, which has no column of clients"),
    ],
)
def test_a_mistake_in_the_column_is_named(own, content, clients, message):
    with pytest.raises(UserError, match=message):
        own(content, clients=clients)


@pytest.mark.parametrize(
    ("partition", "message"),
    [
        (IDS[1:], "Give one id for each row"),
        ([[0, 1], [2]], "Give one id for each row"),
        ([None, *IDS[1:]], "no id for row 0"),
        ("clients", "needs ids"),
    ],
)
def test_a_mistake_in_the_ids_is_named(partition, message):
    with pytest.raises(UserError, match=message):
        solve(X, Y, "lbfgs", partition=partition)


def test_clients_admit_no_other_partition():
    with pytest.raises(UserError, match="Leave out partition=label"):
        Options(partition="label").with_clients(3)


def test_ids_in_another_order_are_warned_of(caplog):
    from_arrays(FRAME[["a"]], Y, classification=True, clients=FRAME.site[::-1])
    assert "partition.loc[X.index]" in caplog.text

"""Three MPI ranks that each have rows of their own, as arrays and as a file in a folder that no other rank enters."""

import contextlib
import json
import os
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import aide_repro
from aide_repro import cli
from aide_repro.cluster.mpi import MpiLink

_rng = np.random.default_rng(0)
X = _rng.normal(size=(90, 6))
TARGETS = X @ _rng.normal(size=6) + _rng.normal(size=90)
RANKS = np.digitize(TARGETS, np.quantile(TARGETS, [0.2, 0.7]))  # so the first and the last have one class each
X[RANKS == 1, 2] = 0
LABELS = np.where(np.median(TARGETS) < TARGETS, "yes", "no")
SOLVES = {"labels": (LABELS, {"step": "tune"}), "targets": (TARGETS, {"loss": "squared", "step": 0.5})}
RUN = ["run", "dataset=file", "dataset.normalize=standard", "algorithm=lbfgs", "iterations=4", "hydra.run.dir=run"]


def solved(name, rows=slice(None), **where):
    y, settings = SOLVES[name]
    found = aide_repro.solve(X[rows], y[rows], "inexact_dane", iterations=5, **settings, **where)
    scores = found.curve.filter(regex="objective|suboptimality|accuracy|r2|passes").to_numpy()
    return {
        "numbers": [*found.weights, *scores.ravel()],
        "first": str(found.predict(X[:1])[0])[:6],
        "notes": found.notes,
    }


def table(rows):
    return pd.DataFrame(X[rows]).add_prefix("x").assign(site=np.array(["a", "b", "c"])[RANKS[rows]], y=LABELS[rows])


def command(*words):
    """Its error, if any. MLflow is left out, for speed."""
    with patch.object(sys, "argv", ["aide-repro", *words]), patch("aide_repro.tracking.mirror"), patch.dict(os.environ):
        try:
            cli.main()
        except SystemExit as stop:
            return str(stop.code)
    return ""


def refusal(call):
    try:
        call()
    except aide_repro.UserError as error:
        return str(error)
    return ""


def on_rank(rank):
    own, said, exchange = rank == RANKS, [], MpiLink._exchange

    def overheard(link, tag, outgoing, senders):
        said.extend(map(bytes, outgoing.values()))
        return exchange(link, tag, outgoing, senders)

    def sent(link, command, send=MpiLink.send):
        said.append(aide_repro.cluster.link.pack(command))
        send(link, command)

    Path(f"host{rank}").mkdir()
    files = *RUN, "backend=mpi", "nodes=3", "partition=files"
    with patch.multiple(MpiLink, _exchange=overheard, send=sent), contextlib.chdir(f"host{rank}"):
        found = {name: solved(name, own, backend="mpi", partition="ranks") for name in SOLVES}
        table(own).to_csv(f"part{rank}.csv", index=False)
        found["run"] = command(*files, "dataset.path=part{node}.csv")
        if rank < 2:
            os.link(f"part{rank}.csv", f"lost{rank}.csv")
        found["lost"] = command(*files, "dataset.path=lost{node}.csv")
    everything, values = b"".join(said), X[own][X[own] != 0]
    found["leaks"] = sum(value.tobytes() in everything or repr(float(value)).encode() in everything for value in values)
    found["heard"] = len(everything)
    found["warned"] = solved("targets", own, backend="mpi", nodes=3)["notes"]
    found["same"] = solved("targets", backend="mpi", nodes=3)["notes"]
    narrow = X[own][:, : 6 - rank]
    found["narrow"] = refusal(lambda: aide_repro.solve(narrow, LABELS[own], backend="mpi", partition="ranks"))
    gappy = X[own] * (np.nan if rank == 2 else 1)
    found["gappy"] = refusal(lambda: aide_repro.solve(gappy, LABELS[own], backend="mpi", partition="ranks"))
    return found


def check(ranks, folder):
    """In the test's process: what the `ranks` found, against runs on all the rows."""
    expected = {name: solved(name, partition=RANKS) for name in SOLVES}
    for found in ranks:
        for name, alone in expected.items():
            np.testing.assert_allclose(found[name]["numbers"], alone["numbers"], rtol=1e-9, atol=1e-12)
            assert found[name]["first"] == alone["first"]
        assert found["leaks"] == 0 < found["heard"] and not found["run"]
        assert "Rank 1 passed other data" in found["warned"][0] and not found["same"]
        assert "5 columns on rank 1, and 6 on rank 0" in found["narrow"] and "Node 2: X[0, 0] is nan" in found["gappy"]
    assert "Node 2: " in ranks[0]["lost"] and "lost2.csv: no such file" in ranks[0]["lost"]
    assert not ranks[1]["lost"] and not ranks[2]["lost"]  # one line, from one rank

    joined = table(slice(None))
    features = aide_repro.preprocess(joined.drop(columns="y"), joined["y"], "standard")
    alone = aide_repro.solve(*features, "lbfgs", iterations=4)
    np.testing.assert_allclose(np.load(folder / "host0/run/weights.npy"), alone.weights, rtol=1e-9)
    summary = json.loads((folder / "host0/run/summary.json").read_text())
    assert summary["weights"]["rows_by_node"] == np.bincount(RANKS).tolist()

"""Four hosts on slow links, on the rcv1 subset: wall time, against the curve's seconds and the model, and bytes."""

import json
import pickle
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import hosts
import numpy as np
import pandas as pd
from common import DATA, ROOT, Row, dataset, seconds
from sklearn.datasets import dump_svmlight_file
from untuned import UNTUNED

import aide_repro
from aide_repro.algorithms import METHODS
from aide_repro.algorithms.method import Method
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.link import spread
from aide_repro.cluster.mpi import MpiLink
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.data import Source, named_settings, partition
from aide_repro.data.locating import expected_path
from aide_repro.plot.network import network
from aide_repro.solver.driver import StoppingRule, run
from aide_repro.solver.fit import Fit, solve_problem
from aide_repro.solver.options import Options
from aide_repro.solver.scores import scores_for
from aide_repro.user_files import load_method

LINK, HOSTS = "10ms,10Mbit", 4
OPTIONS = Options(c=10, nodes=HOSTS, tol=1e-6, iterations=None, rounds=200, threads=1)
COMPARED = ("aide", "lbfgs", "master_lbfgs", "subspace_dane")  # these also get a run that scores every iterate
TRAINING = "algorithm=subspace_dane reg.c=10 optimum=skip score_every=5 tol=1e-6"


def measure() -> list[Row]:
    if not hosts.are_possible():
        print("Skipped: the hosts need root, iproute2, /dev/net/tun and the mpich extra.")
        return []
    problem, link = OPTIONS.linear_problem(dataset("rcv1_subset")), network(LINK)
    assert link
    methods = {name: METHODS[name]() for name in COMPARED} | {"aide, untuned": UNTUNED}
    fits = {name: solve_problem(problem, method, OPTIONS) for name, method in methods.items()}
    assert all(fit.run.status == "converged" for fit in fits.values())
    ef21 = load_method(ROOT / "examples/algorithm/ef21.py")[0](step=1.0)  # for its bytes alone
    fits["ef21"] = solve_problem(problem, ef21, replace(OPTIONS, rounds=20))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_parts(folder)
        plans = {name: (None if name == "ef21" else fit.method, _rule(fit)) for name, fit in fits.items()}
        (folder / "0/plans").write_bytes(pickle.dumps(plans))
        _on_hosts(folder, sys.executable, __file__)
        table = pd.DataFrame(json.loads((folder / "0/measured.json").read_text())).T
        _train_on_own_files(folder, fits["aide"].optimum.value)

    for name, fit in fits.items():
        curve = pd.DataFrame(fit.run.curve)
        table.loc[name, ["rounds", "ledger", "work"]] = (
            curve[["rounds", "bytes", "slowest_node_seconds"]].iloc[-1].array
        )
        table.loc[name, "model"] = link.seconds(curve).iloc[-1]
        table.loc[name, "search's rounds"] = sum(trial.rounds for trial in fit.trials)
        table.loc[name, "search in one process"] = sum(trial.seconds for trial in fit.trials)
    print(table.to_string(float_format="{:.4g}".format), flush=True)
    wall, rows = table["wall"], []
    for name in COMPARED:
        rows += _between(f"{name}: a scored run's seconds ÷ wall time", table["seconds"][name] / wall[name], 0.85, 1.15)
        rows += _between(f"{name}: modelled time ÷ wall time", table["model"][name] / wall[name], 0.67, 1.5)
    ring = table["rounds"]["aide"] * spread(HOSTS) * 8 * problem.width / link.bandwidth
    rows.append(("aide: wall time ÷ that of ring all-reduces of its vectors", wall["aide"] / ring, "<=", 1.5))
    for name, most in (("subspace_dane", 1.0), ("ef21", 1.25)):
        for column, what in (("wire_bytes", "wire_bytes"), ("interface", "bytes at a host's interface")):
            rows.append((f"{name}: {what} ÷ the ledger's", table[column][name] / table["ledger"][name], "<=", most))
    return [
        *rows,
        ("subspace_dane: wall time ÷ master_lbfgs's", wall["subspace_dane"] / wall["master_lbfgs"], "<=", 0.5),
    ]


def _between(what: str, value: float, least: float, most: float) -> list[Row]:
    return [(what, value, ">=", least) if value < 1 else (what, value, "<=", most)]


def _rule(fit: Fit) -> StoppingRule:
    """With f* given, and as many iterations as the simulated run took."""
    return StoppingRule(fit.optimum, len(fit.run.curve) - 1, tol=0.0, seed=0)


def _on_hosts(folder: Path, *command: str) -> None:
    subprocess.run([sys.executable, hosts.__file__, folder, LINK, *command], check=True)


def _write_parts(folder: Path) -> None:
    """A random share of the raw rows for each host."""
    X, y = aide_repro.read(expected_path(Source(**named_settings("rcv1_subset")), str(DATA)))
    for host, rows in enumerate(partition(y, HOSTS, "random", seed=0)):
        (folder / str(host)).mkdir()
        dump_svmlight_file(X[rows], y[rows], str(folder / f"{host}/part{host}.svm"), zero_based=False)


def _train_on_own_files(folder: Path, f_star: float | None) -> None:
    """The whole command of docs/clusters.md."""
    words = f"backend=mpi nodes={HOSTS} partition=files dataset=file dataset.path=part{{node}}.svm {TRAINING}".split()
    took = seconds(lambda: _on_hosts(folder, sys.executable, "-m", "aide_repro", "run", *words, "hydra.run.dir=run"))
    final = json.loads((folder / "0/run/summary.json").read_text())["final"]
    print(f"  on its own files: the command took {took:.1f} s, and the run {final['seconds']:.1f} s.", end=" ")
    print(f"Its f is {final['objective'] - f_star:.1e} above the joined file's f*.", flush=True)


def _as_rank() -> None:
    group = ProcessGroup(link := MpiLink(), threads=1)
    if link.rank > 0:
        group.follow()
        return
    group.load(problem := OPTIONS.linear_problem(dataset("rcv1_subset")))
    measured = {}
    for name, (method, rule) in pickle.loads(Path("plans").read_bytes()).items():
        method = method or load_method(ROOT / "examples/algorithm/ef21.py")[0](step=1.0)
        group.call(run, method, replace(rule, iterations=1), scores_for(problem))  # loads the kernels
        wall, crossed, last = group.call(_timed, method, replace(rule, score_every=sys.maxsize))
        scoring = group.call(_timed, method, replace(rule, iterations=0))[1]
        measured[name] = {"wall": wall, "wire_bytes": last["wire_bytes"], "interface": crossed - 2 * scoring}
        if name in COMPARED:
            assert last["suboptimality"] < OPTIONS.tol
            measured[name]["seconds"] = group.call(run, method, rule, scores_for(problem)).curve[-1]["seconds"]
    Path("measured.json").write_text(json.dumps(measured))
    link.send(None)


def _timed(cluster: Cluster, method: Method, rule: StoppingRule) -> tuple[float, float, dict[str, float]]:
    """The wall time, the bytes at a follower's interface in the mean of up and down, and the curve's last row."""
    cluster.from_each_process([])
    before, rows = _crossed(), []
    wall = seconds(lambda: rows.extend(run(cluster, method, rule).curve))
    return wall, float(np.mean(cluster.from_each_process([_crossed() - before])[1:])), rows[-1]


def _crossed() -> float:
    counters = Path("/sys/class/net/eth0/statistics")
    return sum(int((counters / f"{way}_bytes").read_text()) for way in ("rx", "tx")) / 2


if __name__ == "__main__":
    _as_rank()

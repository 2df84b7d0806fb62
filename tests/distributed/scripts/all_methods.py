"""Every method's curve on one back end. As a script it runs under MPI, and each rank writes its own answer."""

import json
from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
from scipy import sparse

import aide_repro
from aide_repro.algorithms import METHODS
from aide_repro.cluster.mpi import MpiLink

# Fixed where they would be tuned, except for AIDE, whose search must take the same path on every back end.
SETTINGS = {"step": 0.5, "sigma": 4.0, "rho": 0.01, "s": 0.004}
SETTINGS_OF = {name: {"mu": 0.003} for name in ("disco", "giant", "dane_hb", "spag", "acc_s_dane")}
SETTINGS_OF["scaffnew"] = {"p": 0.3}


@dataclass(frozen=True)
class EveryKind(aide_repro.Method):
    """Sampled nodes, so that whole processes are silent, send every kind of part, and the master keeps a state."""

    def iterates(self, cluster):
        w, seen = cluster.zeros(), []

        def task(node):
            if node.index not in chosen:
                return None
            g = cluster.local_gradient(node, w, batch=16)
            top = np.argsort(-abs(g))[: 3 + node.index]
            return aide_repro.Sparse(top, g[top]), aide_repro.Quantised(np.sign(g), 1.6), g @ g, [1, node.index]

        def on_master(node, mean):
            seen.append(mean[2] + mean[3][1])
            return cluster.local(node, w).newton(mean[0] + 1e-3 * mean[1], np.mean(seen))

        while True:
            chosen = cluster.rng.choice(cluster.K, 2, replace=False)
            w = w - cluster.average(task, on_master)
            w = w - cluster.average(task)[0]
            yield w


@dataclass(frozen=True)
class LongMessages(aide_repro.Method):
    """Messages that go in pieces: dense, from some nodes alone, mixed with sparse ones, packed, and gathered."""

    def iterates(self, cluster):
        w = cluster.zeros()

        def dense(node):
            return np.outer(np.cos(np.arange(100 + node.index)[-100:]), cluster.local_gradient(node, w)).ravel(), 1.0

        def mixed(node):
            return dense(node) if node.index > 5 else (aide_repro.Sparse([node.index], [1.0], size=3000), 2.0)

        while True:
            means = [
                cluster.average(dense),
                cluster.average(lambda node: dense(node) if node.index == 4 else None, lambda node, mean: mean),
                cluster.average(mixed),
                cluster.average(lambda node: (aide_repro.Quantised(dense(node)[0], 64), 3.0)),
                cluster.gather(dense, lambda node, messages: messages[5]),
            ]
            w = w - sum(np.cos(np.arange(100)) @ vector.reshape(100, -1) / 200 / count for vector, count in means)
            yield w


OWN = {"every kind of message": EveryKind, "long messages": LongMessages}
NAMES = [*METHODS, *OWN]


def curve(name, **where):
    rng = np.random.default_rng(0)
    X = 0.5 * sparse.random(600, 30, density=0.3, format="csr", random_state=rng)
    y = np.sign(X @ rng.normal(size=30) + 0.3 * rng.normal(size=600))
    method = (METHODS | OWN)[name]()
    fixed = {f.name: SETTINGS[f.name] for f in fields(method) if f.name in SETTINGS and name != "aide"}
    fixed |= SETTINGS_OF.get(name, {})
    # Soon after these the methods reach the rounding of f, which pins the weights only to its square root.
    iterations = 5 if name in ("subspace_dane", "commdir", "giant", "long messages") else 20
    solution = aide_repro.solve(X, y, method, nodes=8, iterations=iterations, tol=0, **where, **fixed)
    return solution.curve.to_dict("list") | {"weights": solution.weights.tolist()}


if __name__ == "__main__":
    import own_rows
    from mpi4py import MPI

    curves = {name: curve(name, backend="mpi") for name in NAMES}
    try:
        aide_repro.solve(np.eye(2), [1, -1], nodes=2, backend="mpi")
    except aide_repro.UserError as error:
        curves["refusal"] = str(error)
    Path(f"split{MPI.COMM_WORLD.rank}.json").write_text(json.dumps(own_rows.on_rank(MPI.COMM_WORLD.rank)))
    try:  # each rank is at an exchange of another length
        MpiLink().all_reduce(np.zeros(1 + MPI.COMM_WORLD.rank))
    except aide_repro.UserError as error:
        curves["out of step"] = str(error)
    Path(f"{MPI.COMM_WORLD.rank}.json").write_text(json.dumps(curves))

"""One whole iteration: beside SciPy, in lanes, and with more nodes or threads. One thread unless said.

These times are why the kernels are built as they are:

- They wait for memory more than for arithmetic. So column indices have 16 bits where they fit, and if a node's data
  has under 65,536 distinct values, each is stored as a 16-bit index into a list of them. Nothing is rounded, and a
  row of covtype takes 52 bytes.
- Short rows are padded to one length. The compiler can then unroll the loop over a row, which saves a fifth to a
  third of the time on covtype.
- Arrays that hold four trials are aligned to cache lines, which cuts the time of their pass by a third to a half.
- The pass fetches its next rows early, inlines the exponential, and keeps the local iterate and the global gradient
  in one array, with their entries alternating. Each shortens the wait in a step.
- A kernel picks the random rows for a pass, since a call to NumPy costs more than a small node's pass. They are the
  rows that NumPy would pick with the same seed.

Padding long rows, vectorising the dot products and ordering the columns by frequency gain nothing that can be
measured here, and huge memory pages only about 6%.
"""

import numpy as np
from common import Row, by_turns, dataset, logistic_group, matrix, per_iteration, seconds

from aide_repro.algorithms.classic.gd import GD
from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.algorithms.paper.cocoa_plus import CoCoAPlus
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.solver.trial import run_trials

TARGETS = {"rcv1_subset": (1.8, 2.5, 1.5, 1.5, 1.5), "covtype_unscaled": (3.3, 1.5, 2, 1.2, 1.7)}
ITERATIONS = 10


def measure() -> list[Row]:
    return [row for name in TARGETS for row in _measure(name)] + _many_nodes()


def _many_nodes() -> list[Row]:
    """With 33 rows on a node, this measures the work outside the kernels."""
    data, rows = dataset("a9a"), []
    few, many = logistic_group(data), logistic_group(data, nodes=1000)
    for name, method in (("AIDE", AIDE(step=1, tau=4 / data.n)), ("GD", GD(step=1))):
        t = by_turns({"8": per_iteration(few, method, 50), "1,000": per_iteration(many, method, 50)}, turns=7)
        rows.append((f"a9a: {name} on 1,000 nodes ÷ 8", t["1,000"] / t["8"], "<=", 8))
    return rows


def _measure(name: str) -> list[Row]:
    data = dataset(name)
    X, aide = matrix(data), AIDE(step=1, tau=4 / data.n)
    w, eight = np.ones(X.shape[1]), logistic_group(data)
    t = by_turns(
        {
            "SciPy": lambda: min(seconds(lambda: X.T @ (X @ w)) for _ in range(3)),
            "AIDE": per_iteration(eight, aide, ITERATIONS),
            "one trial": _per_trial_iteration(eight, aide, 1),
            "four trials": _per_trial_iteration(eight, aide, 4),
            "CoCoA+": per_iteration(eight, CoCoAPlus(sigma=8), ITERATIONS),
            "replacement": per_iteration(eight, InexactDANE(step=1, passes=8), 3),
            "permutation": per_iteration(eight, InexactDANE(step=1, passes=8, sampling="permutation"), 3),
            "64 nodes": per_iteration(logistic_group(data, nodes=64), aide, ITERATIONS),
            "two threads": per_iteration(logistic_group(data, threads=2), aide, ITERATIONS),
        },
        turns=5 if data.n > 100_000 else 15,
    )
    scipy, lanes, cocoa, nodes, threads = TARGETS[name]
    rows = [
        ("an AIDE iteration ÷ SciPy's X.T @ (X @ w)", t["AIDE"] / t["SciPy"], "<=", scipy),
        ("four trials ÷ one", t["four trials"] / t["one trial"], "<=", lanes),
        ("a CoCoA+ iteration ÷ an AIDE iteration", t["CoCoA+"] / t["AIDE"], "<=", cocoa),
        ("8 passes by permutation ÷ with replacement", t["permutation"] / t["replacement"], "<=", 1.05),
        ("64 nodes ÷ 8", t["64 nodes"] / t["AIDE"], "<=", nodes),
        ("one thread ÷ two", t["AIDE"] / t["two threads"], ">=", threads),
    ]
    return [(f"{name}: {what}", *rest) for what, *rest in rows]


def _per_trial_iteration(group: ProcessGroup, method: AIDE, trials: int):
    batch = [AIDE(step=method.step * 1.1**k, tau=method.tau * 2**k) for k in range(trials)]
    return per_iteration(group, method, ITERATIONS, lambda plan: group.call(run_trials, batch, plan, np.inf, True))

"""Every method's curve on one back end. As a script it runs under MPI, and each rank writes its own answer."""

import json
from dataclasses import fields
from pathlib import Path

import numpy as np
from scipy import sparse

import aide_repro
from aide_repro.algorithms import METHODS

# Fixed where they would be tuned, except for AIDE, whose search must take the same path on every back end.
SETTINGS = {"step": 0.5, "sigma": 4.0, "rho": 0.01}


def curve(name, **where):
    rng = np.random.default_rng(0)
    X = 0.5 * sparse.random(600, 30, density=0.3, format="csr", random_state=rng)
    y = np.sign(X @ rng.normal(size=30) + 0.3 * rng.normal(size=600))
    fixed = {f.name: SETTINGS[f.name] for f in fields(METHODS[name]) if f.name in SETTINGS and name != "aide"}
    # Soon after 10 that method reaches the rounding of f, which pins the weights only to its square root.
    iterations = 10 if name == "subspace_dane" else 20
    solution = aide_repro.solve(X, y, name, nodes=8, iterations=iterations, tol=0, **where, **fixed)
    return solution.curve.to_dict("list") | {"weights": solution.weights.tolist()}


if __name__ == "__main__":
    from mpi4py import MPI

    curves = {name: curve(name, backend="mpi") for name in METHODS}
    try:
        aide_repro.solve(np.eye(2), [1, -1], nodes=2, backend="mpi")
    except aide_repro.UserError as error:
        curves["refusal"] = str(error)
    Path(f"{MPI.COMM_WORLD.rank}.json").write_text(json.dumps(curves))

"""For two ranks: a network on rows that each rank holds alone, beside the same run in one process."""

import numpy as np
from mpi4py import MPI

from aide_repro import solve

X = np.random.default_rng(0).standard_normal((80, 6))
y = X[:, :3].argmax(axis=1)
owner = np.arange(80) % 2
own = owner == MPI.COMM_WORLD.rank
settings = {"model": "mlp", "step": 0.3, "tau": 0.1, "batch": 8, "iterations": 5, "seed": 2}

apart = solve(X[own], y[own], backend="mpi", partition="ranks", **settings)
together = solve(X, y, partition=owner, **settings)
np.testing.assert_allclose(apart.weights, together.weights, atol=1e-12)
np.testing.assert_array_equal(apart.curve["accuracy"], together.curve["accuracy"])
np.testing.assert_array_equal(apart.predict(X), together.predict(X))
print("agrees")

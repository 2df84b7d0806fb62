"""The multiprocess back end under the spawn start method: in a script, and in a daemonic child of it."""

import multiprocessing

import numpy as np

import aide_repro


def objective(backend):
    X = np.random.default_rng(0).normal(size=(40, 3))
    solution = aide_repro.solve(X, np.sign(X[:, 0]), "gd", step=1, iterations=5, backend=backend, processes=2)
    return solution.curve["objective"].iloc[-1]


if __name__ == "__main__":
    multiprocessing.set_start_method("spawn")
    with multiprocessing.Pool(1) as pool:
        print(objective("simulated"), objective("multiprocess"), pool.apply(objective, ["multiprocess"]))

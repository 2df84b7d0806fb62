"""Result tables with invented curves, for testing what reads them."""

import itertools

import numpy as np
import pandas as pd

from aide_repro.solver.yielded import ADDED_COLUMNS, CURVE_COLUMNS

_keys = itertools.count()
T = np.arange(101.0)


def run(decades, **columns):
    """`decades` is how far the error has fallen at each iteration, or how far it falls in one."""
    errors = 10.0 ** -(decades * T if np.isscalar(decades) else decades)
    c, two_rounds = columns.get("reg.c", 1), columns.get("algorithm") != "cocoa_plus"
    usual = {
        **{"key": next(_keys), "status": "max_iterations", "data": "made up", "dataset": "text", "loss": "logistic"},
        **{"algorithm": "inexact_dane", "nodes": 8, "partition": "random", "local_passes": 1.0, "n": 100, "L": 0.5},
        **{"reg.c": 1, "reg.lam": None, "lam": 0.01 / c, "seed": 0, "tuning_seed": None, "algorithm.theory": None},
        **{"iterations": 2000, "f_star": 0.0, "f_star_error": 0.0, "node_smoothness": 1.0, "algorithm.epsilon": 0.1},
        **{"tol": 0.0, "tuning_trials": 0, "tuning_rounds": 0},
    }
    curve = {"iteration": T, "rounds": T * (1 + two_rounds), "objective": errors, "suboptimality": errors}
    settings = {
        name: value
        for name, value in columns.items()
        if np.ndim(value) == 0 and name not in CURVE_COLUMNS | ADDED_COLUMNS
    }
    return pd.DataFrame(
        usual | settings | {"data": columns.get("data", columns.get("dataset", "made up"))} | curve | columns
    )

"""InexactDANE on softmax against the numbers of a second independent code. README.md here says how those were made."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_digits

import aide_repro

RUNS = pd.read_csv(Path(__file__).with_name("dingo_runs.csv")).query("model == 'softmax'")


@pytest.mark.parametrize(("h", "mu"), [(0.01, 0.0), (0.02, 0.5)])
def test_our_softmax_objective_is_theirs(h, mu):
    theirs = RUNS.query("h == @h and mu == @mu")
    X, y = load_digits(return_X_y=True)
    X = X[:1600] / 16
    L = (X**2).sum(axis=1).max() / 2
    problem = {"loss": "softmax", "lam": 0, "nodes": 4, "partition": "contiguous", "iterations": 8, "tol": 0}
    ours = aide_repro.solve(X, y[:1600], "inexact_dane", step=h * L, mu=mu, passes=50 / 400, epsilon=0, **problem)
    np.testing.assert_allclose(ours.curve["objective"], theirs["objective"], rtol=0, atol=1e-11)

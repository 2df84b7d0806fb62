"""InexactDANE on softmax against the numbers of a second independent code. README.md here says how those were made."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import log_softmax
from sklearn.datasets import load_digits

import aide_repro

RUNS = pd.read_csv(Path(__file__).with_name("dingo_runs.csv"))


@pytest.mark.parametrize(("h", "mu"), [(0.01, 0.0), (0.02, 0.5)])
def test_our_softmax_objective_is_theirs(h, mu):
    theirs = RUNS.query("model == 'softmax' and h == @h and mu == @mu")
    X, y = load_digits(return_X_y=True)
    X = X[:1600] / 16
    L = (X**2).sum(axis=1).max() / 2
    problem = {"loss": "softmax", "lam": 0, "nodes": 4, "partition": "contiguous", "iterations": 8, "tol": 0}
    ours = aide_repro.solve(X, y[:1600], "inexact_dane", step=h * L, mu=mu, passes=50 / 400, epsilon=0, **problem)
    np.testing.assert_allclose(ours.curve["objective"], theirs["objective"], rtol=0, atol=1e-11)


class TheirNetwork(aide_repro.Model):
    """Linear(64, 8), Tanh() and Linear(8, 10), with the parameters in PyTorch's order."""

    classification = True

    def start(self, features, outputs, rng):
        return 0.1 * np.sin(np.arange(610))

    def layers(self, w):
        A, a, B, b = np.split(w, [512, 520, 600])
        return A.reshape(8, 64), a, B.reshape(10, 8), b

    def predict(self, w, X):
        A, a, B, b = self.layers(w)
        return np.tanh(X @ A.T + a) @ B.T + b

    def value_and_gradient(self, w, X, y):
        A, a, B, _ = self.layers(w)
        hidden = np.tanh(X @ A.T + a)
        logs = log_softmax(self.predict(w, X), axis=1)
        outer = (np.exp(logs) - np.eye(10)[y]) / len(y)
        inner = outer @ B * (1 - hidden**2)
        gradient = np.concatenate([inner.T @ X, inner.sum(0), outer.T @ hidden, outer.sum(0)], axis=None)
        return -logs[np.arange(len(y)), y].mean(), gradient


def assert_is_their_network(model, **more):
    theirs = RUNS.query("model == 'network'")
    X, y = load_digits(return_X_y=True)
    problem = {"model": model, "lam": 0, "nodes": 4, "partition": "contiguous", "iterations": 8, "tol": 0}
    method = {"step": 0.02, "mu": 0.5, "passes": 50 / 400, "batch": 1}
    ours = aide_repro.solve(X[:1600] / 16, y[:1600], "inexact_dane", **problem, **method, **more)
    np.testing.assert_allclose(ours.curve["objective"], theirs["objective"], rtol=0, atol=1e-11)


def test_a_network_in_numpy_has_their_objective():
    assert_is_their_network(TheirNetwork())


@pytest.mark.slow
@pytest.mark.torch
def test_a_network_in_pytorch_has_their_objective():
    nn = pytest.importorskip("torch").nn
    module = nn.Sequential(nn.Linear(64, 8), nn.Tanh(), nn.Linear(8, 10))
    assert_is_their_network(aide_repro.TorchModel(module, nn.CrossEntropyLoss()), w0=0.1 * np.sin(np.arange(610)))

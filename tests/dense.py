"""A small logistic problem as dense formulas, from which the twins in algorithms/by_name/ are written."""

from itertools import islice

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit
from support import SLOPE, VALUE, linear_problem, simulated, small_data

from aide_repro.algorithms import METHODS
from aide_repro.data import partition

X, Y = small_data()
X = 3 * X  # far from a quadratic, so that the searches have something to do
(N, D), K, LAM = X.shape, 3, 0.003
PARTS = partition(Y, K, "label", 0)
L = LAM + 0.25 * (X**2).sum(axis=1).max()
ZERO = np.zeros(D)


def fast(name, iterations=6, **settings):
    cluster = simulated(linear_problem(X, Y, "logistic", LAM, K, "label"))
    return np.array(list(islice(METHODS[name](**settings).iterates(cluster), iterations))), cluster.ledger.rounds


def F(k, w):
    return K / N * VALUE["logistic"](X[PARTS[k]] @ w, Y[PARTS[k]]).sum() + LAM / 2 * w @ w


def dF(k, w):
    return K / N * X[PARTS[k]].T @ SLOPE["logistic"](X[PARTS[k]] @ w, Y[PARTS[k]]) + LAM * w


def ddF(k, w):
    p = expit(X[PARTS[k]] @ w)
    return K / N * (X[PARTS[k]].T * p * (1 - p)) @ X[PARTS[k]] + LAM * np.eye(D)


def mean(function, w):
    return np.mean([function(k, w) for k in range(K)], axis=0)


def tilted(k, linear, mu):
    """argmin Fₖ(x) + ⟨linear, x⟩ + (μ/2)‖x‖²"""
    slope, bend = (lambda x: dF(k, x) + linear + mu * x), (lambda x: ddF(k, x) + mu * np.eye(D))
    x = minimize(lambda x: F(k, x) + linear @ x + mu / 2 * x @ x, ZERO, jac=slope, hess=bend, method="trust-exact").x
    for _ in range(3):
        x = x - np.linalg.solve(bend(x), slope(x))
    return x


def S(k, y, mu):
    return tilted(k, mean(dF, y) - dF(k, y) - mu * y, mu)


def halving(start, direction, rounds, f=lambda w: mean(F, w)):
    """The points that are tried, one a round, when a rise of f halves the step. `direction` sees the accepted ones."""
    accepted, tried = [start], []
    while len(tried) < rounds:
        step = direction(accepted)
        tried.append(accepted[-1] + step)
        while f(tried[-1]) > f(accepted[-1]) + 1e-14:
            step = step / 2
            tried.append(accepted[-1] + step)
        accepted.append(tried[-1])
    return tried[:rounds], len(tried) - len(accepted) + 1

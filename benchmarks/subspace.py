"""Subspace DANE beside LIBLINEAR, on full covtype with one thread."""

import numpy as np
from common import Row, dataset, matrix, seconds
from sklearn.linear_model import LogisticRegression

from aide_repro.algorithms.ours.subspace_dane import SubspaceDANE
from aide_repro.cluster.link import Link
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES
from aide_repro.solver.driver import StoppingRule, run
from aide_repro.solver.optimum import certify

_C, _NODES, _TOL = 100, 8, 1e-8


def measure() -> list[Row]:
    data = dataset("covtype_unscaled")
    problem = LinearProblem(data, LOSSES["logistic"], 1 / (_C * data.n), _NODES)
    group = ProcessGroup(Link(), threads=1)
    group.load(problem)
    optimum = group.call(certify)
    group.call(run, SubspaceDANE(), StoppingRule(optimum, 1, _TOL, seed=0))  # compiles

    sharding = seconds(lambda: group.load(problem))
    outcome = group.call(run, SubspaceDANE(), StoppingRule(optimum, 200, _TOL, seed=0))
    if outcome.status != "converged":
        raise RuntimeError(f"subspace_dane did not reach {_TOL:g}.")
    ours = sharding + outcome.curve[-1]["seconds"]  # as in every curve, the driver's scoring is left out
    print(f"  subspace_dane: {ours:.3g} s", flush=True)
    peer = _liblinear_seconds(problem, optimum.value)
    return [(f"covtype, logistic, c = {_C}: to {_TOL:g}, times as fast as LIBLINEAR", peer / ours, ">=", 5.0)]


def _liblinear_seconds(problem: LinearProblem, f_star: float) -> float:
    """At the loosest power of ten for its own tolerance that reaches ours."""
    X, y = matrix(problem.data), problem.data.y
    for exponent in range(3, 11):
        model = LogisticRegression(C=_C, solver="liblinear", fit_intercept=False, tol=10.0**-exponent, max_iter=1000)
        taken = seconds(lambda model=model: model.fit(X, y))
        w = model.coef_[0]
        error = np.logaddexp(0, -y * (X @ w)).mean() + 0.5 * problem.lam * (w @ w) - f_star
        print(f"  LIBLINEAR at tol 1e-{exponent}: {error:.2g} after {taken:.3g} s", flush=True)
        if error < _TOL:
            return taken
    raise RuntimeError(f"LIBLINEAR did not reach {_TOL:g}.")

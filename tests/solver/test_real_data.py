import pandas as pd
import pytest
from scipy.optimize import minimize
from support import SHARED, SLOPE, VALUE, as_arrays, needs_real_data, real_data, simulated

from aide_repro import solve
from aide_repro.algorithms import METHODS
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES
from aide_repro.solver.optimum import certify

pytestmark = [needs_real_data, pytest.mark.slow]
OPTIMA = pd.read_csv(SHARED / "optima.csv") if SHARED.is_dir() else pd.DataFrame({"file": []})
SETS = {"heart_scale.xz": 1 / 270, "a9a.xz": 1e-3}
# Enough iterations for the method at its own pace, and its settings on a9a. The tuner is tried on the smaller set.
SETTINGS = {
    "gd": {"iterations": 20_000, "step": 3.5},
    "agd": {"iterations": 1000, "step": 1},
    "cocoa_plus": {"iterations": 5000, "sigma": 4},
    "admm": {"iterations": 300, "rho": 5e-3},
    "scaffnew": {"step": 1.5, "iterations": 300},
    "lbfgs": {"iterations": 300},
    "aide": {"step": 0.2, "tau": 1e-3},
    **{name: {"step": 0.2} for name in ("inexact_dane", "distributed_svrg")},
    **{name: {"mu": 2e-3} for name in ("dane", "disco", "giant")},
    **{name: {"mu": 2e-3, "s": 1e-3} for name in ("dane_hb", "spag", "acc_s_dane")},
}


@pytest.fixture(scope="module")
def cache(tmp_path_factory):
    return tmp_path_factory.mktemp("copies")


@pytest.mark.parametrize("file", OPTIMA["file"].unique())
def test_f_star_equals_the_reference(file, cache):
    data = real_data(file, cache)
    for row in OPTIMA[OPTIMA["file"] == file].itertuples():
        optimum = certify(simulated(LinearProblem(data, LOSSES[row.loss], 1 / (row.c * data.n), 8)))
        assert data.n == row.rows and optimum.error < 1e-14
        assert optimum.value == pytest.approx(row.f_star, abs=1e-13)


@pytest.mark.parametrize("loss", ["logistic", "smoothed_hinge"])
@pytest.mark.parametrize("file", SETS)
@pytest.mark.parametrize("algorithm", [name for name in METHODS if name != "fedavg"])  # which stops short
def test_every_method_but_one_shot_reaches_the_optimum(algorithm, file, loss, cache):
    settings = SETTINGS.get(algorithm, {})
    if file == "heart_scale.xz":  # small enough to tune
        settings = {name: value if name == "iterations" else "tune" for name, value in settings.items()}
    result = solve(
        *as_arrays(real_data(file, cache)), algorithm, loss=loss, lam=SETS[file], nodes=4, tol=1e-8, **settings
    )
    reached = result.curve["suboptimality"].iloc[-1]
    assert reached > 1e-7 if algorithm == "one_shot" else reached < 1e-8


@pytest.mark.parametrize("loss", ["logistic", "smoothed_hinge"])
@pytest.mark.parametrize("file", [*SETS, "real-sim_3k.xz"])
def test_lbfgs_is_as_good_as_scipys(file, loss, cache):
    X, y = as_arrays(real_data(file, cache))
    lam, values = SETS.get(file, 3e-5), []

    def objective(w):
        values.append(VALUE[loss](X @ w, y).mean() + lam / 2 * w @ w)
        return values[-1], X.T @ SLOPE[loss](X @ w, y) / len(y) + lam * w

    ours = solve(X, y, "lbfgs", loss=loss, lam=lam, tol=1e-8, iterations=1000)
    minimize(objective, 0 * ours.weights, jac=True, method="L-BFGS-B", options={"maxcor": 10, "ftol": 1e-13, "gtol": 0})
    theirs = 1 + next(i for i, value in enumerate(values) if value - ours.f_star < 1e-8)
    assert ours.status == "converged" and ours.curve["rounds"].iloc[-1] <= 1.2 * theirs

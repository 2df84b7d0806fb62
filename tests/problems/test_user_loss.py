"""A loss of the user's own, from Python and from the command."""

import importlib
import json
import math
import shutil
import sys
from dataclasses import dataclass

import numba
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import huber
from stores import settings
from support import ROOT, small_data
from terminal import SMALL, typed

import aide_repro
from aide_repro import Loss, UserError, solve
from aide_repro.conformance import check_loss
from aide_repro.files import digest
from aide_repro.problems.user_loss import compiled
from aide_repro.user_files import load_loss, load_method, outside_values

FILE = ROOT / "examples/huber.py"
Huber = type(load_loss(FILE)[0])
X, Y = small_data(n=120)
TARGETS = X @ np.linspace(-1, 1, 25) + np.where(np.arange(120) % 10, 0.0, 30.0)


@dataclass(frozen=True)
class OwnLogistic(Loss):
    classification, most_curvature = True, 0.25

    def value(self, z, y):
        return math.log1p(math.exp(-y * z))

    def slope(self, z, y):
        return -y / (1 + math.exp(y * z))

    def curvature(self, z, y):
        return 1 / (2 + math.exp(z) + math.exp(-z))


@pytest.mark.parametrize("algorithm", ["aide", "subspace_dane"])
def test_huber_regression_finds_scipys_optimum(algorithm):
    best = minimize(lambda w: huber(0.5, X @ w - TARGETS).mean() + 0.005 * w @ w, np.zeros(25), tol=1e-10)
    result = solve(X, TARGETS, algorithm, loss=Huber(delta=0.5), lam=0.01, nodes=3, iterations=300)
    assert result.status == "converged" and result.f_star == pytest.approx(best.fun, abs=1e-9)
    np.testing.assert_allclose(result.weights, best.x, atol=1e-4)
    assert result.curve["r2"].iloc[-1] == pytest.approx(
        1 - np.mean((X @ result.weights - TARGETS) ** 2) / TARGETS.var()
    )


def test_a_copy_of_our_loss_gives_our_curve_and_our_trials_in_lanes():
    own, ours = (solve(X, Y > 0, "inexact_dane", loss=loss, iterations=8) for loss in (OwnLogistic(), "logistic"))
    np.testing.assert_allclose(own.curve[["objective", "accuracy"]], ours.curve[["objective", "accuracy"]], atol=1e-12)
    np.testing.assert_allclose(*([trial["error"] for trial in each.trials[:4]] for each in (own, ours)), rtol=1e-6)


def changed(**members):
    return type("Changed", (Huber,), members)()


@pytest.mark.parametrize(
    ("loss", "complaint"),
    [
        (changed(slope=lambda self, z, y: z - y), r"Changed\.slope is .* but the derivative of its value is"),
        (changed(curvature=lambda self, z, y: 1.0), r"Changed\.curvature is 1 .* of its slope is 0"),
        (changed(value=lambda self, z, y: huber(1, z - y)), "Numba cannot compile"),
        (changed(most_curvature=0), "most_curvature must be a number above 0"),
        (
            changed(
                value=lambda self, z, y: math.cos(z),
                slope=lambda self, z, y: -math.sin(z),
                curvature=lambda self, z, y: -math.cos(z),
            ),
            "Set least_curvature",
        ),
        (Huber, r"Pass Huber\(\)"),
        ("missing.py", "does not exist"),
    ],
)
def test_a_faulty_loss_is_refused_in_one_line(loss, complaint):
    with pytest.raises(UserError, match=complaint) as caught:
        solve(X, TARGETS, loss=loss)
    assert "\n" not in str(caught.value)


def test_the_derivatives_are_checked_on_the_datas_targets():
    with pytest.raises(UserError, match="derivative of its value"):
        solve(X, 100 * TARGETS, loss=changed(__init__=lambda self: None, delta=40.0, slope=lambda self, z, y: z - y))


class Poisson(Loss):
    """Its curvature has no bound, so a bold trial overflows."""

    def value(self, z, y):
        return math.exp(z) - y * z

    def slope(self, z, y):
        return math.exp(z) - y

    def curvature(self, z, y):
        return math.exp(z)


def test_subspace_dane_recovers_from_a_trial_far_out():
    rows = np.random.default_rng(0).normal(size=(120, 10))
    counts, loss = np.round(np.exp(2 * rows[:, 0] + 5)), Poisson()
    assert solve(rows, counts, "subspace_dane", loss=loss, nodes=3, tol=1e-6).status == "converged"


@pytest.mark.parametrize("choice", [{"algorithm": "cocoa_plus"}, {"local_solver": "sdca"}])
def test_dual_methods_refuse_it(choice):
    with pytest.raises(UserError, match="needs the loss's dual"):
        solve(X, TARGETS, loss=Huber(), **choice)


def test_the_check_tries_it_in_two_processes_and_holds_it_to_its_bounds():
    broken = [finding.rule for finding in check_loss(changed(most_curvature=0.9)) if not finding.kept]
    assert broken == ["has a curvature within its bounds"]


def test_its_file_is_in_the_key_and_its_name_in_mlflow(tmp_path, root):
    import mlflow

    file = shutil.copy(FILE, tmp_path / "my_loss.py")
    command = "run", *SMALL, "loss=my_loss.py", "algorithm=inexact_dane", "algorithm.step=0.5", "dataset.test=0.2"
    assert "Reusing" not in typed(tmp_path, *command).out and "Reusing" in typed(tmp_path, *command).out
    file.write_text(file.read_text().replace("delta: float = 1.0", "delta: float = 0.1"))
    assert "Reusing" not in typed(tmp_path, *command).out
    table = aide_repro.results(tmp_path / "outputs")
    assert set(table["loss"]) == {"my_loss.py"} and table["f_star"].nunique() == 2 and table["test_loss"].notna().all()
    client = mlflow.MlflowClient(f"sqlite:///{tmp_path}/outputs/mlflow.db")
    runs = client.search_runs([each.experiment_id for each in client.search_experiments()])
    assert [run.data.params["loss"] for run in runs] == ["my_loss.py"] * 2
    assert all(json.loads(path.read_text())["loss"] == "my_loss.py" for path in tmp_path.rglob("summary.json"))


def test_a_loss_is_compiled_again_only_when_a_number_has_changed():
    scale = 1.0
    loss = changed(value=lambda self, z, y: scale * z)
    assert compiled(loss) == compiled(loss) and compiled(loss).value(2.0, 0.0) == 2
    scale = 3.0
    assert compiled(loss).value(2.0, 0.0) == 6


def test_the_example_runs_as_plain_python_for_a_debugger(monkeypatch):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", True)
    plain = compiled(Huber(delta=0.125))
    assert [plain.value(3.0, 1.0), plain.slope(3.0, 1.0)] == [huber(0.125, 2.0), 0.125]


RIDGE = """
import numba
import numpy as np
from aide_repro import Loss
import knobs

SCALE = 1.0
SCALES = np.ones(1)

@numba.njit
def scale():
    return SCALE

class Scaled(Loss):
    most_curvature, own = 4.0, 1.0

    def value(self, z, y):
        return 0.5 * {0} * (z - y) ** 2

    def slope(self, z, y):
        return {0} * (z - y)

    def curvature(self, z, y):
        return {0}
"""


def ridge_optimum(scale):
    w = np.linalg.solve(scale * X.T @ X / 120 + 0.1 * np.eye(25), scale * X.T @ TARGETS / 120)
    return pytest.approx(0.5 * scale * np.mean((X @ w - TARGETS) ** 2) + 0.05 * w @ w, rel=1e-12)


@pytest.fixture
def knobs(tmp_path, monkeypatch):
    """A module of the user's, which workers can import too."""
    (tmp_path / "knobs.py").write_text("SCALE = 1.0\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("knobs")
    for name in ("knobs", "ridge"):
        sys.modules.pop(name, None)


def test_a_loss_is_solved_with_the_numbers_that_it_reads_now(tmp_path, knobs):
    def f_star(**where):
        return solve(X, TARGETS, "lbfgs", loss=ridge.Scaled(), lam=0.1, nodes=2, iterations=1, **where).f_star

    (tmp_path / "ridge.py").write_text(RIDGE.format("SCALE * SCALES[0] * knobs.SCALE * self.own * scale()"))
    ridge = importlib.import_module("ridge")
    assert f_star() == ridge_optimum(1)
    ridge.SCALE, ridge.SCALES[0], knobs.SCALE, ridge.Scaled.own = 0.5, 0.3, 0.7, 1.1
    assert f_star() == ridge_optimum(0.5 * 0.3 * 0.7 * 1.1 * 0.5) == f_star(backend="multiprocess", processes=2)


def test_numbers_from_outside_the_file_are_in_the_key(tmp_path, knobs):
    def run():
        return settings(tmp_path, *SMALL, f"loss='{tmp_path}/ridge.py'")

    (tmp_path / "ridge.py").write_text(RIDGE.format("SCALE * knobs.SCALE"))
    assert outside_values(load_loss(tmp_path / "ridge.py")[0]) == {"knobs.SCALE": "1.0"}
    assert outside_values(Huber()) == {}  # so results with such a file keep the keys that they had
    before = run().key, run().optimum_key
    knobs.SCALE = 0.5
    assert run().key != before[0] and run().optimum_key != before[1]


@pytest.mark.parametrize(
    ("helper", "call"),
    [
        ("@numba.njit\ndef scale(z):\n    return {}", "knobs.scale(z)"),
        (
            "@numba.njit\ndef inner(z):\n    return {}\n@numba.njit\ndef scale(z):\n    return inner(z)",
            "knobs.scale(z)",
        ),
        ("@numba.vectorize\ndef scale(z):\n    return {}", "knobs.scale(z)"),
        ("@numba.extending.register_jitable\ndef scale(z):\n    return {}", "knobs.scale(z)"),
        ("both = (numba.njit(lambda z: {}),)", "knobs.both[0](z)"),
    ],
)
def test_a_helper_in_another_module_is_in_the_key(tmp_path, knobs, helper, call):
    def keys(formula):
        exec(compile(f"import numba\n{helper.format(formula)}", knobs.__file__, "exec"), vars(knobs))
        run = settings(tmp_path, *SMALL, f"loss='{tmp_path}/ridge.py'")
        without_f_star = settings(tmp_path, *SMALL, f"loss='{tmp_path}/ridge.py'", "optimum=skip")
        return {run.key, run.optimum_key, without_f_star.key}

    (tmp_path / "ridge.py").write_text(f"# {tmp_path}\n" + RIDGE.format(call))
    first = keys("2.0 + 0 * z")
    assert not first & keys("3.0 + 0 * z") and not first & keys("2.0 + 0 / z")
    assert "both" in call or keys("2.0 + 0 * z  # as at first") == first


def test_a_methods_own_modules_are_in_its_digest(tmp_path, monkeypatch):
    def digest_in_a_new_process():
        kind, stamp = load_method(tmp_path / "mine.py")
        del sys.modules[kind.__module__]
        return stamp

    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "tools").mkdir()
    (tmp_path / "tools/steps.py").write_text("import rates")
    (tmp_path / "rates.py").write_text("RATE = 1")
    text = (
        "import numpy, pandas, aide_repro\nclass Mine(aide_repro.Method):\n    def iterates(self, cluster):\n        "
    )
    (tmp_path / "mine.py").write_text(text + "pass")
    assert digest_in_a_new_process() == digest(tmp_path / "mine.py")
    (tmp_path / "mine.py").write_text(text + "from tools.steps import rates")
    first = digest_in_a_new_process()
    assert digest_in_a_new_process() == first
    (tmp_path / "rates.py").write_text("RATE = 2")
    assert digest_in_a_new_process() != first

"""`TorchModel`. Only the fixture imports PyTorch, so that collecting these tests does not."""

import json
import re
import shlex
import shutil
import sys

import numpy as np
import pytest
from stores import without_mlflow
from support import ROOT, small_data
from terminal import typed

import aide_repro
from aide_repro import UserError, solve

pytestmark = [pytest.mark.slow, pytest.mark.torch]

X, Y = small_data(density=0.4)
THREE = X[:, :3].argmax(axis=1)
SHORT = {"nodes": 4, "iterations": 4, "tol": 0, "lam": 0.01, "step": 0.1, "tau": 0.1, "batch": 4}


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def nn(torch):
    return torch.nn


def network(nn, *middle):
    return nn.Sequential(nn.Linear(25, 4), *middle, nn.Tanh(), nn.Linear(4, 3))


def wrapped(nn, module):
    return aide_repro.TorchModel(module, nn.CrossEntropyLoss())


def test_the_start_follows_the_seed_and_the_users_own_state_stays(torch, nn):
    module = network(nn)
    before = nn.utils.parameters_to_vector(module.parameters()).clone()
    stream = torch.get_rng_state()
    torch.set_num_threads(2)
    first = solve(X, THREE, model=wrapped(nn, module), **SHORT).weights
    assert torch.equal(before, nn.utils.parameters_to_vector(module.parameters()))
    assert torch.equal(stream, torch.get_rng_state())
    assert torch.get_num_threads() == 2
    assert np.array_equal(solve(X, THREE, model=wrapped(nn, network(nn)), **SHORT).weights, first)
    other = solve(X, THREE, model=wrapped(nn, module), seed=1, **SHORT).weights
    assert np.abs(other - first).max() > 0.1


def test_threads_and_processes_change_nothing_and_pytorch_adds_no_threads(torch, nn):
    class OnOneThread(nn.Module):
        def forward(self, rows):
            assert torch.get_num_threads() == 1
            return rows

    torch.set_num_threads(2)
    model = wrapped(nn, network(nn, OnOneThread(), nn.ReLU(inplace=True)))
    longer = SHORT | {"iterations": 30}
    alone = solve(X, THREE, model=model, threads=1, **longer).weights
    assert np.array_equal(solve(X, THREE, model=model, threads=4, **longer).weights, alone)
    apart = solve(X, THREE, model=model, backend="multiprocess", processes=2, **longer).weights
    np.testing.assert_allclose(apart, alone, atol=1e-12)


def test_hessian_products_are_exact(nn):
    model = aide_repro.TorchModel(nn.Linear(25, 1, bias=False), nn.MSELoss())
    w, v = np.random.default_rng(0).standard_normal((2, 25))
    np.testing.assert_allclose(model.hessian_times(w, X, Y, v), 2 * X.T @ (X @ v) / len(X), atol=1e-14)


def test_one_score_serves_two_classes_and_regression(nn):
    settings = {"nodes": 3, "lam": 0.01, "iterations": 40}
    for loss, name in ((nn.BCEWithLogitsLoss(), "logistic"), (nn.HuberLoss(delta=100), "squared")):
        y = Y if name == "logistic" else X[:, 0] + Y
        ours = solve(X, y, "lbfgs", model=aide_repro.TorchModel(nn.Linear(25, 1, bias=False), loss), **settings)
        np.testing.assert_allclose(ours.weights, solve(X, y, "lbfgs", loss=name, **settings).weights, atol=1e-3)


def test_frozen_parameters_stay_out_of_w_and_keep_their_values(torch, nn):
    module = network(nn).double()
    module[0].requires_grad_(False)
    ours = solve(X, THREE, model=wrapped(nn, module), **SHORT)
    nn.utils.vector_to_parameters(torch.from_numpy(ours.weights), module[-1].parameters())
    assert list(ours.predict(X)) == module(torch.from_numpy(X)).argmax(1).tolist()


def test_dropout_and_batch_statistics_are_refused_unless_they_are_off(nn):
    for layer, cause in ((nn.Dropout(1e-9), r"1 \(Dropout\) is random"), (nn.BatchNorm1d(4), "other rows")):
        with pytest.raises(UserError, match=cause):
            wrapped(nn, network(nn, layer))
        curve = solve(X, THREE, model=wrapped(nn, network(nn, layer).eval()), **SHORT).curve
        assert curve["objective"].is_monotonic_decreasing


def test_what_no_layers_class_shows_is_refused_too(torch, nn):
    class Drops(nn.Module):
        def forward(self, rows):
            return nn.functional.dropout(rows)

    class Scaled(nn.Module):
        def __init__(self):
            super().__init__()
            self.scale = nn.Parameter(torch.randn(4))

    cases = [
        (wrapped(nn, network(nn, Drops())), "two answers"),
        (wrapped(nn, network(nn, nn.BatchNorm1d(4, track_running_stats=False)).eval()), "no mean over the rows"),
        (aide_repro.TorchModel(network(nn), nn.CrossEntropyLoss(reduction="sum")), "no mean over the rows"),
        (wrapped(nn, network(nn, Scaled())), r"No reset_parameters sets the parameter 1\.scale"),
        (wrapped(nn, nn.Linear(24, 3)), "X has 25 columns"),
    ]
    for model, cause in cases:
        with pytest.raises(UserError, match=cause):
            solve(X, THREE, model=model)


def test_without_pytorch_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.delitem(sys.modules, "aide_repro.problems.torch_model", raising=False)
    with pytest.raises(UserError, match="pip install torch"):
        _ = aide_repro.TorchModel


def test_the_manuals_way_from_a_module_to_a_figure(torch, tmp_path):
    without_mlflow(tmp_path / "outputs")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    page = (ROOT / "docs/models.md").read_text(encoding="utf-8").replace("\\\n", " ")
    commands = re.findall(r"^aide-repro (.*convnet.*)$", page, re.MULTILINE)
    assert commands
    for command in commands:
        out, error = typed(tmp_path, *shlex.split(re.sub(r"rounds=\d+", "rounds=4", command), comments=True))
        assert out and not error, command
    runs = [json.loads(path.read_text()) for path in tmp_path.glob("outputs/sweeps/*/*/summary.json")]
    assert runs and all(run["tuning"]["trials"] and run["final"]["objective"] < np.log(10) for run in runs)
    assert list(tmp_path.glob("outputs/sweeps/*/*.png"))

"""An InexactDANE iteration on a model, beside a bare loop of the same calls: in NumPy, and in PyTorch if it is there.

Both are timed by the processor. The bare loop takes the same gradients, on batches that were cut out beforehand, and
does nothing with them. With PyTorch it calls the module and `backward` directly, and never changes the weights.
"""

import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np
from common import Row, by_turns
from sklearn.datasets import load_digits

import aide_repro
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.cluster.link import Link
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.data import from_arrays
from aide_repro.problems.mlp import MLP
from aide_repro.solver.options import Options

_NODES = 4
_BATCH = 32
_ITERATIONS = 5
_TURNS = 21

Call = Callable[[Any, Any], object]  # takes the gradient of some rows


def measure() -> list[Row]:
    X, y = load_digits(return_X_y=True)
    X = X[:1792] / 16  # so that every batch is whole
    y = y[:1792]
    mlp = MLP()
    w = mlp.start(64, 10, np.random.default_rng(0))
    ratios = {"mlp in NumPy": _ratio(mlp, X, y, lambda X, y: mlp.value_and_gradient(w, X, y), np.array)}
    if find_spec("torch"):
        ratios["the same network in PyTorch"] = _torch_ratio(X, y)
    else:
        print("  Skipped: PyTorch is not installed.")
    return [(f"digits, {name}: an iteration ÷ its bare calls", ratio, "<=", 1.3) for name, ratio in ratios.items()]


def _torch_ratio(X: np.ndarray, y: np.ndarray) -> float:
    import torch
    from torch import nn

    module = nn.Sequential(nn.Linear(64, 32), nn.Tanh(), nn.Linear(32, 10)).double()
    loss = nn.CrossEntropyLoss()

    def call(X: torch.Tensor, y: torch.Tensor) -> None:
        module.zero_grad()
        loss(module(X), y).backward()

    return _ratio(aide_repro.TorchModel(module, loss), X, y, call, torch.tensor)


def _ratio(model: aide_repro.Model, X: np.ndarray, y: np.ndarray, call: Call, convert: Callable[..., Any]) -> float:
    data = from_arrays(X, y, classification=True, multiclass=True)
    group = ProcessGroup(Link(), threads=1)
    group.load(Options(model=model, nodes=_NODES).linear_problem(data))
    method = InexactDANE(step=0.05, batch=_BATCH)

    def parts(count: int) -> list[tuple[Any, Any]]:
        return [(convert(X[rows]), convert(y[rows])) for rows in np.split(np.arange(len(y)), count)]

    # A pass of SVRG takes each batch's gradient twice.
    calls = parts(_NODES) + [batch for batch in parts(len(y) // _BATCH) for _ in range(2)]

    def ours() -> float:
        group.cluster.restart(seed=0)
        iterates = method.iterates(group.cluster)
        return _processor_seconds(lambda: next(iterates))

    def bare() -> None:
        for rows in calls:
            call(*rows)

    times = by_turns({"ours": ours, "bare": lambda: _processor_seconds(bare)}, _TURNS)
    return times["ours"] / times["bare"]


def _processor_seconds(iteration: Callable[[], object]) -> float:
    began = time.process_time()
    for _ in range(_ITERATIONS):
        iteration()
    return (time.process_time() - began) / _ITERATIONS

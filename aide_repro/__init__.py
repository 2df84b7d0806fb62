"""A reproduction of "AIDE: Fast and Communication Efficient Distributed Optimization".

The names below and `aide_repro.estimators` are the whole public interface. Each is imported on first use, so the
command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aide_repro.algorithms.method import Method, Range
    from aide_repro.algorithms.settings import TUNE, above_zero
    from aide_repro.api import constants, solve, solve_functions
    from aide_repro.cluster.cluster import Cluster
    from aide_repro.cluster.messages import Quantised, Sparse
    from aide_repro.data import Preprocessing, preprocess, read
    from aide_repro.errors import UserError
    from aide_repro.experiment.table import results
    from aide_repro.plot.measures import costs
    from aide_repro.problems.model import Model
    from aide_repro.problems.penalties import Penalty
    from aide_repro.problems.torch_model import TorchModel as TorchModel
    from aide_repro.problems.user_loss import Loss
    from aide_repro.solution import Solution

__all__ = [
    "TUNE",
    "Cluster",
    "Loss",
    "Method",
    "Model",
    "Penalty",
    "Preprocessing",
    "Quantised",
    "Range",
    "Solution",
    "Sparse",
    "UserError",
    "above_zero",
    "constants",
    "costs",
    "preprocess",
    "read",
    "results",
    "solve",
    "solve_functions",
]

_HOMES = {
    "algorithms.method": ("Method", "Range"),
    "algorithms.settings": ("TUNE", "above_zero"),
    "api": ("constants", "solve", "solve_functions"),
    "cluster.cluster": ("Cluster",),
    "cluster.messages": ("Quantised", "Sparse"),
    "data": ("Preprocessing", "preprocess", "read"),
    "errors": ("UserError",),
    "experiment.table": ("results",),
    "plot.measures": ("costs",),
    "problems.model": ("Model",),
    "problems.penalties": ("Penalty",),
    "problems.torch_model": ("TorchModel",),  # not in __all__, or `import *` would need PyTorch
    "problems.user_loss": ("Loss",),
    "solution": ("Solution",),
}


def __getattr__(name: str) -> Any:
    if name == "estimators":
        return importlib.import_module("aide_repro.estimators")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"aide_repro.{home}"), name)
    raise AttributeError(f"module 'aide_repro' has no attribute {name!r}")

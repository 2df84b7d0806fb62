"""A reproduction of "AIDE: Fast and Communication Efficient Distributed Optimization".

The names below and `aide_repro.estimators` are the whole public interface. Each is imported on first use, so the
command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aide_repro.algorithms.method import TUNE, Method, Range
    from aide_repro.api import solve, solve_functions
    from aide_repro.cluster.cluster import Cluster
    from aide_repro.data import Preprocessing, preprocess, read
    from aide_repro.errors import UserError
    from aide_repro.experiment.table import results
    from aide_repro.solution import Solution

__all__ = [
    "TUNE",
    "Cluster",
    "Method",
    "Preprocessing",
    "Range",
    "Solution",
    "UserError",
    "preprocess",
    "read",
    "results",
    "solve",
    "solve_functions",
]

_HOMES = {
    "algorithms.method": ("TUNE", "Method", "Range"),
    "api": ("solve", "solve_functions"),
    "cluster.cluster": ("Cluster",),
    "data": ("Preprocessing", "preprocess", "read"),
    "errors": ("UserError",),
    "experiment.table": ("results",),
    "solution": ("Solution",),
}


def __getattr__(name: str) -> Any:
    if name == "estimators":
        return importlib.import_module("aide_repro.estimators")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"aide_repro.{home}"), name)
    raise AttributeError(f"module 'aide_repro' has no attribute {name!r}")

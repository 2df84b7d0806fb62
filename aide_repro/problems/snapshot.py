"""Copies of functions that keep the values which they read from outside, as those are now.

Numba turns a function's globals into constants, and a worker imports its module afresh. Only such a copy is sure to
compute the same everywhere, and to show when one of those values has changed.
"""

import copy
import inspect
import sys
from numbers import Number
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

LIBRARIES = {*sys.stdlib_module_names, "numba", "numpy", "scipy"}


class Snapshot:
    """What a user's functions read and call, as it stands at one moment."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}  # the data that the functions read, by name
        self.code: dict[str, CodeType] = {}  # the functions themselves, and the helpers that they call
        self._open: list[object] = []  # what is being copied, which may refer to itself

    def of(self, function: FunctionType, prefix: str = "") -> FunctionType:
        code, names = function.__code__, _names(function.__code__)
        self.code[prefix + code.co_name] = code
        outside = self._entries(function.__globals__, names, prefix) | {"__name__": function.__module__}
        cells = dict(zip(code.co_freevars, (cell.cell_contents for cell in function.__closure__ or ()), strict=True))
        closure = tuple(CellType(self._copied(prefix + name, value, names)) for name, value in cells.items())
        defaults = function.__defaults__ and self._copied(f"{prefix}{code.co_name}()", function.__defaults__, names)
        return FunctionType(code, outside, function.__name__, defaults, closure)

    def _entries(self, space: dict[str, Any], names: list[str], prefix: str) -> dict[str, Any]:
        return {name: self._copied(prefix + name, space[name], names) for name in names if name in space}

    def _copied(self, name: str, value: Any, names: list[str]) -> Any:
        self._note_helpers(name, value)
        if isinstance(value, Number | str | tuple | np.generic | np.ndarray):
            self.values[name] = value = copy.deepcopy(value)
            return value
        own_module = isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in LIBRARIES
        if not (own_module or isinstance(value, Dispatcher)) or value in self._open:
            return value
        self._open.append(value)
        if own_module:
            twin: Any = ModuleType(f"snapshot of {value.__name__}")
            vars(twin).update(self._entries(vars(value), names, f"{name}."))
        else:
            twin = type(value)(self.of(value.py_func, f"{name}."), value.locals, value.targetoptions)
        self._open.pop()
        return twin

    def _note_helpers(self, name: str, value: Any) -> None:
        """Helpers that cannot be copied, such as those of @vectorize, still count with their code and their data."""
        for index, each in enumerate(value if isinstance(value, tuple) else ()):
            self._note_helpers(f"{name}[{index}]", each)
        if not callable(value) or not isinstance(function := inspect.unwrap(value), FunctionType):
            return
        if function.__code__ not in self.code.values() and str(function.__module__).partition(".")[0] not in LIBRARIES:
            self.of(function, f"{name}.")


def instructions(code: CodeType) -> str:
    """What some code computes, as text that does not depend on its comments or on where its file lies."""
    constants = [instructions(each) if isinstance(each, CodeType) else each for each in code.co_consts]
    return repr((code.co_code, code.co_names, code.co_varnames, constants))


def _names(code: CodeType) -> list[str]:
    """The globals and attributes that this code names, with those of the functions inside it."""
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)]
    return [*code.co_names, *inner]

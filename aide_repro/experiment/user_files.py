"""A method or a loss from a user's own file. Each comes with a digest of the very text that was run."""

import ast
import inspect
import sys
import traceback
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.errors import UserError, one_line
from aide_repro.files import digest
from aide_repro.problems.user_loss import Loss, frozen


def load_method(path: Path) -> tuple[type[Method], str]:
    kind, stamp = _the_one(path, Method)
    if "__dataclass_fields__" not in vars(kind) and inspect.get_annotations(kind):
        raise UserError(f"{path}: put @dataclass(frozen=True) above {kind.__name__}.")
    return kind, stamp


def load_loss(path: Path) -> tuple[Loss, str]:
    kind, stamp = _the_one(path, Loss)
    try:
        return kind(), stamp
    except TypeError as error:
        raise UserError(
            f"{path}: {one_line(error)}. A loss needs value, slope and curvature, and a default for each constant."
        ) from error


def outside_values(loss: Loss) -> dict[str, str]:
    """What a loaded loss reads that its file's text does not spell out, such as a number from another module."""
    spelt = dict(vars(Loss))
    for node in ast.walk(ast.parse(sys.modules[type(loss).__module__].__text__)):
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            with suppress(ValueError, TypeError):
                value = ast.literal_eval(node.value)
                pairs = zip(target.elts, value, strict=True) if isinstance(target, ast.Tuple) else [(target, value)]
                spelt |= {ast.unparse(name): each for name, each in pairs}
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        read = {name: repr(value) for name, value in frozen(loss)._values.items()}
    return {name: value for name, value in read.items() if value != repr(spelt.get(name.removeprefix("self.")))}


def subclasses(path: Path, base: type) -> tuple[list[Any], str]:
    """Those that the file itself defines."""
    if not path.is_file():
        raise UserError(f"The {base.__name__.lower()}'s file {path} does not exist. Check the path.")
    text = path.read_bytes()
    stamp = digest(text)
    name = f"user_file_{stamp[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        vars(module).update(__file__=str(path), __text__=text)
        try:
            exec(compile(text, path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
            where = f"{path}, line {lines[-1]}" if lines else path
            raise UserError(f"{where}: {type(error).__name__}: {error}. Mend the file.") from error
        cloudpickle.register_pickle_by_value(module)  # so that workers and ranks need no copy of the file
    classes = [kind for kind in vars(sys.modules[name]).values() if inspect.isclass(kind)]
    return [kind for kind in classes if kind.__module__ == name and issubclass(kind, base)], stamp


def _the_one(path: Path, base: type) -> tuple[Any, str]:
    found, stamp = subclasses(path, base)
    if len(found) != 1:
        raise UserError(f"{path} defines {len(found)} subclasses of aide_repro.{base.__name__}. Define exactly one.")
    return found[0], stamp

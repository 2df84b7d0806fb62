"""A method from a user's own file."""

import inspect
import sys
import traceback
from pathlib import Path
from types import ModuleType

import cloudpickle

from aide_repro.algorithms.method import Method
from aide_repro.errors import UserError
from aide_repro.files import digest


def load_method(path: Path) -> tuple[type[Method], str]:
    """The one method that the file defines, and a digest of the very text that was run."""
    if not path.is_file():
        raise UserError(f"The method's file {path} does not exist. Check the path.")
    text = path.read_bytes()
    stamp = digest(text)
    name = f"user_method_{stamp[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(text, path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
            where = f"{path}, line {lines[-1]}" if lines else path
            raise UserError(f"{where}: {type(error).__name__}: {error}. Mend the file.") from error
        cloudpickle.register_pickle_by_value(module)  # so that workers and ranks need no copy of the file
    classes = [kind for kind in vars(sys.modules[name]).values() if inspect.isclass(kind)]
    methods = [kind for kind in classes if kind.__module__ == name and issubclass(kind, Method)]
    if len(methods) != 1:
        raise UserError(f"{path} defines {len(methods)} subclasses of aide_repro.Method. Define exactly one.")
    if "__dataclass_fields__" not in vars(methods[0]) and inspect.get_annotations(methods[0]):
        raise UserError(f"{path}: put @dataclass(frozen=True) above {methods[0].__name__}.")
    return methods[0], stamp

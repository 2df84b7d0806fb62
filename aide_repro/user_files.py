"""A method, a loss or a model from a user's own file. Each comes with a digest of the very text that was run."""

import ast
import inspect
import sys
import traceback
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.errors import UserError, one_line
from aide_repro.files import digest
from aide_repro.problems.model import Model
from aide_repro.problems.penalties import Penalty
from aide_repro.problems.snapshot import LIBRARIES
from aide_repro.problems.user_loss import Loss, frozen


def load_method(path: Path) -> tuple[type[Method], str]:
    """The file's one method, and a digest of the file and of the user's own modules that it imports."""
    kind, stamp = _the_one(path, Method)
    if "__dataclass_fields__" not in vars(kind) and inspect.get_annotations(kind):
        raise UserError(f"{path}: put @dataclass(frozen=True) above {kind.__name__}.")
    helpers = sys.modules[kind.__module__].__helpers__
    return kind, digest({"file": stamp, "helpers": helpers}) if helpers else stamp


def load_loss(path: Path) -> tuple[Loss, str]:
    """The file's one loss, and the file's digest."""
    kind, stamp = _the_one(path, Loss)
    try:
        return kind(), stamp
    except TypeError as error:
        raise UserError(
            f"{path}: {one_line(error)}. A loss needs value, slope and curvature, and a default for each constant."
        ) from error


def load_penalty(path: Path) -> tuple[Penalty, str]:
    """The file's one penalty, and a digest of the file and of the user's own modules that it imports."""
    kind, stamp = _the_one(path, Penalty)
    try:
        penalty = kind()
    except TypeError as error:
        raise UserError(
            f"{path}: {one_line(error)}. A penalty needs value_and_gradient, and a default for each constant."
        ) from error
    return penalty, digest({"file": stamp, "helpers": sys.modules[kind.__module__].__helpers__})


def load_model(path: Path, settings: dict[str, Any]) -> tuple[Model, str, dict[str, Any]]:
    """The file's one model, a digest of the file and of the user's own modules that it imports, and its globals.

    The file makes an object, such as a `TorchModel`, or else defines a class, which is built with the `settings`.
    """
    kinds, stamp = subclasses(path, Model)
    names = vars(sys.modules[_module_name(stamp)])
    objects = list({id(each): each for each in names.values() if isinstance(each, Model)}.values())
    count = len(objects or kinds)
    if count != 1:
        raise UserError(
            f"{path} has {count} models. Define one subclass of aide_repro.Model, "
            "or make one object, as in model = aide_repro.TorchModel(module, loss)."
        )
    if objects and settings:
        raise UserError(f"{path} makes its model itself, so model.{next(iter(settings))} cannot be set. Leave it out.")
    model = objects[0] if objects else build_model(kinds[0], settings, str(path))
    return model, digest({"file": stamp, "helpers": names["__helpers__"]}), names


def build_model(kind: type[Model], settings: dict[str, Any], file: str) -> Model:
    """An object of the class, with these arguments."""
    try:
        return kind(**settings)
    except UserError as error:
        raise UserError(f"{file}: {error}") from error
    except Exception as error:
        raise UserError(
            f"{line_in(file, error)}: {one_line(error)}. A model needs start, value_and_gradient and predict, "
            "and a default or a setting such as +model.width=8 for each argument of its class."
        ) from error


def has_model(path: Path) -> bool:
    """Whether the file defines a model, or makes one."""
    kinds, stamp = subclasses(path, Model)
    names = vars(sys.modules[_module_name(stamp)])
    return bool(kinds) or any(isinstance(each, Model) for each in names.values())


def line_in(file: str, error: BaseException) -> str:
    """The file's name, with the last of its lines that the error passed through."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    return f"{file}, line {lines[-1]}" if lines else file


def outside_values(loss: Loss) -> dict[str, str]:
    """What a loaded loss reads that its file's text does not spell out, such as another module's number or helper."""
    spelt, module, fixed = dict(vars(Loss)), sys.modules[type(loss).__module__], frozen(loss)
    for node in ast.walk(ast.parse(module.__text__)):
        if isinstance(node, ast.Assign | ast.AnnAssign) and node.value:
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            with suppress(ValueError, TypeError):
                value = ast.literal_eval(node.value)
                pairs = zip(target.elts, value, strict=True) if isinstance(target, ast.Tuple) else [(target, value)]
                spelt |= {ast.unparse(name): each for name, each in pairs}
    with np.printoptions(threshold=sys.maxsize, floatmode="unique"):
        read = {name: repr(value) for name, value in fixed._values.items()}
    read |= {f"{name}(…)": text for name, (file, text) in fixed._code.items() if file != module.__file__}
    return {name: value for name, value in read.items() if value != repr(spelt.get(name.removeprefix("self.")))}


def subclasses(path: Path, base: type) -> tuple[list[Any], str]:
    """The subclasses of `base` that the file itself defines, and the file's digest."""
    if not path.is_file():
        raise UserError(f"The {base.__name__.lower()}'s file {path} does not exist. Check the path.")
    text = path.read_bytes()
    stamp = digest(text)
    name = _module_name(stamp)
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        vars(module).update(__file__=str(path), __text__=text)
        try:
            exec(compile(text, path, "exec"), vars(module))
        except Exception as error:
            del sys.modules[name]
            where = line_in(str(path), error)
            if isinstance(error, UserError):  # it names its own remedy
                raise UserError(f"{where}: {error}") from error
            raise UserError(f"{where}: {type(error).__name__}: {error}. Mend the file.") from error
        vars(module).update(__helpers__=_own_imports(text))
        cloudpickle.register_pickle_by_value(module)  # so that workers and ranks need no copy of the file
    classes = [kind for kind in vars(sys.modules[name]).values() if inspect.isclass(kind)]
    return [kind for kind in classes if kind.__module__ == name and issubclass(kind, base)], stamp


def _module_name(stamp: str) -> str:
    return f"user_file_{stamp[:16]}"


def _own_imports(text: bytes) -> dict[str, str]:
    """The digest of each file of the user's that this code imports, directly or not. A package counts as a whole."""
    digests: dict[str, str] = {}
    seen, waiting = {*LIBRARIES, "aide_repro"}, [text]
    while waiting:
        for name in _imported(waiting.pop()) - seen:
            seen.add(name)
            for label, path in _own_sources(name).items():
                waiting.append(path.read_bytes())
                digests[label] = digest(waiting[-1])
    return digests


def _imported(text: bytes) -> set[str]:
    """The top-level modules that some code imports, anywhere in it."""
    try:
        nodes = list(ast.walk(ast.parse(text)))
    except (SyntaxError, ValueError):  # a file of a package that is never imported
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module and not node.level]
    return {name.partition(".")[0] for name in names}


def _own_sources(module: str) -> dict[str, Path]:
    """The source files of a module or package, by names that hold on any machine. An installed library has none."""
    try:
        spec = find_spec(module)
    except ValueError:  # it was made in memory
        return {}
    places = map(Path, (spec.submodule_search_locations or filter(None, [spec.origin])) if spec else ())
    return {
        str(file.relative_to(place.parent)): file
        for place in places
        if not _is_installed(place)
        for file in [place, *place.rglob("*.py")]
        if file.is_file()
    }


def _is_installed(place: Path) -> bool:
    """`pip install --target` and a cluster's modules put a library anywhere, but leave its record beside it."""
    if {"site-packages", "dist-packages"} & {*place.parts}:
        return True
    return any(place.parent.glob(f"{place.stem}-*.dist-info"))


def _the_one(path: Path, base: type) -> tuple[Any, str]:
    found, stamp = subclasses(path, base)
    if len(found) != 1:
        raise UserError(f"{path} defines {len(found)} subclasses of aide_repro.{base.__name__}. Define exactly one.")
    return found[0], stamp

"""The setting `model`: ours by its name, a user's from its file, or an object."""

import inspect
import sys
from collections.abc import Mapping
from copy import deepcopy
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from aide_repro.checks import is_none, one_of
from aide_repro.data import Dataset
from aide_repro.data.split.split_dataset import Ask, SplitDataset
from aide_repro.errors import UserError
from aide_repro.files import digest
from aide_repro.problems.mlp import MLP
from aide_repro.problems.model import Model
from aide_repro.problems.model_checks import ModelCheck
from aide_repro.user_files import build_model, load_model

LINEAR = "linear"  # the name for no model: the setting `loss` then applies


class ChosenModel(NamedTuple):
    """A model, with what results and messages say of it."""

    model: Model
    name: str  # it stands where a loss's name would
    file: str  # for messages
    code: str = ""  # the digest of its file, and of the user's own modules that this imports
    values: Mapping[str, Any] = {}  # the file's globals

    @property
    def identity(self) -> dict[str, str]:
        """All about it that decides f. A number or an array may have come from outside the file's text."""
        held = {f"self.{name}": value for name, value in self.model._constants().items() if name[:2] != "__"}
        in_file = {name: value for name, value in self.values.items() if name[:2] != "__"}
        plain = {name: text for name, value in (held | in_file).items() if (text := _as_text(value))}
        return {"name": self.name, "code": self.code, "values": digest(plain)}

    def checked(self, data: Dataset | SplitDataset, ask: Ask | None = None) -> Model:
        """A copy that has been started and tried on this data. Nodes that hold their own rows are each asked to try."""
        check = ModelCheck(self.model, self.file, data.d, data.outputs, data.scaling.bias)
        if isinstance(data, Dataset):
            check.on(data)
        else:
            assert ask
            ask(lambda node: check.on(data.node(node)))
        return deepcopy(check.model)  # without what it has set up for computing


def choose_model(given: Any) -> ChosenModel | None:
    """From a `Model`, a name or a path, or a block with such a `name` and the settings of the model's class."""
    if isinstance(given, Model):
        return ChosenModel(given, type(given).__name__, _file_of(given))
    if isinstance(given, type) and issubclass(given, Model):
        raise UserError(f"model is the class {given.__name__}. Pass {given.__name__}().")
    if is_none(given):
        return None
    settings = dict(given) if isinstance(given, Mapping) else {"name": given}
    name = settings.pop("name", None)
    if name is None:
        raise UserError("The model has settings, but no name. Add model=mlp, or model=YOUR_FILE.py.")
    if not isinstance(name, str | Path):
        raise UserError(
            f"model must be mlp, a .py file or an aide_repro.Model, but is a {type(name).__name__}. "
            "Wrap a PyTorch module as aide_repro.TorchModel(module, loss)."
        )
    if str(name).endswith(".py"):
        path = Path(name).expanduser()
        model, code, values = load_model(path, settings)
        return ChosenModel(model, path.name, str(path), code, values)
    if one_of("model", name, ["mlp", LINEAR, "YOUR_FILE.py"]) == LINEAR:
        return None
    return ChosenModel(build_model(MLP, settings, "mlp"), "mlp", "mlp")


def _file_of(model: Model) -> str:
    """Where the user wrote the class, or for a `TorchModel` that of its module."""
    for kind in (type(model), type(getattr(model, "module", model))):
        library = kind.__module__.partition(".")[0] in ("aide_repro", "torch")
        if not library and getattr(sys.modules.get(kind.__module__), "__file__", None):
            return inspect.getfile(kind)
    return "model"


def _as_text(value: Any) -> str:
    """Numbers, text, arrays and lists of those. Anything else has no text that is the same in every process."""
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        return f"{value.shape} {digest(value.tobytes())}"
    if isinstance(value, list | tuple):
        return repr([_as_text(each) for each in value])
    return str(value) if isinstance(value, Real | str | np.bool_) else ""

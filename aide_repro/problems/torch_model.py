"""A PyTorch module and its loss, as a `Model`. No other file imports PyTorch, and none imports this one unasked."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.checks import switch
from aide_repro.errors import UserError
from aide_repro.problems.model import Model

try:
    import torch
    from torch import nn
    from torch.nn import functional
except ModuleNotFoundError as error:
    raise UserError("TorchModel needs PyTorch, which is the extra `torch`. Run `pip install torch`.") from error

_REGRESSION_CLASSES = (nn.MSELoss, nn.L1Loss, nn.SmoothL1Loss, nn.HuberLoss, nn.PoissonNLLLoss)
_REGRESSION_FUNCTIONS = (
    functional.mse_loss,
    functional.l1_loss,
    functional.smooth_l1_loss,
    functional.huber_loss,
    functional.poisson_nll_loss,
)


class TorchModel(Model):
    """A `torch.nn.Module` as a `Model`: `TorchModel(network, torch.nn.CrossEntropyLoss())`.

    `loss(module(X), y)` must be a mean over the rows of X. Where the module gives one score for each row, the loss
    gets the scores and y as two vectors of floats. `classification` is true unless the loss is one of PyTorch's for
    regression.

    w holds the module's trainable parameters in their own order. They are drawn anew from the run's seed, by each
    layer's `reset_parameters`. The work is done on copies of the module, in double precision and on its own device.
    Dropout and batch normalisation are refused, unless `module.eval()` has switched them off.
    """

    def __init__(self, module: nn.Module, loss: Callable[..., torch.Tensor], classification: bool | None = None):
        if not isinstance(module, nn.Module) or not callable(loss) or isinstance(loss, type):
            raise UserError("TorchModel takes objects and not classes, as in TorchModel(Net(), nn.CrossEntropyLoss()).")
        _refuse_randomness_and_statistics(module)
        if classification is None:
            classification = not (isinstance(loss, _REGRESSION_CLASSES) or loss in _REGRESSION_FUNCTIONS)
        self.classification = switch("classification", classification)
        self.module = deepcopy(module).double()
        self.loss = deepcopy(loss).double() if isinstance(loss, nn.Module) else loss
        if not _trainable(self.module):
            raise UserError("The module has no parameter that requires a gradient. Unfreeze some.")
        self._flat: torch.Tensor | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy's parameters are no longer views of one vector, so it must make them so again."""
        return vars(self) | {"_flat": None, "_parameters": None}

    def start(self, features: int, outputs: int, rng: np.random.Generator) -> Vector:
        with torch.random.fork_rng(devices=[]), torch.no_grad():  # the user's own stream goes on undisturbed
            if any(map(nn.parameter.is_lazy, self.module.parameters())):
                self.module(self._tensor(np.zeros((2, features))))  # which gives lazy layers their shapes
            fresh = deepcopy(self.module).cpu()
            for parameter in _trainable(fresh).values():
                parameter.fill_(torch.nan)
            torch.default_generator.manual_seed(int(rng.integers(2**63)))
            fresh.apply(_reset)
            for name, parameter in _trainable(fresh).items():
                if parameter.isnan().any():
                    raise UserError(
                        f"No reset_parameters sets the parameter {name}, so it cannot be drawn from the seed. "
                        "Give its module that method."
                    )
            return _joined(list(_trainable(fresh).values()))

    def value_and_gradient(self, w: Vector, X: Any, y: Any) -> tuple[float, Vector]:
        with torch.enable_grad():
            value = self._loss_at(w, X, y)
        return value.item(), _joined(self._derivatives(value))

    def hessian_times(self, w: Vector, X: Any, y: Any, v: Vector) -> Vector:
        """The gradient of ⟨gradient, v⟩, by autograd."""
        with torch.enable_grad():
            parts = self._derivatives(self._loss_at(w, X, y), create_graph=True)
            slope = torch.cat([part.reshape(-1) for part in parts]) @ self._tensor(v)
        return _joined(self._derivatives(slope)) if slope.requires_grad else np.zeros(len(w))

    def predict(self, w: Vector, X: Any) -> Vector:
        self._load(w)
        with torch.no_grad():
            return self.module(self._tensor(X)).cpu().numpy()

    def _loss_at(self, w: Vector, X: Any, y: Any) -> torch.Tensor:
        self._load(w)
        scores = self.module(self._tensor(X))
        targets = self._tensor(y)
        if scores.numel() == len(y):  # a column beside a vector would be broadcast to a square, in silence
            return self.loss(scores.reshape(-1), targets.double())
        return self.loss(scores, targets)

    def _derivatives(self, value: torch.Tensor, create_graph: bool = False) -> Any:
        return torch.autograd.grad(value, self._parameters, create_graph=create_graph, materialize_grads=True)

    def _load(self, w: Vector) -> None:
        """Set the parameters. They are views of one flat vector, so that this takes a single copy."""
        if self._flat is None:
            self._parameters = list(_trainable(self.module).values())
            self._flat = nn.utils.parameters_to_vector(self._parameters).detach()
            nn.utils.vector_to_parameters(self._flat, self._parameters)
        self._flat.copy_(torch.from_numpy(np.ascontiguousarray(w)))

    def _tensor(self, array: Any) -> torch.Tensor:
        """A copy on the module's device, since a layer may work in place."""
        device = next(self.module.parameters()).device if self._flat is None else self._flat.device
        return torch.from_numpy(array.copy()).to(device)

    @contextmanager
    def _computing(self) -> Iterator[None]:
        """The setting `threads` shares out the nodes. PyTorch's own would exceed it, and change the sums' rounding."""
        before = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            yield
        finally:
            torch.set_num_threads(before)

    def _constants(self) -> dict[str, Any]:
        """Its layers, and the frozen parameters and buffers, which may have been read from another file."""
        tensors = [*self.module.named_parameters(), *self.module.named_buffers()]
        fixed = [(name, each) for name, each in tensors if not (each.requires_grad or nn.parameter.is_lazy(each))]
        return {"layers": repr(self.module)} | {name: each.cpu().numpy() for name, each in fixed}


def _trainable(module: nn.Module) -> dict[str, nn.Parameter]:
    return {name: parameter for name, parameter in module.named_parameters() if parameter.requires_grad}


def _joined(tensors: Any) -> Vector:
    return np.concatenate([tensor.numpy(force=True) for tensor in tensors], axis=None)


def _reset(layer: nn.Module) -> None:
    """PyTorch's layers for attention have the second name."""
    for name in ("reset_parameters", "_reset_parameters"):
        if hasattr(layer, name):
            getattr(layer, name)()
            return


def _refuse_randomness_and_statistics(module: nn.Module) -> None:
    """The checks of every model would mostly catch these too, but could not name the layer."""
    for name, layer in module.named_modules():
        if not layer.training:
            continue
        where = f"The layer {name} ({type(layer).__name__})"
        if isinstance(layer, nn.modules.dropout._DropoutNd) and layer.p > 0:
            raise UserError(
                f"{where} is random, and SVRG needs the same rows to give the same gradient twice. "
                "Remove it, or switch it off with module.eval()."
            )
        if isinstance(layer, nn.modules.batchnorm._BatchNorm) or getattr(layer, "track_running_stats", False):
            raise UserError(
                f"{where} makes a row's loss depend on other rows, so f would be no mean over rows. "
                "Use GroupNorm or LayerNorm, or freeze its statistics with module.eval()."
            )

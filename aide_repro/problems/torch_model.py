"""A PyTorch module and its loss, as a `Model`. No other file imports PyTorch, and none imports this one unasked."""

from collections.abc import Callable, Iterable, Iterator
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

    For a start of your own, give the module `reset_parameters`, or pass `w0`. Frozen parameters keep their values.
    `torch.nn.utils.vector_to_parameters` puts a result's weights back into a module in double precision. The loss
    gets the classes' numbers from 0, so a regression loss of your own needs `classification=False`. A module with
    one output may use `BCEWithLogitsLoss`. Hessian products come from autograd. `threads` shares out the nodes, and
    PyTorch starts no threads of its own.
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
        self._flat: _Flat | None = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy's parameters are no longer views of one vector, so it must make them so again."""
        return vars(self) | {"_flat": None}

    def start(self, features: int, outputs: int, rng: np.random.Generator) -> Vector:
        with torch.random.fork_rng(devices=[]), torch.no_grad():  # the user's own stream goes on undisturbed
            if any(map(nn.parameter.is_lazy, self.module.parameters())):
                device = next(self.module.parameters()).device
                self.module(torch.zeros(2, features, dtype=torch.double, device=device))  # lazy layers get their shapes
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
            return _joined(_trainable(fresh).values()).numpy()

    def value_and_gradient(self, w: Vector, X: Any, y: Any) -> tuple[float, Vector]:
        flat = self._at(w)
        value = self._mean_loss(flat.tensor(X), flat.tensor(y))
        return value.item(), flat.gradient_of(value)

    def hessian_times(self, w: Vector, X: Any, y: Any, v: Vector) -> Vector:
        """The gradient of ⟨gradient, v⟩, by autograd."""
        flat = self._at(w)
        value = self._mean_loss(flat.tensor(X), flat.tensor(y))
        parts = torch.autograd.grad(value, flat.parameters, create_graph=True, materialize_grads=True)
        slope = _joined(parts) @ flat.tensor(v)
        return flat.gradient_of(slope) if slope.requires_grad else np.zeros(len(w))

    def predict(self, w: Vector, X: Any) -> Vector:
        flat = self._at(w)
        with torch.no_grad():
            return self.module(flat.tensor(X)).numpy(force=True)

    def _at(self, w: Vector) -> "_Flat":
        """Give the module these weights."""
        if self._flat is None:
            self._flat = _Flat(list(_trainable(self.module).values()))
        self._flat.load(w)
        return self._flat

    def _mean_loss(self, X: torch.Tensor, y: torch.Tensor) -> torch.Tensor:
        scores = self.module(X)
        if scores.numel() == y.numel():  # a column beside a vector would be broadcast to a square, in silence
            return self.loss(scores.reshape(-1), y.double())
        return self.loss(scores, y)

    @contextmanager
    def _computing(self) -> Iterator[None]:
        """The setting `threads` shares out the nodes. PyTorch's own would exceed it, and change the sums' rounding."""
        before = torch.get_num_threads()
        torch.set_num_threads(1)
        try:
            with torch.enable_grad():
                yield
        finally:
            torch.set_num_threads(before)

    def _constants(self) -> dict[str, Any]:
        """Its layers, and the frozen parameters and buffers, which may have been read from another file."""
        tensors = [*self.module.named_parameters(), *self.module.named_buffers()]
        fixed = [(name, each) for name, each in tensors if not (each.requires_grad or nn.parameter.is_lazy(each))]
        return {"layers": repr(self.module)} | {name: each.cpu().numpy() for name, each in fixed}


class _Flat:
    """Makes parameters views of one flat vector, and their gradients of another, so that each takes a single copy.

    On the CPU NumPy makes those copies, since for a small network PyTorch's calls cost more than the arithmetic.
    """

    def __init__(self, parameters: list[nn.Parameter]) -> None:
        self.parameters = parameters
        self._weights = _joined(parameters).detach()
        self._gradient = torch.zeros_like(self._weights)
        sizes = [parameter.numel() for parameter in parameters]
        pieces = zip(parameters, self._weights.split(sizes), self._gradient.split(sizes), strict=True)
        for parameter, weights, gradient in pieces:
            parameter.data = weights.view(parameter.shape)
            parameter.grad = gradient.view(parameter.shape)
        self._is_on_cpu = self._weights.is_cpu
        if self._is_on_cpu:
            self._weights = self._weights.numpy()
            self._gradient = self._gradient.numpy()

    def load(self, w: Vector) -> None:
        self._weights[:] = w if self._is_on_cpu else self.tensor(w)

    def gradient_of(self, value: torch.Tensor) -> Vector:
        self._gradient[:] = 0
        value.backward()
        return self._gradient.copy() if self._is_on_cpu else self._gradient.cpu().numpy()

    def tensor(self, array: Any) -> torch.Tensor:
        """A copy on the parameters' device, since a layer may work in place."""
        tensor = torch.from_numpy(array.copy())
        return tensor if self._is_on_cpu else tensor.to(self._weights.device)


def _trainable(module: nn.Module) -> dict[str, nn.Parameter]:
    return {name: parameter for name, parameter in module.named_parameters() if parameter.requires_grad}


def _joined(tensors: Iterable[torch.Tensor]) -> torch.Tensor:
    return torch.cat([tensor.reshape(-1) for tensor in tensors])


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

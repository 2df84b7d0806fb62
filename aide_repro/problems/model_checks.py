"""What a model must get right before it is run. A mistake here would give a wrong curve, and no error."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from functools import partial

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.data import Dataset
from aide_repro.errors import UserError, one_line
from aide_repro.problems.differences import check_gradient
from aide_repro.problems.model import Model, scores_of
from aide_repro.problems.model_problem import drawn_start, refuse_too_dense
from aide_repro.problems.model_rows import ModelRows
from aide_repro.user_files import line_in

_ROWS = 32


class ModelCheck:
    """Tries a model on data of some shape. Each refusal is one line that names the model's `file`."""

    def __init__(self, model: Model, file: str, features: int, outputs: int, has_bias: bool) -> None:
        self._file = file
        self._name = type(model).__name__
        self._features = features
        self._outputs = outputs
        self._has_bias = has_bias
        with self._calling("start"):
            self.model = deepcopy(model)  # the user's own object stays as it is
            self._start = drawn_start(self.model, features, outputs, seed=0)
            again = drawn_start(deepcopy(model), features, outputs, seed=0)
        if self._start.ndim != 1 or not len(self._start) or not np.isfinite(self._start).all():
            raise self._refusal("start", "must return one flat vector of finite numbers. Join its parts in one.")
        if not np.array_equal(self._start, again):
            raise self._refusal("start", "gives two starts for one seed. Draw from its argument rng alone.")

    def on(self, data: Dataset) -> None:
        """Try it on a few of these rows."""
        rng = np.random.default_rng(0)
        chosen = np.sort(rng.permutation(data.n)[:_ROWS])
        refuse_too_dense(self.model, len(chosen), self._features)
        rows = ModelRows.of(self.model, data.matrix(chosen), data.y[chosen])
        # The start itself may be a kink, or a point where a wrong term happens to be 0.
        w = self._start + 0.1 * (self._start.std() or 0.1) * rng.standard_normal(len(self._start))
        with self.model._computing(), np.errstate(all="ignore"):
            with self._calling("predict"):
                self._check_scores(w, rows)
            with self._calling("value_and_gradient"):
                self._check_arguments_are_kept(w, rows)
                self._check_gradient(w, rows)
                self._check_mean(w, rows)
            if hasattr(self.model, "hessian_times"):
                with self._calling("hessian_times"):
                    self._check_hessian(w, rows, rng.standard_normal(len(w)))

    def _check_scores(self, w: Vector, rows: ModelRows) -> None:
        shape = scores_of(self.model, w.copy(), rows.X.copy()).shape
        count = len(rows.y)
        allowed = [(count, self._outputs)]
        if self._outputs == 2:  # one score can tell two classes apart
            allowed.append((count, 1))
        if shape not in allowed:
            kind = f"{self._outputs} classes" if self.model.classification else "classification = False"
            raise self._refusal("predict", f"gives scores of shape {shape}. With {kind}, return {allowed[0]}.")

    def _check_arguments_are_kept(self, w: Vector, rows: ModelRows) -> None:
        given = deepcopy((w, *rows))
        self.model.value_and_gradient(*given)
        for before, after in zip((w, *rows), given, strict=True):
            if before.shape != after.shape or (before != after).sum():
                raise self._refusal("value_and_gradient", "changes w, X or y in place. Work on a copy.")

    def _check_gradient(self, w: Vector, rows: ModelRows) -> None:
        function = partial(_on_rows, self.model, rows)
        check_gradient(function, w, self._who("value_and_gradient"))
        if np.may_share_memory(function(w)[1], function(w.copy())[1]):
            raise self._refusal("value_and_gradient", "returns the same array in each call. Return a new one.")

    def _check_mean(self, w: Vector, rows: ModelRows) -> None:
        """Batches, and the split over nodes, both rest on this."""
        count = len(rows.y)
        if count < 2:
            return
        parts = [rows.take(slice(count // 2)), rows.take(slice(count // 2, None))]
        from_parts = sum(len(part.y) / count * part.value_and_gradient(self.model, w)[0] for part in parts)
        whole, _ = rows.value_and_gradient(self.model, w)
        if not abs(whole - from_parts) <= 1e-9 * (1 + abs(whole)):
            raise self._refusal(
                "value_and_gradient",
                f"is no mean over the rows: {count} rows give {whole:.6g}, and their two halves {from_parts:.6g}. "
                "Return the plain mean, with no sum, weights on classes or statistics of the batch.",
            )

    def _check_hessian(self, w: Vector, rows: ModelRows, v: Vector) -> None:
        given = np.asarray(self.model.hessian_times(w, rows.X, rows.y, v), np.float64)  # type: ignore[attr-defined]
        for h in (1e-6, 1e-8):  # the longer step may cross a kink
            _, above = rows.value_and_gradient(self.model, w + h * v)
            _, below = rows.value_and_gradient(self.model, w - h * v)
            measured = (above - below) / (2 * h)
            allowed = 1e-4 * np.linalg.norm(measured) + 1e-14 * np.linalg.norm(above) / h
            if given.shape == w.shape and np.linalg.norm(given - measured) <= allowed:
                return
        raise self._refusal("hessian_times", "does not fit the change of the gradient. Mend it, or leave it out.")

    def _who(self, method: str) -> str:
        return f"{self._file}: {self._name}.{method}"

    def _refusal(self, method: str, text: str) -> UserError:
        return UserError(f"{self._who(method)} {text}")

    @contextmanager
    def _calling(self, method: str) -> Iterator[None]:
        """An error in the user's code is most often one of shapes, so its line comes with those of the data."""
        try:
            yield
        except UserError as error:
            if str(error).startswith(self._file):
                raise
            raise UserError(f"{self._file}: {error}") from error
        except Exception as error:
            columns = f"{self._features} columns"
            if self._has_bias:
                columns += " (the last is the bias, which dataset.bias=false leaves out)"
            raise UserError(
                f"{line_in(self._file, error)}: {self._name}.{method} raised {one_line(error).rstrip('.')}. "
                f"Fit it to this data, where X has {columns} and outputs is {self._outputs}."
            ) from error


def _on_rows(model: Model, rows: ModelRows, w: Vector) -> tuple[float, Vector]:
    return model.value_and_gradient(w, rows.X, rows.y)

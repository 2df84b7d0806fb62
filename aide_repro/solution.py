"""What `solve` returns.

Users' pickles name `Solution` and `Training` by this module, so they stay here, and a new field needs a default.
"""

import pickle
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aide_repro.arrays import Vector
from aide_repro.data import Dataset
from aide_repro.data.in_memory import Columns
from aide_repro.errors import UserError
from aide_repro.problems.model import predicted_classes, scores_of
from aide_repro.problems.model_rows import ModelRows
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.scores import described

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Training(NamedTuple):
    """What a result keeps of its data."""

    columns: Columns
    classes: NDArray[Any] | None  # the labels as they were given, in the order of their numbers
    baselines: dict[str, float]
    model: bytes | None = None  # a `Model`, pickled with its code, so that the result opens without the user's file


@dataclass(frozen=True, repr=False)
class Solution:
    """A finished run, as `solve` and `solve_functions` return it. It holds none of the data, and can be pickled.

    Look at `status` and `notes` before you trust the rest: a run that diverges is returned too, and raises nothing.

        weights       the last iterate, with an entry for each column of X; for softmax, one for each class.
                      A model's are one flat vector
        status        "converged": within `tol`, or as close as rounding allows;
                      "stationary": ‖∇f‖² is within `tol`, for a model or a non-convex penalty;
                      "max_iterations": the iterations or a budget ran out, or the method itself ended;
                      "diverged": f overflowed, or grew far beyond its start;
                      "no_minimiser": λ is 0 and the weights would grow for ever
        curve         a row for each iterate from the start on, with the columns of a run's curve.csv.
                      Costs are totals so far, and a row that `score_every` passed over has its costs alone
        f_star        the minimum of f, from a solve of its own; None if it was skipped or cannot be certified
        f_star_error  a bound on the error of `f_star`. Smaller suboptimalities mean nothing
        params        all of the method's settings, as tuned
        trials        the tuner's trials, whose costs are not in `curve`; empty if nothing was tuned
        notes         warnings about the data, the tuning and the result, with what to try next
    """

    weights: Vector
    status: str
    curve: pd.DataFrame
    f_star: float | None
    f_star_error: float | None
    params: dict[str, Any]
    trials: list[dict[str, Any]]
    notes: list[str] = field(default_factory=list)
    _training: Training | None = field(default=None, compare=False)
    _method: str = field(default="", compare=False)  # its name, for legends
    _by_objective: bool = field(default=False, compare=False)

    @property
    def classes(self) -> NDArray[Any] | None:
        """The labels, or None after regression.

        For softmax they are in the order of the columns of `weights`. Otherwise the positive label is the second.
        """
        return self._training.classes if self._training else None

    def predict(self, X: Any) -> NDArray[Any]:
        """A label like those of y for each row, or a number after regression. X is preprocessed as the training's."""
        if self._training is None:
            raise UserError("Only the result of solve can predict. Use the weights.")
        rows = Dataset(self._training.columns.gather(X))
        scores = self._scores(rows, self._training.model)
        if self.classes is None:
            return scores[:, 0]
        return self.classes[predicted_classes(scores)]

    def _scores(self, rows: Dataset, pickled_model: bytes | None) -> Vector:
        """A row of them for each row."""
        if pickled_model is None:
            return rows.matrix() @ self.weights.reshape(len(self.weights), -1)
        model = pickle.loads(pickled_model)
        chunks = ModelRows.of(model, rows.matrix(), rows.y).chunks()
        return np.concatenate([scores_of(model, self.weights, chunk.X) for _, chunk in chunks])

    def plot(self, x: str = "iteration", y: str | None = None, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw one column of the curve against another: by default the suboptimality, or without f* ‖∇f‖ or f.

        It goes on Matplotlib's current axes unless given `ax`. Results that share axes get looks of their own and a
        legend, and further keywords, such as `label`, go to Matplotlib.

        `x` may also be "bits_up". The legend names each result's method, and any settings that tell it from other
        results of that method. Matplotlib's `pdf.fonttype` is changed from 3 to 42, since publishers refuse Type 3
        fonts.
        """
        from aide_repro.plot.shared_axes import Drawn, add_curve  # only now, since Matplotlib is slow to import

        drawn = Drawn(self._method, self.params, style)
        return add_curve(ax, self.curve, x, y or self._optimum.measure, self._optimum, drawn)

    def __repr__(self) -> str:
        last = self.curve.iloc[-1]
        measure = self._optimum.measure
        digits = 6 if self._by_objective else 2
        facts = [f"{self.status} at iteration {len(self.curve) - 1}", f"{measure} {last[measure]:.{digits}g}"]
        if self._optimum.is_vague(self.curve["objective"].iloc[0]):
            facts.append(f"but f* is certified only to {self.f_star_error:.2g}")
        if self._training:
            facts.append(described(last.to_dict(), self._training.baselines))
        return f"Solution({', '.join(facts)})"

    @property
    def _optimum(self) -> Optimum:
        return Optimum(self.f_star, self.f_star_error, self._by_objective)

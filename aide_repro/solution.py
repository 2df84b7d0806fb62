"""What `solve` returns."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from aide_repro.arrays import Vector
from aide_repro.checks import one_of
from aide_repro.data import Dataset
from aide_repro.data.in_memory import Columns
from aide_repro.errors import UserError
from aide_repro.experiment.table import LOGARITHMIC
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.scores import described

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Training(NamedTuple):
    """What a linear model keeps of its data."""

    columns: Columns
    classes: NDArray[Any] | None  # the negative label and the positive one, as they were given
    baselines: dict[str, float]


@dataclass(frozen=True, repr=False)
class Solution:
    """A finished run: the weights that it found, and its curve. docs/python.md describes the fields."""

    weights: Vector
    status: str  # converged, max_iterations, diverged or no_minimiser
    curve: pd.DataFrame  # the columns of curve.csv
    f_star: float | None  # None where no optimum can be certified
    f_star_error: float | None
    params: dict[str, Any]  # the method's settings, as tuned
    trials: list[dict[str, Any]]
    notes: list[str] = field(default_factory=list)  # what to know before trusting it
    _training: Training | None = field(default=None, compare=False)
    _method: str = field(default="", compare=False)  # its name, for legends

    def predict(self, X: Any) -> NDArray[Any]:
        """A label like those of y for each row, or a number after regression. X is preprocessed as the training's."""
        if self._training is None:
            raise UserError("Only the result of solve can predict. Use the weights.")
        columns, classes, _ = self._training
        scores = Dataset(columns.gather(X)).matrix() @ self.weights
        return scores if classes is None else classes[(scores > 0).astype(int)]

    def plot(self, x: str = "iteration", y: str | None = None, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw one column of the curve against another: by default the suboptimality, or ‖∇f‖ where there is no f*.

        It goes on Matplotlib's current axes unless given `ax`. Results that share axes get looks of their own and a
        legend, and further keywords, such as `label`, go to Matplotlib.
        """
        import matplotlib.pyplot as plt

        from aide_repro.plot.shared_axes import Drawn, add_line

        curve = self.curve.assign(bits_up=8 * self.curve["bytes_up"]) if x == "bits_up" else self.curve
        x, y = (one_of("column", name, list(curve)) for name in (x, y or self._measure))
        curve, ax = curve.dropna(subset=[x, y]), ax or plt.gca()
        least = self.f_star_error if y == "suboptimality" and self.f_star_error else -np.inf  # less means nothing
        add_line(
            ax, curve[x].to_numpy(), np.maximum(curve[y].to_numpy(), least), Drawn(self._method, self.params, style)
        )
        ax.set(xlabel=x, ylabel=y, yscale="log" if y in LOGARITHMIC else "linear")
        return ax

    def __repr__(self) -> str:
        last = self.curve.iloc[-1]
        facts = [f"{self.status} at iteration {len(self.curve) - 1}", f"{self._measure} {last[self._measure]:.2g}"]
        if self._f_star_is_vague:
            facts.append(f"but f* is certified only to {self.f_star_error:.2g}")
        if self._training:
            facts.append(described(last.to_dict(), self._training.baselines))
        return f"Solution({', '.join(facts)})"

    @property
    def _measure(self) -> str:
        return Optimum(self.f_star).measure

    @property
    def _f_star_is_vague(self) -> bool:
        """Whether its error is far more than the rounding of f."""
        size = max(abs(self.curve["objective"].iloc[0]), abs(self.f_star or 0.0))
        return (self.f_star_error or 0.0) > max(1e-10 * size, 1e-300)

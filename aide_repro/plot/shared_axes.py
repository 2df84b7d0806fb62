"""Results that are drawn from Python, one call at a time, onto axes that they share."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from aide_repro.algorithms import about
from aide_repro.arrays import Vector
from aide_repro.checks import one_of
from aide_repro.experiment.table import LOGARITHMIC
from aide_repro.plot import style
from aide_repro.plot.draw import marked
from aide_repro.solver.optimum import Optimum


class Drawn(NamedTuple):
    """What a line on shared axes stands for."""

    method: str
    params: dict[str, Any]
    keywords: dict[str, Any]  # the user's own, which win over ours


_drawn: WeakKeyDictionary[Line2D, Drawn] = WeakKeyDictionary()


def add_curve(axes: Axes | None, curve: pd.DataFrame, x: str, y: str, optimum: Optimum, result: Drawn) -> Axes:
    """Draw the column `y` of a result's curve against `x`, on these axes or else on Matplotlib's current ones."""
    if x == "bits_up":
        curve = curve.assign(bits_up=8 * curve["bytes_up"])
    for name in (x, y):
        one_of("column", name, list(curve))
    curve = curve.dropna(subset=[x, y])
    least = optimum.error if y == "suboptimality" and optimum.error else -np.inf  # less means nothing
    axes = axes or plt.gca()
    _add_line(axes, curve[x].to_numpy(), np.maximum(curve[y].to_numpy(), least), result)
    axes.set(xlabel=x, ylabel=y, yscale="log" if y in LOGARITHMIC else "linear")
    return axes


def _add_line(axes: Axes, x: Vector, y: Vector, result: Drawn) -> None:
    """Draw one more result, and then give all on these axes looks and labels that tell them apart."""
    if matplotlib.rcParams["pdf.fonttype"] == 3:  # Matplotlib's default, which publishers refuse
        matplotlib.rcParams["pdf.fonttype"] = 42
    (added,) = axes.plot(x, y, **result.keywords)
    _drawn[added] = result
    lines = [line for line in axes.lines if line in _drawn]
    results = [_drawn[line] for line in lines]
    looks = style.of_methods([each.method for each in results])
    for position, (line, each, look) in enumerate(zip(lines, results, looks, strict=True)):
        points = marked(np.asarray(line.get_xdata()), np.isfinite(line.get_ydata()), position / len(lines))
        line.set(**{"markerfacecolor": "auto"} | look.keywords(5), markevery=points, label=_label(each, results))
        line.set(**{name: value for name, value in each.keywords.items() if name not in ("scalex", "scaley", "data")})
    axes.legend(handlelength=3.2)


def _label(result: Drawn, among: list[Drawn]) -> str:
    """The method's title and the settings in which it differs from its other results, or else its place among them."""
    same = [each for each in among if each.method == result.method and "label" not in each.keywords]
    differing = [name for name in result.params if len({repr(each.params.get(name)) for each in same}) > 1]
    values = {name: result.params[name] for name in differing}
    words = [f"{name} = {value:{'.4g' if isinstance(value, float) else ''}}" for name, value in values.items()]
    twins = [id(each) for each in same if repr(each.params) == repr(result.params)]
    place = [f"run {twins.index(id(result)) + 1}"] if len(twins) > 1 and id(result) in twins else []
    return ", ".join([about(result.method).title, *words, *place]).replace("$", r"\$")

"""The colours of runs. MLflow would pick them by chance, and often gives two curves of one chart the same.

In a sweep of up to 20 runs, each has a colour of its own. In a larger one, runs differ in colour if they differ in
one setting alone, or share their data, loss and λ, as far as 20 colours go. A colour that you pick stays.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from aide_repro.experiment.groups import Group

COLOUR_TAG = "mlflow.runColor"  # MLflow's page reads it, and sets it when the user picks a colour
_PALETTE = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd"]  # Tableau's ten, which are Matplotlib's too
_PALETTE += ["#8c564b", "#e377c2", "#7f7f7f", "#bcbd22", "#17becf"]
_PALETTE += ["#000000", "#0000cd", "#ffd700", "#00e07a", "#ff00ff"]  # and ten for where those run out
_PALETTE += ["#800000", "#005a46", "#9ecae1", "#4b0082", "#ffb3a0"]
_PROBLEM = ("data", "loss", "reg.c", "reg.lam")
_OF_THE_METHOD = ("algorithm", "local_")  # how the names of the method and of its own settings begin

Settings = Mapping[str, Any]


def likely_charts(group: Group, settings_of: Callable[[str], Settings]) -> Iterator[list[str]]:
    """The keys of results that users are likely to chart together, the likeliest first.

    A small group is charted whole. A large one is filtered first: to the runs that differ in one setting, to those that
    differ in the method and its settings, or to those on one problem.
    """
    if len(group.results) <= len(_PALETTE):
        yield group.results
        return
    filters = [[name for name in group.telling if name != free] for free in group.telling]
    filters.append([name for name in group.telling if not name.startswith(_OF_THE_METHOD)])
    filters.append([name for name in group.telling if name in _PROBLEM])
    for fixed in filters:
        charts = defaultdict(list)
        for key in group.results:
            charts[repr([settings_of(key).get(name) for name in fixed])].append(key)
        yield from (chart for chart in charts.values() if len(chart) <= len(_PALETTE))


def colours(charts: Sequence[list[str]], keys: Sequence[str], present: Mapping[str, str | None]) -> dict[str, str]:
    """Colours for these results, each unlike those of all runs with which it shares one of the `charts`.

    Where the palette is too short for that, the first charts count most. A run keeps its `present` colour if it can,
    and always one that the user picked.
    """
    has = dict(present)
    chosen = {}
    for key in keys:
        taken = [{has.get(other) for other in chart if other != key} for chart in charts if key in chart]
        if taken and has.get(key) in (None, *_PALETTE):
            clashes = {colour: [colour in used for used in taken] + [colour != has.get(key)] for colour in _PALETTE}
            chosen[key] = has[key] = min(_PALETTE, key=clashes.__getitem__)
    return chosen

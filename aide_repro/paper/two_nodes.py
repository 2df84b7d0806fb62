"""Why our runs on two nodes, split at random, are quicker than the authors'. It is an inference from their poster."""

from dataclasses import replace

import pandas as pd

from aide_repro.paper.entries import POSTER, figure
from aide_repro.paper.poster import Plot, gaps, overlaid, plots_of, points, real_data
from aide_repro.plot.model import Figure, Panel
from aide_repro.plot.style import Style

_STEP = "algorithm.step"
_FITTED_STEP = 1.56  # the one step in sweeps/two_nodes.yaml that was fitted to the poster
_FITTED = "fitted to the poster"
_IMPLIED = "from the paper's 5–10%"
_LOOKS = {_IMPLIED: Style("#000000"), _FITTED: Style("#0072B2", dashes=":")}


@figure(
    "two_nodes",
    POSTER,
    "A likely cause of the gap on two nodes",
    "This is an inference: the paper gives no step sizes. On the random split a wide range of steps reach the rounding "
    "floor within the authors' 20 iterations, so a search on the final error could have chosen one well below the "
    "fastest. The black line takes our fastest step on the split by label, divided by 0.925, as the paper's “5–10% "
    "smaller” implies. That was done once, on covtype and our subsets. It does not predict covtype, where the dotted "
    "line has a step that we fitted to the points, and half a local pass would fit them as well. No step that we tried "
    "explains the gap on real-sim split by label. Hollow circles are the points of the authors' poster. Our tuned "
    "curves and their gaps remain our result.",
)
def two_nodes(table: pd.DataFrame, x: str) -> Figure:
    """Always by iteration, as the poster is."""
    table = real_data(table)
    panels = []
    said = []
    for name in points().query("figure == 'label_split'")["panel"].unique():
        runs = table[table["dataset"].str.startswith(name)]
        is_tuned = runs.reindex(columns=[_STEP])[_STEP] == "tune"
        inferred = plots_of("label_split", name, runs[~is_tuned])
        for tuned in plots_of("label_split", name, runs[is_tuned]):
            panels.append(_panel(tuned, inferred))
            said.append(_in_words(tuned, inferred))
    return Figure("Our tuned curves, and the steps that we infer for the authors'", [panels], " ".join(said).strip())


def _panel(tuned: Plot, inferred: list[Plot]) -> Panel:
    panel = overlaid(tuned)
    lines = [line if line.published else replace(line, label=f"{line.label}, tuned") for line in panel.lines]
    for each in inferred:
        line = overlaid(each).lines[0]
        lines.append(replace(line, label=f"{line.label}, step {_source(each)}", style=_LOOKS[_source(each)]))
    title = "\n".join([*map(_step_in_words, inferred), panel.title])
    return replace(panel, title=title, lines=lines)


def _in_words(tuned: Plot, inferred: list[Plot]) -> str:
    choices = [("the tuned step", tuned), *((_step_in_words(each), each) for each in inferred)]
    parts = []
    for words, plot in choices:
        sizes = gaps([plot]).query("curve == 'random'")["gap"].abs()
        if len(sizes):  # short runs end before the authors' first point
            parts.append(f"{sizes.median():.2f} and {sizes.max():.2f} with {words}")
    if not parts:
        return ""
    return f"On {tuned.ours.name}, split at random, the median and the largest gap are {'; '.join(parts)}."


def _step(inferred: Plot) -> object:
    return inferred.ours.table.iloc[0].get(_STEP)


def _source(inferred: Plot) -> str:
    return _FITTED if _step(inferred) == _FITTED_STEP else _IMPLIED


def _step_in_words(inferred: Plot) -> str:
    return f"step {_step(inferred)} ({_source(inferred)})"

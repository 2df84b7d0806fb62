"""Every figure, by the name of its file in sweeps/."""

from collections.abc import Callable

import pandas as pd

from aide_repro.errors import UserError
from aide_repro.figures import paper, theorems
from aide_repro.figures.curves import seeds_note
from aide_repro.figures.model import Figure

Builder = Callable[[pd.DataFrame, str], Figure]  # from the sweep's table and the x axis

EXPERIMENTS: dict[str, Builder] = {
    "fig1": paper.overview,
    "fig2": paper.comparison,
    "fig3": paper.comparison,
    "fig4": paper.comparison,
    "fig5": paper.comparison,
    "fig6": paper.local_passes,
    "fig7": paper.node_scaling,
    "fig8": paper.partitions,
    "passes": paper.local_passes,
    "squared": paper.comparison,
    "methods": paper.all_methods,
    "networks": paper.networks,
    "subspace": paper.subspace,
}
THEORY: dict[str, Builder] = {  # on fixed synthetic problems, whatever the suite and the seeds
    "contraction": theorems.contraction,
    "relatedness": theorems.relatedness,
    "samples": theorems.samples,
    "bounds": theorems.bounds,
}
FIGURES = EXPERIMENTS | THEORY


def build(name: str, table: pd.DataFrame, x: str) -> Figure:
    figure = FIGURES[name](table, x)
    number = f"Figure {name.removeprefix('fig')}. " if name.startswith("fig") else ""
    rows = [row for row in figure.rows if row]
    if not rows:
        raise UserError(f"Your settings leave {name} nothing to show. Draw those runs with `run -m` and `plot`.")
    return Figure(number + figure.title + seeds_note(table), rows)

"""Every figure, by the name of its file in sweeps/, with its title and caption in the report."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from aide_repro.figures import findings, paper, published, standings, theorems
from aide_repro.figures.curves import seeds_note
from aide_repro.figures.model import Figure
from aide_repro.figures.network import NETWORKS


class Entry(NamedTuple):
    build: Callable[[pd.DataFrame, str], Figure]  # from the sweep's table and the x axis
    title: str
    caption: str


_ERROR = "f* is the certified optimum, N the number of rows, λ the regularisation and K the number of nodes."
_THREE = f"Each iteration has one local pass. From left to right the condition number grows tenfold. {_ERROR}"
_PASSES = f"A pass is as many SVRG steps as a node has rows. {_ERROR}"
_POINTS = "Lines are ours. Hollow markers were model-read from the authors' poster of July 2016"
_ROUNDS = "A round is one exchange among all nodes, with or without a step on the master."
_MODELLED = "Modelled time is the slowest node's work, plus a latency for each round and the bytes over the bandwidth."
_NETWORKS = f"The networks: {', '.join(network.title for network in NETWORKS.values())}."
_RELATED = "δ bounds the difference between two nodes' Hessians, λ is the strong convexity and K the number of nodes."

PAPER = {
    "published": Entry(
        published.published,
        "The authors' curves",
        f"{_POINTS}, to within 0.15 of a decade, or a whole one for CoCoA+. Ours were tuned as always, and not fitted "
        f"to them. The poster labels its top row rcv1; we infer that it shows covtype. {_ERROR}",
    ),
    "fig1": Entry(
        paper.overview,
        "Figure 1: overview",
        f"The three methods; then InexactDANE by its local passes, and by nodes at fixed local work. {_PASSES}",
    ),
    "fig2": Entry(paper.comparison, "Figure 2: text data on 8 nodes", _THREE),
    "fig3": Entry(paper.comparison, "Figure 3: text data on 64 nodes", _THREE),
    "fig4": Entry(paper.comparison, "Figure 4: many short rows", _THREE),
    "fig5": Entry(paper.comparison, "Figure 5: other text data", _THREE),
    "fig6": Entry(paper.local_passes, "Figure 6: local passes", _PASSES),
    "fig7": Entry(
        paper.node_scaling,
        "Figure 7: number of nodes",
        f"Above, more nodes take fewer steps each. Below, every node takes N/8 steps. {_PASSES}",
    ),
    "fig8": Entry(
        paper.partitions,
        "Figure 8: split by label",
        f"The label split gives each of two nodes one class. DANE solves its subproblems exactly. {_ERROR}",
    ),
}
FURTHER = {
    "passes": Entry(paper.local_passes, "Beyond 4 passes", _PASSES),
    "squared": Entry(paper.comparison, "Squared loss", f"The paper omits these runs as very similar. {_THREE}"),
    "methods": Entry(
        standings.all_methods,
        "Every method, by rounds, bytes and time",
        "Each method is tuned for the fewest rounds to 1e-6, on the split that it is scored on: seeds change the "
        "sampling alone. It has 200 rounds to spend. Scaffnew runs at its theory's p, or 1/128 if that is more. On "
        "wide data it has only 100 rounds, which are over 10,000 passes. "
        "Newton's method cannot hold the Hessian of wide data. Bytes are the mean "
        "of what a node sends and receives. Subspace DANE alone compresses its messages, on wide data, and its rivals "
        "could do so too. No constant of it was chosen on data that is marked as held out. The tables add the passes "
        "over the whole data, the cost of tuning, and times, which vary by tens of percent. "
        f"{_MODELLED} {_NETWORKS} {_ROUNDS} {_ERROR}",
    ),
    "networks": Entry(
        paper.networks,
        "Which network suits which method",
        f"{_MODELLED} A winner is named only where its seeds' range is apart from all the others. {_PASSES}",
    ),
    "subspace": Entry(
        standings.subspace,
        "Subspace DANE",
        "This method is ours and has nothing to tune. Its constants were chosen on these settings of the real subsets, "
        "which favours it. Master L-BFGS and L-CommDir have nothing to tune either, and keep at least as many vectors. "
        "DANE-HB is tuned for the fewest rounds to 1e-6, on the split that it is scored on. In bytes, the best rival "
        f"is the cheapest of those that need at most twice our rounds, and none is compressed. {_ROUNDS} {_ERROR}",
    ),
}
FINDINGS = {
    "scaling": Entry(
        findings.scaling,
        "Scaled or unscaled covtype",
        f"The scaled file has every column in [0, 1]. {_POINTS}. {_ERROR}",
    ),
    "length": Entry(findings.length, "Run length", f"The same problem, tuned and run for two lengths. {_ERROR}"),
    "bias": Entry(
        findings.bias,
        "The bias column",
        f"The bias is a column of ones, as long as all the other columns together. {_ERROR}",
    ),
    "start": Entry(
        findings.start,
        "AIDE started from y",
        "Algorithm 2 starts each inner iteration from the previous iterate w. Our variant starts from the extrapolated "
        f"point y, as Nesterov's method does, at no cost in rounds. {_ERROR}",
    ),
    "poster": Entry(
        findings.poster, "The poster's row labelled rcv1", f"{_POINTS}, and are the same in both rows. {_ERROR}"
    ),
}
THEORY = {  # on fixed synthetic problems, whatever the suite and the seeds
    "contraction": Entry(
        theorems.contraction,
        "Theorems 1 and 2",
        f"ŵ is the minimiser, and γ the inexactness of a local solve. {_RELATED}",
    ),
    "relatedness": Entry(
        theorems.relatedness, "Rounds against δ/λ", f"Broken lines have the predicted slopes. {_ROUNDS} {_RELATED}"
    ),
    "samples": Entry(
        theorems.samples,
        "Rounds against samples",
        f"Broken lines have the predicted slopes, or are the bound. {_RELATED}",
    ),
    "bounds": Entry(
        theorems.bounds,
        "Theorems 3, 4 and 6",
        f"Each run has its theorem's settings. ε is the perturbation that makes f strongly convex. {_ERROR}",
    ),
}
FIGURES = PAPER | FINDINGS | FURTHER | THEORY


def build(name: str, table: pd.DataFrame, x: str) -> Figure | None:
    """None if the user's settings leave the figure nothing to show."""
    figure = FIGURES[name].build(table, x)
    number = f"Figure {name.removeprefix('fig')}. " if name.startswith("fig") else ""
    rows = [row for row in figure.rows if row]
    return replace(figure, title=number + figure.title + seeds_note(table), rows=rows) if rows else None

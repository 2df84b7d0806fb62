"""Every figure, by the name of its file in sweeps/, with its title and caption in the report."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from aide_repro.paper import findings, growth, leaderboard, numbered, poster, similarity, tau, theorems
from aide_repro.plot.model import Figure, Panel
from aide_repro.plot.network import NETWORKS


class FigureEntry(NamedTuple):
    """How a figure is made from its runs, and what the report says of it."""

    build: Callable[[pd.DataFrame, str], Figure]  # from the sweep's table and the x axis
    title: str  # in which {subject} stands for its data and its nodes
    caption: str  # the report's glossary explains the terms
    tunes_each_seed: bool = False  # where the tuned value is itself what is measured


_GROWING = "From left to right λ falls tenfold, so the condition number grows tenfold."
_POINTS = "Lines are our runs, and hollow circles are the points of the authors' poster"
_CONTROL = "The control is accelerated gradient descent, which cannot gain from the nodes' likeness."
_NETWORKS = f"The networks are {'; '.join(network.title for network in NETWORKS.values())}."

PAPER = {
    "published": FigureEntry(
        poster.published,
        "Our curves over the authors' points",
        "Lines are our runs. Hollow circles were model-read from the authors' poster of July 2016, to within 0.15 of "
        "a decade, or a whole one for CoCoA+. Our tuner never sees them.",
    ),
    "fig1": FigureEntry(
        numbered.overview,
        "Figure 1: overview",
        "The top row compares the three methods. The middle row varies InexactDANE's local passes, and the bottom row "
        "its nodes at fixed local work.",
    ),
    "fig2": FigureEntry(
        numbered.comparison,
        "Figure 2: {subject}",
        f"The paper's main comparison. {_GROWING} As in the authors' code, AIDE draws its rows with replacement, and "
        "the other two visit them in a random order, which can be quicker. A wide band means that the tuned step was "
        "too bold for one of the seeds.",
    ),
    "fig3": FigureEntry(
        numbered.comparison, "Figure 3: {subject}", "Figure 2 again, with more nodes and fewer rows on each."
    ),
    "fig4": FigureEntry(
        numbered.comparison, "Figure 4: {subject}", "Figure 2 again, on data with many rows and few columns."
    ),
    "fig5": FigureEntry(
        numbered.comparison, "Figure 5: {subject}", "Figure 2 again, on a second sparse set with many columns."
    ),
    "fig6": FigureEntry(
        numbered.local_passes,
        "Figure 6: local passes",
        "More passes make an iteration dearer to compute, but not to communicate.",
    ),
    "fig7": FigureEntry(
        numbered.node_scaling,
        "Figure 7: number of nodes",
        "Above, each node makes one pass, so more nodes take fewer steps each. Below, the local work is fixed.",
    ),
    "fig8": FigureEntry(
        numbered.partitions,
        "Figure 8: split by label",
        "The split by label gives each of two nodes one class. DANE solves its subproblems exactly. The paper does not "
        "give its damping μ, so it runs with μ = 0, and on the split by label also with a tuned μ.",
    ),
}
FURTHER = {
    "passes": FigureEntry(numbered.local_passes, "Beyond 4 passes", "Figure 6 is carried on to 8 and 16 passes."),
    "squared": FigureEntry(
        numbered.comparison, "Squared loss", f"The paper omits these runs as very similar. {_GROWING}"
    ),
    "methods": FigureEntry(
        leaderboard.all_methods,
        "Every method, by rounds, bytes and time",
        "Each method is tuned for the fewest rounds to 1e-6, on the split that it is scored on: seeds change the "
        "sampling alone. It has 200 rounds to spend. Scaffnew runs at its theory's p, or 1/128 if that is more. On "
        "wide data it has only 100 rounds, which are over 10,000 passes. "
        "Newton's method cannot hold the Hessian of wide data. Its messages, and subspace DANE's on narrow data, "
        "exceed the paper's limit of a few vectors in a round, so their rounds are no fair match for the others'. "
        "The covtype sample is nearly quadratic, which favours Newton steps. Distributed SVRG is InexactDANE "
        "in another form, so the two differ by their tuning alone. Bytes are the mean "
        "of what a node sends and receives. Subspace DANE alone compresses its messages, on wide data, and its rivals "
        "could do so too. No constant of it was chosen on data that is marked as held out. The tables add the passes "
        f"over the whole data, the cost of tuning, and modelled times, which vary by tens of percent. {_NETWORKS}",
    ),
    "networks": FigureEntry(
        numbered.networks,
        "Which network suits which method",
        "The paper's methods run beside L-BFGS and three leaders of the race, which are level because they take no "
        "number of passes. A winner is named only where the range of its seeds lies apart from those of all the "
        "others.",
    ),
    "subspace": FigureEntry(
        leaderboard.subspace,
        "Subspace DANE",
        "This method is ours and has nothing to tune. Its constants were chosen on these settings of the real subsets, "
        "which favours it. Master L-BFGS and L-CommDir have nothing to tune either, and keep at least as many vectors. "
        "DANE-HB is tuned for the fewest rounds to 1e-6, on the split that it is scored on. In bytes, the best rival "
        "is the cheapest of those that need at most twice our rounds, and none is compressed.",
    ),
}
FINDINGS = {
    "similarity": FigureEntry(
        similarity.similarity,
        "How alike the nodes are",
        "δ is the largest distance between a node's Hessian and f's, at the minimiser. The paper's δ, between two "
        "nodes, is at most twice that. The relative δ measures the same gap in proportion to f's own curvature in each "
        "direction. The method is InexactDANE, and all seeds share one split.",
    ),
    "tau": FigureEntry(
        tau.tau,
        "Choosing τ",
        "Every run takes the step 2/L, and all seeds share one split. Theorem 5 is about quadratics; here its τ takes "
        "the δ that is measured at the minimiser, and its iterations are read off the curve. The constant of our rule "
        "was chosen on real data that includes the rcv1 subset and a sample of covtype.",
    ),
    "poster": FigureEntry(
        findings.poster, "The poster's row labelled rcv1", f"{_POINTS}, which are the same in both rows."
    ),
    "coarse_step": FigureEntry(findings.coarse_step, "How much local work is fixed", f"{_POINTS}."),
    "momentum": FigureEntry(
        findings.momentum,
        "AIDE's momentum and sampling",
        "The momentum builds up (ramp) or starts in full (constant). A local pass draws its rows with replacement, or "
        "visits them in a random order (permutation). Each of the four is tuned by itself.",
    ),
    "scaling": FigureEntry(
        findings.scaling, "Scaled or unscaled covtype", f"The scaled file has every column in [0, 1]. {_POINTS}."
    ),
    "length": FigureEntry(findings.length, "Run length", "The same problem is tuned and run for two lengths."),
    "best_step": FigureEntry(
        findings.best_step,
        "The best step, split by label",
        "Each seed tries 109 steps from 0.4 to 3.2, which are 2% apart, and takes its fastest. Our usual search is too "
        "coarse to see a difference of 5%.",
        tunes_each_seed=True,
    ),
    "bias": FigureEntry(
        findings.bias, "The bias column", "The bias is a column of ones, as long as all the other columns together."
    ),
    "start": FigureEntry(
        findings.start,
        "AIDE started from y",
        "The paper's Algorithm 2 starts each inner iteration from the previous iterate w. Our variant starts from the "
        "extrapolated point y, as Nesterov's method does, at no cost in rounds.",
    ),
}
THEORY = {  # on fixed synthetic problems, whatever the suite and the seeds
    "lower_bound": FigureEntry(
        growth.lower_bound,
        "The lower bound on communication",
        "On this problem of Arjevani and Shamir (2015), a round can bring only one more coordinate into play, which "
        "gives the fewest rounds that any method needs. The error starts at 1, and L is about λ + δ. A theorem's "
        "settings fix the pace, so the left panel shows that they converge at that pace, and the right one what the "
        "problem itself demands. AIDE and InexactDANE use gradients alone, and when tuned solve to γ = 1/8. The "
        "control is DANE with μ = 0. DiSCO can lie under the bound, since its master computes in the middle of our "
        "round, which Arjevani and Shamir would count as two.",
    ),
    "contraction": FigureEntry(
        theorems.contraction,
        "Theorems 1 and 2",
        "ŵ is the minimiser, and γ the inexactness of a local solve. The control takes a single gradient "
        "step for a local solve, which is rougher than the theorems allow, so it must break their bounds.",
    ),
    "relatedness": FigureEntry(
        growth.relatedness,
        "Rounds against δ/λ",
        "f is the same throughout, and only its split changes. A local solve is 20 accelerated gradient steps. μ and τ "
        f"are tuned, since Theorem 2's and 5's would give the same rounds even on identical nodes. {_CONTROL}",
    ),
    "samples": FigureEntry(
        growth.samples, "Rounds against samples", f"μ and τ are tuned, and local solves stop at γ = 1/8. {_CONTROL}"
    ),
    "bounds": FigureEntry(
        theorems.bounds,
        "Theorems 3, 4 and 6",
        "Each run has its theorem's settings. ε is the perturbation that makes f strongly convex. The paper gives "
        "AIDE's rates without a constant, so those bounds take Catalyst's (Lin, Mairal and Harchaoui, 2015). An "
        "iteration of AIDE takes 80 rounds here. The control is the same run if it stalled after its first iteration.",
    ),
    "svrg": FigureEntry(
        theorems.svrg,
        "Section 6: distributed SVRG",
        "The two methods share no local solver in our code, and draw the same rows. The run with μ above 0 is the "
        "control.",
    ),
}
FIGURES = PAPER | FINDINGS | FURTHER | THEORY


def title(name: str, table: pd.DataFrame | None = None) -> str:
    """Before a figure has runs, its subject is left out."""
    text = FIGURES[name].title
    return text.replace(": {subject}", "" if table is None else f": {numbered.subject(table)}")


def build(name: str, table: pd.DataFrame, x: str, missing: Mapping[str, str] = {}) -> Figure | None:
    """None if the figure has nothing to show. `missing` gives the reason for each data set that the table lacks."""
    figure = FIGURES[name].build(table, x)
    number = f"Figure {name.removeprefix('fig')}. " if name.startswith("fig") else ""
    blanks = [Panel(data, "", "", [], absence=reason) for data, reason in missing.items()]
    rows = [row + blanks * row[0].one_for_each_data_set for row in figure.rows if row]
    lacks = f". Missing: {'; '.join(missing)}" if missing else ""
    return replace(figure, title=number + figure.title + figure.seeds_note + lacks, rows=rows) if rows else None

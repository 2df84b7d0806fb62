"""Why curves look as they do. Each finding is a figure, and sentences that take their numbers from its runs.

Each function takes the table of its sweep's runs, and the name of the cost for the x axis.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from aide_repro.paper.claims.comparing import Arms, arms, best_steps, lead, of_method, spread
from aide_repro.paper.entries import FINDINGS, POSTER, figure
from aide_repro.paper.numbered import FIXED_WORK, fixed_work
from aide_repro.paper.poster import Plot, comparisons, gaps, overlaid, plots_of, points
from aide_repro.plot.curves import curve_panels, curve_rows, in_rows
from aide_repro.plot.grouping import Comparison, split
from aide_repro.plot.measures import costs_to, error, final_error
from aide_repro.plot.model import Figure

_POINTS = "Lines are our runs, and hollow circles are the points of the authors' poster"


@figure("scaling", POSTER, "Scaled or unscaled covtype", f"The scaled file has every column in [0, 1]. {_POINTS}.")
def scaling(table: pd.DataFrame, x: str) -> Figure:
    """Which of the two covtype files the authors used."""
    rows, said = [], ["The logistic curves of the authors' poster start at 0.037 to 0.039."]
    for name, part in table.groupby("data", sort=False):
        logistic, hinge = (
            plots_of("fixed_work", "covtype", fixed_work(part[part["loss"] == "logistic"])),
            comparisons(part),
        )
        rows.append([overlaid(plot) for plot in logistic + hinge])
        said += [f"On {name} ours start at {_start(plot):.3f}." for plot in logistic[:1]]
        said += [f"There {gap}." for gap in _gap(hinge)]
    return Figure("Scaled against unscaled covtype", rows, " ".join(said))


@figure("length", FINDINGS, "Run length", "The same problem is tuned and run for two lengths.")
def length(table: pd.DataFrame, x: str) -> Figure:
    """A short run cannot see what acceleration gains."""
    said = [
        f"On {each.name}, tuned and run for {each.setting['iterations']:,} iterations, AIDE ends "
        f"{np.log10(final_error(each.by['inexact_dane']) / final_error(each.by['aide'])):.1f} decades "
        "below InexactDANE."
        for each in arms(table, "algorithm", ("aide", "inexact_dane"))
    ]
    return Figure(
        "A short run against the full length", curve_rows(table, ["algorithm"], ["iterations"], x), " ".join(said)
    )


@figure(
    "bias",
    FINDINGS,
    "The bias column",
    "The bias is a column of ones, as long as all the other columns together. CoCoA+'s plateau is a slow linear rate, "
    "and no stall. Along that column the nodes' dual errors cancel, but each node's subproblem penalises them as if "
    "they added up. So a lead over CoCoA+ that is measured on the plateau grows with the length of the run.",
)
def bias(table: pd.DataFrame, x: str) -> Figure:
    """What holds CoCoA+ back."""
    said = [
        f"On {_name(each)}, CoCoA+ ends at {final_error(each.by[True]):.0e} with the bias column "
        f"and at {final_error(each.by[False]):.0e} without."
        for each in arms(of_method(table, "cocoa_plus"), "dataset.bias", (True, False))
    ]
    rows = curve_rows(table, ["dataset.bias"], ["algorithm", "loss"], x)
    return Figure("The bias column and CoCoA+'s plateau", rows, " ".join(said))


@figure(
    "start",
    FINDINGS,
    "AIDE started from y",
    "The paper's Algorithm 2 starts each inner iteration from the previous iterate w. Our variant starts from the "
    "extrapolated point y, as Nesterov's method does, at no cost in rounds.",
)
def start(table: pd.DataFrame, x: str) -> Figure:
    """Our variant of AIDE that starts each inner iteration from y."""
    said = [
        f"On {_name(each)}, Algorithm 2 needs {spread(lead(each.by['extrapolated'], each.by['previous']))} times the "
        "iterations of the start from y."
        for each in arms(table, "algorithm.start", ("previous", "extrapolated"))
    ]
    words = {"start = previous": "from w (Algorithm 2)", "start = extrapolated": "from y (our variant)"}
    panels = [
        replace(each, lines=[replace(line, label=words.get(line.label, line.label)) for line in each.lines])
        for row in curve_rows(table, ["algorithm.start"], ["algorithm", "loss"], x)
        for each in row
    ]
    return Figure("AIDE started from y, our variant", [panels], " ".join(said))


@figure(
    "momentum",
    FINDINGS,
    "AIDE's momentum and sampling",
    "The momentum builds up (ramp) or starts in full (constant). A local pass draws its rows with replacement, or "
    "visits them in a random order (permutation). Each of the four is tuned by itself.",
)
def momentum(table: pd.DataFrame, x: str) -> Figure:
    """What AIDE's start of the momentum, and its sampling, are worth."""
    choices, said = ["algorithm.momentum", "algorithm.sampling"], []
    for each in split(table, choices, ["loss", "reg.c"]):
        needs = [
            f"{_iterations_to(runs, 1e-3)} and {_iterations_to(runs, 1e-9)} "
            f"with {' and '.join(map(str, values.values()))}"
            for _, values, runs in each.lines
        ]
        said.append(f"On {each.name} {_problem(each.place)}, the iterations to 1e-3 and 1e-9 are {'; '.join(needs)}.")
    said.append("The authors' code has ramp and replacement, and so have our other figures.")
    panels = [each for row in curve_rows(table, choices, ["loss"], x) for each in row]
    return Figure("AIDE by its start of the momentum and its sampling", [panels], " ".join(said))


@figure("poster", POSTER, "The poster's row labelled rcv1", f"{_POINTS}, which are the same in both rows.")
def poster(table: pd.DataFrame, x: str) -> Figure:
    """Which data the poster's row labelled rcv1 shows."""
    theirs = points().query("figure == 'comparison' and panel == 'c=10' and iteration == 0")["log10_suboptimality"]
    rows, said = [], [f"The poster labels its top row rcv1. At c = 10 its curves start at {10 ** theirs.iloc[0]:.3f}."]
    for name, part in table.groupby("data", sort=False):
        plots = comparisons(part)
        rows.append([overlaid(plot) for plot in plots])
        middle = [plot for plot in plots if plot.panel == "c=10"][:1]
        said += [f"On {name} ours start at {_start(plot):.3f}, and {gap}." for plot in middle for gap in _gap(plots)]
    said.append("That the row shows covtype is our inference about the poster; we have not seen the paper's own plots.")
    return Figure("Which data the poster's comparison shows", rows, " ".join(said))


@figure("coarse_step", POSTER, "How much local work is fixed", f"{_POINTS}.")
def coarse_step(table: pd.DataFrame, x: str) -> Figure:
    """How much local work the authors fixed."""
    on_covtype, panels, said = table[table["dataset"].str.startswith("covtype")], [], []
    for divisor, words in ((8, "N/8 steps"), (16, FIXED_WORK)):
        for plot in plots_of("fixed_work", "covtype", fixed_work(on_covtype, divisor)):
            panels.append(overlaid(plot, words))
            if len(sizes := gaps([plot])["gap"].abs()):  # short runs end before the authors' first point
                said.append(
                    f"With N/{divisor} steps on {plot.ours.name} the median gap is {sizes.median():.1f} decades, "
                    f"and the largest {sizes.max():.1f}."
                )
    said.append("The paper gives no number. Our other figures take N/16, which we chose because it fits the poster.")
    return Figure("Fixed local work on covtype, with N/8 and with N/16 steps", [panels], " ".join(said))


@figure(
    "best_step",
    FINDINGS,
    "The best step, split by label",
    "Each seed tries 109 steps from 0.4 to 3.2, which are 2% apart, and takes its fastest. Our usual search is too "
    "coarse to see a difference of 5%. The paper does not say whether its best step is the fastest, or the one with "
    "the least error at the end.",
    tunes_each_seed=True,
)
def best_step(table: pd.DataFrame, x: str) -> Figure:
    """How much smaller the best step is on the split by label."""
    said = [
        f"On {each.name} the fastest step is {spread(best_steps(each.by['random']))} on the random split, and "
        f"{spread(best_steps(each.by['label']))} on the split by label."
        for each in arms(table, "partition", ("random", "label"))
        if "tuned step" in each.table
    ]
    comparisons = split(table, ["partition"], ["algorithm", "data"])
    panels = [
        replace(panel, title="\n".join([*_steps(each), panel.title]))
        for each, panel in zip(comparisons, curve_panels(comparisons, x), strict=True)
    ]
    return Figure("The best step, split at random and by label", in_rows(comparisons, panels, "data"), " ".join(said))


def _steps(each: Comparison) -> Iterator[str]:
    for line in each.lines if "tuned step" in each.table else ():
        yield f"{line.label}: step {spread(best_steps(line.table))}"


def _gap(plots: list[Plot]) -> Iterator[str]:
    if plots and len(sizes := gaps(plots)["gap"].abs()):
        yield f"our curves lie a median of {sizes.median():.1f} decades from the poster's points"


def _iterations_to(table: pd.DataFrame, accuracy: float) -> str:
    median = np.median(costs_to(table, "iteration", accuracy))
    return f"{median:g}" if median < np.inf else f"over {table['iteration'].max():,}"


def _start(plot: Plot) -> float:
    return float(error(plot.ours.table)[0])


def _name(each: Arms) -> str:
    return f"{each.name} {_problem(each.setting)}"


def _problem(setting: dict[str, object]) -> str:
    return f"({str(setting['loss']).replace('_', ' ')}, c = {setting['reg.c']})"

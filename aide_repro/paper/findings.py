"""Why curves look as they do. Each finding is a figure, and sentences that take their numbers from its runs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from aide_repro.paper.claims.measures import arms, best_steps, lead, spread
from aide_repro.paper.figures import FIXED_WORK, fixed_work
from aide_repro.paper.poster import Plot, comparisons, gaps, overlaid, points
from aide_repro.plot.curves import cost_to, error, groups, panel, row, runs
from aide_repro.plot.model import Figure

_TWO = ("aide", "inexact_dane")


def scaling(table: pd.DataFrame, x: str) -> Figure:
    rows, said = [], ["The logistic curves of the authors' poster start at 0.037 to 0.039."]
    for (name,), part in groups(table, ["data"]):
        logistic = part[part["loss"] == "logistic"]
        panels = [overlaid(Plot("fixed_work", "covtype", logistic, "nodes"))] if len(logistic) else []
        said += [f"On {name} ours start at {_start(logistic):.3f}."] if len(logistic) else []
        rows.append(panels + [overlaid(plot) for plot in comparisons(part)])
        said += [f"There {_gap(list(comparisons(part)))}."] if len(list(comparisons(part))) else []
    return Figure("Scaled against unscaled covtype", rows, " ".join(said))


def length(table: pd.DataFrame, x: str) -> Figure:
    said = [
        f"On {part['data'].iloc[0]}, tuned and run for {part['iterations'].iloc[0]:,} iterations, AIDE ends "
        f"{_end(by['inexact_dane']) - _end(by['aide']):.1f} decades below InexactDANE."
        for part, by in arms(table, "algorithm", _TWO)
    ]
    panels = [
        panel(part, ["algorithm"], x, f"tuned for {n:,} iterations") for (n,), part in groups(table, ["iterations"])
    ]
    return Figure("A short run against the full length", [panels], " ".join(said))


def bias(table: pd.DataFrame, x: str) -> Figure:
    said = [
        f"On {_name(part)}, CoCoA+ ends at {10 ** _end(by[True]):.0e} with the bias column "
        f"and at {10 ** _end(by[False]):.0e} without."
        for part, by in arms(table, "dataset.bias", (True, False))
    ]
    return Figure(
        "The bias column and CoCoA+'s plateau", [row(table, ["loss"], ["dataset.bias"], x, "CoCoA+")], " ".join(said)
    )


def start(table: pd.DataFrame, x: str) -> Figure:
    said = [
        f"On {_name(part)}, Algorithm 2 needs {spread(lead(by['extrapolated'], by['previous']))} times the "
        "iterations of the start from y."
        for part, by in arms(table, "algorithm.start", ("previous", "extrapolated"))
    ]
    words = {"start = previous": "from w (Algorithm 2)", "start = extrapolated": "from y (our variant)"}
    panels = [
        replace(each, lines=[replace(line, label=words.get(line.label, line.label)) for line in each.lines])
        for each in row(table, ["loss"], ["algorithm.start"], x, "AIDE")
    ]
    return Figure("AIDE started from y, our variant", [panels], " ".join(said))


def poster(table: pd.DataFrame, x: str) -> Figure:
    theirs = points().query("figure == 'comparison' and panel == 'c=10' and iteration == 0")["log10_suboptimality"]
    rows, said = [], [f"The poster labels its top row rcv1. At c = 10 its curves start at {10 ** theirs.iloc[0]:.3f}."]
    for (name,), part in groups(table, ["data"]):
        plots = list(comparisons(part))
        rows.append([overlaid(plot) for plot in plots])
        said += [
            f"On {name} ours start at {_start(p.table):.3f}, and {_gap(plots)}." for p in plots if p.panel == "c=10"
        ]
    said.append("That the row shows covtype is our inference about the poster; we have not seen the paper's own plots.")
    return Figure("Which data the poster's comparison shows", rows, " ".join(said))


def coarse_step(table: pd.DataFrame, x: str) -> Figure:
    on_covtype, panels, said = table[table["dataset"].str.startswith("covtype")], [], []
    for divisor, words in ((8, "N/8 steps"), (16, FIXED_WORK)):
        if len(part := fixed_work(on_covtype, divisor)):
            plot = Plot("fixed_work", "covtype", part, "nodes")
            panels.append(overlaid(plot, words))
            if len(sizes := gaps([plot])["gap"].abs()):  # short runs end before the authors' first point
                said.append(
                    f"With N/{divisor} steps the median gap is {sizes.median():.1f} decades, "
                    f"and the largest {sizes.max():.1f}."
                )
    said.append("The paper gives no number. Our other figures take N/16, which we chose because it fits the poster.")
    return Figure("Fixed local work on covtype, with N/8 and with N/16 steps", [panels], " ".join(said))


def momentum(table: pd.DataFrame, x: str) -> Figure:
    choices, said = ["algorithm.momentum", "algorithm.sampling"], []
    for _, part in groups(table, ["dataset", "loss", "reg.c"]):
        needs = [
            f"{' and '.join(_iterations_to(same, each) for each in (1e-3, 1e-9))} with {start} and {sampling}"
            for (start, sampling), same in groups(part, choices)
        ]
        said.append(f"On {_name(part)}, the iterations to 1e-3 and 1e-9 are {'; '.join(needs)}.")
    said.append("The authors' code has ramp and replacement, and so have our other figures.")
    return Figure(
        "AIDE by its start of the momentum and its sampling", [row(table, ["loss"], choices, x)], " ".join(said)
    )


def best_step(table: pd.DataFrame, x: str) -> Figure:
    said = [
        f"On {part['data'].iloc[0]} the best step is {spread(best_steps(by['random']))} on the random split, and "
        f"{spread(best_steps(by['label']))} on the split by label."
        for part, by in arms(table, "partition", ("random", "label"))
    ]
    panels = row(table, ["dataset"], ["partition"], x, "InexactDANE at its best step")
    return Figure("The best step, split at random and by label", [panels], " ".join(said))


def _gap(plots: list[Plot]) -> str:
    median = gaps(plots)["gap"].abs().median()
    return f"InexactDANE and AIDE lie a median of {median:.1f} decades from the poster's points"


def _iterations_to(table: pd.DataFrame, accuracy: float) -> str:
    median = np.median([cost_to(run, "iteration", accuracy) for run in runs(table)])
    return f"{median:g}" if median < np.inf else f"over {table['iteration'].max():,}"


def _start(table: pd.DataFrame) -> float:
    return float(error(runs(table)[0])[0])


def _end(table: pd.DataFrame) -> float:
    return float(np.median([np.log10(error(run)[-1]) for run in runs(table)]))


def _name(table: pd.DataFrame) -> str:
    first = table.iloc[0]
    return f"{first['data']} ({first['loss'].replace('_', ' ')}, c = {first['reg.c']})"

"""Why curves look as they do. Each finding is a figure, and sentences that take their numbers from its runs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from aide_repro.figures.claims.measures import arms, best_steps, lead, spread
from aide_repro.figures.curves import error, groups, panel, row, runs
from aide_repro.figures.model import Figure
from aide_repro.figures.paper import fixed_work
from aide_repro.figures.published import Plot, comparisons, gaps, overlaid, points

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
    on_covtype = fixed_work(table[table["dataset"].str.startswith("covtype")])
    panels, said = [], []
    for (tuned,), part in groups(on_covtype.assign(tuned=on_covtype["tuning_trials"] > 0), ["tuned"]):
        plot, steps = Plot("fixed_work", "covtype", part, "nodes"), part["algorithm.step"] / part["L"]
        low, high = (f"{each:.1f}" for each in (steps.min(), steps.max()))
        words = f"{'tuned steps' if tuned else 'one fixed step'}, h = {low}" + f" to {high}" * (low != high)
        drawn, sizes = overlaid(plot), gaps([plot])["gap"].abs()
        panels.append(replace(drawn, title=f"{words}\n{drawn.title}"))
        if len(sizes):  # short runs end before the authors' first point
            said.append(
                f"With {words}, the median gap is {sizes.median():.1f} decades, and the largest {sizes.max():.1f}."
            )
    if len(said) == 2:
        said.append(
            "The fixed step was not tuned, but fitted to the authors' points. That they searched a coarser grid of "
            "steps than we do, such as powers of two, is our inference: the paper does not list its steps."
        )
    return Figure("Fixed local work on covtype, with tuned steps and with one fitted step", [panels], " ".join(said))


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


def _start(table: pd.DataFrame) -> float:
    return float(error(runs(table)[0])[0])


def _end(table: pd.DataFrame) -> float:
    return float(np.median([np.log10(error(run)[-1]) for run in runs(table)]))


def _name(table: pd.DataFrame) -> str:
    first = table.iloc[0]
    return f"{first['data']} ({first['loss'].replace('_', ' ')}, c = {first['reg.c']})"

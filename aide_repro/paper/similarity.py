"""How alike the nodes are on the data, and whether that says where more local passes pay."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from aide_repro.paper.claims.comparing import Arms, arms, lead, of_method
from aide_repro.paper.entries import FINDINGS, figure
from aide_repro.plot import style
from aide_repro.plot.curves import along, cost_panels
from aide_repro.plot.model import Figure, Line, Panel
from aide_repro.plot.wording import describe, label

FEW, MANY = 2, 8  # local passes, as in sweeps/similarity.yaml
GAIN = f"rounds with {FEW} passes ÷ with {MANY}"
_MEASURES = ("δ", "δ/λ", "relative δ")


def settings(table: pd.DataFrame) -> Iterator[tuple[Arms, dict[str, float]]]:
    """Each data set, split and K, with its three measures of likeness and its gain from more passes."""
    for each in arms(of_method(table), "local_passes", (FEW, MANY)) if "measured delta" in table else ():
        delta, relative, lam = each.table[["measured delta", "measured relative_delta", "lam"]].astype(float).median()
        gain = float(np.median(lead(each.by[MANY], each.by[FEW])))
        yield each, dict(zip((*_MEASURES, GAIN), (delta, delta / lam, relative, gain), strict=True))


@figure(
    "similarity",
    FINDINGS,
    "How alike the nodes are",
    "δ is the largest distance between a node's Hessian and f's, at the minimiser. The paper's δ, between two "
    "nodes, is at most twice that. The relative δ measures the same gap in proportion to f's own curvature in each "
    "direction. The method is InexactDANE, and all seeds share one split.",
)
def similarity(table: pd.DataFrame, x: str) -> Figure:
    """Above are the measures and the gain against K, and below the rounds."""
    found = pd.DataFrame(
        {"line": f"{each.name}, {label({'partition': each.setting['partition']}, {})}", "K": each.setting["nodes"]}
        | numbers
        for each, numbers in settings(table)
    )
    comparisons = along(table, "nodes", ["local_passes"], ["data", "partition"])
    rounds = cost_panels(comparisons, "nodes", "rounds", table["tol"].max())
    measures = [_against_nodes(found, name, describe(table)) for name in (*_MEASURES, GAIN) if len(found)]
    return Figure("How alike the nodes are, and what more passes gain", [measures, rounds], _finding(found))


def _against_nodes(found: pd.DataFrame, name: str, heading: str) -> Panel:
    parts = found.sort_values("K", kind="stable").groupby("line", sort=False)
    lines = [
        Line(str(text), part["K"].to_numpy(float), part[name].to_numpy(float), style.ordered(position, len(parts)))
        for position, (text, part) in enumerate(parts)
    ]
    return Panel(heading, "nodes K", name, lines, log_x=True, x_ticks={k: str(k) for k in sorted({*found["K"]})})


def _finding(found: pd.DataFrame) -> str:
    if len(found) < 4:
        return ""
    ranks = found[[*_MEASURES, GAIN]].rank().corr()[GAIN]
    return (
        f"Over these {len(found)} settings, the rank correlation with the gain from {MANY} passes in place of {FEW} is "
        + ", ".join(f"{ranks[name]:+.2f} for {name}" for name in _MEASURES)
        + ". It would be −1 for a measure that always fell as the gain rose."
    )

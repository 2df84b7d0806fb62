"""Figures 1 to 8 of the paper, and the further experiments of the same kind. Their runs are in sweeps/.

Each function takes the table of its sweep's runs, and the name of the cost for the x axis.
"""

from dataclasses import replace

import pandas as pd

from aide_repro.algorithms import METHODS, about
from aide_repro.paper.entries import FURTHER, PAPER, figure
from aide_repro.plot.contest import Entrant, contest
from aide_repro.plot.curves import along, cost_panels, curve_rows
from aide_repro.plot.grouping import Comparison
from aide_repro.plot.model import Figure, Panel
from aide_repro.plot.network import NETWORKS
from aide_repro.plot.wording import titles
from aide_repro.prose import in_prose

FIXED_WORK = "N/16 steps (chosen to fit the poster)"
_WITH_A_MASTER = ", ".join(about(name).title for name in METHODS if about(name).has_master)
MASTERS_ROUNDS = (
    "Where one node, the master, computes the step for all, that lies inside one round, as it would on a network. "
    f"The lower bound counts such a round as two, which doubles the rounds of these methods: {_WITH_A_MASTER}."
)
_GROWING = (
    "From left to right λ falls tenfold, so the condition number grows tenfold. Where one method alone runs on for "
    "long, the axis ends early."
)


def one_pass(table: pd.DataFrame) -> pd.DataFrame:
    """The runs with one local pass, from the fewest nodes to the most."""
    return table[table["local_passes"] == 1].sort_values("nodes", kind="stable")


def fixed_work(table: pd.DataFrame, divisor: int = 16) -> pd.DataFrame:
    """The runs in which each node takes N/`divisor` steps. The paper gives no number; 16 fits the poster."""
    return table[table["local_passes"] == table["nodes"] / divisor].sort_values("nodes", kind="stable")


def subject(table: pd.DataFrame) -> str:
    """Such as "rcv1 subset, 8 nodes"."""
    return f"{' and '.join(table['data'].unique())}, {' and '.join(map(str, table['nodes'].unique()))} nodes"


def methods(table: pd.DataFrame) -> str:
    """Such as "InexactDANE, AIDE and CoCoA+"."""
    return in_prose(titles(table).values())


@figure(
    "fig1",
    PAPER,
    "Figure 1: overview",
    "The top row compares the three methods. The middle row varies InexactDANE's local passes, and the bottom row "
    "its nodes at fixed local work.",
)
def overview(table: pd.DataFrame, x: str) -> Figure:
    """Figure 1."""
    logistic = table[table["loss"] == "logistic"]
    by_passes = logistic[logistic["nodes"] == 8].drop(fixed_work(logistic).index, errors="ignore")
    rows = curve_rows(table[table["loss"] != "logistic"], ["algorithm"], ["reg.c"], x)
    rows += curve_rows(by_passes, ["local_passes"], ["algorithm", "data"], x)
    rows += curve_rows(fixed_work(logistic), ["nodes"], ["algorithm", "data"], x, FIXED_WORK, ["local_passes"])
    return Figure("The methods, local passes, and nodes", rows)


@figure(
    "fig2",
    PAPER,
    "Figure 2: {subject}",
    f"The paper's main comparison. {_GROWING} As in the authors' code, AIDE draws its rows with replacement, and "
    "the other two visit them in a random order, which can be quicker.",
)
@figure("fig3", PAPER, "Figure 3: {subject}", "Figure 2 again, with more nodes and fewer rows on each.")
@figure("fig4", PAPER, "Figure 4: {subject}", "Figure 2 again, on data with many rows and few columns.")
@figure("fig5", PAPER, "Figure 5: {subject}", "Figure 2 again, on a second sparse set with many columns.")
@figure("squared", FURTHER, "Squared loss", f"The paper omits these runs as very similar. {_GROWING}")
def comparison(table: pd.DataFrame, x: str) -> Figure:
    """Figures 2 to 5."""
    rows = curve_rows(table, ["algorithm"], ["data", "loss", "reg.c"], x)
    return Figure(f"{methods(table)} on {subject(table)}", [list(map(_without_a_lone_tail, row)) for row in rows])


def _without_a_lone_tail(panel: Panel) -> Panel:
    """Where one line runs on for over three times as long as any other, the axis ends at twice their length."""
    if len(panel.lines) < 3:
        return panel
    *_, others, longest = sorted(line.x[-1] for line in panel.lines)
    if not 0 < 3 * others < longest:
        return panel
    return replace(panel, x_limit=2 * others)


@figure(
    "fig6", PAPER, "Figure 6: local passes", "More passes make an iteration dearer to compute, but not to communicate."
)
@figure("passes", FURTHER, "Beyond 4 passes", "Figure 6 is carried on to 8 and 16 passes.")
def local_passes(table: pd.DataFrame, x: str) -> Figure:
    """Figure 6."""
    rows = curve_rows(table, ["local_passes"], ["loss", "data"], x)
    return Figure(f"{methods(table)} by the local passes in each iteration", rows)


@figure(
    "fig7",
    PAPER,
    "Figure 7: number of nodes",
    "Above, each node makes one pass, so more nodes take fewer steps each. Below, the local work is fixed.",
)
def node_scaling(table: pd.DataFrame, x: str) -> Figure:
    """Figure 7."""
    rows = curve_rows(one_pass(table), ["nodes"], ["data"], x, "one pass")
    rows += curve_rows(fixed_work(table), ["nodes"], ["data"], x, FIXED_WORK, ["local_passes"])
    return Figure(f"{methods(table)} by the number of nodes", rows)


@figure(
    "fig8",
    PAPER,
    "Figure 8: split by label",
    "The split by label gives each of two nodes one class. DANE solves its subproblems exactly. The paper does not "
    "give its damping μ, so it runs with μ = 0, as in the authors' code, and by label also with a tuned μ.",
)
def partitions(table: pd.DataFrame, x: str) -> Figure:
    """Figure 8."""
    return Figure("Data split at random, and by label", curve_rows(table, ["algorithm", "partition"], ["data"], x))


@figure(
    "networks",
    FURTHER,
    "Which network suits which method",
    "The paper's methods run beside L-BFGS and three leaders of the race, which are level because they take no "
    "number of passes. A winner is named only where the range of its seeds lies apart from those of all the "
    f"others, by a tenth or more. {MASTERS_ROUNDS}",
)
def networks(table: pd.DataFrame, x: str) -> Figure:
    """Modelled time against the local passes, on each kind of network."""
    comparisons = along(table, "local_passes", ["algorithm"], stated=["iterations"])
    rows = [[_race(each, name, accuracy) for name in NETWORKS] for each in comparisons for accuracy in (1e-3, 1e-8)]
    return Figure("Modelled time to an accuracy, where a run reaches it", rows)


def _race(comparison: Comparison, network: str, accuracy: float) -> Panel:
    """The panel of one network, under the name of its winner. A method enters with each number of passes."""
    entrants = [
        Entrant(line.label, line.label, runs)
        for line in comparison.lines
        for _, runs in line.table.groupby("local_passes", dropna=False)
    ]
    outcome = contest(entrants, network, accuracy)
    if outcome.winner:
        winner = outcome.winner.label
    else:
        winner = "none" if outcome.standings[0].is_repeatable else "none on one seed"
    (panel,) = cost_panels([comparison], "local_passes", network, accuracy)
    title = f"{NETWORKS[network].title}\nwinner: {winner}\n{panel.title}"
    return replace(panel, title=title, y_label=f"modelled seconds to {accuracy:.0e}")

"""What sections 7, E.2 and E.3 say of local passes and of the number of nodes."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from aide_repro.paper import similarity
from aide_repro.paper.claims.comparing import (
    ACCURACY,
    SIMILAR,
    TIE,
    Arms,
    arms,
    best_steps,
    each_line,
    iterations_needed,
    lead,
    of_method,
    ratio,
    spread,
)
from aide_repro.paper.claims.judging import Case, Claim, case, claim
from aide_repro.paper.numbered import fixed_work, one_pass
from aide_repro.plot.grouping import seeds
from aide_repro.plot.measures import smoothed

CLAIMS: list[Claim] = []
_EXCEPTED_AT_64 = ("rcv1", "realsim")


@claim(
    CLAIMS,
    "More local work needs fewer iterations",
    "E.2",
    ("fig6",),
    "spending more local computational resources in each iteration … leads to faster convergence in terms of number "
    "of iterations",
)
def more_work_is_quicker(table: pd.DataFrame) -> Iterator[Case]:
    """A sixth of a pass needs at least 1.1 times the iterations of one pass."""
    for each in arms(of_method(table), "local_passes", (1 / 6, 1)):
        leads = lead(each.by[1], each.by[1 / 6])
        yield case(each, f"a sixth of a pass needs {spread(leads)} times the iterations of one", leads >= TIE)


@claim(
    CLAIMS,
    "Little is gained beyond 4 local passes, except on covtype",
    "7, E.2",
    ("passes",),
    "running SVRG beyond 4 passes through local data only provides little improvement … The only dataset on which "
    "significant improvement is visible is covtype",
)
def little_gain_beyond_four_passes(table: pd.DataFrame) -> Iterator[Case]:
    """4 passes need less than 1.5 times the iterations of 8 or 16; on covtype, at least that."""
    for each in arms(of_method(table), "local_passes", (4, 8, 16)):
        leads, excepted = (
            np.maximum(lead(each.by[8], each.by[4]), lead(each.by[16], each.by[4])),
            _is(each, ("covtype",)),
        )
        measured = f"4 passes need {spread(leads)} times the iterations of 8 or 16"
        yield case(each, measured, (leads >= SIMILAR) == excepted)


@claim(
    CLAIMS,
    "Covtype's gain from more passes is likely due to a very small δ",
    "E.2",
    ("similarity",),
    "This behaviour likely is due to the fact that N ≫ d, and hence under random data distribution, the local problems "
    "can be seen as δ-related with very small δ",
    changed="It used to demand a small δ/λ, the form in which δ enters the paper's rates, and that is larger on "
    "covtype. But the paper speaks of δ itself, and only calls it the likely cause of the gain.",
)
def covtypes_delta_is_small(table: pd.DataFrame) -> Iterator[Case]:
    """On the random split and at the same K, rcv1's δ is over 1.5 times covtype's, and covtype gains more than rcv1
    from 8 passes in place of 2. That shows the two to go together, and cannot show a cause."""
    found = list(similarity.settings(table[table["partition"] == "random"]))
    for (covtype, own), (other, theirs) in product(found, found):
        if not (_is(covtype, ("covtype",)) and _differ_in_data_alone(covtype, other)):
            continue
        is_more_alike = theirs["δ"] > SIMILAR * own["δ"]
        gains_more = own[similarity.GAIN] > theirs[similarity.GAIN]
        pairs = ", ".join(f"{name} is {own[name]:.3g} against {theirs[name]:.3g}" for name in own)
        judged = case(covtype, f"{pairs} on {other.name}", [is_more_alike and gains_more])
        yield judged._replace(counted=judged.counted and case(other, "", []).counted)


@claim(
    CLAIMS,
    "With one pass, more nodes slow InexactDANE",
    "E.3",
    ("fig7",),
    "The performance degrades as we increase number of nodes",
)
def more_nodes_are_slower(table: pd.DataFrame) -> Iterator[Case]:
    """64 nodes need at least 1.1 times the iterations of 4."""
    for each in arms(one_pass(of_method(table)), "nodes", (4, 64)):
        leads = lead(each.by[4], each.by[64])
        yield case(each, f"64 nodes need {spread(leads)} times the iterations of 4", leads >= TIE)


@claim(
    CLAIMS,
    "With one pass, InexactDANE always converges",
    "E.3",
    ("fig7",),
    "this is a positive result, as the algorithm always converges",
)
def always_converges(table: pd.DataFrame) -> Iterator[Case]:
    """It reaches 1e-10, or is below its start and at least halves its error in its second half."""
    for each in each_line(one_pass(table), "inexact_dane"):
        start, middle, end = np.array([logs[[0, len(logs) // 2, -1]] for logs in map(smoothed, seeds(each.table))]).T
        falling = (end <= ACCURACY) | ((end <= middle - np.log10(2)) & (end < start))
        yield case(each, f"ends at {spread(10**end, '.0e')}", falling)


@claim(
    CLAIMS,
    "At fixed local work the curves are very similar, except for 64 nodes on rcv1 and real-sim",
    "7, E.3",
    ("fig7", "published"),
    "In most cases, the algorithms perform very similarly",
    poster="fixed_work",
)
def fixed_work_is_similar(table: pd.DataFrame) -> Iterator[Case]:
    """From 4 nodes to 64, or to 32 on those two, the slowest needs at most 1.5 times the iterations of the quickest."""
    for each in _at_fixed_work(table, (4, 8, 16, 32, 64)):
        nodes = [k for k in each.by if k < 64 or not _is(each, _EXCEPTED_AT_64)]
        needed = iterations_needed(*(each.by[k] for k in nodes))
        gap, slowest = ratio(needed.max(axis=0), needed.min(axis=0)), nodes[np.median(needed, axis=1).argmax()]
        yield case(each, f"K = {slowest} needs {spread(gap)} times the quickest one's iterations", gap <= SIMILAR)


@claim(
    CLAIMS,
    "On rcv1 and real-sim, 64 nodes are slower even at fixed local work",
    "7, E.3",
    ("fig7", "published"),
    "For rcv1 and realsim datasets partitioned on 64 nodes, the convergence slows down",
    poster="fixed_work",
)
def sixty_four_nodes_are_slower(table: pd.DataFrame) -> Iterator[Case]:
    """64 nodes need more than 1.5 times the iterations of 8."""
    for each in _at_fixed_work(table, (8, 64)):
        if _is(each, _EXCEPTED_AT_64):
            leads = lead(each.by[8], each.by[64])
            yield case(each, f"64 nodes need {spread(leads)} times the iterations of 8", leads > SIMILAR)


@claim(
    CLAIMS,
    "On rcv1 and real-sim, 64 nodes need a significantly smaller step",
    "7, E.3",
    ("fig7",),
    "In this case, the optimal stepsize for local SVRG was significantly smaller than in the other cases",
    changed="It used to pass a step that shrinks evenly as K grows. The paper sets this one case against all the "
    "others.",
)
def sixty_four_nodes_take_a_smaller_step(table: pd.DataFrame) -> Iterator[Case]:
    """Every other number of nodes has a step more than 1.5 times as large, and that gap is wider than the spread
    among their own steps."""
    for each in _at_fixed_work(table, (8, 64)):
        steps = {k: best_steps(same)[0] for k, same in each.by.items()}
        if _is(each, _EXCEPTED_AT_64) and pd.notna(steps[64]):
            measured = "steps: " + ", ".join(f"{step:g} at K = {k}" for k, step in steps.items())
            others = [step for k, step in steps.items() if k != 64]
            yield case(each, measured, [min(others) / steps[64] > max(SIMILAR, max(others) / min(others))])


def _at_fixed_work(table: pd.DataFrame, nodes: tuple[int, ...]) -> Iterator[Arms]:
    return arms(fixed_work(of_method(table)), "nodes", nodes, stated=["local_passes"])


def _differ_in_data_alone(one: Arms, other: Arms) -> bool:
    return one.setting != other.setting and one.setting | {"data": other.setting["data"]} == other.setting


def _is(each: Arms, names: tuple[str, ...]) -> bool:
    return bool(each.table["dataset"].iloc[0].startswith(names))

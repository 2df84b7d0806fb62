"""What sections 7, E.2 and E.3 say of local passes and of the number of nodes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from aide_repro.paper.claims.judging import Case, Claim, case, claim
from aide_repro.paper.claims.measures import (
    ACCURACY,
    SETTING,
    SIMILAR,
    TIE,
    arms,
    iterations_needed,
    lead,
    ratio,
    spread,
)
from aide_repro.paper.figures import fixed_work, one_pass
from aide_repro.plot.curves import groups, runs, smoothed

CLAIMS: list[Claim] = []
_EXCEPTED_AT_64 = ("rcv1", "realsim")


@claim(CLAIMS, "More local work needs fewer iterations", "E.2", ("fig6",))
def more_work_is_quicker(table: pd.DataFrame) -> Iterator[Case]:
    """A sixth of a pass needs at least 1.1 times the iterations of one pass."""
    for part, by in arms(table, "local_passes", (1 / 6, 1)):
        leads = lead(by[1], by[1 / 6])
        yield case(part, f"a sixth of a pass needs {spread(leads)} times the iterations of one", leads >= TIE)


@claim(CLAIMS, "Little is gained beyond 4 local passes, except on covtype", "7, E.2", ("passes",))
def little_gain_beyond_four_passes(table: pd.DataFrame) -> Iterator[Case]:
    """4 passes need less than 1.5 times the iterations of 8 or 16; on covtype, at least that."""
    for part, by in arms(table, "local_passes", (4, 8, 16)):
        leads, excepted = np.maximum(lead(by[8], by[4]), lead(by[16], by[4])), _is(part, ("covtype",))
        measured = f"4 passes need {spread(leads)} times the iterations of 8 or 16"
        yield case(part, measured, (leads >= SIMILAR) == excepted)


@claim(CLAIMS, "With one pass, more nodes slow InexactDANE", "E.3", ("fig7",))
def more_nodes_are_slower(table: pd.DataFrame) -> Iterator[Case]:
    """64 nodes need at least 1.1 times the iterations of 4."""
    for part, by in arms(one_pass(table), "nodes", (4, 64)):
        leads = lead(by[4], by[64])
        yield case(part, f"64 nodes need {spread(leads)} times the iterations of 4", leads >= TIE)


@claim(CLAIMS, "With one pass, InexactDANE always converges", "E.3", ("fig7",))
def always_converges(table: pd.DataFrame) -> Iterator[Case]:
    """It reaches 1e-10, or is below its start and at least halves its error in its second half."""
    for _, part in groups(one_pass(table), SETTING):
        start, middle, end = np.array([logs[[0, len(logs) // 2, -1]] for logs in map(smoothed, runs(part))]).T
        falling = (end <= ACCURACY) | ((end <= middle - np.log10(2)) & (end < start))
        yield case(part, f"ends at {spread(10**end, '.0e')}", falling)


@claim(
    CLAIMS,
    "At fixed local work the curves are very similar, except for 64 nodes on rcv1 and real-sim",
    "7, E.3",
    ("fig7", "published"),
    poster="fixed_work",
)
def fixed_work_is_similar(table: pd.DataFrame) -> Iterator[Case]:
    """From 4 nodes to 64, or to 32 on those two, the slowest needs at most 1.5 times the iterations of the quickest."""
    for part, by in arms(fixed_work(table), "nodes", (4, 8, 16, 32, 64)):
        nodes = [k for k in by if k < 64 or not _is(part, _EXCEPTED_AT_64)]
        needed = iterations_needed(*(by[k] for k in nodes))
        gap, slowest = ratio(needed.max(axis=0), needed.min(axis=0)), nodes[np.median(needed, axis=1).argmax()]
        yield case(part, f"K = {slowest} needs {spread(gap)} times the quickest one's iterations", gap <= SIMILAR)


@claim(
    CLAIMS,
    "On rcv1 and real-sim, 64 nodes are slower even at fixed local work",
    "7, E.3",
    ("fig7", "published"),
    poster="fixed_work",
)
def sixty_four_nodes_are_slower(table: pd.DataFrame) -> Iterator[Case]:
    """64 nodes need more than 1.5 times the iterations of 8."""
    for part, by in arms(fixed_work(table), "nodes", (8, 64)):
        if _is(part, _EXCEPTED_AT_64):
            leads = lead(by[8], by[64])
            yield case(part, f"64 nodes need {spread(leads)} times the iterations of 8", leads > SIMILAR)


@claim(CLAIMS, "On rcv1 and real-sim, 64 nodes need a significantly smaller step", "7, E.3", ("fig7",))
def sixty_four_nodes_take_a_smaller_step(table: pd.DataFrame) -> Iterator[Case]:
    """Every other number of nodes has a step more than 1.5 times as large."""
    for part, by in arms(fixed_work(table), "nodes", (8, 64)):
        steps = {k: same["algorithm.step"].iloc[0] for k, same in by.items()}
        if _is(part, _EXCEPTED_AT_64) and pd.notna(steps[64]):
            measured = "steps: " + ", ".join(f"{step:g} at K = {k}" for k, step in steps.items())
            yield case(part, measured, [all(step > SIMILAR * steps[64] for k, step in steps.items() if k != 64)])


def _is(table: pd.DataFrame, names: tuple[str, ...]) -> bool:
    return bool(table["dataset"].iloc[0].startswith(names))

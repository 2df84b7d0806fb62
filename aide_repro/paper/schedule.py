"""The order in which `aide-repro figures` does its runs, and the data sets that it leaves out."""

from collections.abc import Collection
from typing import NamedTuple

from aide_repro.checks import one_of
from aide_repro.cluster.limits import memory
from aide_repro.errors import UserError
from aide_repro.experiment.job import stored
from aide_repro.experiment.run_settings import Settings
from aide_repro.paper.catalogue import THEORY
from aide_repro.study import estimate

ROLES = ("rcv1", "covtype", "realsim", "url")  # the paper's data sets, for each of which a suite names one of ours


class Part(NamedTuple):
    """The runs of one figure on one data set."""

    figure: str
    data: str
    jobs: list[Settings]


def parts_of(jobs: dict[str, list[Settings]]) -> list[Part]:
    """In the order of the figures' own panels."""
    return [
        Part(figure, data, [job for job in sweep if job.caption == data])
        for figure, sweep in jobs.items()
        for data in dict.fromkeys(job.caption for job in sweep)
    ]


def skipped(parts: list[Part], roles: Collection[str]) -> list[Part]:
    """The parts on these of the paper's data sets: on what the suite takes for one, or on any other form of it."""
    roles = [one_of("data set to skip", role.replace("real-sim", "realsim"), ROLES) for role in roles]

    def is_skipped(job: Settings) -> bool:
        name = job.config["dataset"]["name"]
        return any(name == job.config["suite"].get(role) or name.partition("_")[0] == role for role in roles)

    return [part for part in parts if part.figure not in THEORY and is_skipped(part.jobs[0])]


def too_large(parts: list[Part]) -> list[Part]:
    """The parts that still need a run which does not fit the memory, even by itself."""
    return [part for part in parts if estimate.least_memory(part.jobs) > memory() and not _is_stored(part)]


def stages(parts: list[Part]) -> list[list[Part]]:
    """The cheapest data set comes first, and on each data set the cheapest figure.

    A huge data set is a stage of its own, unless its runs are stored. So nothing waits for its download, and only its
    own runs are held to the few workers that its memory allows.
    """
    if not parts:
        raise UserError("Every data set of these figures is skipped or too large. Name other figures.")
    by_data = estimate.by_data([job for part in parts for job in part.jobs])
    costs = {data: sum(map(estimate.seconds, jobs)) for data, jobs in by_data.items()}
    ordered = sorted(parts, key=lambda part: (costs[part.data], part.data, sum(map(estimate.seconds, part.jobs))))
    late = [part for part in ordered if estimate.is_huge(part.jobs[0]) and not _is_stored(part)]
    return [stage for stage in ([part for part in ordered if part not in late], late) if stage]


def _is_stored(part: Part) -> bool:
    return all(estimate.is_at_hand(job) and stored(job) for job in part.jobs)

"""What a batch of runs should cost, before any data is read. The constants come from `make bench`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from aide_repro.algorithms import about
from aide_repro.algorithms.later.scaffnew import LEAST_P, Scaffnew
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.algorithms.settings import listed
from aide_repro.cluster.limits import memory
from aide_repro.cluster.threads import cores
from aide_repro.data.locating import expected_path
from aide_repro.experiment import pretuned
from aide_repro.experiment.run_settings import Settings
from aide_repro.solver.fit import expected_runs

_SECONDS_PER_NONZERO = 2.5e-9  # in one pass
_SLOWER_WHEN_HUGE = 2.0  # at url's size not even the vectors fit in the cache
_SLOWER_FOR_A_MODEL = 50  # as measured for mlp, which has no lanes either. A user's model may take any time
_SECONDS_PER_NODE = 4e-5  # in one iteration
_SECONDS_PER_RUN = 0.03  # to set it up and to store it
_PASSES_TO_LOAD = 30  # what it costs to hand the rows to the nodes
_SECONDS_TO_SHOW = 0.2  # a run's share of compiling, drawing, judging and MLflow
_SHARE_OF_BUDGET = 0.7  # many runs converge before their limit
_BYTES_PER_NONZERO = 12  # in the binary copy, and again in the nodes' rows
_BASE_MEMORY = 4e8
_LANES_SHARE = 0.8  # of the rows' memory, at url's shape


def seconds(job: Settings) -> float:
    """Of one core, with its search."""
    method = replace(job.method, **{name: values[0] for name, values in listed(job.method).items()})
    own = getattr(method, "passes", None)
    passes = 1 + (own if isinstance(own, int | float) else about(job.algorithm).passes)
    if isinstance(method, Scaffnew):
        passes = 1 / (method.p or LEAST_P)
    iteration = _nonzeros(job) * passes * _SECONDS_PER_NONZERO + job.options.nodes * _SECONDS_PER_NODE
    iteration *= _SLOWER_WHEN_HUGE if is_huge(job) else 1
    if job.options.chosen_model:
        iteration *= _SLOWER_FOR_A_MODEL
    runs = expected_runs(job.method) if job.tuning_seed == job.options.seed and _searches(job) else 1
    setting_up = _SECONDS_PER_RUN + _nonzeros(job) * _PASSES_TO_LOAD * _SECONDS_PER_NONZERO
    return setting_up + _SHARE_OF_BUDGET * runs * job.options.most_iterations * iteration


def is_huge(job: Settings) -> bool:
    """Whether its data is of url's size."""
    return _nonzeros(job) > 1e8


def is_at_hand(job: Settings) -> bool:
    """Whether its data needs no download."""
    return not (job.source and job.source.file) or expected_path(job.source, job.config["data_dir"]).exists()


def _searches(job: Settings) -> bool:
    """Looking a record up would download data that is not here yet. Such data counts as recorded if it has a table."""
    if isinstance(job.method, InexactDANE) and (job.method.theory or job.method.gamma):  # their steps are not tuned
        return False
    if not is_at_hand(job):
        return job.retune or not (job.table and pretuned.rows(job.table))
    return not job.record


def workers(jobs: Sequence[Settings], wanted: int | None = None) -> int:
    """As many as the user wants, or else one a core, as far as the memory goes."""
    return max(1, min(len(jobs), wanted or min(cores(), int(0.7 * memory() / _memory(jobs)))))


def by_data(jobs: Sequence[Settings]) -> dict[str, list[Settings]]:
    """The distinct jobs on each data set. They are told apart without their keys, which would download the data."""
    distinct = {repr((job.config["dataset"], job.options, job.method)): job for job in jobs}.values()
    return {data: [job for job in distinct if job.caption == data] for data in dict.fromkeys(j.caption for j in jobs)}


def describe(jobs: Sequence[Settings], wanted: int | None = None) -> str:
    """A table with a line for each data set."""
    rows = {}
    for data, own in by_data(jobs).items():
        at_once = workers(own, wanted)
        work = sum(map(seconds, own)) + _SECONDS_TO_SHOW * len(own)
        rows[data] = len(own), work / cores(), at_once * _memory(own), _disk(own)
    if len(rows) > 1:
        counts, times, memories, disks = zip(*rows.values(), strict=True)
        rows["in all"] = sum(counts), sum(times), max(memories), sum(disks)
    width = max(map(len, rows))
    lines = [
        f"  {data:{width}} {count:6,} runs {_duration(time):>10} "
        f"{held / 1e9:5.1f} GB of memory {disk / 1e9:4.1f} GB of disk"
        for data, (count, time, held, disk) in rows.items()
    ]
    return "\n".join([f"An estimate for {cores()} cores, without downloads, if no run is stored yet:", *lines])


def least_memory(jobs: Sequence[Settings]) -> float:
    """What the largest of these needs by itself, with its trials one at a time."""
    return max(map(_own_memory, jobs))


def _duration(time: float) -> str:
    return f"{time / 3600:.1f} hours" if time > 5400 else f"{round(time / 60)} min" if time > 45 else "< 1 min"


def _disk(jobs: Sequence[Settings]) -> float:
    """The binary copy of their data, and their results."""
    weights = sum(12 * (job.source.features or 0) for job in jobs if job.source and _nonzeros(job) > 1e7)
    return 1.2 * _BYTES_PER_NONZERO * max(map(_nonzeros, jobs)) + 3e5 * len(jobs) + weights


def _memory(jobs: Sequence[Settings]) -> float:
    def lanes(job: Settings) -> float:
        has_them = job.method.has_lanes() and expected_runs(job.method) > 1 and _searches(job)
        return has_them * _LANES_SHARE * _BYTES_PER_NONZERO * _nonzeros(job)

    return max(_own_memory(job) + lanes(job) for job in jobs)


def _own_memory(job: Settings) -> float:
    large = job.source if _nonzeros(job) > 1e6 else None
    basis = 8 * about(job.algorithm).vectors * ((large.rows or 0) + (large.features or 0)) if large else 0
    return _BASE_MEMORY + 1.2 * _BYTES_PER_NONZERO * _nonzeros(job) + basis


def _nonzeros(job: Settings) -> int:
    if job.source and job.source.size:
        return sum(job.source.size)  # the bias is a non-zero in every row
    path = Path(job.source.path).expanduser() if job.source and job.source.path else None
    return path.stat().st_size // 10 if path and path.is_file() else 0

"""What a batch of runs should cost, before any data is read. The constants come from `make bench`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from aide_repro.algorithms.later.scaffnew import LEAST_P, Scaffnew
from aide_repro.algorithms.ours.subspace import CAPACITY
from aide_repro.algorithms.settings import listed
from aide_repro.cluster.limits import memory
from aide_repro.cluster.threads import cores
from aide_repro.data.locating import expected_path
from aide_repro.experiment.fit import expected_runs
from aide_repro.experiment.settings import Settings

_SECONDS_PER_NONZERO = 2.5e-9  # in one pass
_SLOWER_WHEN_HUGE = 3.2  # at url's size not even the vectors fit in the cache
_SECONDS_PER_NODE = 6e-5  # in one iteration
_SHARE_OF_BUDGET = 0.7  # many runs converge before their limit
_BYTES_PER_NONZERO = 12  # in the binary copy, and again in the nodes' rows
_BASE_MEMORY = 4e8
_LANES_SHARE = 0.8  # of the rows' memory, at url's shape
# Beside the gradient's, in an iteration of the methods that have no setting for them:
_PASSES = {"subspace_dane": 5, "commdir": 10, "dane_hb": 3, "spag": 3, "disco": 4, "giant": 15, "acc_s_dane": 15}


def seconds(job: Settings) -> float:
    method = replace(job.method, **{name: values[0] for name, values in listed(job.method).items()})
    own = getattr(method, "passes", None)
    passes = 1 + (own if isinstance(own, int | float) else _PASSES.get(job.algorithm, 0))
    if isinstance(method, Scaffnew):
        passes = 1 / (method.p or LEAST_P)
    iteration = _nonzeros(job) * passes * _SECONDS_PER_NONZERO + job.options.nodes * _SECONDS_PER_NODE
    iteration *= _SLOWER_WHEN_HUGE if _nonzeros(job) > 1e8 else 1
    runs = expected_runs(job.method) if job.tuning_seed == job.options.seed and _searches(job) else 1
    return _SHARE_OF_BUDGET * runs * job.options.most_iterations * iteration


def _searches(job: Settings) -> bool:
    """Looking a record up would download data that is not here yet, so such data counts as unrecorded."""
    source = job.source
    at_hand = not (source and source.url) or expected_path(source, job.config["data_dir"]).exists()
    return not (at_hand and job.record)


def workers(jobs: Sequence[Settings], wanted: int | None = None) -> int:
    """As many as the user wants, or else one a core, as far as the memory goes."""
    return max(1, min(len(jobs), wanted or min(cores(), int(0.7 * memory() / _memory(jobs)))))


def describe(jobs: Sequence[Settings], wanted: int | None = None) -> str:
    total = sum(map(seconds, jobs)) / cores()
    time = f"{total / 3600:.1f} hours" if total > 5400 else f"{max(round(total / 60), 1)} min"
    sizes = {job.caption: _nonzeros(job) for job in jobs}
    disk = 1.2 * _BYTES_PER_NONZERO * sum(sizes.values()) + 3e5 * len(jobs)
    disk += sum(12 * (job.source.features or 0) for job in jobs if job.source and _nonzeros(job) > 1e7)  # weights
    return (
        f"{len(jobs)} runs. An estimate, if none is stored yet: {time} on {cores()} cores, "
        f"{workers(jobs, wanted) * _memory(jobs) / 1e9:.1f} GB of memory, {disk / 1e9:.1f} GB of disk."
    )


def _memory(jobs: Sequence[Settings]) -> float:
    def of(job: Settings) -> float:
        large = job.source if job.algorithm in ("subspace_dane", "commdir") and _nonzeros(job) > 1e6 else None
        basis = 8 * CAPACITY * ((large.rows or 0) + (large.features or 0)) if large else 0
        lanes = _LANES_SHARE if job.method.has_lanes() and expected_runs(job.method) > 1 and _searches(job) else 0
        return _BASE_MEMORY + (1.2 + lanes) * _BYTES_PER_NONZERO * _nonzeros(job) + basis

    return max(map(of, jobs))


def _nonzeros(job: Settings) -> int:
    if job.source and job.source.size:
        return sum(job.source.size)  # the bias is a non-zero in every row
    path = Path(job.source.path).expanduser() if job.source and job.source.path else None
    return path.stat().st_size // 10 if path and path.is_file() else 0

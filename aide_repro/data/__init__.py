"""Read, download, generate, preprocess and partition data.

Importing this package is cheap: SciPy, Numba and the network stack load on first use.
"""

from aide_repro.data.dataset import Dataset, Shard
from aide_repro.data.in_memory import Preprocessing, from_arrays, preprocess, read
from aide_repro.data.loading import count_clients, has_clients, identity, load
from aide_repro.data.partitions import PARTITIONS, partition
from aide_repro.data.source import Source, named_settings
from aide_repro.data.tables.advice import Penalty

__all__ = [
    "PARTITIONS",
    "Dataset",
    "Penalty",
    "Preprocessing",
    "Shard",
    "Source",
    "count_clients",
    "from_arrays",
    "has_clients",
    "identity",
    "load",
    "named_settings",
    "partition",
    "preprocess",
    "read",
]

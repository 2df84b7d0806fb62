"""Modelled time: the slowest node's work, plus a latency for each round and the bytes over the bandwidth."""

from typing import NamedTuple

import pandas as pd


class Network(NamedTuple):
    """The link between the nodes, for modelled time."""

    title: str
    latency: float  # seconds for one all-reduce of nothing
    bandwidth: float  # bytes a second

    def seconds(self, curve: pd.DataFrame) -> pd.Series:
        return curve["slowest_node_seconds"] + curve["rounds"] * self.latency + curve["bytes"] / self.bandwidth


NETWORKS = {
    "cluster": Network("cluster (20 µs, 100 Gbit/s)", 20e-6, 100e9 / 8),
    "cloud": Network("cloud (1 ms, 10 Gbit/s)", 1e-3, 10e9 / 8),
    "wan": Network("wide area (50 ms, 100 Mbit/s)", 50e-3, 100e6 / 8),
}

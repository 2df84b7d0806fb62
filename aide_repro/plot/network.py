"""Modelled time: the slowest node's work, a round trip for each round, and the time that the busiest link is in use."""

import re
from typing import NamedTuple

import pandas as pd

from aide_repro.checks import as_float
from aide_repro.cluster.link import spread
from aide_repro.errors import UserError

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6}
_BITS = {"bit": 1.0, "kbit": 1e3, "mbit": 1e6, "gbit": 1e9}


class Network(NamedTuple):
    """Every node has a host of its own, with a link of this kind to a switch."""

    title: str
    latency: float  # the seconds of a round trip between two hosts
    bandwidth: float  # bytes a second, in each direction

    def seconds(self, curve: pd.DataFrame) -> pd.Series:
        return curve["slowest_node_seconds"] + curve["rounds"] * self.latency + _busiest_link(curve) / self.bandwidth


NETWORKS = {
    "cluster": Network("cluster (20 µs, 100 Gbit/s)", 20e-6, 100e9 / 8),
    "cloud": Network("cloud (1 ms, 10 Gbit/s)", 1e-3, 10e9 / 8),
    "wan": Network("wide area (50 ms, 100 Mbit/s)", 50e-3, 100e6 / 8),
}


def network(name: str) -> Network | None:
    """One of ours by its name, or the user's own, such as "10ms,100Mbit". It is None for the name of anything else."""
    if not re.match(r"[-+.\d]", name):
        return NETWORKS.get(name)
    trip, _, rate = name.lower().partition(",")
    latency, bits = _quantity(trip, _SECONDS), _quantity(rate, _BITS)
    if not (latency >= 0 and bits > 0):
        raise UserError(
            f"'{name}' is no network. Give a round trip in s, ms or us, and a rate above 0 in kbit, Mbit or Gbit, "
            "such as 10ms,100Mbit."
        )
    return Network(name, latency, bits / 8)


def _quantity(text: str, units: dict[str, float]) -> float:
    """NaN, unless the text is a number with one of these units."""
    match = re.fullmatch(rf"\s*([\d.e+-]+)\s*({'|'.join(units)})\s*", text)
    return as_float(match[1]) * units[match[2]] if match else float("nan")


def _busiest_link(curve: pd.DataFrame) -> pd.Series:
    """Older results lack this column, so it is estimated for them: like bytes up and down are taken for all-reduces."""
    known = curve.get("busiest_link_bytes", pd.Series(float("nan"), curve.index))
    if known.notna().all():
        return known
    nodes, up, down = curve["nodes"].astype(float), curve["bytes_up"], curve["bytes_down"]
    return known.fillna(spread(nodes) * down + (nodes - 1) * up.where(up != down, 0))

"""Ways to share the rows among the nodes."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.errors import UserError, unknown

PARTITIONS = ("random", "label", "contiguous", "dirichlet")
GIVEN_PARTITIONS = ("clients", "files", "ranks")  # the data itself says which node each row is on
FIXED_PARTITIONS = ("contiguous", *GIVEN_PARTITIONS)  # no seed has a say


class Clients(NamedTuple):
    """A split that the data itself gives: a node for each client, in the order of their names."""

    names: list[str]
    nodes: Indices  # each row's

    @classmethod
    def of(cls, names: list[str], ids: Indices) -> "Clients":
        """`ids` are positions in `names`. A name that no row has gets no node, and numbers go by their size."""
        numeric = all(re.fullmatch(r"-?\d+(\.\d+)?", name) for name in names)
        order = sorted(np.unique(ids), key=lambda k: (Decimal(names[k]) if numeric else 0, names[k]))
        node_of = np.zeros(len(names), np.int64)
        node_of[order] = np.arange(len(order))
        return cls([names[k] for k in order], node_of[ids])

    @property
    def sizes(self) -> dict[str, int]:
        """Each client's number of rows."""
        return dict(zip(self.names, np.bincount(self.nodes).tolist(), strict=True))

    def parts(self) -> list[Indices]:
        """Each node's row numbers, ascending."""
        return np.split(np.argsort(self.nodes, kind="stable"), np.cumsum(np.bincount(self.nodes))[:-1])


def partition(y: Vector, nodes: int, kind: str, seed: int, alpha: float = 0.5) -> list[Indices]:
    """Each node's row numbers, ascending. Every row goes to one node, and no node is empty.

    `y` holds the labels, `kind` is one of PARTITIONS, and `alpha` is the concentration of the Dirichlet split.
    """
    if kind not in PARTITIONS:
        raise unknown("partition", kind, PARTITIONS)
    if not 1 <= nodes <= len(y):
        raise UserError(f"Cannot share {len(y):,} rows among {nodes:,} nodes. Set nodes from 1 to {len(y)}.")
    if kind == "contiguous":
        return np.array_split(np.arange(len(y)), nodes)

    rng = np.random.default_rng(seed)
    shuffled = rng.permutation(len(y))
    shares: list[Indices]
    if kind == "random":
        shares = np.array_split(shuffled, nodes)
    elif len(np.unique(y)) != 2:
        raise UserError(f"partition={kind} needs labels of two classes. Use partition=random or contiguous.")
    elif kind == "label":
        shares = _split_by_label(shuffled, y == y.max(), nodes)
    else:
        shares = _split_by_dirichlet(shuffled, y == y.max(), nodes, alpha, rng)
    return [np.sort(share) for share in shares]


def number_clients(ids: Any, rows: int, setting: str) -> tuple[list[str], Indices]:
    """The distinct ids, sorted and as text, and the position of each row's id among them."""
    import pandas as pd

    ids = np.asarray(ids, None if hasattr(ids, "dtype") else object)  # a list's None and NaN must not become text
    if ids.ndim == 2 and 1 in ids.shape:
        ids = ids.ravel()
    if ids.shape != (rows,):
        raise UserError(f"{setting} has the shape {ids.shape}, and X has {rows:,} rows. Give one id for each row.")
    try:
        numbers, names = pd.factorize(ids, sort=True)
    except TypeError:
        raise UserError(f"{setting} holds ids that cannot be compared. Give numbers or text.") from None
    if numbers.min() < 0:
        raise UserError(f"{setting} has no id for row {numbers.argmin()}. Fill it in or remove the row.")
    return [str(name) for name in names], numbers


def _split_by_label(rows: Indices, positive: np.ndarray, nodes: int) -> list[Indices]:
    """Each class gets nodes in proportion to its size."""
    if nodes < 2:
        raise UserError("partition=label keeps the two classes on different nodes. Set nodes to 2 or more.")
    positives, negatives = rows[positive[rows]], rows[~positive[rows]]
    count = min(max(round(nodes * len(positives) / len(rows)), 1), nodes - 1)
    return np.array_split(negatives, nodes - count) + np.array_split(positives, count)


def _split_by_dirichlet(
    rows: Indices, positive: np.ndarray, nodes: int, alpha: float, rng: np.random.Generator
) -> list[Indices]:
    """After one row for each node, each class is cut in proportions drawn from Dirichlet(alpha)."""
    if not 0 < alpha < np.inf:
        raise UserError(f"partition=dirichlet needs a concentration above 0, not {alpha}.")
    dealt, rest = rows[:nodes], rows[nodes:]
    pieces = [np.split(dealt, nodes)]
    for members in (rest[positive[rest]], rest[~positive[rest]]):
        ends = np.cumsum(rng.dirichlet(np.full(nodes, alpha))) * len(members)
        pieces.append(np.split(members, np.rint(ends[:-1]).astype(int)))
    return [np.concatenate(share) for share in zip(*pieces, strict=True)]

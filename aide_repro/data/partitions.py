"""Ways to share the rows among the nodes.

random      each node gets an equal random share
label       each node gets rows of one class, and the classes get nodes in proportion to their sizes. With fewer
            nodes than classes, each gets whole classes, as evenly as they fit
contiguous  each node gets consecutive rows, as `numpy.array_split` cuts them
dirichlet   each node gets one row, and a Dirichlet-distributed share of each class. The smaller
            `dirichlet_alpha`, the more skewed are the shares
"""

import re
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.data.raw import MAX_CLASSES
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

    `y` holds the targets. To be split by class, they must take two values or be the classes' numbers from 0.
    `kind` is one of PARTITIONS, and `alpha` is the concentration of the Dirichlet split.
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
    else:
        classes = np.unique(y)
        numbered = 2 < len(classes) <= MAX_CLASSES and np.array_equal(classes, np.arange(len(classes)))
        if len(classes) != 2 and not numbered:
            raise UserError(
                f"partition={kind} needs labels of two classes, or loss=softmax. Use partition=random or contiguous."
            )
        if kind == "label":
            shares = _split_by_label(_group_by_class(shuffled, y, classes), nodes)
        else:
            shares = _split_by_dirichlet(shuffled, y, classes, nodes, alpha, rng)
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


def _group_by_class(rows: Indices, y: Vector, classes: Vector) -> list[Indices]:
    """For each class, those of the `rows` that are in it, in their order."""
    targets = y[rows]
    return [rows[targets == each] for each in classes]


def _split_by_label(members: list[Indices], nodes: int) -> list[Indices]:
    """Each class gets nodes of its own in proportion to its size. With too few nodes, each gets whole classes."""
    if nodes < 2:
        raise UserError("partition=label keeps the classes on different nodes. Set nodes to 2 or more.")
    if nodes < len(members):
        return _deal_whole_classes(members, nodes)
    counts = _apportion(np.array([len(rows) for rows in members]), nodes)
    return [share for rows, count in zip(members, counts, strict=True) for share in np.array_split(rows, count)]


def _apportion(sizes: Indices, nodes: int) -> list[int]:
    """How many of the nodes each class of these sizes gets: at least one, and no more than it has rows."""
    if len(sizes) == 2:
        second = round(nodes * int(sizes[1]) / int(sizes.sum()))
        second = min(max(second, 1), nodes - 1)
        return [nodes - second, second]
    counts = np.ones(len(sizes), np.int64)
    for _ in range(nodes - len(sizes)):
        counts[np.argmax(sizes / counts)] += 1  # the class whose nodes are the fullest
    return list(counts.tolist())


def _deal_whole_classes(members: list[Indices], nodes: int) -> list[Indices]:
    """From the largest class down, each goes to the node that has the fewest rows so far."""
    shares: list[Indices] = [np.empty(0, np.int64)] * nodes
    for rows in sorted(members, key=len, reverse=True):
        emptiest = int(np.argmin([len(share) for share in shares]))
        shares[emptiest] = np.concatenate([shares[emptiest], rows])
    return shares


def _split_by_dirichlet(
    rows: Indices, y: Vector, classes: Vector, nodes: int, alpha: float, rng: np.random.Generator
) -> list[Indices]:
    """After one row for each node, each class is cut in proportions drawn from Dirichlet(alpha)."""
    if not 0 < alpha < np.inf:
        raise UserError(f"partition=dirichlet needs a concentration above 0, not {alpha}.")
    dealt, rest = rows[:nodes], rows[nodes:]
    pieces = [np.split(dealt, nodes)]
    for members in reversed(_group_by_class(rest, y, classes)):
        ends = np.cumsum(rng.dirichlet(np.full(nodes, alpha))) * len(members)
        pieces.append(np.split(members, np.rint(ends[:-1]).astype(int)))
    return [np.concatenate(share) for share in zip(*pieces, strict=True)]

"""Ways to share the rows among the nodes."""

import numpy as np

from aide_repro.arrays import Indices, Vector
from aide_repro.errors import UserError, unknown

PARTITIONS = ("random", "label", "contiguous", "dirichlet")


def partition(y: Vector, nodes: int, kind: str, seed: int, alpha: float = 0.5) -> list[Indices]:
    """Each node's row numbers, ascending. Every row goes to one node, and no node is empty."""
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
        shares = _by_label(shuffled, y == y.max(), nodes)
    else:
        shares = _dirichlet(shuffled, y == y.max(), nodes, alpha, rng)
    return [np.sort(share) for share in shares]


def _by_label(rows: Indices, positive: np.ndarray, nodes: int) -> list[Indices]:
    """Each class gets nodes in proportion to its size."""
    if nodes < 2:
        raise UserError("partition=label keeps the two classes on different nodes. Set nodes to 2 or more.")
    positives, negatives = rows[positive[rows]], rows[~positive[rows]]
    count = min(max(round(nodes * len(positives) / len(rows)), 1), nodes - 1)
    return np.array_split(negatives, nodes - count) + np.array_split(positives, count)


def _dirichlet(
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

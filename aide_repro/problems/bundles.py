"""Small nodes, joined so that one call evaluates many of them.

Python spends more time on a small node than the kernel does. So the rows of neighbouring nodes are copied into one
block-diagonal matrix, in which each node keeps columns of its own. Its gradient is theirs, laid end to end.

That has two side effects. A bundle runs on one thread, and its nodes are not timed one by one:
`slowest_node_seconds` shares out its time in proportion to their sizes.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.data import Shard
from aide_repro.kernels.lanes import blank
from aide_repro.problems.linear_node import LinearNode, Predictions
from aide_repro.problems.node import Node, Point

_SMALL = 1 << 13  # entries; a larger node spends most of its time in the kernel
_MOST = 1 << 16  # a bundle has fewer, so its rows are held as a small node's are and need no kernel of their own


class _Joined(NamedTuple):
    z: Vector
    slopes: Vector
    values: Vector  # each member's Dₖ


class Bundle(LinearNode):
    """Its Dₖ is the sum of its members'. A column that several of them use appears once for each."""

    def __init__(self, members: Sequence[LinearNode]) -> None:
        # Where each member's rows, non-zeros and columns begin.
        rows = np.cumsum([0, *(m.size for m in members)])
        entries = np.cumsum([0, *(len(m.rows.values) for m in members)])
        columns = np.cumsum([0, *(len(m.columns) for m in members)])
        shard = Shard(
            np.concatenate([[0], *(m.rows.indptr[1:] + entries[k] for k, m in enumerate(members))]).astype(np.uint64),
            np.concatenate([m.rows.indices + columns[k] for k, m in enumerate(members)]).astype(np.uint32),
            np.concatenate([m.rows.values for m in members]),
            np.concatenate([m.rows.y for m in members]),
            np.concatenate([m.columns for m in members]),
        )
        super().__init__(members[0].index, shard, members[0].loss, members[0].weight)
        self.members = members
        self.largest_share = max(map(_entries, members)) / _entries(self)
        self._first_rows = rows[:-1]
        self._rows = [slice(*ends) for ends in pairwise(rows.tolist())]
        self._columns = [slice(*ends) for ends in pairwise(columns.tolist())]

    def evaluate(self, w: Vector) -> Point:
        terms = blank(w, self.size)
        _, value, gradient, (z, slopes) = self.evaluate_terms(w, terms)
        return Point(w, value, gradient, _Joined(z, slopes, self.weight * np.add.reduceat(terms, self._first_rows)))

    def summed(self, task: Callable[[Node], Any]) -> Any:
        """The members' messages as one: their vectors end to end, and then the sums of any numbers."""
        messages = [task(member) for member in self.members]
        if not isinstance(messages[0], tuple):
            return np.concatenate(messages)
        vectors, *numbers = zip(*messages, strict=True)
        return np.concatenate(vectors), *map(sum, numbers)

    def of_member(self, at: Point, node: Node) -> Point:
        """What that member's own `evaluate` would have returned."""
        k = node.index - self.index
        rows = self._rows[k]
        columns = self._columns[k]
        z, slopes, values = at.extra
        return Point(at.w[columns], values[k], at.gradient[columns], Predictions(z[rows], slopes[rows]))


class Points(Mapping[Node, Point]):
    """Each node's Dₖ at one w, as `points[node]`. `evaluated` has it for each bundle, and each node that is in none."""

    def __init__(self, bundle_of: dict[Node, Bundle]) -> None:
        self.evaluated: dict[Node, Point] = {}
        self._bundle_of = bundle_of

    def __getitem__(self, node: Node) -> Point:
        bundle = self._bundle_of.get(node)
        return bundle.of_member(self.evaluated[bundle], node) if bundle else self.evaluated[node]

    def __iter__(self) -> Iterator[Node]:
        return (node for each in self.evaluated for node in (each.members if isinstance(each, Bundle) else [each]))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def bundled(nodes: Sequence[LinearNode]) -> Iterator[Node]:
    """The nodes in their order, with each run of small ones replaced by bundles."""
    for small, neighbours in groupby(nodes, _is_small):
        if not small:
            yield from neighbours
            continue
        members = list(neighbours)
        count = (_MOST - 1) // max(map(_entries, members))
        yield from (Bundle(members[start : start + count]) for start in range(0, len(members), count))


def _is_small(node: LinearNode) -> bool:
    """Rows whose values are coded cannot be joined, since each node has codes of its own."""
    return _entries(node) <= _SMALL and not len(node.rows.table)


def _entries(node: LinearNode) -> int:
    """Its non-zeros and its targets."""
    return len(node.rows.values) + node.size

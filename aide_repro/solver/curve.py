"""A run's curve: a row for each iterate, with what the method has spent, and the scores of some or all of them."""

import math
from collections.abc import Callable
from contextvars import ContextVar
from itertools import chain
from typing import NamedTuple

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.ledger import Ledger
from aide_repro.problems.node import Point
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.scores import Scores

Row = dict[str, float]

on_row: ContextVar[Callable[[Row, Vector], object] | None] = ContextVar("on_row", default=None)


class Step(NamedTuple):
    """One iterate, and what the method has spent to get there."""

    w: Vector
    spent: Ledger
    dual_share: Callable[[], float] | None = None
    own_columns: Row | None = None


class Curve:
    """With `scores`, this is a curve that the user will see: its rows gain them, and the scored ones go to `on_row`."""

    def __init__(self, cluster: Cluster, optimum: Optimum, scores: Scores | None) -> None:
        self._cluster, self._optimum, self._scores = cluster, optimum, scores
        self._rows: list[Row] = []
        self._own_columns: list[Row] = []
        self._unsettled: list[float] = []  # this process's seconds and examples, for each of the last rows

    def add(self, step: Step) -> None:
        """A row without scores, which needs no word with the other processes."""
        cluster, spent = self._cluster, step.spent
        cost = costs(spent, cluster.K)
        row = {
            "iteration": len(self._rows),
            "rounds": spent.rounds,
            "bytes": cost["bytes"],
            "passes": math.nan,
            "seconds": math.nan,
            "objective": math.nan,
            "suboptimality": math.nan,
            "grad_norm": math.nan,
            "compute_seconds": spent.seconds - spent.communication_seconds,
            "communication_seconds": math.nan,
            "slowest_node_seconds": spent.slowest_node_seconds,
            "bytes_up": cost["bytes_up"],
            "bytes_down": cost["bytes_down"],
            "wire_bytes": _each(spent.wire, 2 * max(cluster.K - len(cluster.nodes), 1)),
            "busiest_link_bytes": round(spent.busiest_link),
        }
        self._rows.append(row)
        self._own_columns.append(step.own_columns or {} if self._scores else {})
        self._unsettled += spent.seconds, spent.examples

    def score(self, step: Step) -> Point:
        """Complete the last row. That takes the exchange of f and ∇f, and one short exchange for all else."""
        cluster, row, f_star = self._cluster, self._rows[-1], self._optimum.value
        at, callback = cluster.evaluate(step.w), on_row.get() if self._scores else None
        own = self._scores.own_sums(cluster, at) if self._scores else {}
        own |= {"dual": step.dual_share() if step.dual_share else 0.0, "callbacks": float(callback is not None)}
        totals = self._settle(own)
        row["objective"], row["grad_norm"] = float(at.value), math.sqrt(at.gradient @ at.gradient)
        row["suboptimality"] = math.nan if f_star is None else float(at.value - f_star)
        if cluster.minimiser is not None:
            row["distance"] = float(np.linalg.norm(at.w - cluster.minimiser))
        if step.dual_share:
            row["duality_gap"] = row["objective"] - totals["dual"]
            self._rows[0]["duality_gap"] = self._rows[0]["objective"]  # the dual objective is 0 at α = 0
        if self._scores:
            row |= self._scores.from_totals(totals, at)
        if callback:
            callback(row | self._own_columns[-1], at.w)
        if totals["callbacks"]:
            cluster.from_each_process([])  # or the others' clocks would run while they wait for the callback
        return at

    def rows(self) -> list[Row]:
        """All with the same columns. A method's own may have gaps, and one takes the place of ours of that name."""
        blank = dict.fromkeys(chain.from_iterable(self._rows), math.nan)
        own_blank = dict.fromkeys(chain.from_iterable(self._own_columns), math.nan)
        return [{**blank, **row, **own_blank, **own} for row, own in zip(self._rows, self._own_columns, strict=True)]

    def _settle(self, own: Row) -> Row:
        """The sums of these numbers over the processes. The same exchange settles the last rows' passes and seconds.

        The leader's clock stops while its answer is still on the way, so the seconds are those of the latest process.
        """
        tables = self._cluster.from_each_process([*self._unsettled, *own.values()])
        columns = zip(*tables, strict=True)
        for row in self._rows[-len(self._unsettled) // 2 :]:
            row["seconds"], row["passes"] = max(next(columns)), sum(next(columns)) / self._cluster.n
            row["communication_seconds"] = row["seconds"] - row["compute_seconds"]
        self._unsettled = []
        return dict(zip(own, map(sum, columns), strict=True))


def costs(spent: Ledger, nodes: int) -> Row:
    """The rounds, and one node's bytes in the mean."""
    return {
        "rounds": spent.rounds,
        "bytes": _each(spent.sent + spent.received, 2 * nodes),
        "bytes_up": _each(spent.sent, nodes),
        "bytes_down": _each(spent.received, nodes),
    }


def _each(total: int, count: int) -> float:
    """An int where it divides."""
    return total / count if total % count else total // count

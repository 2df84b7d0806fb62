"""Subspace DANE. This method is ours, not the paper's: L-CommDir's Newton step in a subspace, fed by DANE's step.

Inside the span V of the recent directions the nodes supply the true Hessian. Outside it, the master's own Hessian
M = ∇²F₁ + μI stands in, as in DANE and DiSCO. So there is no step size, μ or momentum to tune:

    one round for f, ∇f and D, the diagonal of ∇²f, at w = w⁰, and for s, the mean step to the nodes' damped minimisers
    V = span(s, ∇f)
    repeat, in one round
        gather f, g = ∇f and Vᵀ∇²fV at the trial point x = w + s
        on the master:  p = the part of M⁻¹g that is M-orthogonal to V, scaled by how far M erred on the last p
        x⁺ = x + (Newton's step within V) − p
        if f did not rise, w = x.  Either way s = x⁺ − w;  but after a second rise s is only shortened
        add p, g and D⁻¹g to V;  a full V is first cut back to the span of the last steps

On wide data the long vectors travel as 8-bit floats, and as 16-bit ones in the first round. f, Vᵀ∇f and Vᵀ∇²fV are
short and stay exact, so rounding only bends the new directions, and never the Newton step among the old ones.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.ours.coarse import EXACT, Floats
from aide_repro.algorithms.ours.subspace import CAPACITY, Subspace
from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.messages import Message
from aide_repro.local.objective import LocalObjective
from aide_repro.problems.linear_node import LinearNode
from aide_repro.problems.node import Point
from aide_repro.problems.offers import CONVEXITY, PRODUCTS, STRONG_CONVEXITY

_START_ACCURACY = 1e-3  # of the local solves in the first round
_ACCURACY = 0.03  # of the master's solves after that
_MOST_SCALING = 20.0  # of p, up or down
_FIRST_FLOATS = Floats(exponent_bits=8, mantissa_bits=7)
_FLOATS = Floats(exponent_bits=5, mantissa_bits=2)
_WIDE = CAPACITY * (CAPACITY + 1) // 2  # a vector that is shorter than the small Hessian is not worth rounding


@dataclass(frozen=True)
class SubspaceDANE(Method):
    """Newton's step within the span of recent directions, and the master's guess outside it. It has no settings.

    Data is wide if it uses over 2,080 columns. One long vector then goes up and two come down in each round, and
    three each way in the first. The exact parts take up to 17 kB: the small Hessian Vᵀ∇²fV is not rounded, because
    its eigenvalues can span eight orders of magnitude. The method still reaches an error of 1e-12.

    A round takes about six passes, and the master solves a linear system while the others wait. Each process holds
    up to 64 numbers for each of its rows and for each used column: 300 MB on covtype, and about 3 GB on url. On
    nearly separable data with a tiny λ, many trial points are rejected. The damping μ is the same for all columns,
    so the method is slower where their sizes differ by orders of magnitude: use `dataset.normalize=columns`.

    These are its parts, and their prior art:

    - A Newton step in the span of recent directions, whose products with the rows are kept: L-CommDir, which is the
      closest, and before it SESOP (Narkiss and Zibulevsky, 2005) and SEBOOST (Richardson et al., 2016).
    - A second-order step in a subspace, and a scaled step outside it: SONIA (arXiv:2006.03949), of which we read the
      abstract alone.
    - The master's Hessian as a preconditioner: DANE, DiSCO, DANE-HB and SPAG.
    - An exact solve in a subspace, and a preconditioner outside it: deflated and two-level conjugate gradients
      (Nicolaides, 1987).
    - The mean of the nodes' solutions as a first direction: one-shot averaging, and FADL (Mahajan et al., 2018).
    - Sending the rounded change of a gradient, so that errors do not pile up: EF21 (Richtárik, Sokolov and
      Fatkhullin, 2021).
    """

    TITLE = "subspace DANE (ours)"
    COLOUR = "#AA4499"
    MARKER = "*"
    NEEDS = frozenset({PRODUCTS, CONVEXITY, STRONG_CONVEXITY})
    REVISION = 2
    PASSES = 5
    VECTORS = CAPACITY
    HAS_MASTER = True

    def iterates(self, cluster: Cluster) -> Iterator[Vector]:
        is_wide = len(cluster.zeros()) > _WIDE
        at, diagonal, step = _first_round(cluster, _FIRST_FLOATS if is_wide else EXACT)
        subspace = Subspace(cluster, diagonal)
        subspace.extend([step, at.gradient], step)
        rounds = _Rounds(cluster, subspace, np.sqrt(diagonal), _FLOATS if is_wide else EXACT)
        p = cluster.zeros()
        rose_before = True  # nothing is learnt from a start that fails
        while True:
            trial, newton_step, p = rounds.at(at.w + step, p)
            target = trial.w - newton_step - p
            if not np.isfinite(target).all():
                target = trial.w - trial.gradient / cluster.L

            fell = trial.value <= at.value
            if fell:
                at = trial
                step = target - at.w
                rounds.accept()
            elif not rose_before and at.gradient @ (target - at.w) < 0:  # the trial's model knows what was overlooked
                step = target - at.w
            else:
                step = step * _shortening(at, trial)
            rose_before = not fell

            subspace.extend([p, trial.gradient, trial.gradient / diagonal], step)
            yield at.w


def _first_round(cluster: Cluster, floats: Floats) -> tuple[Point, Vector, Vector]:
    """f and ∇f at w⁰, the diagonal of ∇²f there, and the first step."""
    w = cluster.start()

    def on_node(node: LinearNode) -> Message:
        own = cluster.local(node, w)
        step = own.solve(own.gradient, _damping(node, own), _START_ACCURACY) - w
        return own.value, floats.coarse(own.gradient), floats.coarse(own.hessian_diagonal()), floats.coarse(step)

    def on_master(_node: LinearNode, mean: Message) -> Message:
        value, *vectors = mean
        return value, *map(floats.coarse, vectors)

    value, gradient, diagonal, step = cluster.average(on_node, on_master)
    if not gradient @ step < 0:  # it must lead downhill
        step = -gradient / cluster.L
    return Point(w, value, gradient), np.maximum(diagonal, cluster.lam / 2), step


class _MastersOwn(NamedTuple):
    """What the master keeps of its own task, for its step in the same round."""

    objective: LocalObjective  # F₁ at the trial point
    triangle: Vector  # of Vᵀ∇²D₁V


class _Rounds:
    """Every later round. Vectors are rounded in `units`, so that the sizes of the columns do not matter.

    A node sends the difference between its gradient and the sum of what it has sent, so that rounding errors do not
    pile up. Only accepted points count in those sums: a trial far out would drown them in its own rounding.
    """

    _masters_own: _MastersOwn

    def __init__(self, cluster: Cluster, subspace: Subspace, units: Vector, floats: Floats) -> None:
        self._cluster = cluster
        self._subspace = subspace
        self._units = units
        self._floats = floats
        self._sent = {node: np.zeros(len(node.columns)) for node in cluster.nodes}
        self._received = cluster.zeros()  # on the master: the mean of those sums
        self._sent_with_trial = dict(self._sent)
        self._received_with_trial = self._received

    def at(self, x: Vector, last_p: Vector) -> tuple[Point, Vector, Vector]:
        """f and a coarse ∇f at x, Newton's step within the subspace, and the master's step p outside it."""
        on_node = partial(self._on_node, x)
        on_master = partial(self._on_master, x, last_p)
        value, coordinates, gradient, p = self._cluster.average(on_node, on_master)
        return Point(x, value, gradient * self._units), self._subspace.vector(coordinates), p / self._units

    def accept(self) -> None:
        """Let the last trial point count in the sums."""
        self._sent = dict(self._sent_with_trial)
        self._received = self._received_with_trial

    def _on_node(self, x: Vector, node: LinearNode) -> Message:
        """Fₖ, the coarse change of its gradient, and its exact slopes and Hessian within the subspace."""
        own = self._cluster.local(node, x)
        triangle = self._subspace.local_hessian(node, own)
        slopes = self._subspace.local_slopes(node, own)
        if node.index == 0:
            self._masters_own = _MastersOwn(own, triangle)

        units = node.restrict(self._units)
        change = self._floats.rounded((own.data.gradient - self._sent[node]) / units)
        self._sent_with_trial[node] = self._sent[node] + change * units
        change = node.add_to(self._cluster.zeros(), change)
        return own.value, self._floats.message(change), slopes.tolist(), triangle.tolist()

    def _on_master(self, x: Vector, last_p: Vector, node: LinearNode, mean: Message) -> Message:
        """f, the coordinates of Newton's step, and the coarse ∇f and p."""
        value, change, slopes, triangle = mean
        lam = self._cluster.lam
        self._received_with_trial = self._received + change * self._units
        gradient = self._subspace.corrected(self._received_with_trial, slopes) + lam * x
        hessian = self._subspace.matrix(triangle, lam)
        coordinates = self._subspace.solve(hessian, gradient)
        p = self._step_outside(node, gradient, hessian, last_p)
        coarse = self._floats.coarse
        return value, coordinates.tolist(), coarse(gradient / self._units), coarse(p * self._units)

    def _step_outside(self, node: LinearNode, gradient: Vector, hessian: Vector, last_p: Vector) -> Vector:
        """p: the part of M⁻¹g that is M-orthogonal to the subspace, scaled by how far M erred on the last p."""
        subspace = self._subspace
        own, own_triangle = self._masters_own
        mu = _damping(node, own)
        model = subspace.matrix(own_triangle, self._cluster.lam + mu)  # VᵀMV
        p = own.newton(gradient, mu, _ACCURACY) - subspace.vector(subspace.solve(model, gradient))

        last = subspace.coordinates(last_p)
        modelled_curvature = last @ model @ last
        true_curvature = last @ hessian @ last
        if true_curvature > 0:
            p *= np.clip(modelled_curvature / true_curvature, 1 / _MOST_SCALING, _MOST_SCALING)
        return p


def _damping(node: LinearNode, own: LocalObjective) -> float:
    """μ: the curvature that one unseen row would add; less, where the node's rows outnumber its columns."""
    one_row = float(own.curvatures @ node.squared_norms) / node.size
    return one_row * min(1.0, len(node.columns) / node.size)


def _shortening(at: Point, trial: Point) -> float:
    """Where the parabola through both values and the slope at `at` is least, as a share of the failed step."""
    gain = float(at.gradient @ (at.w - trial.w))
    if not gain > 0:
        return 0.1
    return max(0.1, gain / (2 * (gain + trial.value - at.value)))

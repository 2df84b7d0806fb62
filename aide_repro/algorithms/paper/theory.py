"""Each theorem's settings and rate. `algorithm.theory=NAME` runs a method with those settings.

L bounds the smoothness of every Fₖ, λ its strong convexity, and δ is the relatedness of Definition 1.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from aide_repro.arrays import Vector
from aide_repro.cluster.cluster import Cluster
from aide_repro.errors import UserError


class Prescription(NamedTuple):
    """The settings under which a theorem holds, and the rate that it then promises."""

    settings: dict[str, Any]
    rate: float  # see each theorem for what it bounds


def theorem1(hessians: Vector, mu: float, eta: float, gamma: float) -> float:
    """ρ, with ‖wᵗ − ŵ‖ ≤ ρ‖wᵗ⁻¹ − ŵ‖ on quadratics under Option I."""
    identity = np.eye(hessians.shape[1])
    ratios = np.linalg.solve(hessians + mu * identity, hessians.mean(axis=0)[None])
    exact = np.linalg.norm(eta * ratios.mean(axis=0) - identity, 2)
    return float(exact + eta * gamma * np.linalg.norm(ratios, 2, axis=(1, 2)).mean())


def theorem2(lam: float, delta: float) -> Prescription:
    """The rate is ρ̃, with ‖wᵗ − ŵ‖ ≤ ρ̃‖wᵗ⁻¹ − ŵ‖ on δ-related quadratics."""
    if 2 * math.sqrt(2) * delta <= lam:
        return Prescription(_settings(mu=0.0, gamma=1 / 8, option=1), 2 / 3)
    settings = _settings(mu=8 * delta**2 / lam - lam, gamma=lam**2 / (192 * delta**2), option=1)
    return Prescription(settings, 1 - lam**2 / (24 * delta**2))


def descent(L: float, convexity: float, mu: float, eta: float, gamma: float) -> float:
    """The bracket of Theorems 3 and 4: an iteration under Option II lowers f by this times ‖∇f‖² or more."""
    m = mu + convexity
    return ((1 - gamma) ** 2 / (eta * (L + mu)) - 2 * L / m**2 - 2 * gamma * (L + mu) / (eta * m**2)) * eta**2


def theorem3(L: float, lam: float) -> Prescription:
    """The rate is 1 − ρ̃, with f(wᵗ) − f* ≤ (1 − ρ̃)(f(wᵗ⁻¹) − f*)."""
    mu = 6 * L - lam
    return Prescription(_settings(mu=mu, gamma=1 / 8, option=2), 1 - lam * descent(L, lam, mu, 1, 1 / 8))


def theorem4(L: float) -> Prescription:
    """The rate is θ, with the least ‖∇f‖² of the first t iterates at most (f(w⁰) − f*)/(θt)."""
    settings = _settings(mu=10 * L, gamma=1 / 8, option=2, aggregate="first")
    return Prescription(settings, descent(L, -L, 10 * L, 1, 1 / 8))


def theorem5(lam: float, delta: float) -> Prescription:
    """The rate is Catalyst's, 1 − 0.9√q an iteration in f − f*. For s = Õ(1) we take 2."""
    tau = max(0.0, 2 * math.sqrt(2) * delta - lam)
    settings = _settings(mu=0.0, gamma=1 / 8 - delta**2 / (2 * (tau + lam) ** 2), option=1, tau=tau, inner=2)
    return Prescription(settings, 1 - 0.9 * math.sqrt(lam / (lam + tau)))


def theorem6(L: float, lam: float) -> Prescription:
    """The rate is Catalyst's. For s = Õ(1) we take 40, since μ = 12L lets an inner iteration gain only 1/13."""
    settings = _settings(mu=12 * L, gamma=1 / 8, option=2, tau=L - lam, inner=40)
    return Prescription(settings, 1 - 0.9 * math.sqrt(lam / L))


def corollary2(L: float, epsilon: float) -> Prescription:
    """Theorem 3 on the perturbed f_ε of a weakly convex f."""
    return theorem3(L + epsilon, epsilon)


def corollary3(L: float, epsilon: float) -> Prescription:
    """Theorem 6 on the perturbed f_ε of a weakly convex f."""
    return theorem6(L + epsilon, epsilon)


def stochastic_delta(L: float, samples: int, nodes: int, d: int, alpha: float) -> float:
    """Corollaries 4 and 5: with probability 1 − α, δ is at most this."""
    return math.sqrt(32 * L**2 * math.log(nodes * d / alpha) / samples)


def _settings(**settings: Any) -> dict[str, Any]:
    return {"eta": 1.0, **settings}


PRESCRIPTIONS: dict[str, tuple[Callable[..., Prescription], tuple[str, ...]]] = {
    "theorem2": (theorem2, ("λ", "δ")),
    "theorem3": (theorem3, ("L", "λ")),
    "theorem4": (theorem4, ("L",)),
    "theorem5": (theorem5, ("λ", "δ")),
    "theorem6": (theorem6, ("L", "λ")),
    "corollary2": (corollary2, ("L", "ε")),
    "corollary3": (corollary3, ("L", "ε")),
}
_NEEDS = {
    "λ": "a strongly convex problem: use a convex loss and reg.lam above 0",
    "δ": "the relatedness δ, which is computed only for generated quadratics: use dataset=related_quadratic",
    "ε": "a weakly convex problem: use a convex loss, reg.lam=0 and algorithm.epsilon above 0",
}


def prescribe(name: str, method: Any, cluster: Cluster) -> dict[str, Any]:
    """The settings that this theorem gives a method on this problem."""
    theorem, symbols = PRESCRIPTIONS[name]
    lam = cluster.lam if "δ" in symbols else min(cluster.lam, cluster.node_convexity)
    constants = {
        "L": max(cluster.node_smoothness, -cluster.node_convexity),
        "λ": lam if lam > 0 and cluster.convex else None,
        "δ": cluster.relatedness,
        "ε": method.perturbation(cluster) or None,
    }
    for symbol in symbols:
        if constants[symbol] is None:
            raise UserError(f"algorithm.theory={name} needs {_NEEDS[symbol]}.")
    settings = theorem(*(constants[symbol] for symbol in symbols)).settings
    if ("tau" in settings) != hasattr(method, "tau"):
        right = "aide" if "tau" in settings else "inexact_dane"
        raise UserError(f"algorithm.theory={name} is about another method: use algorithm={right}.")
    return settings | ({"momentum": "constant"} if "tau" in settings else {})  # Catalyst's rate is for ζ₀ = √q

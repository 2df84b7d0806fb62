"""What a problem can offer to a method, and how a method that needs more is refused.

A `Problem` lists what it has in `offers`, and a `Method` or a local solver what it must have in `NEEDS`.
"""

from collections.abc import Collection

from aide_repro.errors import UserError

BATCHES = "batches"  # f is a mean over rows, and a node can take the gradient of some of them
SLOPES = "slopes"  # a linear model: a row's gradient is the row times a few numbers, so all of them can be stored
PRODUCTS = "products"  # a linear model with one output: a row's loss depends on the single product xᵢᵀw
BOUNDS = "bounds"  # on the curvature. The cluster adds this one, unless the problem lacks `has_bounds`
CONVEXITY = "convexity"
STRONG_CONVEXITY = "strong convexity"  # of every Fₖ. The cluster adds this one, since only the nodes can tell
DUAL = "dual"  # the formulas of the loss's convex conjugate
LANES = "lanes"  # its kernels can run four trials at once: see kernels/lanes.py
QUADRATIC = "quadratic"  # f has the same Hessian everywhere
PENALTY = "penalty"  # f has one beside L2. No method needs that, but a refusal must name it

# What a refusal calls each need, and any other remedy than a change of method. The most basic need comes first.
_WORDS = {
    BATCHES: ("examples to sample from, and this problem has none", ""),
    SLOPES: ("a linear model's examples, and this problem has none", ""),
    PRODUCTS: ("a linear model's examples with a single product xᵀw each, so no softmax or other model", ""),
    BOUNDS: ("bounds on the curvature, and a model has none", ""),
    CONVEXITY: ("a convex loss", "change the loss"),
    STRONG_CONVEXITY: ("every node's objective to be strongly convex", "raise reg.lam"),
    DUAL: ("the loss's dual, which we have only for logistic, smoothed_hinge and squared", ""),
}


def require(needs: Collection[str], offers: Collection[str], who: str) -> None:
    """Refuse the method or local solver `who` unless all its needs are met, and name one that would work."""
    for need in _WORDS:
        if need in needs and need not in offers:
            raise refusal(who, need, offers)


def refusal(who: str, need: str, offers: Collection[str] = ()) -> UserError:
    """The error for a `need` that is not among the problem's `offers`."""
    lacking, remedy = _WORDS[need]
    local_solver = "svrg" if BATCHES in offers else "gradient"
    advice = f"Use algorithm=inexact_dane with local_solver={local_solver}"
    if need == BOUNDS:
        return UserError(f"{who} needs {lacking}. Leave it out.")
    if BOUNDS not in offers and BATCHES in offers:
        return UserError(f"{who} needs a linear model or a convex f, and cannot run on a model. {advice}.")
    if PENALTY in offers and need in (SLOPES, PRODUCTS, DUAL) and BATCHES in offers:
        return UserError(f"{who} needs a linear model with the L2 penalty alone, and no reg.penalty. {advice}.")
    if PENALTY in offers and need == CONVEXITY:
        return UserError(f"{who} needs both the loss and reg.penalty to be convex. {advice}.")
    if remedy:
        advice += f", or {remedy}"
    return UserError(f"{who} needs {lacking}. {advice}.")

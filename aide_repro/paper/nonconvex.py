"""The paper's methods beside FedAvg and gradient descent, where f is not convex. It is drawn only by name."""

import pandas as pd

from aide_repro.paper.entries import Page, figure
from aide_repro.plot.curves import curve_rows
from aide_repro.plot.model import Figure

_PAGE = Page(
    "nonconvex",
    "Beyond convex problems",
    "The paper has a theorem for problems that are not convex, but no experiment on one.",
)


@figure(
    "nonconvex",
    _PAGE,
    "A neural network, and a penalty that is not convex",
    "One problem is a network with 32 hidden tanh units. The other is logistic regression with the penalty "
    "0.001·Σ wⱼ²/(1 + wⱼ²) in place of L2. No minimum is known, so the curves show f itself. The same tuner chose each "
    "method's step for the lowest f within the same rounds, and also AIDE's τ and InexactDANE's μ. Those and FedAvg "
    "make one local pass an iteration on every node, in batches of about 32 rows for the network and else of one. "
    "An iteration of FedAvg or GD takes one round, and one of the other two takes two.",
)
def nonconvex(table: pd.DataFrame, x: str) -> Figure:
    """By rounds, since the methods' iterations differ in their cost."""
    cost = "rounds" if x == "iteration" else x
    rows = []
    for _, problem in table.groupby("data", sort=False):  # apart, or each heading would list all that they differ in
        rows += curve_rows(problem, ["algorithm"], ["partition"], cost)
    return Figure("Four methods with equal tuning, where f is not convex", rows)

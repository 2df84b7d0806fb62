"""AIDE with `tau=auto step=2`, which searches for nothing, against the fully tuned AIDE: iterations to 1e-9."""

from dataclasses import replace
from itertools import product
from statistics import geometric_mean

from common import ROOT, SCRATCH, Row, dataset

from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.data import Source, load
from aide_repro.solver.fit import solve_problem
from aide_repro.solver.options import Options

SETS = "mushrooms", "realsim_subset", "url_subset", "covtype_unscaled_sample", "rcv1_subset", "a9a", "w8a"
MOST = 10_000  # iterations, for the rule


def iterations(data, method, options):
    """A run that does not arrive counts with all that it was allowed."""
    run = solve_problem(options.linear_problem(data), method, options).run
    return len(run.curve) - 1 if run.status == "converged" else options.iterations


def measure() -> list[Row]:
    heart = load(
        Source(name="file", path=ROOT / "tests/algorithms/authors/heart_scale"), None, SCRATCH, classification=True
    )
    ratios = []
    for name, data in {"heart_scale": heart, **{name: dataset(name) for name in SETS}}.items():
        for loss, c, nodes in product(("logistic", "smoothed_hinge"), (1, 10, 100), (8, 64)):
            options = Options(loss, c, nodes=nodes, iterations=MOST, tol=1e-9, threads=1)
            by_rule = iterations(data, AIDE(step=2, tau="auto"), options)
            assert by_rule < MOST
            tuned = iterations(data, AIDE(), replace(options, iterations=2 * by_rule))  # more only prolongs bad trials
            ratios.append(by_rule / tuned)
            print(f"  {name}, {loss}, c = {c}, K = {nodes}: {by_rule} ÷ {tuned} = {ratios[-1]:.2f}", flush=True)
    what = f"iterations of tau=auto ÷ those of the tuned AIDE, in {len(ratios)} settings"
    return [(f"{what}: geometric mean", geometric_mean(ratios), "<=", 1.7), (f"{what}: worst", max(ratios), "<=", 3.5)]

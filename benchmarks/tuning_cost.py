"""A tuned run on covtype, with its check on other seeds and its final run, against the same run untuned.

And whether the choice holds on ten new seeds, on a problem where a bolder step fails on some of them.
"""

from common import Row, dataset, seconds

from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.cluster.link import Link
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES
from aide_repro.solver.driver import StoppingRule
from aide_repro.solver.fit import fit, solve_problem
from aide_repro.solver.optimum import certify
from aide_repro.solver.options import Options

C, ITERATIONS = 10, 100


def measure() -> list[Row]:
    data, group = dataset("covtype_unscaled"), ProcessGroup(Link(), 1)
    problem = LinearProblem(data, LOSSES["smoothed_hinge"], 1 / (C * data.n), 8)
    group.load(problem)
    optimum, rows = group.call(certify), []
    fit(group, problem, InexactDANE(), StoppingRule(optimum, 1, 1e-14, 0))  # compiles

    def timed(method):
        found = []
        took = seconds(lambda: found.append(fit(group, problem, method, StoppingRule(optimum, ITERATIONS, 1e-14, 0))))
        return took, found[0].method

    for method, what, target in ((AIDE(), "AIDE, two settings", 10), (InexactDANE(), "InexactDANE, one setting", 7)):
        tuned, chosen = timed(method)
        untuned, _ = timed(chosen)
        print(f"  {what}: {tuned:.3g} s tuned, {untuned:.3g} s untuned", flush=True)
        rows.append((f"covtype: a tuned run ÷ an untuned one, {what}", tuned / untuned, "<=", target))
    return [*rows, _on_other_seeds()]


def _on_other_seeds() -> Row:
    data = dataset("realsim_subset")

    def solved(method, **settings):
        options = Options(c=100, iterations=2000, **settings)
        return solve_problem(options.linear_problem(data), method, options)

    chosen = solved(AIDE(), tol=1e-14).method
    own, *others = (len(solved(chosen, tol=1e-9, seed=seed).run.curve) - 1 for seed in range(11))
    print(f"  real-sim subset: step={chosen.step} needs {own} iterations, and on other seeds {others}", flush=True)
    return (
        "real-sim subset: AIDE's iterations to 1e-9 on the worst of ten seeds ÷ its own",
        max(others) / own,
        "<=",
        1.5,
    )

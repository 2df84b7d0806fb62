"""A tuned run on covtype, with its check on another seed and its final run, against the same run untuned."""

from common import Row, dataset, seconds

from aide_repro.algorithms import AIDE, InexactDANE
from aide_repro.cluster.link import Link
from aide_repro.cluster.team import Team
from aide_repro.experiment.driver import Plan
from aide_repro.experiment.fit import fit
from aide_repro.experiment.optimum import certify
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES

C, ITERATIONS = 10, 100


def measure() -> list[Row]:
    data, team = dataset("covtype_unscaled"), Team(Link(), 1)
    problem = LinearProblem(data, LOSSES["smoothed_hinge"], 1 / (C * data.n), 8)
    team.load(problem)
    optimum, rows = team.call(certify), []
    fit(team, problem, InexactDANE(), Plan(optimum, 1, 1e-14, 0))  # compiles

    def timed(method):
        found = []
        took = seconds(lambda: found.append(fit(team, problem, method, Plan(optimum, ITERATIONS, 1e-14, 0))))
        return took, found[0].method

    for method, what, target in ((AIDE(), "AIDE, two settings", 12), (InexactDANE(), "InexactDANE, one setting", 7)):
        tuned, chosen = timed(method)
        untuned, _ = timed(chosen)
        print(f"  {what}: {tuned:.3g} s tuned, {untuned:.3g} s untuned", flush=True)
        rows.append((f"covtype: a tuned run ÷ an untuned one, {what}", tuned / untuned, "<=", target))
    return rows

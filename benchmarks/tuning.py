"""What tuning costs, and how near it comes to an exhaustive grid. Counts, so a busy machine does no harm."""

from itertools import product

import numpy as np
from common import Row, dataset
from joblib import Parallel, delayed

from aide_repro.algorithms import AIDE, CoCoAPlus, InexactDANE
from aide_repro.cluster.link import Link
from aide_repro.cluster.team import Team
from aide_repro.experiment.driver import Plan, run
from aide_repro.experiment.fit import fit
from aide_repro.experiment.optimum import certify
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES

SETTINGS = [
    ("rcv1_like", "smoothed_hinge", 10),
    ("covtype_sample", "logistic", 10),
    ("realsim_subset", "logistic", 10),
    ("url_subset", "logistic", 100),
]
GRIDS = {  # in octaves from where the search starts
    InexactDANE: {"step": np.arange(-2, 6, 1 / 8)},
    CoCoAPlus: {"sigma": np.arange(-2, 1, 1 / 8)},
    AIDE: {"step": np.arange(-1, 5.1, 1 / 4), "tau": np.arange(-5, 5)},
}


def measure() -> list[Row]:
    outcomes = Parallel(-1)(delayed(_compare)(kind, *setting) for kind in GRIDS for setting in SETTINGS)
    rows: list[Row] = []
    for count, limit in ((1, 6), (2, 12)):
        cost = max(runs for settings, runs, _ in outcomes if settings == count)
        rows.append((f"full runs to tune {count} of the settings, at worst", cost, "<=", limit))
    near = sum(close for _, _, close in outcomes)
    return [*rows, ("tunings within 2× of the grid's error, or 10% of its iterations", near, ">=", len(outcomes))]


def _compare(kind, name: str, loss: str, c: float) -> tuple[int, float, bool]:
    data, team, grid = dataset(name), Team(Link(), 1), GRIDS[kind]
    team.load(LinearProblem(data, LOSSES[loss], 1 / (c * data.n), 8))
    plan, ranges = Plan(team.call(certify), 100, 1e-12, 0), kind().ranges(team.cluster)
    tuned = fit(team, kind(), plan)
    values = [ranges[setting].start * 2.0**octaves for setting, octaves in grid.items()]
    every = (team.call(run, kind(**dict(zip(grid, point, strict=True))), plan) for point in product(*values))
    length, error = min((len(each.errors) - 1, each.errors[-1]) for each in every if each.status != "diverged")
    ours, cost = tuned.run.errors, sum(len(trial.errors) - 1 for trial in tuned.trials) / plan.iterations
    found = f"{ours[-1]:.1e} at iteration {len(ours) - 1}, the grid {error:.1e} at {length}"
    print(f"  {kind.__name__} {name} {loss} c={c}: {cost:.1f} runs; {found}")
    return len(grid), cost, ours[-1] <= 2 * error or (tuned.run.status == "converged" and len(ours) - 1 <= 1.1 * length)

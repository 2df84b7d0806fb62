"""How near tuning comes to a fine grid, and whether its choices hold. Counts, so a busy machine does no harm."""

from dataclasses import replace
from itertools import product

import numpy as np
from common import Row, dataset
from joblib import Parallel, delayed

from aide_repro.algorithms import AIDE, CoCoAPlus, InexactDANE
from aide_repro.cluster.link import Link
from aide_repro.cluster.team import Team
from aide_repro.experiment.driver import Plan, steps
from aide_repro.experiment.fit import fit
from aide_repro.experiment.optimum import certify
from aide_repro.experiment.tuning.trial import laned
from aide_repro.problems.lanes import LANES
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES

SETTINGS = [
    ("rcv1_like", "smoothed_hinge", 10),
    ("covtype_sample", "logistic", 10),
    ("realsim_subset", "logistic", 10),
    ("url_subset", "logistic", 100),
]
GRIDS = {  # in octaves from where the search starts
    InexactDANE: {"step": np.arange(-1, 4, 1 / 8)},
    CoCoAPlus: {"sigma": np.arange(-2, 1, 1 / 8)},
    AIDE: {"step": np.arange(-1, 4, 1 / 4), "tau": np.arange(-4, 4)},
}
ITERATIONS, TOL, SEEDS = 100, 1e-12, range(5)
FINALISTS = 23  # of the grid, on the first seed


def measure() -> list[Row]:
    outcomes = Parallel(-1)(delayed(_compare)(kind, *setting) for kind in GRIDS for setting in SETTINGS)
    near, held = np.sum(outcomes, axis=0)
    return [
        ("tunings within 2× of the grid's best stable error, or 10% of its iterations", near, ">=", len(outcomes)),
        ("tunings that hold on four seeds that they never saw", held, ">=", len(outcomes)),
    ]


def _compare(kind, name: str, loss: str, c: float) -> tuple[bool, bool]:
    data, team, grid = dataset(name), Team(Link(), 1), GRIDS[kind]
    problem = LinearProblem(data, LOSSES[loss], 1 / (c * data.n), 8)
    team.load(problem)
    plan, ranges = Plan(team.call(certify), ITERATIONS, TOL, 0), kind().ranges(team.cluster)
    tuned = fit(team, problem, kind(), plan).method

    def errors(candidates, seed: int) -> np.ndarray:
        team.load(replace(problem, seed=seed))
        batches = [candidates[start : start + LANES] for start in range(0, len(candidates), LANES)]
        return np.concatenate([team.call(_errors, laned(kind(), batch), plan, seed)[: len(batch)] for batch in batches])

    values = [ranges[setting].start * 2.0**octaves for setting, octaves in grid.items()]
    every = [dict(zip(grid, point, strict=True)) for point in product(*values)]
    first = errors(every, 0)
    best = np.lexsort((first[:, -1], _length(first), _rises(first)))[:FINALISTS]
    candidates = [{setting: getattr(tuned, setting) for setting in grid}, *(every[each] for each in best)]
    curves = np.array([errors(candidates, seed) for seed in SEEDS])  # seed, candidate, iteration

    gains = np.log10(curves[..., 0] / np.maximum(curves[..., -1], TOL))
    stable = (gains >= 0.7 * gains[0]).all(axis=0) & ~_rises(curves).any(axis=0)
    lengths, ends = np.median(_length(curves), axis=0), np.median(np.maximum(curves[..., -1], TOL), axis=0)
    length, end = min(zip(lengths[1:][stable[1:]], ends[1:][stable[1:]], strict=True), default=(np.inf, np.inf))
    near = lengths[0] <= 1.1 * length if length <= ITERATIONS else ends[0] <= 2 * end
    found = (
        f"{ends[0]:.1e} at iteration {min(lengths[0], ITERATIONS):g}, the grid {end:.1e} at {min(length, ITERATIONS):g}"
    )
    print(f"  {kind.__name__} {name} {loss} c={c}: {found}{'' if stable[0] else '; it does not hold'}", flush=True)
    return bool(near), bool(stable[0])


def _errors(cluster, method, plan: Plan, seed: int) -> np.ndarray:
    course = zip(range(ITERATIONS + 1), steps(cluster, method, replace(plan, seed=seed), (LANES,)), strict=False)
    return np.nan_to_num([plan.error(step.at) for _, step in course], nan=np.inf).T


def _length(errors: np.ndarray) -> np.ndarray:
    return np.where((errors < TOL).any(axis=-1), (errors < TOL).argmax(axis=-1), 2 * ITERATIONS)


def _rises(errors: np.ndarray) -> np.ndarray:
    return (errors[..., 11:] > errors[..., :1]).any(axis=-1)

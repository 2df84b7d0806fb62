"""What is read off one run's rows of the long table: its error, and what it costs to reach an accuracy."""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from aide_repro.algorithms import about
from aide_repro.arrays import Vector
from aide_repro.checks import positive
from aide_repro.errors import UserError
from aide_repro.experiment.accuracy import ACCURACIES, errors_of, spent_until, spent_until_kept
from aide_repro.experiment.table import CONVEXITY, MEASURE, run_columns, setting_columns
from aide_repro.plot.grouping import seeds
from aide_repro.plot.network import network
from aide_repro.solver.driver import StoppingRule, swings
from aide_repro.solver.optimum import Optimum

_COSTS = ["iteration", "rounds", "bytes", "bytes_up", "bytes_down", "passes", "seconds"]
_COSTS += ["compute_seconds", "communication_seconds", "slowest_node_seconds", "wire_bytes", "busiest_link_bytes"]
_SHARES_LEFT = (0.5, 0.1, 0.01, 0.001)  # of the fall of f


def costs(table: pd.DataFrame, to: float = 1e-6) -> pd.DataFrame:
    """What each run of a table of `results` spent until its error first fell to `to`.

    With optimum=skip that error is the bound ‖∇f‖²/2λ, to which `tol` applied. For a model or a non-convex penalty
    it is f itself, so `to` is a value of f. The error may rise again afterwards.

    There is a row for each run, with its settings, `reached`, and each cost under the curve's name for it. The costs
    are NaN where the run did not get there. A setting that a run lacks, such as L-BFGS's passes, holds "none", since
    pandas would drop that run from any grouping by a column with NaN.
    """
    if not (isinstance(table, pd.DataFrame) and {"key", "iteration", "f_star", "objective"} <= {*table.columns}):
        raise UserError("costs takes a table from aide_repro.results, with all its columns. Select only its rows.")
    accuracy, names = positive("to", to), [name for name in _COSTS if name in table]
    runs = [run.sort_values("iteration") for _, run in table.groupby("key", sort=False)]
    spent = pd.DataFrame(
        [[costs_at(run, name, [accuracy])[0] for name in names] for run in runs], columns=names, dtype=float
    )
    described = table.drop_duplicates("key")[run_columns(table)].reset_index(drop=True)
    for name in setting_columns(table):
        if described[name].isna().any():
            described[name] = described[name].astype(object).where(described[name].notna(), "none")
    return pd.concat(
        [described, (spent["iteration"] < np.inf).rename("reached"), spent.replace(np.inf, np.nan)], axis=1
    )


def cost(run: pd.DataFrame, x: str) -> Vector:
    """What the run has spent at each iteration, where `x` is one of the `AXES` or a network."""
    if x == "bits_up":
        return 8 * cost(run, "bytes_up")
    return (modelled.seconds(run) if (modelled := network(x)) else run[x]).to_numpy(float)


def error(run: pd.DataFrame) -> Vector:
    """As curves show it: the suboptimality, no lower than f* supports. Where there is no f*, it is ‖∇f‖ or f."""
    return errors_of(run, _optimum(run))


def counted_error(run: pd.DataFrame) -> Vector:
    """As costs go by it. That is the same, except that with optimum=skip it is the bound to which `tol` applied."""
    return errors_of(run, _optimum(run), _convexity(run))


def counted_in(table: pd.DataFrame) -> str:
    """What the `counted_error` of these runs is where it is not f − f*, such as "‖∇f‖". It is empty if it always is."""
    runs = table.drop_duplicates("key")
    without = runs[runs["f_star"].isna()]
    names = set()
    for convexity, measure in without.reindex(columns=[CONVEXITY, MEASURE]).itertuples(index=False):
        if measure == "objective":
            names.add("f itself")
        else:
            names.add("the bound ‖∇f‖²/2λ" if convexity > 0 else "‖∇f‖")
    return " or ".join(sorted(names))


def goes_by_objective(table: pd.DataFrame) -> bool:
    """Whether all these runs are compared by f itself, as those of a model or a non-convex penalty are."""
    return MEASURE in table and bool((table[MEASURE] == "objective").all())


def level_of_f(start: float, end: float, share_left: float) -> float:
    """The value of f that leaves this share of the fall from `start` to `end`, rounded up to the digits that count."""
    left = share_left * (start - end)
    decimals = 1 - math.floor(math.log10(left))
    return round(math.ceil((end + left) * 10.0**decimals) / 10.0**decimals, decimals)


def costs_at(run: pd.DataFrame, x: str, levels: Sequence[float]) -> list[float]:
    """What the run has spent when its error first falls to each of these levels, or infinity if it never does."""
    return spent_until(cost(run, x), counted_error(run), levels)


def costs_to(table: pd.DataFrame, x: str, accuracy: float) -> Vector:
    """The same for one accuracy, and each seed of a line."""
    return np.array([costs_at(run, x, [accuracy])[0] for run in seeds(table)])


def dips(runs: Sequence[pd.DataFrame], levels: Sequence[float]) -> dict[float, bool]:
    """The levels that the seeds of a line, in the median, first touch without keeping; and whether they end above."""
    first, kept = [], []
    for run in runs:
        iterations = run["iteration"].to_numpy(float)
        errors = counted_error(run)
        first.append(spent_until(iterations, errors, levels))
        kept.append(spent_until_kept(iterations, errors, levels))
    medians = zip(levels, np.median(first, axis=0), np.median(kept, axis=0), strict=True)
    return {level: bool(stays == np.inf) for level, touches, stays in medians if touches < stays}


def accuracies(table: pd.DataFrame) -> list[float]:
    """The columns of a table of costs: every second decade, until the runs' `tol` or else 1e-10.

    For runs that are compared by f itself, they are values of f on the way to the lowest at which one of them ends.
    """
    if goes_by_objective(table):
        falls = [error(run)[[0, -1]] for _, run in table.groupby("key", sort=False)]
        start, end = min(falls, key=lambda each: each[1])
        return [level_of_f(start, end, share) for share in _SHARES_LEFT] if end < start else [float(start)]
    ends = set(_tolerances(table))
    last = max(min(ends), ACCURACIES[-1])
    return sorted({each for each in (*ACCURACIES, *ends) if each >= last}, reverse=True)


def stopped_before(table: pd.DataFrame, accuracy: float) -> set[float]:
    """The values of `tol` that stopped some of these runs before they had reached this accuracy."""
    converged = table[table["status"] == "converged"]
    runs = [run for _, run in converged.groupby("key", sort=False)]
    return {float(run["tol"].iloc[0]) for run in runs if counted_error(run).min() > accuracy}


def finest_accuracy(run: pd.DataFrame) -> float:
    """Errors below this tell nothing of the run: `tol` stopped it there, or they are rounding."""
    errors = counted_error(run)
    optimum = _optimum(run)
    is_norm = optimum.value is None and not _convexity(run)  # and so tol applied to its square
    objective = float(run["objective"].iloc[0])
    if optimum.value is not None:
        rounding = max(100 * (optimum.error or 0.0), 1e-14 * abs(objective))
    else:
        rounding = errors[0] * (1e-13 if is_norm else 1e-26)
    if run["status"].iloc[0] != "converged":
        return float(f"{rounding:.1e}")
    has_w0 = "w0" in run and pd.notna(run["w0"].iloc[0])
    rule = StoppingRule(optimum, None, float(run["tol"].iloc[0]), 0, start=np.empty(0) if has_w0 else None)
    goal = rule.goal(objective, errors[0] ** 2) ** 0.5 if is_norm else rule.goal(objective, errors[0])
    return max(float(f"{goal:.12g}"), float(f"{rounding:.1e}"), float(errors[-1]))


def final_error(table: pd.DataFrame, measure: Callable[[pd.DataFrame], Vector] = error) -> float:
    """The median over the seeds of a line."""
    return float(np.median([measure(run)[-1] for run in seeds(table)]))


def smoothed(run: pd.DataFrame) -> Vector:
    """log₁₀ of the error. CoCoA+'s swings by a decade, so it is a running median, a tenth of the run wide."""
    logs = np.log10(np.minimum(error(run), 1e300))
    reach = len(logs) // 20 if swings_by_nature(run) else 0
    later = pd.Series(logs).rolling(2 * reach + 1, center=True, min_periods=1).median().to_numpy()[1:]
    return np.append(logs[0], later)


def trouble(run: pd.DataFrame) -> str:
    """What keeps a run from converging, if anything: in the same words in the figures and the verdicts."""
    if run["status"].iloc[0] == "diverged":
        return "diverges"
    errors = error(run)
    if goes_by_objective(run):  # f tends to no known value, so its swings are measured against its fall
        errors = errors - errors.min() + 0.01 * (errors[0] - errors.min())
    high = errors[len(errors) // 2 :].max() > 0.1 * errors[0]
    return "swings without converging" if high and swings(errors) and not swings_by_nature(run) else ""


def swings_by_nature(run: pd.DataFrame) -> bool:
    """A dual method improves its dual objective, and lets f go up and down."""
    return about(run["algorithm"].iloc[0]).is_dual


def _optimum(run: pd.DataFrame) -> Optimum:
    f_star = run["f_star"].iloc[0]
    if pd.isna(f_star):
        return Optimum(by_objective=goes_by_objective(run.iloc[:1]))
    return Optimum(f_star, run["f_star_error"].iloc[0])


def _convexity(run: pd.DataFrame) -> float:
    return float(run[CONVEXITY].iloc[0]) if CONVEXITY in run else 0.0


def _tolerances(table: pd.DataFrame) -> list[float]:
    """Each run's `tol`, as a `counted_error`. Where that is ‖∇f‖, `tol` applied to its square."""
    runs = table.drop_duplicates("key").reindex(columns=["tol", "f_star", CONVEXITY])
    return [
        float(f"{tol**0.5:.12g}") if np.isnan(f_star) and not convexity > 0 else float(tol)
        for tol, f_star, convexity in runs.to_numpy(float)
    ]

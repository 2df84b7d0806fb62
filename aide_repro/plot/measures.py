"""What is read off one run's rows of the long table: its error, and what it costs to reach an accuracy."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from aide_repro.algorithms import about
from aide_repro.arrays import Vector
from aide_repro.checks import positive
from aide_repro.errors import UserError
from aide_repro.experiment.accuracy import ACCURACIES, errors_of, spent_until
from aide_repro.experiment.table import run_columns, setting_columns
from aide_repro.plot.grouping import seeds
from aide_repro.plot.network import network
from aide_repro.solver.driver import swings
from aide_repro.solver.optimum import Optimum

_COSTS = ["iteration", "rounds", "bytes", "bytes_up", "bytes_down", "passes", "seconds"]
_COSTS += ["compute_seconds", "communication_seconds", "slowest_node_seconds", "wire_bytes", "busiest_link_bytes"]


def costs(table: pd.DataFrame, to: float = 1e-6) -> pd.DataFrame:
    """What each run of a table of `results` spent until its error first fell to `to`.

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
    """The suboptimality, no lower than f* supports; or the gradient norm where there is no f*."""
    f_star = run["f_star"].iloc[0]
    return errors_of(run, Optimum() if pd.isna(f_star) else Optimum(f_star, run["f_star_error"].iloc[0]))


def costs_at(run: pd.DataFrame, x: str, levels: Sequence[float]) -> list[float]:
    """What the run has spent when its error first falls to each of these levels, or infinity if it never does."""
    return spent_until(cost(run, x), error(run), levels)


def costs_to(table: pd.DataFrame, x: str, accuracy: float) -> Vector:
    """The same for one accuracy, and each seed of a line."""
    return np.array([costs_at(run, x, [accuracy])[0] for run in seeds(table)])


def accuracies(table: pd.DataFrame) -> list[float]:
    """The columns of a table of costs: every second decade, until the runs' `tol` or else 1e-10."""
    runs = table.drop_duplicates("key")[["tol", "f_star"]].to_numpy(float)
    ends = {float(f"{tol**0.5:.12g}" if np.isnan(f_star) else tol) for tol, f_star in runs}  # without f*, tol is ‖∇f‖²
    return sorted({each for each in (*ACCURACIES, *ends) if each >= max(min(ends), ACCURACIES[-1])}, reverse=True)


def final_error(table: pd.DataFrame) -> float:
    """The median over the seeds of a line."""
    return float(np.median([error(run)[-1] for run in seeds(table)]))


def smoothed(run: pd.DataFrame) -> Vector:
    """log₁₀ of the error. CoCoA+'s swings by a decade, so it is a running median, a tenth of the run wide."""
    logs = np.log10(np.minimum(error(run), 1e300))
    reach = len(logs) // 20 if _swings_by_nature(run) else 0
    later = pd.Series(logs).rolling(2 * reach + 1, center=True, min_periods=1).median().to_numpy()[1:]
    return np.append(logs[0], later)


def trouble(run: pd.DataFrame) -> str:
    """What keeps a run from converging, if anything: in the same words in the figures and the verdicts."""
    if run["status"].iloc[0] == "diverged":
        return "diverges"
    errors = error(run)
    high = errors[len(errors) // 2 :].max() > 0.1 * errors[0]
    return "swings without converging" if high and swings(errors) and not _swings_by_nature(run) else ""


def _swings_by_nature(run: pd.DataFrame) -> bool:
    return about(run["algorithm"].iloc[0]).is_dual

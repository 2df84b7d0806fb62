"""What the benchmarks of AIDE without a search share: their settings, and the fully tuned AIDE to set it against.

Tuning is most of their work, so each outcome is stored, and a benchmark that was interrupted goes on where it stopped.
"""

import json
from collections.abc import Callable
from functools import cache
from itertools import product
from typing import Any, NamedTuple

from common import ROOT, SCRATCH, dataset

from aide_repro.algorithms.method import Method
from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.data import Dataset, Source, load
from aide_repro.experiment import pretuned
from aide_repro.experiment.digests import NUMERICS_VERSION
from aide_repro.experiment.store import Store, to_json
from aide_repro.files import digest
from aide_repro.solver import search
from aide_repro.solver.fit import Fit, solve_problem
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.options import Options

UNTUNED = AIDE(step="auto", tau="auto")
SEEN = "w8a", "a9a", "mushrooms", "rcv1_subset", "realsim_subset"  # its constants were chosen on these
HELD_OUT = "heart_scale", "covtype_unscaled_sample", "url_subset"
LOSSES = "logistic", "smoothed_hinge"
MOST = 10_000  # iterations


class Setting(NamedTuple):
    data: str
    loss: str
    c: int
    nodes: int

    def __str__(self) -> str:
        return f"{self.data}, {self.loss}, c = {self.c}, K = {self.nodes}"


def settings(sets: tuple[str, ...], losses: tuple[str, ...]) -> list[Setting]:
    return [Setting(*each) for each in product(sets, losses, (1, 10, 100), (8, 64))]


def solved(setting: Setting, method: Method, iterations: int = MOST, **more: Any) -> Fit:
    """A run to an error of 1e-9. `more` has other options, such as the seed."""
    problem_options = {"loss": setting.loss, "c": setting.c, "nodes": setting.nodes}
    options = Options(**problem_options, iterations=iterations, tol=1e-9, threads=1, **more)
    problem = options.linear_problem(_data(setting.data, options.multiclass))

    def optimum(find: Callable[[], Optimum]) -> Optimum:
        objective = ["f*", setting.data, setting.loss, setting.c]
        return Optimum(*_stored(objective, find))

    return solve_problem(problem, method, options, optimum)


def iterations(fit: Fit) -> int:
    """A run that does not arrive is no measure of anything."""
    assert fit.run.status == "converged", fit.run.status
    return len(fit.run.curve) - 1


def with_fixed_step(setting: Setting) -> int:
    """The iterations with `step=2 tau=auto`."""
    return _stored(["step=2", setting], lambda: iterations(solved(setting, AIDE(step=2, tau="auto"))))


def fully_tuned(setting: Setting) -> dict[str, Any]:
    """The tuned step and τ, and their iterations."""

    def find() -> dict[str, Any]:
        method = AIDE(**_recorded(setting))
        fit = solved(setting, method, 2 * with_fixed_step(setting))  # more iterations only prolong bad trials
        return {"step": fit.method.step, "tau": fit.method.tau, "iterations": iterations(fit)}

    return _stored(["tuned", setting], find)


def _recorded(setting: Setting) -> dict[str, float]:
    """What the tuner chose for the paper's figures, which go on to 1e-14, if they have this setting."""
    wanted = {"algorithm": "aide", "partition": "random", "tol": "1e-14", "also": ""}
    wanted |= {"loss": setting.loss, "c": str(setting.c), "nodes": str(setting.nodes)}
    rows = [row for row in pretuned.rows(setting.data) if wanted.items() <= row.items()]
    if not rows:
        return {}
    longest = max(rows, key=lambda row: int(row["iterations"]))
    return pretuned.find(setting.data, longest["key"]).params


def _stored(name: list[Any], work: Callable[[], Any]) -> Any:
    store = Store(SCRATCH, "untuned")
    key = digest({"of": name, "code": [NUMERICS_VERSION, search.VERSION, AIDE.REVISION]})[:20]
    with store.lock(key):
        if not store.read(key):
            store.write(key, {"outcome.json": to_json({"of": name, "outcome": work()})})
        return json.loads(store.read(key)["outcome.json"])["outcome"]


@cache
def _data(name: str, multiclass: bool) -> Dataset:
    if name != "heart_scale":
        return dataset(name, multiclass)
    source = Source(name="file", path=ROOT / "tests/algorithms/authors/heart_scale")
    return load(source, None, SCRATCH, classification=True)

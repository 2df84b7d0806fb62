"""Our three methods against the numbers of the authors' own code. README.md here says how those were made."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import SHARED

import aide_repro

HERE = Path(__file__).parent
RUNS = pd.read_csv(HERE / "runs.csv").groupby(["file", "node_sizes", "loss", "algorithm"], sort=False)


def objectives(theirs, **changes):
    run = theirs.iloc[0]
    path = HERE / "heart_scale" if run["file"].startswith("heart_scale") else SHARED / run["file"]
    if not path.exists():
        pytest.skip("the real data is absent")
    sizes = [int(size) for size in run["node_sizes"].split()]
    own = {
        "inexact_dane": {"step": run["step"], "sampling": "permutation"},
        "aide": {"step": run["step"], "tau": run["tau"]},
        "cocoa_plus": {"sigma": 1, "nu": run["nu"], "sampling": "permutation"},
    }[run["algorithm"]]
    X, y = aide_repro.preprocess(*aide_repro.read(path))
    common = {"loss": run["loss"], "c": 10, "partition": np.repeat(range(len(sizes)), sizes), "tol": 0}
    curve = aide_repro.solve(X, y, run["algorithm"], iterations=30, **common, **own | changes).curve
    return curve["objective"][theirs["iteration"]].to_numpy()


def test_each_of_the_papers_three_methods_has_runs_to_match():
    assert set(RUNS.obj["algorithm"]) == {"inexact_dane", "aide", "cocoa_plus"}


@pytest.mark.parametrize("name", RUNS.groups, ids=" ".join)
def test_our_objective_is_theirs(name):
    theirs = RUNS.get_group(name)
    np.testing.assert_allclose(objectives(theirs), theirs["objective"], rtol=0, atol=1e-11)


@pytest.mark.parametrize(
    ("algorithm", "change"),
    [
        ("aide", {"momentum": "constant"}),
        ("aide", {"node_scaling": True}),
        ("aide", {"sampling": "permutation"}),
        ("inexact_dane", {"node_scaling": True}),
        ("inexact_dane", {"sampling": "replacement"}),
        ("cocoa_plus", {"nu": 1}),
    ],
)
def test_each_difference_from_their_code_shows(algorithm, change):
    theirs = RUNS.get_group(("heart_scale.xz", "200 70", "squared", algorithm))
    assert np.abs(objectives(theirs, **change) - theirs["objective"]).max() > 1e-4

"""Numbers that other people published with their own code, replayed with ours. docs/methods.md lists them.

They are from the logs and notebooks of WilliamYi96/VR-ProxSkip and eduardgorbunov/ef_sigma_k. All are logistic, on the
first rows of the raw file, and their steps are absolute.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from support import ROOT, SHARED, needs_real_data

from aide_repro import Method, read, solve
from aide_repro.algorithms.later.fedavg import FedAvg
from aide_repro.algorithms.later.scaffnew import Scaffnew
from aide_repro.user_files import load_method

pytestmark = [needs_real_data, pytest.mark.slow]


def published(method, **columns):
    table = pd.read_csv(SHARED / "replays.csv").rename(columns={"lambda": "lam"})
    for name, value in {"method": method, **columns}.items():
        table = table[table[name] == value]
    assert len(table)
    return table


@cache
def first_rows(name, count):
    X, y = read(SHARED / f"{name}.xz")
    order = np.argsort(y[:count], kind="stable")  # sorted by label, for their contiguous split
    return X[order], y[order]


@dataclass(frozen=True)
class Replay(Method):
    """One of our methods with an absolute step, whose inverse may grow in each round, and with logged coin flips."""

    method: Method
    step: float
    growth: float = 0.0
    flips: tuple = ()

    def iterates(self, cluster):
        flips = iter(self.flips)

        class Coins(np.random.Generator):
            def geometric(self, p):
                return next(flips)

        cluster.rng, method = Coins(cluster.rng.bit_generator), replace(self.method, step=self.step * cluster.L)
        for rounds, w in enumerate(method.iterates(cluster), start=1):
            object.__setattr__(method, "step", cluster.L / (1 / self.step + rounds * self.growth))
            yield w


def errors(row, method, nodes, rounds, copies=1):
    X, y = first_rows(row.data, row.first_rows)
    X, y = sparse.vstack([X] * copies), np.tile(y, copies)
    result = solve(X, y, method, lam=row.lam, nodes=nodes, partition="contiguous", rounds=rounds, tol=1e-8, threads=1)
    return result.curve["suboptimality"].to_numpy()


def test_their_optima_and_initial_errors():
    for row in pd.concat([published("optimum"), published("f(0)-f*")]).itertuples():
        f_star = solve(*first_rows(row.data, row.first_rows), "gd", step=1, lam=row.lam, iterations=1).f_star
        assert (f_star if row.method == "optimum" else np.log(2) - f_star) == pytest.approx(row.published, abs=1e-13)


@pytest.mark.parametrize(("data", "nodes"), [("a9a", 10), ("a9a", 20), ("w8a", 10)])
def test_scaffnew_needs_their_rounds_when_given_their_coins(data, nodes):
    theirs, coins = published("ProxSkip", data=data, nodes=nodes), pd.read_csv(SHARED / "replay_coins.csv")
    flips = tuple(map(int, coins.set_index(["data", "nodes"]).loc[(data, nodes), "local_steps"].split()))
    row = next(theirs.itertuples())
    method = Replay(Scaffnew(p=float(row.other.removeprefix("p="))), row.step, flips=flips)
    curve = errors(row, method, nodes, len(flips))
    ours = [np.argmax(curve < accuracy) for accuracy in theirs["at"]]
    assert ours == pytest.approx(theirs["published"].tolist(), rel=0.02)


def test_fedavg_follows_their_local_sgd_as_far_as_other_samples_allow():
    theirs = published("Local SGD")
    row = next(theirs.itertuples())
    fedavg = FedAvg(share=1, local_steps=20, passes=20 * 15.9 / (row.first_rows / 10))  # batches of 16
    curve = errors(row, Replay(fedavg, row.step, growth=10 * row.lam), 10, 103)
    np.testing.assert_allclose(curve[theirs["at"].astype(int)], theirs["published"], rtol=0.25)


def test_the_scaffold_example_follows_theirs():
    """Their nodes all hold every row, so two stand for ten. Ours take whole gradients, and theirs batches of 16."""
    theirs, scaffold = published("SCAFFOLD"), load_method(ROOT / "examples/algorithm/scaffold.py")[0]
    row = next(theirs.itertuples())
    curve = errors(row, Replay(scaffold(local_steps=20), row.step), 2, 103, copies=2)
    np.testing.assert_allclose(curve[theirs["at"].astype(int)], theirs["published"], rtol=0.02)

"""Two curves of the authors' poster, replayed on covtype with settings that were fitted to them elsewhere."""

import numpy as np
import pytest

from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.cluster.cluster import Cluster
from aide_repro.cluster.link import Link
from aide_repro.data import Source, load, named_settings
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.losses import LOSSES
from aide_repro.solver.driver import StoppingRule, run
from aide_repro.solver.optimum import certify

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def covtype(tmp_path_factory):
    source = Source(**named_settings("covtype_unscaled"))
    return load(source, None, tmp_path_factory.mktemp("copies"), classification=True)


@pytest.mark.parametrize(
    ("method", "c", "published"),
    [
        (InexactDANE(step=3.9), 1, {30: -6.5, 60: -9.1}),
        (AIDE(step=3.64, tau=1.6e-4, momentum="constant"), 10, {25: -3.1, 125: -5.3}),
    ],
    ids=["InexactDANE", "AIDE"],
)
def test_a_replay_passes_through_the_published_points(covtype, method, c, published):
    cluster = Cluster(LinearProblem(covtype, LOSSES["smoothed_hinge"], 1 / (c * covtype.n), 8), Link(), threads=1)
    errors = run(cluster, method, StoppingRule(certify(cluster), max(published), 0.0, 0)).errors
    np.testing.assert_allclose(np.log10([errors[t] for t in published]), list(published.values()), atol=0.25)

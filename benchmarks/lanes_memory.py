"""The memory that four trials take on a generated file of url's shape. It needs 7 GB of disk for a while."""

import resource
import tempfile
from pathlib import Path

import numpy as np
from common import SCRATCH, Row, logistic_team
from url_shaped import write

from aide_repro.algorithms import AIDE
from aide_repro.data import Source, load
from aide_repro.experiment.driver import Plan
from aide_repro.experiment.optimum import Optimum
from aide_repro.experiment.tuning.trial import attempt


def measure() -> list[Row]:
    """The peak is the whole process's, so run this benchmark by itself."""
    SCRATCH.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        write(path := Path(folder, "url_shaped.svm"))
        team = logistic_team(load(Source("file", path=path), None, Path(folder), classification=True), nodes=64)
        batch = [AIDE(step=0.1 * k, tau=1e-5) for k in (1, 2, 3, 4)]
        team.call(attempt, batch, Plan(Optimum(0.0, 0.0), 2, 0.0, 0), np.inf, True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return [("url's shape, 64 nodes, four trials of AIDE: peak GB", peak, "<=", 8)]

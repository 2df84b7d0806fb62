"""The memory that four trials take on a generated file of url's shape. It needs 7 GB of disk for a while."""

import resource
import tempfile
from pathlib import Path

import numpy as np
from common import SCRATCH, Row, logistic_group
from url_shaped import write

from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.data import Source, load
from aide_repro.solver.driver import StoppingRule
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.trial import run_trials


def measure() -> list[Row]:
    """The peak is the whole process's, so run this benchmark by itself."""
    SCRATCH.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=SCRATCH) as folder:
        write(path := Path(folder, "url_shaped.svm"))
        group = logistic_group(load(Source("file", path=path), None, Path(folder), classification=True), nodes=64)
        batch = [AIDE(step=0.1 * k, tau=1e-5) for k in (1, 2, 3, 4)]
        group.call(run_trials, batch, StoppingRule(Optimum(0.0, 0.0), 2, 0.0, 0), np.inf, True)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return [("url's shape, 64 nodes, four trials of AIDE: peak GB", peak, "<=", 8)]

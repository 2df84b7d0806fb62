"""Under two_hosts.sh: a run's curve, the simulated one, and the bytes that crossed the link meanwhile."""

import json
from pathlib import Path

import numpy as np
from scipy import sparse

from aide_repro.algorithms.paper.inexact_dane import InexactDANE
from aide_repro.cluster.mpi import MpiLink
from aide_repro.cluster.process_group import ProcessGroup, start_processes
from aide_repro.data import from_arrays
from aide_repro.solver.driver import StoppingRule, run
from aide_repro.solver.optimum import Optimum
from aide_repro.solver.options import Options


def counters():
    """Bytes received and sent."""
    (line,) = (line for line in Path("/proc/net/dev").read_text().splitlines() if "near:" in line)
    return np.array(line.partition(":")[2].split(), int)[[0, 8]]


def measure(backend):
    rng = np.random.default_rng(0)
    X = 0.1 * sparse.random(400, 5000, density=0.05, format="csr", random_state=rng)  # every column is used
    data = from_arrays(X, np.sign(X @ rng.normal(size=5000)), classification=True)
    with start_processes(backend, 2, 1) as group:
        group.load(Options().linear_problem(data))
        before = counters()
        curve = group.call(run, InexactDANE(step=0.2), StoppingRule(Optimum(), 20, 0.0, 0)).curve
        return {"curve": curve, "link": (counters() - before).tolist()}


link = MpiLink()
if link.rank > 0:
    ProcessGroup(link).follow()
else:
    Path("link.json").write_text(json.dumps({backend: measure(backend) for backend in ("mpi", "simulated")}))
    link.send(None)

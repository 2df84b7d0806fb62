"""The time of an iteration with `step=auto`, against one with a given step."""

from common import C, Row, by_turns, dataset, per_iteration

from aide_repro.algorithms.paper.aide import AIDE
from aide_repro.cluster.link import Link
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.solver.options import Options

CASES = (
    ("rcv1_subset", "logistic", 8),
    ("covtype_unscaled_sample", "logistic", 8),  # short rows, beside which a curvature costs most
    ("mushrooms", "smoothed_hinge", 64),
    ("covtype_classes_sample", "softmax", 8),
)
ITERATIONS = 50  # over which the one extra round of step=auto is spread


def measure() -> list[Row]:
    rows = []
    for name, loss, nodes in CASES:
        options = Options(loss=loss, c=C, nodes=nodes)
        group = ProcessGroup(Link(), 1)
        group.load(options.linear_problem(dataset(name, options.multiclass)))
        methods = {"auto": AIDE(step="auto", tau="auto"), "given": AIDE(step=1.5, tau=1e-3)}
        times = by_turns({step: per_iteration(group, method, ITERATIONS) for step, method in methods.items()})
        what = f"an iteration with step=auto ÷ one of Algorithm 2: {name}, {loss}, K = {nodes}"
        rows.append((what, times["auto"] / times["given"], "<=", 1.1))
    return rows

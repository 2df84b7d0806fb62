"""Whether AIDE with nothing to tune arrives on five seeds, also with the squared loss and with rows split by label."""

from itertools import product

from common import Row
from untuned import HELD_OUT, SEEN, UNTUNED, Setting, solved

SEEDS = range(5)
CASES = [
    *product(SEEN + HELD_OUT, ["squared"], ["random"]),
    *product(SEEN + HELD_OUT, ["logistic", "smoothed_hinge", "squared"], ["label"]),
    *product(["digits", "covtype_classes_sample"], ["softmax"], ["random", "label"]),
]


def measure() -> list[Row]:
    statuses = []
    for name, loss, partition in CASES:
        setting = Setting(name, loss, c=1, nodes=8)
        runs = [solved(setting, UNTUNED, partition=partition, seed=seed).run for seed in SEEDS]
        statuses += [run.status for run in runs]
        outcomes = ", ".join(f"{run.status} at {len(run.curve) - 1}" for run in runs)
        print(f"  {setting}, {partition}: {outcomes}", flush=True)
    missed = len(statuses) - statuses.count("converged")
    return [(f"runs with step=auto tau=auto that do not reach 1e-9, of {len(statuses)}", missed, "<=", 0)]

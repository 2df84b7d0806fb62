"""`make bench [ARGS="NAME ..."]`: the benchmarks, one after another, as one table. Leave the machine alone."""

import importlib
import sys

from threadpoolctl import threadpool_limits

USUAL = (
    "iteration",
    "tuning_cost",
    "tuning_repeats",
    "untuned_cost",
    "peers",
    "processes",
    "subspace",
    "models",
    "constants",
    "reading",
    "start_up",
    "saving",
)
LONG = ("network", "softmax", "tau_rule", "untuned_safety", "full_size", "lanes_memory", "rehearsal", "cold_figures")

if __name__ == "__main__":
    names, rows = sys.argv[1:] or USUAL, []
    if not set(names) <= {*USUAL, *LONG}:
        sys.exit(f"Choose from: {', '.join(USUAL + LONG)}.")
    for name in names:
        print(name, flush=True)
        benchmark = importlib.import_module(name)
        with threadpool_limits(1):
            rows += benchmark.measure()
    print("\n| measure | result | target | |\n|---|---|---|---|")
    for what, value, relation, target in rows:
        met = value >= target if relation == ">=" else value <= target
        print(
            f"| {what} | {value:.3g} | {'≥' if relation == '>=' else '≤'} {target:.3g} | {'met' if met else 'missed'} |"
        )

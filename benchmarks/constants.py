"""The time to find all the constants of the rcv1 subset on 8 nodes, with one thread."""

from common import C, Row, dataset, logistic_group, seconds

from aide_repro.solver.constants import constants_of


def measure() -> list[Row]:
    group = logistic_group(dataset("rcv1_subset"))
    taken = seconds(lambda: group.call(constants_of))
    return [(f"rcv1 subset, logistic, c = {C}: seconds for the constants", taken, "<=", 60.0)]

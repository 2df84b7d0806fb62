"""Whether f has no minimiser, because without a penalty the weights would grow for ever."""

from collections.abc import Mapping

import numpy as np

from aide_repro.arrays import Indices
from aide_repro.cluster.process_group import ProcessGroup
from aide_repro.data import Dataset, Shard
from aide_repro.problems.linear import LinearProblem
from aide_repro.problems.problem import Problem
from aide_repro.problems.user_loss import traits

NO_MINIMISER = "λ is 0 and some or all rows are separable, so the weights would grow for ever. Use a λ above 0."


def has_no_minimiser(group: ProcessGroup, problem: Problem, last: Mapping[str, float]) -> bool:
    """f falls for ever along weights that get every row right, or along a feature that never misleads.

    Such a feature has one sign at most in each class, and not the same sign in all of them.
    """
    if problem.lam or not isinstance(problem, LinearProblem) or not traits(problem.loss).has_no_floor:
        return False
    if last["accuracy"] == 1:
        return True
    data = problem.data
    shape = data.width, max(data.outputs, 2), 2  # a column, a class, and whether the entry is positive
    if isinstance(data, Dataset):
        found = [_kinds_of_entry(data.take(np.arange(data.n)), shape)]
    else:
        found = group.ask(problem.nodes, lambda node: _kinds_of_entry(data.shard(node), shape))
    occurs = np.zeros(shape, bool)
    occurs.flat[np.concatenate(found)] = True
    is_used = occurs.any(axis=(1, 2))
    has_both_signs_in_a_class = np.any(occurs.all(axis=2), axis=1)
    has_a_sign_in_all_classes = np.any(occurs.all(axis=1), axis=1)
    return bool(np.any(is_used & ~has_both_signs_in_a_class & ~has_a_sign_in_all_classes))


def _kinds_of_entry(rows: Shard, shape: tuple[int, int, int]) -> Indices:
    """The combinations of column, class and sign that these rows have, as places in an array of this shape."""
    classes = np.maximum(rows.y, 0).astype(int)  # of two classes, −1 becomes 0
    entries = rows.columns[rows.indices], np.repeat(classes, np.diff(rows.indptr).astype(int)), rows.values > 0
    return np.unique(np.ravel_multi_index(entries, shape)[rows.values != 0])

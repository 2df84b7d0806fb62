import numpy as np
import pytest

from aide_repro.data import PARTITIONS, partition
from aide_repro.errors import UserError


def labels(positives, negatives):
    return np.repeat([1.0, -1.0], [positives, negatives])


@pytest.mark.parametrize("kind", PARTITIONS)
@pytest.mark.parametrize("positives", [1, 2, 7, 12])
def test_every_row_goes_to_one_node_and_no_node_is_empty(kind, positives):
    y = labels(positives, 13 - positives)
    for nodes in range(2, 14):
        shares = partition(y, nodes, kind, seed=nodes, alpha=0.01)
        assert len(shares) == nodes
        assert sorted(np.concatenate(shares)) == list(range(13))
        assert all(len(share) and (np.diff(share) > 0).all() for share in shares)
        assert kind != "label" or all(len(set(y[share])) == 1 for share in shares)


@pytest.mark.parametrize("kind", PARTITIONS)
def test_many_classes_are_shared_out_whole(kind):
    y = np.repeat(np.arange(5.0), [1, 9, 2, 4, 1])
    for nodes in range(2, 18):
        shares = partition(y, nodes, kind, seed=nodes, alpha=0.01)
        assert len(shares) == nodes and all(map(len, shares))
        assert sorted(np.concatenate(shares)) == list(range(17))
        if kind == "label":  # either no node has two classes, or no class is on two nodes
            assert sum(len(set(y[share])) for share in shares) == max(nodes, 5)


def test_a_split_by_label_keeps_the_nodes_even():
    y = np.repeat(np.arange(4.0), [10, 30, 20, 20])
    assert [len(share) for share in partition(y, 2, "label", 0)] == [40, 40]
    assert [len(share) for share in partition(y, 8, "label", 0)] == [10] * 8


def test_a_small_concentration_gives_each_of_many_classes_to_few_nodes():
    y = np.repeat(np.arange(10.0), 400)

    def largest_share(alpha):
        counts = [np.bincount(y[share].astype(int), minlength=10) for share in partition(y, 8, "dirichlet", 0, alpha)]
        return np.max(counts, axis=0).mean() / 400

    assert largest_share(0.05) > 0.6 and largest_share(1000) < 0.15


def test_contiguous_keeps_the_order():
    assert [s.tolist() for s in partition(labels(2, 3), 2, "contiguous", 0)] == [[0, 1, 2], [3, 4]]


@pytest.mark.parametrize("kind", ["random", "label", "dirichlet"])
def test_the_seed_decides(kind):
    first, again, other = ([s.tolist() for s in partition(labels(50, 50), 4, kind, seed)] for seed in (0, 0, 1))
    assert first == again != other


def test_a_small_concentration_skews_the_labels():
    y = labels(2000, 2000)
    skewed, even = (np.std([y[s].mean() for s in partition(y, 16, "dirichlet", 0, a)]) for a in (0.1, 1000))
    assert skewed > 0.6 and even < 0.1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((labels(2, 2), 5, "random", 0), "4 rows among 5 nodes"),
        ((labels(2, 2), 0, "random", 0), "among 0 nodes"),
        ((labels(2, 2), 1, "label", 0), "2 or more"),
        ((np.arange(4.0) / 2, 2, "label", 0), "two classes"),
        ((labels(2, 2), 2, "dirichlet", 0, 0), "above 0"),
        ((labels(2, 2), 2, "lable", 0), "Did you mean 'label'"),
    ],
)
def test_impossible_requests_are_named(arguments, message):
    with pytest.raises(UserError, match=message):
        partition(*arguments)

"""partition=files gives what the joined file gives. Ranks and hosts are in tests/distributed."""

import re

import numpy as np
import pandas as pd
import pytest
from stores import composed
from support import ROOT, small_data

from aide_repro import UserError, solve
from aide_repro.estimators import LinearRegressor
from aide_repro.experiment import job
from aide_repro.experiment.run_settings import Settings

X, Y = small_data(n=60, d=8, density=0.7)
X, Y = X[np.argsort(Y)], np.sort(Y)  # so each node has one class only
X[:20, 0] = X[40:, 0] = X[:40, 7] = 0  # only node 1 has an index 0, and only node 2 the last
X[:, 3] += 50
THIRDS = [slice(0, 20), slice(20, 40), slice(40, 60)]
TABLE = pd.DataFrame(X).add_prefix("x")
TABLE["colour"] = ["red", "blue"] * 10 + ["green"] * 19 + ["red"] * 21
TABLE["doors"] = ["2", "4"] * 20 + ["5more", "2"] * 10  # numbers alone on two nodes
TABLE["y"] = np.where(Y > 0, "yes", "no")


def libsvm(rows, y=Y):
    entries = (" ".join(f"{j}:{value!r}" for j, value in enumerate(row) if value) for row in X[rows].tolist())
    return "".join(f"{label:g} {each}\n" for label, each in zip(y[rows], entries, strict=True))


def write(folder, kind, y=Y):
    for name, rows in {"all": slice(None), **{f"part{k}": rows for k, rows in enumerate(THIRDS)}}.items():
        table = TABLE[rows] if name != "part1" else TABLE[rows].iloc[:, ::-1]  # columns go by their names
        if kind == "parquet":
            table.to_parquet(folder / name, index=False)
        else:
            (folder / name).write_text(libsvm(rows, y) if kind == "svm" else table.to_csv(index=False))


def settings(folder, path, dataset=(), **general):
    config = composed("dataset=file", "algorithm=inexact_dane", "algorithm.step=0.5", "iterations=4", "nodes=3")
    config["dataset"] |= {"path": str(folder / path), **dict(dataset)}
    return Settings(config | {"output_root": str(folder / "outputs"), "partition": "files"} | general)


def assert_like_joined(folder, dataset=(), split_test=None, path="part{node}", **general):
    own = dict(dataset) | ({"test": str(folder / split_test)} if split_test else {})
    split = job.load_or_run(settings(folder, path, own, **general))
    joined = job.load_or_run(settings(folder, "all", dataset, partition="contiguous", **general))
    same = [name for name in joined.curve if "seconds" not in name]
    assert list(split.curve) == list(joined.curve) and split.status == joined.status
    np.testing.assert_allclose(split.curve[same], joined.curve[same], rtol=1e-9, atol=1e-12)
    for name in ("n", "d", "f_star", "majority_class"):
        assert split.summary[name] == pytest.approx(joined.summary[name], rel=1e-12)
    for name, value in joined.summary["weights"].items():
        assert split.summary["weights"][name] == (pytest.approx(value) if name in ("scale", "centre") else value), name
    return split


@pytest.mark.parametrize("kind", ["svm", "csv", "parquet"])
@pytest.mark.parametrize("normalize", ["mean_norm", "standard"])
def test_the_same_scaling_labels_columns_and_categories(tmp_path, kind, normalize):
    write(tmp_path, kind)
    recipe = assert_like_joined(tmp_path, {"normalize": normalize}).summary["weights"]
    assert recipe["rows_by_node"] == [20] * 3
    assert recipe["index_base"] == 0 if kind == "svm" else {"colour=green", "doors=5more"} < {*recipe["columns"]}


@pytest.mark.parametrize(
    ("y", "dataset", "general"),
    [
        (np.arange(60) // 15, {"positive": [0, 3], "drop": [7], "normalize": "columns", "bias": False}, {}),
        (X.sum(axis=1), {"normalize": "unit_rows"}, {"loss": "squared"}),
        (X.sum(axis=1), {}, {"loss": str(ROOT / "examples/huber.py")}),
        (Y + 2, {}, {"loss": "squared"}),
    ],
)
def test_other_labels_and_losses(tmp_path, y, dataset, general):
    write(tmp_path, "svm", y)
    assert_like_joined(tmp_path, dataset, **general)


@pytest.mark.parametrize(("kind", "test"), [("svm", "part{node}"), ("csv", "part*"), ("csv", None)])
def test_test_rows_in_one_file_or_in_one_for_each_node(tmp_path, kind, test):
    write(tmp_path, kind)
    assert "test_accuracy" in assert_like_joined(tmp_path, {"test": str(tmp_path / "all")}, test).curve


def test_a_feature_that_never_misleads_is_judged_on_all_the_rows(tmp_path):
    for k, rows in enumerate(["1 1:1 2:1\n-1 1:1\n", "1 1:1\n-1 1:1 2:-1\n", "1 1:1\n-1 1:1 2:1\n"]):
        (tmp_path / f"part{k}").write_text(rows)
    general = {"reg": {"c": 1, "lam": 0}, "algorithm": {"name": "lbfgs"}, "iterations": 100}
    found = [job.load_or_run(settings(tmp_path, "part{node}", nodes=nodes, **general)) for nodes in (2, 3)]
    assert [each.status for each in found] == ["no_minimiser", "converged"]
    assert re.search("part2 exists. To read more, raise nodes", found[0].warnings[0]) and not found[1].warnings


def test_a_glob_sets_the_nodes_in_the_order_of_their_numbers_and_the_key_follows_each_file(tmp_path):
    for number, size in ((2, 10), (10, 20), (11, 30)):
        (tmp_path / f"part{number:02}".replace("02", "2")).write_text(libsvm(slice(60 - size, 60)) + "-1 1:1\n1\n")
    first = job.load_or_run(settings(tmp_path, "part*", nodes=8))
    assert first.config["nodes"] == 3 and first.summary["weights"]["rows_by_node"] == [11, 21, 31]
    assert first.summary["weights"]["rows_dropped"] == 3 and settings(tmp_path, "part*").key == first.key
    (tmp_path / "part11").write_text(libsvm(slice(9)))
    assert settings(tmp_path, "part*").key != first.key


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        ("svm", None, r"Node 2: .*part2: no such file"),
        ("svm", "", r"Node 2: .*part2 is empty"),
        ("svm", "1 1:2\n1 2:x\n", r"Node 2: .*part2, line 2: the value of '2:x'"),
        ("svm", "a,y\n1,1\n2,1\n", r"different formats: LIBSVM text in .*part0 and .*part1; a table in .*part2"),
        ("svm", "7 1:2\n8 1:1\n", r"part\{node}: there are 3 different labels.* 7, 8 in .*part2"),
        ("csv", TABLE.drop(columns="x1").to_csv(index=False), r"'x1' is in .*part1, but not in .*part2"),
        ("csv", TABLE.assign(x1=np.nan).to_csv(index=False), r"Node 2: .*part2, line 2: column 'x1' is empty"),
        ("csv", TABLE.to_csv(index=False, sep=";", decimal=","), r"decimal commas in .*part2"),
        ("csv", TABLE.assign(colour=TABLE.index.map("no. {}".format)).to_csv(index=False), r"drop=\[colour]"),
    ],
)
def test_a_bad_file_is_named_in_one_line(tmp_path, kind, text, message):
    write(tmp_path, kind)
    (tmp_path / "part2").unlink() if text is None else (tmp_path / "part2").write_text(text)
    with pytest.raises(UserError, match=message) as caught:
        settings(tmp_path, "part{node}").problem()
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("path", "dataset", "general", "message"),
    [
        ("all", {}, {}, "such as part{node}.svm"),
        ("none*", {}, {}, "No file matches"),
        ("part{node}", {}, {"partition": "random"}, "Add partition=files"),
        ("all", {}, {"partition": "ranks"}, "Here, use partition=files"),
        ("part{node}", {"test": 0.2}, {}, "Set dataset.test to a file"),
        ("part{node}", {"clients": "x1"}, {}, "Leave out dataset.clients"),
        ("part{node}", {"drop": [9]}, {}, "has no feature 9"),
    ],
)
def test_settings_that_do_not_fit_are_refused(tmp_path, path, dataset, general, message):
    write(tmp_path, "svm")
    with pytest.raises(UserError, match=re.escape(message)):
        settings(tmp_path, path, dataset, **general).problem()


def test_python_refuses_what_it_cannot_split():
    for partition, message in (("files", "aide-repro run"), ("ranks", 'needs backend="mpi"')):
        with pytest.raises(UserError, match=message):
            solve(X, Y, partition=partition)
    with pytest.raises(UserError, match="needs all the rows"):
        LinearRegressor(settings={"partition": "ranks", "backend": "mpi"}).fit(X, Y)

"""Parquet's lists and vectors, and folders of parts."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

from aide_repro.data import Source, load, read
from aide_repro.errors import UserError

FRAME = pd.DataFrame({"colour": ["red", "blue", "green, dark"] * 4, "year": range(2000, 2012), "label": [0, 1] * 6})
AS_IS = {"normalize": "none", "bias": False}


def spark(values, indices=None):
    return {"type": int(indices is None), "size": indices and 3, "indices": indices, "values": values}


@pytest.mark.parametrize(
    "vectors",
    [
        [[1, 0, 2], None, [0, 3, 0]],
        pa.array([[1, 0, 2], [1, np.nan, 1], [0, 3, 0]], pa.list_(pa.float32(), 3)),
        [spark([1.0, 0, 2]), None, spark([3.0], [1])],
        [spark([1.0, 2], [0, 2]), spark([np.nan], [0]), spark([0.0, 3, 0])],
    ],
)
def test_lists_and_spark_vectors_give_a_feature_for_each_entry(tmp_path, vectors):
    parquet.write_table(pa.table({"v": vectors, "a": [7, 8, 9], "label": [0, 1, 1]}), tmp_path / "table")
    with pytest.raises(UserError, match=r"row 2: column 'v' .*dataset\.missing=drop"):
        read(tmp_path / "table")
    assert read(tmp_path / "table", missing="drop")[0].toarray().tolist() == [[1, 0, 2, 7], [0, 3, 0, 9]]


def test_lists_of_unequal_length_are_refused(tmp_path):
    parquet.write_table(pa.table({"v": [[1, 2], [3]], "label": [0, 1]}), tmp_path / "table")
    with pytest.raises(UserError, match="row 2: column 'v' does not hold 2 numbers"):
        read(tmp_path / "table")


def test_a_folder_reads_as_pandas_reads_it(tmp_path):
    FRAME.to_parquet(tmp_path / "table", partition_cols=["colour"])
    (tmp_path / "table/_SUCCESS").touch()
    expected = pd.get_dummies(pd.read_parquet(tmp_path / "table"), prefix_sep="=")
    features, labels = read(tmp_path / "table")
    assert np.array_equal(features.toarray(), expected.drop(columns="label")) and np.array_equal(labels, expected.label)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"train-0.parquet": FRAME, "test-0.parquet": FRAME}, "both training and test files"),
        ({"a.parquet": FRAME, "b.parquet": FRAME.iloc[:, 1:]}, "b.parquet has other columns"),
        ({}, "without Parquet files"),
    ],
)
def test_a_folder_that_is_not_one_table_is_refused(tmp_path, files, message):
    for name, frame in files.items():
        frame.to_parquet(tmp_path / name)
    with pytest.raises(UserError, match=message):
        read(tmp_path)


@pytest.mark.parametrize("labels", [(9, 10), (-2, -1), (2.5, 10.0), (False, True), ("9", "10"), ("-1", "+1")])
def test_the_greater_label_is_positive_in_a_file_and_in_the_names_of_folders(tmp_path, labels):
    frame = pd.DataFrame({"a": [1.0, 2.0], "label": labels})
    frame.to_parquet(tmp_path / "file")
    frame.to_parquet(tmp_path / "folder", partition_cols=["label"])
    for name in ("file", "folder"):
        data = load(Source("file", path=tmp_path / name, **AS_IS), None, tmp_path / "cache", classification=True)
        assert dict(zip(data.matrix().data, data.y, strict=True)) == {1: -1, 2: 1}


def test_the_parts_that_spark_writes_are_read_in_order(tmp_path):
    for part in range(3):
        FRAME[4 * part : 4 * part + 4].to_parquet(tmp_path / f"part-0000{part}.parquet", index=False)
    (tmp_path / "_SUCCESS").touch()
    assert read(tmp_path, drop="colour")[0].data.tolist() == FRAME.year.tolist()


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("kind", [object, "category"])
@pytest.mark.parametrize("gaps", [pa.null(), pa.float64(), pa.string()], ids=str)
def test_a_part_with_no_category_at_all_reads_as_in_the_joined_table(tmp_path, gaps, kind, order):
    filled = pa.table(FRAME.astype({"colour": kind}))
    empty = pa.table(FRAME).set_column(0, "colour", pa.nulls(len(FRAME), gaps))
    for name, part in zip("ab", [filled, empty][::order], strict=True):
        parquet.write_table(part, tmp_path / f"{name}.parquet")
    colours = np.concatenate([FRAME.colour, [""] * len(FRAME)][::order])
    assert np.array_equal(read(tmp_path, drop="year")[0].toarray(), pd.get_dummies(colours))


def test_targets_in_the_names_of_folders_are_numbers(tmp_path):
    pd.DataFrame({"a": [1, 2, 3], "y": [8, 9, 10]}).to_parquet(tmp_path, partition_cols=["y"])
    assert sorted(read(tmp_path)[1]) == [8, 9, 10]


@pytest.mark.parametrize("named", [".", "table", "table/data", "table/data/site=a"])
@pytest.mark.parametrize(
    ("log", "kind"),
    [("_delta_log/0.json", "Delta"), ("metadata/v2.metadata.json", "Iceberg"), (".hoodie/hoodie.properties", "Hudi")],
)
def test_a_table_that_keeps_its_old_rows_is_refused(tmp_path, log, kind, named):
    for file in (log, "data/site=a/0.parquet"):
        (path := tmp_path / "table" / file).parent.mkdir(parents=True)
        FRAME.to_parquet(path)
    with pytest.raises(UserError, match=f"{kind} table.*plain Parquet"):
        read(tmp_path / named)

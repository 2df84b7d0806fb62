import gzip
import json

import pytest

from aide_repro.data import Source, count_clients, has_clients, load, read
from aide_repro.errors import UserError

BOB = {"x": [[1, 0], [0, 2.5]], "y": [7.0, 3.0]}
ANN = {"x": [[[4], [5]]], "y": [5]}  # a picture of two lines


def leaf(**users):
    sizes = [len(each.get("y", ())) for each in users.values()]
    return json.dumps({"users": list(users), "num_samples": sizes, "user_data": users})


def test_each_user_of_a_folder_is_a_client(tmp_path):
    (folder := tmp_path / "train").mkdir()
    (folder / "a.json").write_text(leaf(bob=BOB, idle={"x": [], "y": []}), "utf-16")
    (folder / "b.json.gz").write_bytes(gzip.compress(leaf(ann=ANN, bob=BOB).encode()))
    (tmp_path / "test.json").write_text(leaf(cy={"x": [[1, 1]], "y": [7]}))
    source = Source("file", path=folder, test=tmp_path / "test.json", normalize="none", bias=False)
    data = load(source, None, tmp_path / "cache", classification=True, multiclass=True)
    assert data.matrix().toarray().tolist() == [*BOB["x"], [4, 5], *BOB["x"]]
    assert data.y.tolist() == [2, 0, 1, 2, 0] and data.test.y.tolist() == [2]
    assert [part.tolist() for part in data.clients.parts()] == [[2], [0, 1, 3, 4]]
    assert has_clients(source) and count_clients(source, None, tmp_path / "cache") == 2


def test_users_can_be_pooled_and_columns_and_gaps_left_out(tmp_path):
    (path := tmp_path / "all.json").write_text(leaf(bob=BOB, ann={"x": [[1, None], [None, 6]], "y": [3, 3]}))
    X, y = read(path, drop=0, missing="drop")
    assert X.toarray().tolist() == [[0], [2.5], [6]] and y.tolist() == [7, 3, 3]
    pooled = Source("file", path=path, clients=False, missing="drop")
    assert not has_clients(pooled) and load(pooled, None, tmp_path / "cache", classification=True).clients is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (leaf(bob=BOB)[:-9], "no valid JSON"),
        ("// made today\n" + leaf(bob=BOB), "no valid JSON"),
        ('{"users": ["bob"]}', "lacks the 'users' and 'user_data'"),
        (leaf(bob=BOB).replace('["bob"]', '["bob", "ann"]'), "name different users"),
        (leaf(bob={"x": [[1]]}), "user 'bob' lacks the lists"),
        (leaf(bob={"x": ["To be, or"], "y": [" "]}), "user 'bob': 'x' is no list .* Turn text"),
        (leaf(bob={"x": [[1], [1, 2]], "y": [0, 1]}), "equally long rows"),
        (leaf(bob=BOB | {"y": [1]}), "user 'bob': X has 2 rows but y has 1"),
        (leaf(bob=BOB | {"y": [1, "a"]}), "all real numbers or all text"),
        (leaf(bob=BOB, ann=ANN | {"y": ["a"]}), "user 'ann': some users' labels are text"),
        (leaf(bob=BOB, ann={"x": [[1, 2, 3]], "y": [1]}), "user 'ann': its rows have 3 numbers, and others 2"),
        (leaf(bob={"x": [[1, None]], "y": [1]}), "dataset.missing=drop"),
        (leaf(), "no rows of data"),
    ],
    ids=lambda text: text[-20:],
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    (tmp_path / "bad.json").write_text(text)
    with pytest.raises(UserError, match=message):
        read(tmp_path / "bad.json")

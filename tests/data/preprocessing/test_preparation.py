import pickle
from dataclasses import replace

import numpy as np
import pytest
from omegaconf import OmegaConf

from aide_repro import solve
from aide_repro.data import Source, load, named_settings, preprocess, read
from aide_repro.errors import UserError

AS_IS = {"normalize": "none", "bias": False}
TABLE = "when,a,b,sick\n2020-01-01 10:00,1,20,no\n2020-01-02 11:30,3,0,yes\n"


def rows(data):
    return data.matrix().toarray().tolist()


def configured(name, **changes):
    return replace(Source(**named_settings(name)), **changes)


@pytest.mark.parametrize(
    ("content", "drop", "expected"),
    [
        (TABLE, "when", [[1, 20], [3, 0]]),
        (TABLE, OmegaConf.create([0, "b"]), [[1], [3]]),
        (TABLE, [-3, "when", 0], [[20], [0]]),
        ("a,y,note\n1,0,\n2,1,fine\n3,1,\n", "note", [[1], [2], [3]]),
        ("a,2019,y\n1,5,0\n2,6,1\n", 2019, [[1], [2]]),
        ("1 1:7 3:2\n0 1:8 2:5\n", 1, [[0, 0, 2], [0, 5, 0]]),
    ],
)
def test_columns_are_dropped(own, content, drop, expected):
    assert rows(own(content, drop=drop, empty_rows="keep", **AS_IS)) == expected


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (TABLE, {"drop": "wen"}, "Did you mean 'when'"),
        (TABLE, {"drop": 4}, "no column 4. Set dataset.drop from 0 to 3"),
        (TABLE, {"drop": [0, 1, 2]}, "one of features"),
        (TABLE, {"drop": [0, 3], "label": "sick"}, "'sick' holds the labels"),
        (TABLE, {"drop": [1.5]}, "names or positions"),
        ("u,a,v,y\nx,1,p,0\nz,2,q,1\n", {}, r"'u' has the text 'x'.*dataset.drop=\[u,v\]"),
        ("u,a,v,y\nx,1,p,0\nz,2,q,1\n", {"drop": 0}, r"'v' has the text 'p'.*dataset.drop=\[u,v\]"),
        ("1 1:7\n0 2:5\n", {"drop": 0}, "no feature 0.* 1 to 2"),
        ("1 1:7\n0 2:5\n", {"drop": "a"}, "no names"),
        ("a,y\n1,0\n,1\n", {}, "line 3: column 'a' is empty.*dataset.missing=drop"),
        ("a,b,y\n1,,0\n2,,1\n", {"missing": "drop"}, r"every row misses .*dataset.drop=\[b\]"),
        ("a,y\n1,0\n2,0\nx,1\n", {"missing": "drop"}, "the text 'x' among numbers"),
        ("a,y\n0,0\n1,1\n", {}, "dataset.empty_rows=keep"),
        (TABLE, {"drop": 0, "targets": "raw", "classification": False}, "needs numbers"),
        *[(TABLE, {name: "yes"}, f"dataset.{name} 'yes'") for name in ("missing", "empty_rows", "targets")],
        *[(TABLE, {"test": share}, "a file, or a share") for share in (0, 1, 20, -0.1, True, "")],
        (TABLE, {"drop": 0, "test": 0.01}, "is no row"),
        (TABLE, {"drop": 0, "test": 0.5}, "one class to train on"),
        (TABLE, {"drop": 0, "test": 0.99}, "nothing to train on"),
        (TABLE, {"drop": 0, "test": "a,sick\n1,no\n"}, "needs one column 'b'"),
        (TABLE, {"drop": 0, "test": "a,b\n1,2\n"}, "needs one column 'sick'"),
        (TABLE, {"drop": 0, "test": "1,2,no\n"}, "has 3 columns, and the training file 4"),
        (TABLE, {"drop": 0, "test": "a,b,sick\n1,2,No\n"}, "label 'No', but .* 'yes' against 'no'"),
        (TABLE, {"drop": 0, "test": "1 1:2\n"}, "different formats. Save it as CSV"),
        ("1 1:7\n-1 2:5\n", {"test": "1 1:7\n0 2:5\n"}, "has the label 0"),
        ("1 1:7\n-1 2:5\n", {"test": "absent.svm"}, "absent.svm: no such file"),
    ],
)
def test_a_refusal_names_its_cause(own, content, settings, message):
    with pytest.raises(UserError, match=message):
        own(content, **settings)


@pytest.mark.parametrize(
    "content",
    [
        "a,b,y\n1,2,no\n?,1,no\n5,,yes\n7,7,\n3,4,yes\n1,inf,no\n",
        "a,b,y\n1,2,0\nNA,1,0\n5,5\n7,7,NaN\n3,4,1\n#N/A,1,1\n",
        "0 1:1 2:2\n0 1:nan\nnan 1:1\n1 1:3 2:4\n1 2:?\n1 2:1e999\n",
    ],
)
def test_rows_with_gaps_are_dropped_on_request(own, content):
    data = own(content, missing="drop", **AS_IS)
    assert (rows(data), data.y.tolist(), data.recipe["rows_dropped"]) == ([[1, 2], [3, 4]], [-1, 1], 4)


def test_a_row_with_several_labels_is_positive_if_one_of_them_is(own):
    data = own("1,3 1:1\n2 1:2\n1 1:3\n11,3 1:4\n", positive=1, test="4,1 1:1\n4 1:1\n")
    assert (data.y.tolist(), data.test.y.tolist()) == ([1, -1, 1, -1], [1, -1])


def test_a_control_group_is_kept_and_two_targets_stay(own):
    data = own("x,y\n0,5\n0,5\n1,8\n1,8\n", False, empty_rows="keep", targets="raw")
    w = solve(data.matrix(), data.y, "lbfgs", loss="squared", lam=1e-12, nodes=2, tol=1e-20).weights
    assert (w[0] / data.recipe["scale"], w[1]) == pytest.approx((3, 5))


@pytest.mark.parametrize("unit", [1, 1e-200])
def test_columns_are_divided_by_their_root_mean_square_and_then_as_mean_norm(unit):
    X = np.array([[1, 0, 200], [0, 0, 0], [3, 0, 0], [-2, 0, 4]])
    kept = X[[0, 2, 3]] / np.array([np.sqrt(14 / 3), 1, np.sqrt(40016 / 3)])
    features, _ = preprocess(X * [unit, 1, 1], [0, 1, 1, 0], "columns")
    np.testing.assert_allclose(features.toarray(), np.c_[kept / np.sqrt((kept**2).sum() / 3), np.ones(3)])


@pytest.mark.parametrize(
    ("training", "test", "settings", "expected"),
    [
        ("1 1:3 3:4\n0 2:5\n", "1 1:5\n0 2:10\n0\n", {}, [[1, 0, 0], [0, 2, 0], [0, 0, 0]]),
        ("1 0:3 2:4\n0 1:5\n", "1 1:5\n0 2:10 9:1\n", {}, [[0, 1, 0], [0, 0, 2]]),
        ("2 1:5\n3 1:5\n1 1:5\n", "2 1:5\n7 1:10\n", {"positive": 2}, [[1], [2]]),
        ("a,b,y\n3,4,yes\n0,5,no\n", "Y,id,B,a\nyes,x,5,10\nno,z,0,5\n", {}, [[2, 1], [1, 0]]),
        ("a,b,y\n3,4,yes\n0,5,no\n", "10\t5\tyes\n5\t0\tno\n", {}, [[2, 1], [1, 0]]),
        ("1,3,4\n0,4.0,3\n0,0,5\n1,1.4,4.8\n", "1,5,0\n0,10,1\n0,15,0\n", {}, [[1, 0], [2, 0.2], [3, 0]]),
        ("a;b;y\n3,0;4;1\n0;5;0\n", "a;b;y\n1.250;5;1\n5;5;0\n", {}, [[250, 1], [1, 1]]),
        ("a,b,y\n2,30,1\n2,30,0\n", "a,b,y\n2,60,1\n4,0,0\n", {"normalize": "columns"}, [[1, 2], [2, 0]] / np.sqrt(2)),
    ],
)
def test_a_test_file_gets_the_trainings_columns_labels_and_scale(own, training, test, settings, expected):
    data = pickle.loads(pickle.dumps(own(training, test=test, bias=False, **settings)))
    np.testing.assert_allclose(rows(data.test), expected)
    assert data.test.y.tolist() == [1, -1, -1][: len(expected)]


@pytest.mark.parametrize(("training", "test"), [("", "."), (".", "")])
def test_a_final_point_on_a_label_is_read_with_a_note(own, tmp_path, caplog, training, test):
    caplog.set_level("INFO")
    data = own(f"a,y\n1,no{training}\n2,yes{training}\n", test=f"a,y\n3,yes{test}\n4,no{test}\n")
    assert data.test.y.tolist() == [1, -1] and f"read the label 'no{test}' as 'no{training}'" in caplog.text
    assert read(tmp_path / "test", like=tmp_path / "mine")[1].tolist() == [f"yes{training}", f"no{training}"]


def test_an_index_below_the_trainings_first_is_warned_of(own):
    assert "index 0 was ignored" in own("1 1:3\n0 2:5\n", test="1 0:3\n0 1:5\n").warnings[0]


def test_a_share_is_held_out_by_class_and_has_no_say_in_the_scale(own):
    content = "a,y\n" + "".join(f"{k + 0.5},{int(k < 10)}\n" for k in range(50))
    data, again, other = (own(content, test=0.2, seed=seed, bias=False) for seed in (0, 0, 1))
    scale = data.recipe["scale"]
    training, test = (np.ravel(rows(each)) * scale for each in (data, data.test))
    np.testing.assert_allclose(np.sort([*training, *test]), np.arange(50) + 0.5)
    assert scale == pytest.approx(np.sqrt(np.mean(training**2)))
    assert data.test.y.tolist() == np.where(test < 10, 1, -1).tolist() == [1] * 2 + [-1] * 8
    assert rows(data) == rows(again) != rows(other)


@pytest.mark.parametrize("name", ["covtype_unscaled_sample", "rcv1_like"])
def test_named_data_takes_the_same_settings(name, tmp_path):
    data = load(configured(name, drop=[1, 2], test=0.25, normalize="columns"), None, tmp_path, classification=True)
    first = 1 - data.recipe["index_base"]
    assert data.n == 3 * data.test.n and data.matrix()[:, first : first + 2].nnz == 0
    assert data.matrix().power(2).sum() == pytest.approx(2 * data.n)

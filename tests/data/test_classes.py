"""Labels that become the numbers of many classes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat
from sklearn.datasets import dump_svmlight_file, load_wine
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss

from aide_repro.cli.data import main
from aide_repro.data import Source, from_arrays, load
from aide_repro.data.split.node_files import NodeFiles
from aide_repro.data.split.rank_arrays import holding, join_ranks
from aide_repro.data.tables.quick_fit import quick_fit
from aide_repro.errors import UserError

X = np.random.default_rng(0).normal(size=(12, 2))
NUMBERS = np.array([2, 2, 0, 2, 1, 1, 2, 2, 3, 3, 0, 2])
CODES = np.array([-4, 0, 9, 10])
WORDS = np.array(["ant", "bee", "cat", "dog"])


def csv(labels, rows=slice(None)):
    return pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "label": labels})[rows].to_csv(index=False)


@pytest.mark.parametrize("name", ["t.csv", "t.parquet", "t.svm", "t.npz", "t.mat"])
def test_every_format_gives_the_classes_in_their_sorted_order(tmp_path, name):
    classes = CODES if name in ("t.svm", "t.mat") else WORDS
    y = classes[NUMBERS]
    write = {
        "t.csv": lambda path: path.write_text(csv(y)),
        "t.parquet": pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "label": y}).to_parquet,
        "t.svm": lambda path: dump_svmlight_file(X, y, str(path)),
        "t.npz": lambda path: np.savez(path, X=X, y=y),
        "t.mat": lambda path: savemat(path, {"X": X, "y": y}),
    }
    write[name](tmp_path / name)
    data = load(Source("file", path=tmp_path / name), None, tmp_path / "cache", classification=True, multiclass=True)
    data = pickle.loads(pickle.dumps(data))
    assert data.y.tolist() == data.take(np.arange(12)).y.tolist() == NUMBERS.tolist()
    assert data.classes.tolist() == data.recipe["classes"] == classes.tolist()
    assert data.outputs == 4 and data.targets[""].counts == (2, 2, 6, 2)


def test_two_classes_and_weights_for_each():
    data = from_arrays([[1, 0, 2], [3, 0, 4]], ["b", "a"], classification=True, multiclass=True)
    assert data.y.tolist() == [1, 0] and data.outputs == 2
    assert data.expand(np.arange(1.0, 5)).tolist() == [[1, 2], [0, 0], [3, 4]]
    binary = from_arrays([[1], [3]], ["b", "a"], classification=True)
    assert binary.classes is None and binary.outputs == 1 and "classes" not in binary.recipe


def test_a_test_label_that_training_lacks_is_in_no_class(own):
    data = own(csv(WORDS[NUMBERS]), multiclass=True, test="a,b,label\n1,2,bee\n1,2,eel\n1,2,cat.\n2,1,bee\n")
    assert pickle.loads(pickle.dumps(data)).test.y.tolist() == [1, -1, 2, 1]
    assert "no training row has the label 'eel', so 1 of 4 test rows count as wrong" in data.warnings[-1]
    assert data.targets["test_"].baseline(data.targets[""]) == 1 / 4  # cat, though the test rows are mostly bees


def test_a_class_that_is_held_out_whole_is_no_class(own):
    data = own(csv(list("aaaaabcccccc")), multiclass=True, test=0.5)
    assert data.classes.tolist() == ["a", "c"] and sorted(data.test.y) == [-1, 0, 0, 1, 1, 1]
    assert "no training row has the label 'b'" in data.warnings[-1]


def test_no_node_need_see_every_class(tmp_path):
    for node in range(3):
        (tmp_path / f"part{node}").write_text(csv(WORDS[NUMBERS], slice(4 * node, 4 * node + 4)))
    files = NodeFiles.named_by(Source("file", path=tmp_path / "part*"), 3, tmp_path / "cache")

    def ask(question):
        return [question(node) for node in range(3)]

    def ask_ranks(question):
        answers = []
        for rank, rows in enumerate(np.split(np.arange(12), 3)):
            with holding(X[rows], CODES[NUMBERS[rows]]):
                answers.append(question(rank))
        return answers

    data = files.load(ask, files.identity(ask), classification=True, multiclass=True)
    assert np.concatenate([data.shard(node).y for node in range(3)]).tolist() == NUMBERS.tolist()
    assert data.recipe["classes"] == WORDS.tolist() and data.targets[""].counts == (2, 2, 6, 2)
    data, given = join_ranks(ask_ranks, classification=True, multiclass=True)
    assert np.concatenate(ask_ranks(lambda rank: data.shard(rank).y)).tolist() == NUMBERS.tolist()
    assert given.tolist() == CODES.tolist() and given.dtype == CODES.dtype


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (csv(NUMBERS + 0.5), {}, "0.5, 1.5, 2.5 are real numbers, not classes. Use loss=squared"),
        ("".join(f"{k} 1:1\n" for k in range(1001)), {}, "1,001 different labels, past the limit of 1,000"),
        ("0 1:1\n1 2:1\n2 40000000:1\n", {}, "limit of 100,000,000 weights"),
        (csv(["ant"] * 12), {}, "every row has the label 'ant'"),
        ("1,2 1:1\n3 1:2\n", {}, "Fit each label in turn"),
        (csv(NUMBERS), {"positive": 2}, "Leave it out, or use loss=logistic"),
        (csv(NUMBERS), {"test": csv(WORDS[NUMBERS])}, "Label both alike"),
        (csv(NUMBERS), {"multiclass": False}, "not two. Use loss=softmax, or pick"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_has_no_classes_is_refused(own, content, settings, message):
    with pytest.raises(UserError, match=message):
        own(content, **{"multiclass": True} | settings)


def test_doubtful_classes_get_a_warning(own):
    assert (
        "'Cat', 'cat' differ only in their spelling" in own(csv(["cat", "Cat", "dog"] * 4), multiclass=True).warnings[0]
    )
    assert "12 rows fall into 12 classes" in own(csv(np.arange(12)), multiclass=True).warnings[0]


def test_info_tells_classes_from_quantities(tmp_path, capsys):
    for labels, line in (
        (WORDS[NUMBERS], "classes       4 for loss=softmax, of 2 to 6 rows"),
        (X[:, 0], "loss=squared"),
    ):
        (tmp_path / "t.csv").write_text(csv(labels))
        main(["info", str(tmp_path / "t.csv")])
        out = capsys.readouterr().out
        assert line in out and ("softmax" in out) == ("softmax" in line)


def test_a_stray_label_gets_a_warning(own):
    rows = "x,label\n" + "1,ant\n-1,bee\n" * 15
    assert "'<b>ant' has only a row or two" in own(rows + "1,<b>ant\n", multiclass=True).warnings[0]
    assert not own(rows + "0.5,cat\n" * 3, multiclass=True, normalize="standard").warnings


@pytest.mark.parametrize("lam", [1e-2, 1e-4])
def test_the_quick_fit_on_many_classes_is_near_scikit_learns_softmax(lam):
    X, y = load_wine(return_X_y=True)
    X = np.column_stack([X[:, :4] / X[:, :4].std(axis=0), np.ones(len(y))])
    model = LogisticRegression(C=1 / (lam * len(y)), fit_intercept=False, solver="newton-cg", tol=1e-10).fit(X, y)
    found = quick_fit(X, y, lam, classification=True, outputs=3)
    assert found.score == pytest.approx(model.score(X, y), abs=0.01)
    assert found.loss == pytest.approx(log_loss(y, model.predict_proba(X)), rel=0.02)


def test_the_advice_about_scales_holds_for_many_classes(own):
    wine = load_wine(as_frame=True).frame.to_csv(index=False)
    (warning,) = own(wine, multiclass=True).warnings
    assert "dataset.normalize=standard" in warning
    assert own(wine, multiclass=True, normalize="standard", label="target").y.max() == 2

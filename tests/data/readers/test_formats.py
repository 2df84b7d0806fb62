import gzip
import io
import zipfile
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import savemat

from aide_repro.data import read
from aide_repro.errors import UserError

X, Y = np.array([[0.5, 0], [-1, 3], [0, 7]]), np.array([1, -1, 1])
FRAME = pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": Y})


def mat(variables, **options):
    savemat(buffer := io.BytesIO(), variables, **options)
    return buffer.getvalue()


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def locked(content):
    flags = content.index(b"PK\x01\x02") + 8
    return content[:flags] + b"\x01" + content[flags + 1 :]


def found(folder, content, **settings):
    (folder / "mine.mat").write_bytes(content)
    features, labels = read(folder / "mine.mat", **settings)
    return features.toarray().tolist(), labels.tolist()


SAME = {
    "parquet": (FRAME.to_parquet(), {}),
    "parquet in row groups": (FRAME.to_parquet(row_group_size=1), {}),
    "parquet with an index": (FRAME.set_axis([7, 2, 5]).to_parquet(), {}),
    "parquet with a named index": (FRAME.set_axis(pd.Index(list("pqr"), name="case")).to_parquet(), {}),
    "parquet of other types": (
        FRAME.assign(a=FRAME.a.map(Decimal)).astype({"b": "Int8", "y": "category"}).to_parquet(),
        {},
    ),
    "parquet with text": (
        FRAME.assign(note="x").rename(columns={"y": "z"}).to_parquet(),
        {"drop": "note", "label": "z"},
    ),
    "parquet with gaps": (FRAME.reindex([0, 9, 1, 2]).reset_index(drop=True).to_parquet(), {"missing": "drop"}),
    "parquet in gz": (gzip.compress(FRAME.to_parquet()), {}),
    "mat": (mat({"X": X, "y": Y[:, None]}), {}),
    "mat with sparse columns as examples": (mat({"X": sparse.csc_matrix(X.T), "y": Y}, do_compression=True), {}),
    "mat with other names": (mat({"A": X, "b": Y, "lambda": 0.1, "about": "text", "w": [1, 2, 3, 4]}), {}),
    "mat with two sets": (mat({"Xtr": X, "ytr": Y, "Xte": np.eye(4, 2), "yte": np.ones(4)}), {"label": "ytr"}),
    "mat with a struct": (mat({"problem": {"A": X, "b": Y}}), {}),
    "mat with a solution": (mat({"A": X, "b": Y, "x": [1, 2]}), {}),
    "mat with one matrix": (mat({"M": np.c_[Y, [7, 8, 9], X]}), {"label": 0, "drop": 1}),
    "mat with gaps": (mat({"X": np.r_[X, [[np.nan, 1]]], "y": [*Y, 1]}), {"missing": "drop"}),
    "mat of version 4": (mat({"X": X, "y": Y}, format="4"), {}),
    "zip": (zipped({"d/": "", "d/a.csv": FRAME.to_csv(), "__MACOSX/d/._a.csv": "\0", "d/.DS_Store": "\0"}), {}),
    "zip of LIBSVM": (zipped({"a": "1 1:0.5\n-1 1:-1 2:3\n1 2:7\n"}), {}),
    "zip of parquet": (zipped({"a": FRAME.to_parquet()}), {}),
    "zip of mat": (zipped({"a": mat({"X": X, "y": Y})}), {}),
}


@pytest.mark.parametrize("form", SAME)
def test_every_format_reads_the_same(tmp_path, form):
    content, settings = SAME[form]
    assert found(tmp_path, content, **settings) == (X.tolist(), Y.tolist())


@pytest.mark.parametrize(
    "names",
    [
        "X_train y_train X_test y_test",
        "Xtr ytr Xte yte",
        "trainX trainY testX testY",
        "X y Xt yt",
        "A_train b_train A_val b_val",
        "train_data train_labels test_data test_labels",
        "dataTrain labelsTrain dataTest labelsTest",
    ],
)
def test_one_file_may_hold_the_training_and_the_test_arrays(tmp_path, names):
    content = mat(dict(reversed([*zip(names.split(), [X, Y, X + 1, -Y], strict=True)])))
    assert found(tmp_path, content) == (X.tolist(), Y.tolist())
    assert found(tmp_path, content, like=tmp_path / "mine.mat") == ((X + 1).tolist(), (-Y).tolist())


def test_structs_may_hold_the_training_and_the_test_arrays(tmp_path):
    content = mat({"test": {"X": X + 1, "y": -Y}, "train": {"X": X, "y": Y}})
    assert found(tmp_path, content) == (X.tolist(), Y.tolist())
    assert found(tmp_path, content, like=tmp_path / "mine.mat") == ((X + 1).tolist(), (-Y).tolist())


def test_a_test_files_arrays_are_its_own_though_the_training_labels_are_named(tmp_path):
    content = npz(X_train=X, y_train=Y, X_test=X + 1, y_test=-Y)
    assert found(tmp_path, content, label="y_train", like=tmp_path / "mine.mat") == ((X + 1).tolist(), (-Y).tolist())


def npz(**arrays):
    np.savez(buffer := io.BytesIO(), **arrays)
    return buffer.getvalue()


GAPPY, GAPPY_Y = np.r_[X, [[-999.9, 1], [1, 1]]], np.r_[Y, 1, -999.9]
WITH_GAPS = {
    "parquet": lambda A, b: pd.DataFrame(A, columns=["a", "b"]).assign(y=b).to_parquet(),
    "parquet of lists": lambda A, b: pd.DataFrame({"v": list(A), "y": b}).to_parquet(),
    "npz": lambda A, b: npz(X=A, y=b),
}


@pytest.mark.parametrize("kind", [np.float16, np.float32, np.float64])
@pytest.mark.parametrize("form", WITH_GAPS)
def test_a_gap_is_found_in_any_precision_and_spelling(tmp_path, form, kind):
    content = WITH_GAPS[form](GAPPY.astype(kind), GAPPY_Y.astype(kind))
    for gaps in (-999.9, "-999.9", ["-999.90"], np.array([-999.9])):
        assert found(tmp_path, content, gaps=gaps, missing="drop") == (X.tolist(), Y.tolist())
    with pytest.raises(UserError, match=r"row 4.*dataset\.missing=drop"):
        found(tmp_path, content, gaps=-999.9)


@pytest.mark.parametrize(
    ("content", "gaps"),
    [
        (b"a,y\n1,1\n-999,1\n", "-999"),
        (b"1 1:1\n1 1:-999.0\n", "-999"),
        (b"a;y\n1;1\n-999,9;1\n", "-999,9"),
        (b"a,y\n1,1\n-999.9000244140625,1\n", -999.9),
        (pd.DataFrame({"a": [Decimal(1), Decimal("-999.99")], "y": 1}).to_parquet(), -999.99),
        (npz(X=np.float32([[1], [1e20]]), y=[1, 1]), 1e20),
    ],
    ids=range(6),
)
def test_a_gap_is_found_as_the_user_would_type_it(tmp_path, content, gaps):
    assert found(tmp_path, content, gaps=gaps, missing="drop") == ([[1]], [1])


def test_a_page_with_a_wrong_checksum_is_refused(tmp_path):
    content = FRAME.to_parquet(compression=None, write_page_checksum=True, write_statistics=False)
    assert found(tmp_path, content) == (X.tolist(), Y.tolist())
    with pytest.raises(UserError, match="damaged"):
        found(tmp_path, content.replace(np.float64(0.5).tobytes(), np.float64(0.25).tobytes()))


def cell_array(*parts):
    array = np.empty(len(parts), object)
    for position, part in enumerate(parts):
        array[position] = part
    return array


def test_a_cell_array_beside_the_data_does_no_harm(tmp_path):
    assert found(tmp_path, mat({"X": X, "y": Y, "data": cell_array(X, X[:2])})) == (X.tolist(), Y.tolist())


def test_too_little_memory_is_not_called_damage(tmp_path, monkeypatch):
    monkeypatch.setattr("scipy.io.loadmat", lambda *_, **__: np.empty(1 << 60, np.uint8))
    with pytest.raises(UserError, match="does not fit in memory"):
        found(tmp_path, mat({"X": X, "y": Y}))


def test_text_labels_and_single_features(tmp_path):
    words = ["yes", "no", "yes"]
    frame = pd.DataFrame({"a": [1, 2, 3], "sick": pd.Categorical(words)})
    for content in (
        frame.to_parquet(),
        mat({"X": [1, 2, 3], "y": words}),
        mat({"X": [1, 2, 3], "y": np.array(words, object)}),
    ):
        assert found(tmp_path, content) == ([[1], [2], [3]], words)


def test_a_parquet_file_may_test_a_csv_file(tmp_path):
    FRAME.to_csv(tmp_path / "train")
    assert found(tmp_path, FRAME[["y", "b", "a"]].to_parquet(), like=tmp_path / "train") == (X.tolist(), Y.tolist())


BAD = [
    (FRAME.assign(when=pd.Timestamp(0), note=list("xyz")).to_parquet(), r"'when' holds timestamp.*drop=\[when,note\]"),
    (FRAME.assign(b=[1, None, 2]).to_parquet(), "row 2: column 'b' is missing.*dataset.missing=drop"),
    (FRAME.assign(y=["a", "b", None]).to_parquet(), "row 3: column 'y' is missing"),
    (FRAME.assign(y=[[1], [2], [3]]).to_parquet(), "'y' holds list"),
    (FRAME[:0].to_parquet(), "no rows"),
    (FRAME.to_parquet()[:-20], "Parquet file is truncated"),
    (mat({"X": X, "y": Y})[:-20], "truncated"),
    (mat({"X": X, "y": [1, 2, 3, 4]}), "3 rows but y has 4"),
    (mat({"one": {"X": X, "y": Y}, "two": {"X": X, "y": Y}}), "'one.y'.* dataset.label"),
    (mat({"X": X, "u": Y, "v": Y}), "no array of labels .* 'u' .* dataset.label"),
    (mat({"X": X * [1, np.nan], "y": Y}), r"X\[0, 1\] is nan.*dataset.missing=drop"),
    (mat({"X": cell_array(X, X[:2]), "Y": cell_array(Y, Y[:2])}), "'X' is a cell array.* 2 parts.*dataset.clients"),
    (mat({"A": cell_array(*[sparse.csc_matrix(X)] * 3), "b": cell_array(Y, Y, Y)}), "'A' is a cell array"),
    (mat({"users": cell_array({"X": X, "y": Y}, {"X": X, "y": Y})}), "'users' is a cell array or struct array"),
    (b"MATLAB 7.3 MAT-file" + bytes(200), "save -v7"),
    (zipped({"train.csv": "1", "test.csv": "1"}), r"2 files \('train.csv', 'test.csv'\)"),
    (zipped({}), "no file"),
    (zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""}), "spreadsheet"),
    (locked(zipped({"a": "1"})), "password"),
    (zipped({"a": FRAME.to_csv()})[:-30], "truncated"),
]


@pytest.mark.parametrize(("content", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_a_bad_file_is_named(tmp_path, content, cause):
    with pytest.raises(UserError, match=f"mine.mat.*{cause}"):
        found(tmp_path, content)

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from aide_repro.data import Preprocessing, from_arrays, preprocess, read
from aide_repro.errors import UserError

X = np.array([[1, 0, 200], [0, 0, 0], [3, 0, 0], [0, 0, 4]])
Y = np.array([0, 1, 1, 0])


def dense(data):
    shard = data.take(np.arange(data.n))
    compact = sparse.csr_matrix((shard.values, shard.columns[shard.indices], shard.indptr)).toarray()
    return np.array([data.expand(row) for row in compact])


def snapshot(features):
    return pickle.dumps((features.to_csv() if isinstance(features, pd.DataFrame) else features, Y))


def untidy_csr():
    """Unsorted, with a stored zero, 64-bit indices, and repeats whose sum is too large for their type."""
    matrix = sparse.csr_matrix((np.int8([100, 1, 100, 0, 3, 4]), [2, 0, 2, 1, 0, 2], [0, 3, 4, 5, 6]))
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


FORMS = {
    "integers": X,
    "float32 by columns": np.asfortranarray(X, np.float32),
    "lists": X.tolist(),
    "frame": pd.DataFrame(X).astype({0: "Int64", 2: float}),
    "sparse frame": pd.DataFrame(X).astype(pd.SparseDtype(float, 0)),
    "untidy csr": untidy_csr(),
    "untidy coo": untidy_csr().tocoo(),
    **{form: sparse.csr_array(X * 1.0).asformat(form) for form in ("csr", "csc", "lil", "dok", "dia", "bsr")},
}


@pytest.mark.parametrize("form", FORMS)
def test_arrays_are_taken_as_they_are_and_left_alone(form):
    before = snapshot(FORMS[form])
    data = pickle.loads(pickle.dumps(from_arrays(FORMS[form], Y, classification=True)))
    assert (data.n, data.d, data.width, data.nonzeros) == (4, 3, 2, 4)
    assert np.array_equal(dense(data), X)
    assert data.y.tolist() == [-1, 1, 1, -1]
    assert snapshot(FORMS[form]) == before


@pytest.mark.parametrize("y", [Y + 1, Y > 0, Y[:, None], pd.Series(["No", "yes", "yes", "No"])])
def test_the_greater_label_is_positive(y):
    assert from_arrays(X, y, classification=True).y.tolist() == [-1, 1, 1, -1]


def test_indexes_in_another_order_are_warned_of(caplog):
    frame, labels = pd.DataFrame(X), pd.Series(Y)
    from_arrays(frame[::-1], labels[::-1], classification=True)
    assert not caplog.text
    assert from_arrays(frame[::-1], labels, classification=True).y.tolist() == [-1, 1, 1, -1]
    assert "y.loc[X.index]" in caplog.text


def test_regression_targets_stay():
    assert from_arrays(X, Y, classification=False).y.tolist() == Y.tolist()


@pytest.mark.parametrize(
    ("features", "y", "message"),
    [
        (np.where(X == 3, np.nan, X), Y, r"X\[2, 0\] is nan"),
        (X, [0, np.inf, 1, 1], r"y\[1\] is inf"),
        (X, ["a", None, "b", "a"], "no label missing"),
        (X, pd.Series(["a", "b", pd.NA, "a"], dtype="string"), r"y\[2\] is missing"),
        (X, pd.Series([True, pd.NA, False, True], dtype="boolean"), r"y\[1\] is nan"),
        (pd.DataFrame({"a": Y, "b": pd.array([1, 2, pd.NA, 4])}), Y, r"X\[2, 1\] is nan, in column 'b'"),
        (pd.DataFrame({"a": [1, pd.NA, 2, 3]}), Y, r"X\[1, 0\] is nan, in column 'a'"),
        (X, Y[:3], "4 rows but y has 3"),
        (X[:, 0], Y, "shape"),
        (X * 1j, Y, "real numbers"),
        (X, [1, 1, 1, 1], "Two classes are needed"),
        (X, [1, 2, 3, 1], "3 different labels"),
        (pd.DataFrame({"colour": list("rgbr")}), Y, "'colour' of X is not numeric"),
        (sparse.csr_matrix((4, 10**12)), Y, "past the limit"),
        (sparse.csr_matrix(([1.0], [9], [0, 1, 1, 1, 1]), shape=(4, 3)), Y, "not a valid sparse matrix"),
    ],
)
def test_bad_arrays_are_named(features, y, message):
    with pytest.raises(UserError, match=message):
        from_arrays(features, y, classification=True)


@pytest.mark.parametrize("unit", [1, 1e-200])
def test_preprocessing_follows_its_formulas(unit):
    kept = X[[0, 2, 3]]
    features, y = preprocess(X * unit, Y)
    assert y.tolist() == [0, 1, 0]
    np.testing.assert_allclose(features.toarray(), np.c_[kept / np.sqrt((kept**2).sum() / 3), np.ones(3)])
    features, _ = preprocess(X * unit, Y, "unit_rows", bias=False)
    np.testing.assert_allclose(features.toarray(), kept / np.linalg.norm(kept, axis=1, keepdims=True))


def test_npz_files(tmp_path):
    csr = sparse.csr_matrix(X)
    np.savez(tmp_path / "dense", X=X, y=Y)
    np.savez_compressed(tmp_path / "named", features=X, sick=Y)
    np.savez(tmp_path / "parts", data=csr.data, indices=csr.indices, indptr=csr.indptr, shape=X.shape, y=Y)
    sparse.save_npz(tmp_path / "scipy", sparse.csc_matrix(np.c_[Y, X]))
    for name, label in [("dense", None), ("named", "sick"), ("parts", None), ("scipy", 0)]:
        features, y = read(tmp_path / f"{name}.npz", label=label)
        assert np.array_equal(features.toarray(), X) and np.array_equal(y, Y)


def test_bad_npz_files_are_named(tmp_path):
    np.savez(tmp_path / "pickled", X=np.array(sparse.csr_matrix(X)), y=Y)
    np.savez(tmp_path / "labels", X=X)
    np.savez(tmp_path / "named X", other=X, another=X, y=Y)
    (tmp_path / "truncated.npz").write_bytes((tmp_path / "labels.npz").read_bytes()[:-30])
    for cause in ("pickled", "labels", "named X", "truncated"):
        with pytest.raises(UserError, match=f"{cause}.npz.*{cause}"):
            read(tmp_path / f"{cause}.npz")


@pytest.mark.parametrize("normalize", ["mean_norm", "columns", "unit_rows", "none"])
def test_fitted_preprocessing_treats_new_rows_as_it_did_its_own(normalize):
    X, y = np.array([[1.0, 0, 200], [3, 0, 0], [0, 0, 0], [0, 0, 4]]), np.array(["a", "b", "a", "b"])
    fitted, expected = pickle.loads(pickle.dumps(Preprocessing.fit(X, normalize))), preprocess(X, y, normalize)[0]
    np.testing.assert_allclose(fitted.apply(X[3:]).toarray(), expected[2].toarray())
    features, labels = fitted.apply(X[2:3], y[2:3])
    assert (features.toarray().tolist(), labels.tolist()) == ([[0, 0, 0, 1]], ["a"])


def test_fitted_preprocessing_refuses_other_columns(tmp_path):
    (tmp_path / "train").write_text("1 0:3 2:4\n0 1:5\n")
    (tmp_path / "test").write_text("1 1:5\n")
    fitted = Preprocessing.fit(read(tmp_path / "train")[0])
    with pytest.raises(UserError, match=r"1 columns.* had 3.*like="):
        fitted.apply(*read(tmp_path / "test"))
    assert fitted.apply(read(tmp_path / "test", like=tmp_path / "train")[0]).toarray().tolist() == [[0, 1, 0, 1]]
    frame = pd.DataFrame({"a": [1.0], "b": [2.0]})
    with pytest.raises(UserError, match="'b' where the training data had 'a'"):
        Preprocessing.fit(frame).apply(frame[["b", "a"]])

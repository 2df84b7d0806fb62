"""Columns of text, against pandas and scikit-learn."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from sklearn.preprocessing import StandardScaler

from aide_repro import solve
from aide_repro.data import Preprocessing, preprocess, read
from aide_repro.data.readers import streams
from aide_repro.errors import UserError

RNG = np.random.default_rng(0)
FRAME = pd.DataFrame(
    {
        "colour": ["red"] * 30 + [*RNG.choice(["blue", "red", "green, dark"], 30)],
        "year": RNG.integers(1990, 2020, 60),
        "doors": RNG.choice(["2", "4", "5more"], 60),
        "rare": RNG.normal(size=60) * (np.arange(60) % 5 == 0),
        "label": RNG.integers(2, size=60),
    }
)
NAMES = ["colour=blue", "colour=green, dark", "colour=red", "year", "doors=2", "doors=4", "doors=5more", "rare"]
ONE_HOT = pd.get_dummies(FRAME, prefix_sep="=")[NAMES].to_numpy(float)
AS_IS = {"normalize": "none", "bias": False}


def test_text_becomes_a_named_feature_for_each_value(own, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 200)  # the first pieces have one colour
    data = own(FRAME.to_csv(index=False), **AS_IS)
    assert np.array_equal(data.matrix().toarray(), ONE_HOT) and data.recipe["columns"] == NAMES
    assert "one feature for each value in column 'colour' (3), column 'doors' (3)" in data.recipe["notes"][-1]


@pytest.mark.parametrize("form", [lambda frame: frame, lambda frame: frame.astype({"colour": "category"}), pa.table])
def test_tables_in_memory_and_parquet_give_the_same_features(tmp_path, form):
    parquet.write_table(pa.table(form(FRAME)), tmp_path / "table")
    assert np.array_equal(read(tmp_path / "table")[0].toarray(), ONE_HOT)
    assert np.array_equal(preprocess(form(FRAME.iloc[:, :-1]), FRAME.label, **AS_IS)[0].toarray(), ONE_HOT)


def test_new_rows_take_the_training_categories(own, caplog):
    new = pd.DataFrame({"colour": ["red", "pink"], "year": 2000, "doors": [4, 2], "rare": 0.0, "label": [0, 1]})
    expected = [[0, 0, 1, 2000, 0, 1, 0, 0], [0, 0, 0, 2000, 1, 0, 0, 0]]
    data = own(FRAME.to_csv(index=False), test=new.iloc[:, ::-1].to_csv(index=False), **AS_IS)
    assert data.test.matrix().toarray().tolist() == expected
    assert "column 'colour' has values that the training data lacks, such as 'pink', in 1 " in data.warnings[-1]
    caplog.clear()
    fitted = pickle.loads(pickle.dumps(Preprocessing.fit(FRAME.iloc[:, :-1], **AS_IS)))
    assert fitted.apply(new.iloc[:, :-1]).toarray().tolist() == expected and "'pink'" in caplog.text


def test_a_name_is_one_category_in_a_file_of_mixed_encodings(tmp_path):
    rows = "Zürich,1\nBern,0\n"
    (tmp_path / "table").write_bytes(f"town,y\n{rows}".encode() + rows.encode("cp1252"))
    assert read(tmp_path / "table")[0].toarray().tolist() == [[0, 1], [1, 0]] * 2


def test_a_gap_among_categories_is_one_of_them(own):
    data = own("a,b,y\nx,1,0\n?,2,1\nx,3,0\n,4,1\n", **AS_IS)
    assert data.recipe["columns"] == ["a=", "a=?", "a=x", "b"] and data.n == 4


@pytest.mark.parametrize("header", ["", "cap,smell,stem,kind\n"])
def test_a_table_of_text_alone(own, header):
    data = own(header + "x,odd,t,e\n" + "x,n,t,e\nb,f,s,p\n" * 3, test=header + "x,n,t,e\nb,f,s,p\n", **AS_IS)
    assert (data.n, data.d, data.test.n) == (7, 7, 2)


def test_a_column_declared_as_categories_is_one_though_it_holds_numbers(tmp_path):
    frame = pd.DataFrame({"grade": pd.Categorical([3, 1, 2]), "label": [0, 1, 1]})
    frame.assign(grade=frame.grade.cat.rename_categories(str)).to_parquet(tmp_path / "table")
    for features in (read(tmp_path / "table")[0], preprocess(frame[["grade"]], frame.label, **AS_IS)[0]):
        assert features.toarray().tolist() == [[0, 0, 1], [1, 0, 0], [0, 1, 0]]


def test_one_refusal_names_every_column_and_its_remedy_works(own, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 200)
    days = [f"2020-01-0{1 + k % 3}" for k in range(60)]
    untidy = FRAME.assign(name=[f"n{k}" for k in range(60)], day=days, stray=[1, 2] * 29 + [1, "x"])
    content = untidy.assign(holes=[None] + [1] * 59, blank=[None] * 59 + [1]).to_csv(index=False)
    with pytest.raises(UserError, match=r"line 2: .*'name'.*'day'.*a date.*'stray' has the text 'x'") as refusal:
        own(content)
    assert "set dataset.drop=[name,day,stray,blank] dataset.missing=drop." in str(refusal.value)
    assert own(content, drop=["name", "day", "stray", "blank"], missing="drop").n == 59


@pytest.mark.parametrize("bias", [True, False])
def test_standard_centres_the_dense_columns_alone(own, bias):
    test = FRAME[:2].assign(year=0, fixed=0.1).to_csv(index=False)
    data = own(FRAME.assign(fixed=0.1).to_csv(index=False), normalize="standard", bias=bias, test=test)
    raw = np.c_[ONE_HOT, np.full(60, 0.1)]
    expected = raw / np.sqrt(np.mean(raw**2, axis=0))
    expected[:, [3]] = StandardScaler().fit_transform(raw[:, [3]])
    np.testing.assert_allclose(data.matrix().toarray()[:, :9], expected / 3)

    w, recipe = RNG.normal(size=data.d), data.recipe
    for part, x in [(data, raw), (data.test, raw[:2] * (np.arange(9) != 3))]:
        names = {"x": x, "w": w, "centre": recipe["centre"], "scale": recipe["scale"]}
        np.testing.assert_allclose(part.matrix() @ w, eval(recipe["formula"].removeprefix("score = "), names))


def test_an_arrow_table_is_taken_wherever_a_frame_is():
    frame = FRAME[["year", "rare"]]
    fitted, result = Preprocessing.fit(frame), solve(frame, FRAME.label, "lbfgs", nodes=1, iterations=3)
    assert (fitted.apply(pa.table(frame)) != fitted.apply(frame)).nnz == 0
    assert result.predict(pa.table(frame)).tolist() == result.predict(frame).tolist()
    with pytest.raises(UserError, match="'rare' where the training data had 'year'"):
        result.predict(pa.table(frame[["rare", "year"]]))


def test_categories_as_polars_hands_them_over():
    names = pa.array(["red", "blue"], pa.string_view())
    chunks = [pa.DictionaryArray.from_arrays(pa.array(codes, pa.uint32()), names) for codes in ([0, 1], [None, 0])]
    features, _ = preprocess(pa.table({"colour": pa.chunked_array(chunks)}), [0, 1, 0, 1], **AS_IS)
    assert features.toarray().tolist() == [[0, 0, 1], [0, 1, 0], [1, 0, 0], [0, 0, 1]]

"""What a standard writer wrote, we read back: as the right table, or with a question that names the cause."""

import csv
import re

import numpy as np
import pandas as pd
import pytest

from aide_repro.data import read
from aide_repro.data.readers import streams
from aide_repro.errors import UserError

AWKWARD = [
    *("plain", "two words", "São Paulo", "Zürich", "日本", "it's", "back\\slash", "Flat 12", "at 17:51", "ratio 1:2"),
    *('5" pipe', '"quoted"', 'say "hi", twice', '"', "a,b", "a, b", "a;b", "a;2;b", "a|b", "a|b|c", "a\tb", "a,b;c|d"),
    *("#tag", "# hash", "#", "a #b", "two\nlines", "day\n#sunny", "day\n# 1,2,3", "gap\n\nhere", 'x"\n"y', "a\r\nb"),
]
LABELS = [(0, 1), (-1, 1), ("no", "yes"), ("bénin", "malin"), ("a;b", "c|d"), ("no, never", 'a "yes"'), ("#a", "#b")]
NAMES = ["age", "größe", "price, net", "a;b", "x|y", 'in "cm"', "no. #", "two words", "two\nlines", "#rooms", "# rooms"]
QUESTIONS = r"dataset\.delimiter=|dataset\.decimal=|may be a comment or a row"


def by_pandas(**options):
    return lambda frame, path: frame.to_csv(path, **{"index": False} | options)


def by_csv(**options):
    def write(frame, path):
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, **options).writerows([frame.columns, *frame.itertuples(index=False)])

    return write


WRITERS = {  # each with its delimiter and its decimal mark
    "pandas": (by_pandas(), ",", "point"),
    "pandas with its index": (by_pandas(index=True), ",", "point"),
    "pandas for Excel": (by_pandas(encoding="utf-8-sig", lineterminator="\r\n"), ",", "point"),
    "pandas for Europe": (by_pandas(sep=";", decimal=","), ";", "comma"),
    "pandas with tabs": (by_pandas(sep="\t"), "\t", "point"),
    "pandas with bars": (by_pandas(sep="|"), "|", "point"),
    "pandas with spaces": (by_pandas(sep=" ", quoting=csv.QUOTE_NONNUMERIC), " ", "point"),
    "csv excel": (by_csv(dialect="excel"), ",", "point"),
    "csv excel-tab": (by_csv(dialect="excel-tab"), "\t", "point"),
    "csv unix": (by_csv(dialect="unix"), ",", "point"),
    "csv with semicolons": (by_csv(delimiter=";"), ";", "point"),
    "parquet": (lambda frame, path: frame.to_parquet(path), None, None),
}


def draw_table(rng):
    """Columns of numbers, categories and free text in any order, and the name of the last, which is to be dropped."""
    rows, names = rng.integers(8, 30), rng.choice(NAMES, 4, replace=False).tolist()
    columns = {
        names[0]: rng.normal(size=rows).round(rng.integers(1, 6)) * rng.choice([1, 100]),
        names[1]: rng.integers(-5, 2000, rows),
        names[2]: rng.choice(rng.choice(AWKWARD, rng.integers(1, 4)), rows),
        names[3]: rng.choice([*rng.choice(AWKWARD, rng.integers(1, 9)), *[""] * rng.integers(2)], rows),
        "label": rng.choice(LABELS[rng.integers(len(LABELS))], rows),
    }
    order = [name for name in rng.permutation(list(columns)) if name not in names[:2] or rng.random() < 0.7]
    return pd.DataFrame(columns)[order], names[3]


def check_round_trip(path, writer, seed):
    """Return the question that was asked, if any. One about a setting must be settled by that setting."""
    write, delimiter, decimal = WRITERS[writer]
    frame, text = draw_table(np.random.default_rng(seed))
    write(frame, path)
    question, settings = "", {}
    while True:
        try:
            features, labels = read(path, drop=text, **settings)
            break
        except UserError as error:
            question = str(error)
        if "may be a comment or a row" in question:
            assert frame.iloc[:, 0].str.startswith("#").any()
            return question
        assert re.search(QUESTIONS, question) and not settings
        settings = {"delimiter": delimiter, "decimal": decimal}
    columns = [column for name, column in frame.items() if name not in (text, "label")]
    expected = np.column_stack([each if each.dtype.kind in "if" else pd.get_dummies(each) for each in columns])
    assert features.shape == expected.shape and labels.tolist() == frame.label.tolist()
    assert sorted(features.T.toarray().tolist()) == sorted(expected.T.tolist())  # categories may sort differently
    return question


@pytest.mark.parametrize("writer", WRITERS)
def test_what_a_standard_writer_wrote_is_read_back(tmp_path, monkeypatch, writer):
    first, questions = 100 * list(WRITERS).index(writer), []
    for seed in range(first, first + 14):
        monkeypatch.setattr(streams, "CHUNK_BYTES", 1 << 20 if seed % 4 else 200)
        questions.append(check_round_trip(tmp_path / "table", writer, seed))
    assert sum(map(bool, questions)) <= 3

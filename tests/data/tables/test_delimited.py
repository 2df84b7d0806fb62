import gzip

import numpy as np
import pandas as pd
import pytest

from aide_repro.data import read
from aide_repro.data.readers import streams
from aide_repro.data.tables import delimited
from aide_repro.errors import UserError

BODY = "0.5,1200,yes\n-1.25,0,no\n3,7.5,yes\n"
CLEAN = "größe,weight,sick\n" + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
X, Y = [[0.5, 1200], [-1.25, 0], [3, 7.5]], ["yes", "no", "yes"]


def saved(folder, content):
    path = folder / "table"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


SAME = {
    "plain": CLEAN,
    "no header": BODY,
    "gz": gzip.compress(CLEAN.encode()),
    "tsv in utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": "\n".join('"' + line.replace(",", '","') + '"' for line in CLEAN.splitlines()),
    "decimal commas in cp1252": EUROPEAN.encode("cp1252"),
    "thousands": EUROPEAN.replace("1200", "1.200,0"),
    "title": "Patients, spring 2024\nsep=,\n\n" + CLEAN,
    "padded title and empty rows": "Patients;;\n;;\n" + EUROPEAN.replace("\n", "\r\n;;\r\n"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "comments": '# a "note\n' + CLEAN + "# the end\n",
    "units below the names": CLEAN.replace("\n", "\n[m],kg,\n", 1),
    "percent and currency": CLEAN.replace("0.5", "0.5%").replace("-1.25", "-1.25 %").replace("1200", '"$1,200.00"'),
    "label by its name": "a,Label,b\n0.5,yes,1200\n-1.25,no,0\n3,yes,7.5\n",
    "header in a comment": "# a,label,b\n0.5,yes,1200\n-1.25,no,0\n3,yes,7.5\n",
    "label first": "yes,0.5,1200\nno,-1.25,0\nyes,3,7.5\n",
    "from R": '"a" "b" "y"\n"7" 0.5 1200 "yes"\n"2" -1.25 0 "no"\n"3" 3 7.5 "yes"\n',
    "from R, unquoted": "a b y\n1 0.5 1200 yes\n2 -1.25 0 no\n3 3 7.5 yes\n",
    "from pandas, with its index": pd.DataFrame(X).assign(label=Y).to_csv(),
}


@pytest.mark.parametrize("form", SAME)
def test_ordinary_forms_read_the_same(tmp_path, form):
    features, labels = read(saved(tmp_path, SAME[form]))
    assert (features.toarray().tolist(), labels.tolist()) == (X, Y)


@pytest.mark.parametrize(
    ("content", "settings", "features", "labels"),
    [
        ("a,b,c\n1,2,3\n4,5,6\n", {"label": "b"}, [[1, 3], [4, 6]], [2, 5]),
        ("1,2,3\n4,5,6\n", {"label": -2}, [[1, 3], [4, 6]], [2, 5]),
        ("0,1,2\n4,5,6\n", {"label": 0, "header": False}, [[1, 2], [5, 6]], [0, 4]),
        ("0,1,2\n4,5,6\n", {"label": 0, "header": True}, [[5, 6]], [4]),
        ("1,500\t1\n2,250\t0\n", {"label": 1, "decimal": "point"}, [[1500], [2250]], [1, 0]),
        ("1,500\t1\n2,250\t0\n", {"label": 1, "decimal": "comma"}, [[1.5], [2.25]], [1, 0]),
        ("a;y\n1.250;1\n980;0\n", {"decimal": "comma"}, [[1250], [980]], [1, 0]),
        ("a;y\n1.250.000;1\n1.500;0\n", {}, [[1250000], [1500]], [1, 0]),
        ("a;b;y\n1.250;0.5;1\n980;2;0\n", {}, [[1.25, 0.5], [980, 2]], [1, 0]),
        ("a,y\n1.250,1\n980.000,0\n", {}, [[1.25], [980]], [1, 0]),
        ("a,y\n1.255,1\n980,0\n", {}, [[1.255], [980]], [1, 0]),
        ("t,a,y\n17:51,2,1\n17:52,3,0\n", {"drop": "t"}, [[2], [3]], [1, 0]),
        ("2\t17:51\t1\n3\t17:52\t0\n", {"drop": 1, "label": 2}, [[2], [3]], [1, 0]),
        ("n,a,y\n#1,2,1\n# a note\n#2,3,0\n", {"drop": "n"}, [[2], [3]], [1, 0]),
        ("#1,2,1\nb,3,0\nc,4,0\n", {"drop": 0}, [[2], [3], [4]], [1, 0, 0]),
        ("a,5%,b\n1,2,3\n4,5,6\n7,8,9\n", {}, [[1, 2], [4, 5], [7, 8]], [3, 6, 9]),
        ("a,y\n1,none\n.,x\nNone,x\n-9,x\nn.d.,x\n", {"gaps": [-9, "n.d."], "missing": "drop"}, [[1]], ["none"]),
        ("1 1:-9\n-9 1:2\n1 1:3\n", {"gaps": -9, "missing": "drop"}, [[3]], [1]),
        ('x,y,t\n1,0,"day\n#sunny"\n2,1,a\n3,0,"day\n# b"\n4,1,a\n', {"drop": "t"}, [[1], [2], [3], [4]], [0, 1, 0, 1]),
        ("t\tx\ty\n\t#a\t1\nb\t#a\t0\n", {"drop": "t"}, [[1], [1]], [1, 0]),
        ("#n,x,y\n7,1,0\n8,2,1\n", {"drop": "#n", "header": True}, [[1], [2]], [0, 1]),
        ("#kind,label\na,no\nb,yes\na,no\nb,no\n", {}, [[1, 0], [0, 1]] * 2, ["no", "yes", "no", "no"]),
        ("n,langs,hired\n1,C;R,1\n2,Go;SQL,0\n3,C;R,0\n", {"drop": "langs"}, [[1], [2], [3]], [1, 0, 0]),
        ("1,C|R,1\n2,Go|SQL,0\n3,C|R,0\n", {"drop": 1}, [[1], [2], [3]], [1, 0, 0]),
        ("1,5;Lee, A;1\n2,5;Li, B;0\n3,5;Wu, C;0\n", {"drop": 1}, [[1.5], [2.5], [3.5]], [1, 0, 0]),
        ("Flat 12\t3\t1\nFlat 14\t4\t0\n", {"drop": 0, "label": 2}, [[3], [4]], [1, 0]),
        ("Patients of spring\na, b, y\n1, 2, 0\n3, 4, 1\n", {}, [[1, 2], [3, 4]], [0, 1]),
        ("5,1,\n6,0,late\n7,1,\n", {"drop": 2, "label": 1}, [[5], [6], [7]], [1, 0, 1]),
        ("a,ids,y\n1,2;3,0\n4,5;6,1\n", {"delimiter": "comma", "drop": "ids"}, [[1], [4]], [0, 1]),
        ("1:2:0\n3:4:1\n5:6:1\n", {"delimiter": ":"}, [[1, 2], [3, 4], [5, 6]], [0, 1, 1]),
        *[("a b\ty\n1\t0\n2\t1\n", {"delimiter": tab}, [[1], [2]], [0, 1]) for tab in ("\t", "\\t", "Tab")],
        ("a,y\nTrue,1.0\nFalse,+1\n", {}, [[1], [0]], [1, 1]),
        ("x,y,class\n1,2,0\n3,4,1\n", {}, [[1, 2], [3, 4]], [0, 1]),
        (
            "а,б\n1,да\n2,нет\n".encode("cp1251"),
            {"label": "б", "encoding": "cp1251"},
            [[1], [2]],
            ["да", "нет"],
        ),
    ],
)
def test_settings_and_columns(tmp_path, content, settings, features, labels):
    found = read(saved(tmp_path, content), **settings)
    assert (found[0].toarray().tolist(), found[1].tolist()) == (features, labels)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "1,,no\n", "line 5: column 'weight' is empty"),
        (CLEAN + "1,2,\n", "line 5: column 'sick' is empty"),
        (CLEAN + "Source: a survey\n", "line 5: there is only text"),
        (CLEAN + "1,2,NA\n", "line 5: the label is missing"),
        (CLEAN + "1,2,5,no\n", "line 5: there are 4 cells"),
        (CLEAN + "1,NaN,no\n", "line 5: .* not a finite number"),
        (CLEAN + "1,1e999,no\n", "line 5: .* not a finite number"),
        (CLEAN + "#N/A,1,no\n", "line 5: .* not a finite number"),
        (CLEAN + "1,2024_01,no\n", "line 5: .* has the text"),
        (CLEAN + '1,"2,no\n' + BODY, "line 5: a quote is not closed"),
        (CLEAN + '1,2,"no\n' + BODY, "line 5: a quote is not closed"),
        ("1,NA,no\n" + BODY, "line 1: .* not a finite number"),
        ("a,colour,y\n1,red,0\n2,blue,1\n", "line 2: column 'colour' has the text 'red'"),
        ("a,b,y\n1,2\n3,4\n", "line 2: column 'y' is empty"),
        (EUROPEAN + "1.500;2;no\n", "line 5: .* one decimal mark"),
        ("a\ty\n1,500\t1\n2,250\t0\n", "line 2: .* decimals or thousands"),
        ("0,1,2\n4,5,6\n", "line 1: .* header or data"),
        ("2019,2020,2021\n5,7,9\n4,8,6\n", "line 1: .* header or data"),
        ("400,410,420,430\n.5,.7,.9,1\n.4,.8,.6,0\n", "line 1: .* header or data"),
        ("0,1\n0.5,1\n1.5,0\n", "line 1: .* header or data"),
        ("a;y\n1.255;1\n12.125;0\n", "line 2: the point in '1.255' may mark decimals or thousands"),
        ("a,y\n980,1\n12.500,0\n", "line 3: .* decimals or thousands"),
        ("a,b\n5,2,0\n3,4,1\n", "2 names for 3 columns"),
        ("t,y\n2021-03-04 17:51,1\n2021-03-04 17:52,0\n", "column 't' has the text"),
        ("1,3/4/2021 17:51:00,2\n2,3/4/2021 17:52:00,1\n3,3/4/2021 17:53:00,1\n", "column 1 has the text"),
        ("1,0.5,0\n0,0.7,1\n1,0.9,1\n", "column 0 or 2"),
        ("1,0.5,1\n0,0.7,2\n1,0.9,3\n", "column 0 or 2"),
        ("a,b,y\n", "no rows"),
        ("a,ids,y\n1,2;3,0\n4,5;6,1\n", "dataset.delimiter=semicolon or dataset.delimiter=comma"),
        ("a,x,y\nred,1,0\n# red,2,1\nred,3,1\n", "line 3: this may be a comment or a row"),
        ('x,t,y\n1,"a,0\n2,b,1\n3,"c,1\n', "line 2: a quote is not closed"),
        ("x z y t\n1 2 0 a\n3 4 1 a\n 6 1 a\n", "line 4: a cell is empty, and spaces do not show which"),
    ],
)
def test_mistakes_and_ambiguities_are_named(tmp_path, content, message):
    with pytest.raises(UserError, match=f"table.*{message}"):
        read(saved(tmp_path, content))


@pytest.mark.parametrize(("label", "message"), [("sik", "Did you mean 'sick'"), (3, "no column 3")])
def test_a_wrong_label_column_is_named(tmp_path, label, message):
    with pytest.raises(UserError, match=message):
        read(saved(tmp_path, CLEAN), label=label)


@pytest.mark.parametrize(
    ("delimiter", "message"),
    [(";", "most rows have no ';'"), *[(each, "must be comma") for each in ("", ",,", "a", 1)]],
)
def test_a_wrong_delimiter_is_named(tmp_path, delimiter, message):
    with pytest.raises(UserError, match=message):
        read(saved(tmp_path, CLEAN), delimiter=delimiter)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    ("delimiter", "usual", "rare", "value"),
    [
        (";", "7", "9.997", None),
        (";", "7", "9.997 €", None),
        (",", "7", '"9,997"', None),
        (",", "7", "12.500", None),
        (",", "12.500", "7", None),
        (";", "7", "9,5", 9.5),
        (";", "9.997", "0.5", 0.5),
        ("\t", "7", "1.234,5", 1234.5),
    ],
)
def test_a_mark_means_the_same_wherever_it_first_occurs(tmp_path, order, delimiter, usual, rare, value):
    cells = [*[usual] * 1100, rare][::order]
    path = saved(tmp_path, "".join(f"{a}{delimiter}{y}\n" for a, y in [("a", "y"), *((cell, 1) for cell in cells)]))
    if value is None:
        with pytest.raises(UserError, match="may mark decimals or thousands"):
            read(path)
    else:
        assert read(path)[0][cells.index(rare), 0] == value


def test_a_quote_that_is_open_at_the_end_of_a_piece_goes_on_in_the_next(tmp_path, monkeypatch):
    first = 'y,x,size,note\n0,1,a,b\n1,2,5","first line\n'
    monkeypatch.setattr(streams, "CHUNK_BYTES", len(first))
    features, labels = read(saved(tmp_path, first + '0,9,c,second line"\n1,3,a,b\n'), drop=["size", "note"])
    assert (features.toarray().tolist(), labels.tolist()) == ([[1], [2], [3]], [0, 1, 1])


def test_a_long_table_reads_to_the_last_bit(tmp_path):
    table = np.random.default_rng(0).normal(size=(7000, 20))
    np.savetxt(tmp_path / "table", table, delimiter=",")
    features, labels = read(tmp_path / "table")
    assert np.array_equal(np.column_stack([features.toarray(), labels]), table)


@pytest.mark.parametrize("by_arrow", [True, False])
def test_a_table_reads_alike_wherever_it_is_cut_into_pieces(tmp_path, monkeypatch, by_arrow):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 50)
    if not by_arrow:
        monkeypatch.setattr(delimited, "_cut_by_arrow", lambda *_: None)
    rng = np.random.default_rng(0)
    numbers = ["0.1", "+3", " 7 ", "1e-320", "5.", "-.5E2", '"2"', ' "4"', "9007199254740993", "0.3" + "3" * 30]
    notes = ["plain", '"a, b"', '"two\n1,2,lines"', '5" pipe', '"""quoted"""', ""]
    cells = rng.choice(numbers, (300, 2))
    fillers = rng.choice(["", "\n", ",,\n", "# a remark\n"], 300, p=[0.85, 0.05, 0.05, 0.05])
    content = "a,y,note\n" + "".join(
        f"{a},{y},{rng.choice(notes)}\n{more}" for (a, y), more in zip(cells, fillers, strict=True)
    )
    features, labels = read(saved(tmp_path, content), drop="note")
    assert np.c_[features.toarray(), labels].tolist() == [[float(cell.strip(' "')) for cell in row] for row in cells]
    with pytest.raises(UserError, match=f"line {content.count(chr(10)) + 1}: column 'a' has the text '0x1'"):
        read(saved(tmp_path, content + "0x1,1,\n"), drop="note")

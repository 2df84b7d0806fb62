"""Each warning comes when it should, and the setting that it names mends the cause."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.datasets import load_breast_cancer, load_diabetes, load_iris, load_wine
from support import needs_real_data, real_data

from aide_repro import solve
from aide_repro.cli.data import main
from aide_repro.errors import UserError

RNG = np.random.default_rng(0)
PLAIN = pd.DataFrame({"a": RNG.normal(size=120), "b": RNG.normal(size=120), "label": RNG.integers(2, size=120)})


def csv(frame=PLAIN, **columns):
    return frame.assign(**columns).to_csv(index=False)


def remedy(message):
    name, value = re.search(r"dataset\.(\w+)=(\[.*?\]|-?\w+)", message).groups()
    return {name: yaml.safe_load(value)}


CASES = {
    "id by its name": (csv(PassengerId=np.arange(120) % 5), True, r"'PassengerId' looks like an id"),
    "id in order": (csv(PLAIN[:9], case=np.arange(9) * 7 + 500), True, r"'case' looks like an id.*drop=\[case\]"),
    "id shuffled": (csv(**{"case no.": RNG.permutation(120)}), True, r"'case no.' looks like an id.*drop=\[3\]"),
    "id in LIBSVM": ("".join(f"{k % 2} 1:{k + 1} 2:0.5\n" for k in range(9)), True, r"feature 1 .* id.*drop=\[1\]"),
    "a large column": (csv(b=PLAIN.b * 50), True, r"'b' holds 100% of the squared norm.*normalize=columns"),
    "several large columns": (csv(b=PLAIN.b * 50, c=PLAIN.a * 50, d=PLAIN.a * 49), True, "normalize=columns"),
    "a rival": (csv(PLAIN.rename(columns={"label": "ill"}), male=PLAIN.a > 0), True, "'male'.*'ill'.*dataset.label"),
    "classes first": (csv(PLAIN[["a", "b"]].assign(a=np.arange(120) % 3 + 1)), False, "'b'.*'a'.*dataset.label"),
    "empty rows": (csv(a=PLAIN.a * (PLAIN.b > 0), b=0), True, r"of 120 rows were dropped.*empty_rows=keep"),
    "two targets": (csv(label=PLAIN.label * 9 + 4), False, r"column 'label' \(4, 13\).*targets=raw"),
    "perhaps a header": ("1,2\n3,1\n2,2\n1.5,1\n4,1\n", True, "line 1 was read as a row.*dataset.header"),
}


@pytest.mark.parametrize("case", CASES)
def test_a_warning_names_the_cause_and_a_remedy_that_works(own, caplog, case):
    content, classification, message = CASES[case]
    warning = own(content, classification).warnings[0]
    assert re.search(message, warning) and warning in caplog.text
    assert own(content, classification, **remedy(warning)).warnings == []


@pytest.mark.parametrize("case", ["id in order", "a large column", "a rival", "empty rows", "two targets"])
def test_info_gives_the_same_warnings(own, tmp_path, capsys, case):
    (warning,) = own(*CASES[case][:2]).warnings
    main(["info", str(tmp_path / "mine")])
    assert re.findall(r"warning +(.*)", capsys.readouterr().out) == [warning.removeprefix("mine: ")]


def test_many_incomplete_rows_name_the_column_to_give_up(own):
    content = csv(b=PLAIN.b.where(PLAIN.index < 30))
    (warning,) = own(content, missing="drop").warnings
    assert "90 of 120 rows" in warning and "dataset.drop=[b]" in warning
    assert own(content, drop="b").n == 120


def test_totals_under_a_dropped_column_are_warned_of(own):
    warning = own("town,a,y\nAyr,1,2\nEly,2,4\nTotal,3,6\n", classification=False, drop="town").warnings[0]
    assert "line 4" in warning and "totals" in warning


def test_ordinary_tables_pass_in_silence(own):
    iris, diabetes = load_iris(as_frame=True).frame[:100], load_diabetes(as_frame=True).frame
    assert own(csv()).warnings == own(csv(iris)).warnings == []
    assert own(csv(diabetes.rename(columns={"target": "progress"})), classification=False).warnings == []
    assert own(csv(label=2 * PLAIN.label - 1), classification=False).warnings == []


@needs_real_data
@pytest.mark.parametrize("file", ["heart_scale.xz", "real-sim_3k.xz", "url_200.zero_based.xz", "mushrooms.xz"])
def test_well_scaled_real_data_passes_in_silence(file, tmp_path):
    assert real_data(file, tmp_path).warnings == []


def test_an_error_about_guessed_labels_points_to_the_likelier_column(own):
    wine = load_wine(as_frame=True).frame
    with pytest.raises(UserError, match=r"column 13: there are 121 .* in column 0, set dataset.label=0\. Else"):
        own(wine[["target", *wine.columns[:-1]]].to_csv(index=False, header=False))


def accuracy(data, **settings):
    weights = solve(data.matrix(), data.y, "lbfgs", nodes=2, **settings).weights
    return np.mean(np.sign(data.matrix() @ weights) == data.y)


def test_breast_cancer_with_an_id_is_mended_by_following_the_warnings(own):
    content = csv(load_breast_cancer(as_frame=True).frame, id=RNG.permutation(569) * 1009 + 8670)
    spoilt = own(content)
    assert accuracy(spoilt, c=10) < 0.7
    assert spoilt.warnings[-1].endswith(" with: dataset.drop=[id] dataset.normalize=standard reg.c=31")
    assert accuracy(own(content, drop="id", normalize="standard"), c=31) > 0.98


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (csv(a=PLAIN.a.mask(PLAIN.index == 7, -999)), {}, "-999 in column 'a'.*gaps=.-999. dataset.missing=drop"),
        (csv(a=(PLAIN.a**2 * 900).mask(PLAIN.index == 7, -99)), {}, "-99 in column 'a'"),
        (csv(label=PLAIN.a.mask(PLAIN.index == 7, 9999)), {"classification": False}, "9999 in the labels"),
        (csv(a=(PLAIN.a + 20).mask(PLAIN.index < 3, -200)), {}, r"-200 in column 'a'.*gaps=\[-200\]"),
        (csv(a=(PLAIN.a**2 * 900 + 300).mask(PLAIN.index < 3, -200)), {}, "-200 in column 'a'"),
        (csv(a=PLAIN.a.mask(PLAIN.index < 3, 8888)), {}, "8888 in column 'a'"),
        (csv(label=PLAIN.a.mask(PLAIN.index < 9, -200)), {"classification": False}, "-200 in the labels"),
        (csv(a=PLAIN.a.mask(PLAIN.index == 7, float(np.float32(-999.9)))), {}, r"gaps=\[-999.9\]"),
        *[
            (csv(city=["Saint Malo", other] * 60), {}, f"'city' has .*'{other}'.*separate features")
            for other in ("SAINT MALO", "Saint  Malo", "Saint-Malo", "Saint Mälo", "Saint Malo.")
        ],
        ("a,y\n1,yes\n2,Yes\n3,no\n", {"positive": "yes"}, "'Yes' counts as negative"),
        ("a,y\n1,1\n2,2\n3,3\n", {"positive": 2, "test": "a,y\n1,0\n2,2\n"}, "no training row has the label 0"),
        ("a,y\n1,0\n#2,1\n3,1\n", {}, "line 3 was skipped as a comment"),
        ("a,y\n$1,0\n€2,1\n", {}, "column 'a' mixes"),
        (csv(), {"gaps": "-9,-99"}, "no number or label is one of dataset.gaps"),
        (csv(), {"test": csv()}, "the training rows again"),
    ],
)
def test_a_doubtful_value_is_named(own, content, settings, message):
    assert any(re.search(message, warning) for warning in own(content, **settings).warnings)


def test_ordinary_extremes_and_categories_are_no_mistakes(own):
    counts, rare = np.arange(120) % 12 - 1, (np.arange(120) % 9 == 0) * 50
    content = csv(counts=counts, rare=rare, outlier=PLAIN.a.mask(PLAIN.index == 3, 80), grade=["A", "A-", "A+"] * 40)
    assert not re.search("gaps|separate", str(own(content).warnings))


def test_on_wide_data_only_columns_that_dominate_are_said_to_drown_others(own):
    def warnings(sizes):
        rows = [" ".join(f"{k}:{size}" for k, size in enumerate(sizes, 1) if (k + row) % 2) for row in range(4)]
        return own("".join(f"{row // 2} {entries}\n" for row, entries in enumerate(rows))).warnings

    assert warnings([1] + [0.4] * 2000 + [0.01] * 2000) == []
    assert "feature 1, with 1,999 more of like size, holds 100% of" in warnings([1] * 2000 + [0.01] * 2000)[0]


def test_an_ordinary_99_is_no_code_and_a_predictor_is_no_id(own):
    size = RNG.permutation(120) + 10
    assert not re.search("gaps|an id", str(own(csv(size=size, label=size + 30 * PLAIN.a), False).warnings))


@pytest.mark.parametrize(
    ("content", "classification", "words"),
    [
        (csv(PLAIN[:9], patient=np.arange(9) ** 2 + 10**6), True, ["'patient'", "dataset.drop=[patient]"]),
        ("age,sick,smoker\n30,0,1\n62,1,0\n41,0,0\n70,1,1\n", True, ["'sick'", "'smoker'", "dataset.label"]),
        ("".join(f"{k % 3}\t{k}.5\t0.{k}1\n" for k in range(6)), True, ["column 2", "dataset.label=0"]),
        ("1,2,3\n0.5,1.5,10.5\n1.5,0.5,20.5\n2.5,2.0,31.0\n", False, ["dataset.header"]),
        ("income;y\n1.250;0\n12.500;1\n980;0\n", True, ["dataset.decimal"]),
        ("when,a,label\n2021-03-04 17:51:00,2,1\n2021-03-04 17:52:00,1,0\n", True, ["'when'", "dataset.drop=[when]"]),
        ("x,y\n1,100\n2,100\n3,250\n4,250\n", False, ["dataset.targets=raw"]),
        ("1,3 1:0.5 3:1.5\n2 2:0.25 3:-1\n", True, ["several labels"]),
    ],
    ids=range(8),
)
def test_reported_files_are_not_taken_in_silence(own, content, classification, words):
    try:
        said = own(content, classification).warnings[0]
    except UserError as error:
        said = str(error)
    assert all(word in said for word in words)

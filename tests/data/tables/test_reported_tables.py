"""Small files of kinds that were once misread or refused, each with its right outcome."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.preprocessing import StandardScaler

from aide_repro import solve
from aide_repro.data import Penalty, Source, load, read
from aide_repro.errors import UserError


def loaded(path, cache, regression=False, c=1, **settings):
    return load(Source("file", path=path, **settings), None, cache, classification=not regression, penalty=Penalty(c))


@pytest.mark.parametrize(
    ("content", "settings", "features", "labels"),
    [
        (
            "order,price,label\n#101,2.5,0\nA102,7.5,1\n#103,1.5,0\n",
            {"drop": "order"},
            [[2.5], [7.5], [1.5]],
            [0, 1, 0],
        ),
        (
            ",X1,Y\nID,age,default\n1,24,1\n2,26,0\n3,34,0\n",
            {"label": "default"},
            [[1, 24], [2, 26], [3, 34]],
            [1, 0, 0],
        ),
        ("heat;yield\n[C];[kg]\n20,5;3,4\n22,5;3,9\n", {"label": "yield"}, [[20.5], [22.5]], [3.4, 3.9]),
        ('rate,pay,label\n5.5%,"$1,200.00",0\n4.0%,$900.00,1\n', {}, [[5.5, 1200], [4, 900]], [0, 1]),
        ("a,label\n1,0\nNone,1\n2,1\n", {"missing": "drop"}, [[1], [2]], [0, 1]),
    ],
)
def test_it_is_read(tmp_path, content, settings, features, labels):
    (tmp_path / "mine").write_text(content)
    found = read(tmp_path / "mine", **settings)
    assert (found[0].toarray().tolist(), found[1].tolist()) == (features, labels)


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        ("a,label\n1,no\n5,yes\n", {"positive": "yes", "test": "a,label\n1,no\n5,Yes\n"}, "has the label 'Yes'"),
        ("a,label\n1,1\n5,2\n", {"positive": 2, "test": "a,label\n1,0\n5,1\n"}, "has the label 0"),
        ("name,ticket,fare,label\nann,803,5,1\nbob,A/5,7,0\ncy,450,8,0\n", {}, r"dataset.drop=\[name,ticket\]"),
    ],
)
def test_it_is_refused(own, content, settings, message):
    with pytest.raises(UserError, match=message):
        own(content, **settings)


def pasted(message):
    """The settings at the end of a message, with reg.c as c."""
    settings = re.search(r"(?:set|with:) ((?:\w+\.\w+=\S+ ?)+)", message)[1].rstrip(". ").split()
    return {key.partition(".")[2]: yaml.safe_load(value) for key, value in (each.split("=") for each in settings)}


def score(data, c, regression):
    curve = solve(data.matrix(), data.y, "lbfgs", loss="squared" if regression else "logistic", c=c, nodes=1).curve
    return curve["r2" if regression else "accuracy"].iloc[-1]


YEARS, MILES = np.arange(2000, 2020), 14_000 + 700 * np.arange(12) ** 2


@pytest.mark.parametrize(
    "columns",
    [
        {"year": YEARS, "price": 10 * (YEARS - 1990) + YEARS % 3},
        {"mileage": MILES, "doors": [5, 3] * 6, "price": 20_000 - MILES // 10},
    ],
    ids=["an offset", "a predictor that is no id"],
)
def test_the_only_warning_leads_to_a_good_model(tmp_path, columns):
    pd.DataFrame(columns).to_csv(file := tmp_path / "mine.csv", index=False)
    (warning,) = loaded(file, tmp_path, regression=True).warnings
    settings = pasted(warning)
    data = loaded(file, tmp_path, regression=True, **settings)
    assert "drop" not in settings and not data.warnings and score(data, settings["c"], True) > 0.99


@pytest.mark.parametrize("regression", [False, True])
def test_two_messages_lead_from_a_mixed_table_to_scikit_learns_score(tmp_path, regression):
    rng, n = np.random.default_rng(0), 400
    frame = pd.DataFrame({"year": rng.integers(1990, 2020, n), "income": rng.lognormal(10, 0.5, n)})
    frame = frame.assign(region=rng.choice(list("nesw"), n), smoker=rng.choice(["yes", "no"], n, p=[0.2, 0.8]))
    target = (
        frame.year / 5 + frame.income / 1e4 + 3 * (frame.smoker == "yes") - (frame.region == "n") + rng.normal(size=n)
    )
    target = target if regression else (target > target.quantile(0.7)).astype(int)
    extras = {"name": [f"n{k}" for k in range(n)], "id": rng.permutation(n), "year": frame.year.mask(frame.index == 5)}
    frame.assign(**extras, target=target).to_csv(path := tmp_path / "mine.csv", index=False)

    with pytest.raises(UserError) as refusal:
        loaded(path, tmp_path, regression)
    settings = pasted(str(refusal.value))
    settings |= pasted(loaded(path, tmp_path, regression, **settings).warnings[-1])
    data = loaded(path, tmp_path, regression, **settings)
    X, y = StandardScaler().fit_transform(pd.get_dummies(frame.drop(5))), target.drop(5)
    theirs = (Ridge() if regression else LogisticRegression()).fit(X, y).score(X, y)
    assert not data.warnings and score(data, settings["c"], regression) == pytest.approx(theirs, abs=0.01)

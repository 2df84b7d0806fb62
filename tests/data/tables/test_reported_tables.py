"""Small files of kinds that were once misread or refused, each with its right outcome."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.preprocessing import StandardScaler
from support import SHARED, needs_real_data

from aide_repro import solve
from aide_repro.data import Penalty, Source, load
from aide_repro.errors import UserError

TABLES = SHARED.parent / "inputs" / "tables"


def loaded(file, cache, regression=False, c=1, **settings):
    source = Source(
        "file", path=TABLES / file, **settings | {"test": settings.get("test") and TABLES / settings["test"]}
    )
    return load(source, None, cache, classification=not regression, penalty=Penalty(c))


@needs_real_data
@pytest.mark.parametrize(
    ("file", "settings", "rows", "features", "test_rows"),
    [
        ("structs.mat", {"test": "structs.mat"}, 16, 3, 8),
        ("split.npz", {"label": "y_train", "test": "split.npz"}, 16, 3, 8),
        ("hash_rows.csv", {"drop": "order"}, 8, 2, None),
        ("sentinel.csv", {"regression": True, "gaps": [-999], "missing": "drop"}, 8, 1, None),
        ("categorical.csv", {}, 8, 4, None),
        ("spark_folder.parquet", {}, 24, 3, None),
        ("hive_folder", {}, 24, 5, None),
        ("list_column.parquet", {}, 24, 3, None),
        ("spark_vector.parquet", {}, 24, 3, None),
        ("two_headers.csv", {"label": "default"}, 6, 3, None),
        ("units_row.csv", {"regression": True, "label": "yield"}, 4, 2, None),
        ("percent_currency.csv", {}, 4, 2, None),
        ("none_gap.csv", {"missing": "drop"}, 4, 2, None),
        ("Abx.mat", {"regression": True}, 200, 3, None),
        ("clients.csv", {"clients": "client"}, 24, 2, None),
    ],
)
def test_it_is_read(tmp_path, file, settings, rows, features, test_rows):
    data = loaded(file, tmp_path, **settings)
    assert (data.n, data.d - 1, data.test and data.test.n) == (rows, features, test_rows)


@needs_real_data
@pytest.mark.parametrize(
    ("file", "settings", "message"),
    [
        ("case_train.csv", {"positive": "yes", "test": "case_test.csv"}, "has the label 'Yes'"),
        ("coded_train.csv", {"positive": 2, "test": "coded_test.csv"}, "has the label 0"),
        ("mixed_column.csv", {}, r"dataset.drop=\[name,ticket\]"),
    ],
)
def test_it_is_refused(tmp_path, file, settings, message):
    with pytest.raises(UserError, match=message):
        loaded(file, tmp_path, **settings)


def pasted(message):
    """The settings at the end of a message, with reg.c as c."""
    settings = re.search(r"(?:set|with:) ((?:\w+\.\w+=\S+ ?)+)", message)[1].rstrip(". ").split()
    return {key.partition(".")[2]: yaml.safe_load(value) for key, value in (each.split("=") for each in settings)}


def score(data, c, regression):
    curve = solve(data.matrix(), data.y, "lbfgs", loss="squared" if regression else "logistic", c=c, nodes=1).curve
    return curve["r2" if regression else "accuracy"].iloc[-1]


@needs_real_data
@pytest.mark.parametrize("file", ["offset_year.csv", "mileage_not_id.csv"])
def test_the_only_warning_leads_to_a_good_model(tmp_path, file):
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

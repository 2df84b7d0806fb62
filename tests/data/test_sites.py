"""Files as sites and Spark write them give the joined file's result and warnings, or a message that names the sites."""

import gzip
import json
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import load_wine
from stores import composed

from aide_repro.data import Source, load
from aide_repro.data.split.node_files import NodeFiles
from aide_repro.errors import UserError
from aide_repro.experiment import job
from aide_repro.experiment.run_settings import Settings

LOSSES = {
    "logistic": {"classification": True},
    "softmax": {"classification": True, "multiclass": True},
    "squared": {"classification": False},
}


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def make_table(rows=60, loss="logistic", seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(rows, 3)).round(2), columns=["a", "b", "c"])
    table["colour"] = rng.choice(["red", "blue", "green"], rows)
    score = table.a - table.b + 0.3 * rng.normal(size=rows)
    labels = {"logistic": np.where(score > 0, "yes", "no"), "squared": score.round(2)}
    labels["softmax"] = np.array(["ant", "bee", "cat"])[np.digitize(score, [-0.6, 0.6])]
    return table.assign(label=labels[loss])


def thirds(table):
    return [table.iloc[rows] for rows in np.array_split(np.arange(len(table)), 3)]


def save(table, name):
    if str(name).endswith(".parquet"):
        table.to_parquet(name, index=False)
    else:
        table.to_csv(name, index=False)


def save_parts(parts, suffix=".csv"):
    for number, part in enumerate(parts):
        save(part, f"p{number}{suffix}")


def load_split(path="p*", loss="logistic", nodes=3, **settings):
    files = NodeFiles.named_by(Source("file", path=path, **settings), nodes, "cache")

    def ask(question):
        return [question(node) for node in range(len(files.paths))]

    return files.load(ask, files.identity(ask), **LOSSES[loss])


def load_joined(table, loss="logistic", **settings):
    save(table, "joined.csv")
    return load(Source("file", path="joined.csv", **settings), None, "cache", **LOSSES[loss])


def examples(data):
    """The preprocessed rows beside their targets, whatever the order of the rows and of the columns."""
    parts = [data.node(node) for node in range(len(data.sizes))] if hasattr(data, "sizes") else [data]
    rows = np.vstack([np.column_stack([part.matrix().toarray(), part.y]) for part in parts])
    names = [str(name).lower() for name in data.recipe["columns"] or range(data.d - 1)]
    table = pd.DataFrame(rows, columns=[*names, "(bias)", "(target)"]).sort_index(axis=1)
    return table.iloc[table.round(8).sort_values(list(table)).index].reset_index(drop=True)


def agree(one, other):
    one, other = examples(one), examples(other)
    return list(one) == list(other) and one.shape == other.shape and np.allclose(one, other, rtol=1e-10, atol=1e-12)


def said(data):
    """The warnings, without the name of the data."""
    return [warning.partition(": ")[2] for warning in data.warnings]


def test_the_names_of_folders_give_columns_as_in_the_whole_folder(tmp_path):
    table = make_table().assign(label=lambda t: (t.label == "yes") * 1, smoker=np.arange(60) % 2)
    table.to_parquet("table", partition_cols=["label", "colour"], index=False)
    (tmp_path / "table/_SUCCESS").touch()
    for pattern in ("table/label=*", "table/*", "table/label={node}", "table/*/*/*.parquet"):
        data = load_split(pattern, nodes=2)
        assert agree(data, load_joined(table)) and not data.warnings


def test_labels_in_the_names_of_folders_of_csv_are_not_lost(tmp_path):
    for label, part in make_table().groupby("label"):
        (tmp_path / f"label={label}").mkdir()
        save(part.drop(columns="label"), f"label={label}/part.csv")
    with pytest.raises(UserError, match="'label' is in the name of a folder"):
        load_split("label=*/part.csv")


@pytest.mark.parametrize("odd", range(3))
def test_a_column_that_one_site_lacks_is_refused_until_it_is_dropped(odd):
    parts = thirds(make_table())
    parts[odd] = parts[odd].drop(columns="a")
    save_parts(parts)
    with pytest.raises(UserError, match=rf"column 'a' is in .*, but not in p{odd}.csv\. .*dataset.drop=\[a]"):
        load_split()
    assert agree(load_split(drop="a"), load_joined(make_table(), drop="a"))
    with pytest.raises(UserError, match="Did you mean 'colour'"):
        load_split(drop="color")


def test_the_test_file_is_not_trained_on():
    table = make_table()
    for part, name in zip(thirds(table), ["a", "b", "test"], strict=True):
        save(part, f"site_{name}.csv")
    data = load_split("site_*.csv", test="./site_test.csv")
    assert agree(data, load_joined(table[:40])) and data.targets["test_"].n == 20 and not data.warnings
    assert "include site_test.csv, named like test data" in load_split("site_*.csv").warnings[0]
    save(table[:20][::-1], "copy.parquet")
    assert "copy.parquet are trained on, in site_a.csv" in load_split("site_?.csv", test="copy.parquet").warnings[0]
    save(table[:40], "all.csv")
    assert "all.csv are the training rows again" in load_split("site_?.csv", test="all.csv").warnings[0]


def test_a_file_that_is_there_twice_is_named(tmp_path):
    save_parts(thirds(make_table()))
    (tmp_path / "p1.csv.gz").write_bytes(gzip.compress((tmp_path / "p1.csv").read_bytes()))
    assert said(load_split())[0].startswith("p1.csv and p1.csv.gz have the same rows")


def test_sites_that_spell_a_label_differently_are_named():
    parts = thirds(make_table())
    parts[1] = parts[1].assign(label=parts[1].label.str.title())
    save_parts(parts)
    assert "spelt 'yes' in p0.csv and p2.csv; 'Yes' in p1.csv" in load_split(positive="yes").warnings[0]
    assert "spelt 'no' in p0.csv and p2.csv; 'No' in p1.csv" in load_split(loss="softmax").warnings[0]
    with pytest.raises(UserError, match=r"'No', 'Yes' in p1\.csv"):
        load_split()
    mended = load_split(positive=["yes", "Yes"])
    assert agree(mended, load_joined(make_table())) and not mended.warnings


def test_sites_that_count_their_features_differently_are_named(tmp_path):
    (tmp_path / "p0").write_text("1 0:1 1:2\n-1 0:2 1:1\n")
    (tmp_path / "p1").write_text("1 1:1 2:3\n-1 1:3 2:1\n")
    assert "the index 0 is in p0, but not in p1" in load_split().warnings[0]
    (tmp_path / "p1").write_text("1 0:0 1:1 2:3\n-1 1:3 2:1\n")
    assert not load_split().warnings


TABLE = make_table(150)
SHUFFLED = np.random.default_rng(1).permutation(150)
WINE = load_wine(as_frame=True).frame  # sorted by class


@pytest.mark.parametrize(
    ("table", "loss", "words"),
    [
        (TABLE.assign(id=500 + SHUFFLED), "logistic", "'id' looks like an id"),
        (TABLE.assign(serial=500 + SHUFFLED), "logistic", "'serial' looks like an id"),
        (TABLE.sort_values("label").assign(no=np.arange(150)), "logistic", "'no' looks like an id"),
        (TABLE.assign(year=2000 + SHUFFLED % 9).sort_values("label"), "logistic", "hold the model back"),
        (make_table(150, "squared").assign(year=2000 + SHUFFLED % 9), "squared", "an R² of"),
        (WINE, "softmax", "hold the model back"),
        (TABLE.assign(c=TABLE.c.mask(TABLE.index == 77, -999)), "logistic", "-999 in column 'c'"),
        (TABLE.assign(c=TABLE.c.mask(TABLE.index < 50, -999)), "logistic", "costs some 33% of the rows"),
        (TABLE.assign(a=TABLE.a * 50, b=TABLE.b * 50), "logistic", "drowns out"),
        (
            TABLE.drop(columns="label").assign(sex=SHUFFLED % 2, ill=(TABLE.a > 0) * 1),
            "logistic",
            "may be in column 'sex'",
        ),
        (TABLE.assign(label=(TABLE.a > 0) * 5), "squared", "dataset.targets=raw"),
        (TABLE.drop(columns="colour").assign(a=np.maximum(TABLE.a, 0), b=0, c=0), "logistic", "dropped as all zero"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_warnings_are_those_of_the_joined_file(table, loss, words):
    save_parts(thirds(table))
    found = said(load_split(loss=loss))
    assert found == said(load_joined(table, loss)) and words in " ".join(found)


def test_a_table_too_wide_for_sums_is_judged_by_its_largest_site():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(90, 230)).round(2) + 100).add_prefix("x")
    save_parts(thirds(table.assign(label=(table.x0 > 100) * 1)))
    assert "hold the model back" in load_split().warnings[-1]


def test_without_a_header_the_others_must_have_one_order():
    parts = thirds(make_table())
    save_parts(parts)
    parts[0].to_csv("p0.csv", index=False, header=False)
    data = load_split(label="label")
    assert agree(data, load_joined(make_table())) and "no header in p0.csv" in data.warnings[0]
    save(parts[2][["b", "a", "c", "colour", "label"]], "p2.csv")
    with pytest.raises(UserError, match=r"no header in p0\.csv, .* one order in p1\.csv and in another in p2\.csv"):
        load_split(label=4)


@pytest.mark.parametrize("settings", [{}, {"label": -1}, {"label": "kind", "drop": 0}])
def test_a_position_or_a_guess_must_mean_one_column_at_every_site(settings):
    parts = thirds(make_table().rename(columns={"label": "kind"}))
    parts[1] = parts[1][["b", "a", "c", "kind", "colour"]]
    save_parts(parts)
    with pytest.raises(UserError, match=r"p1\.csv"):
        load_split(**settings)


def test_parts_without_rows_are_left_out(tmp_path, caplog):
    table = make_table()
    (tmp_path / "out").mkdir()
    for name, rows in {"1.csv": table[:30], "2.csv": table[:0], "3.parquet": table[:0], "4.csv": table[30:]}.items():
        save(rows, f"out/{name}")
    for name, content in {"0": b"", "5.gz": gzip.compress(b""), "6": b"\n", "_SUCCESS": b'{"a": 1}'}.items():
        (tmp_path / "out" / name).write_bytes(content)
    caplog.set_level("INFO")
    data = load_split("out/*")
    assert data.sizes == [30, 30] and agree(data, load_joined(table))
    assert "left out what has no rows: out/0, out/2.csv, out/3.parquet and 3 more" in caplog.text
    with pytest.raises(UserError, match="has rows of data"):
        load_split("out/[023]*")


@pytest.mark.parametrize("cells", [None, np.nan, 4])
def test_a_column_of_text_may_have_another_type_at_one_site(cells):
    parts = thirds(make_table())
    parts[0] = parts[0].assign(colour=cells)
    save_parts(parts, ".parquet")
    data = load_split()
    joined = load_joined(pd.concat(parts))
    assert agree(data, joined) and said(data) == said(joined)


def test_a_pattern_without_partition_files_is_explained():
    save_parts(thirds(make_table()))
    with pytest.raises(UserError, match=r"is a pattern\. .* partition=files"):
        load(Source("file", path="p*.csv"), None, "cache", classification=True)


def test_impossibly_many_files_are_refused_at_once():
    with pytest.raises(UserError, match="limit of 100,000 files"):
        load_split("p{node}.svm", nodes=10**9)


def run_settings(**dataset):
    config = composed("dataset=file", "algorithm=lbfgs", "iterations=2", "partition=files")
    config["dataset"] |= {"path": "p*", **dataset}
    return Settings(config | {"output_root": "outputs"})


def test_every_setting_of_the_preparation_changes_the_key():
    save_parts(thirds(make_table()))
    changes = [{"normalize": "none"}, {"bias": False}, {"positive": "no"}, {"empty_rows": "keep"}, {"targets": "raw"}]
    keys = {run_settings(**change).optimum_key for change in [{}, *changes]}
    assert len(keys) == 1 + len(changes)


def test_the_same_files_in_other_folders_are_other_data(tmp_path):
    make_table().to_parquet("table", partition_cols=["label"], index=False)
    before = run_settings(path="table/*").optimum_key
    (tmp_path / "table/label=yes").rename("table/label=oui")
    assert run_settings(path="table/*").optimum_key != before


def test_the_baseline_of_the_test_rows_answers_with_the_training_majority():
    table = make_table()
    save_parts(thirds(table.assign(label=["yes"] * 40 + ["no"] * 20)))
    save(table[:10].assign(label=["yes"] * 3 + ["no"] * 7), "held.csv")
    summary = json.loads(job.load_or_run(run_settings(test="held.csv")).files["summary.json"])
    assert summary["majority_class"] == pytest.approx({"accuracy": 40 / 60, "test_accuracy": 3 / 10})


def _retype(part, rng):
    choices = [{"a": str}, {"colour": "category"}, {"b": object, "colour": "string"}, {"label": "category"}]
    return part.astype(choices[rng.integers(len(choices))])


def _respell_labels(part, rng):
    if part.label.dtype.kind == "f":
        return part.assign(label=part.label.map("{} kg".format))
    return part.assign(label=part.label.str.upper() if rng.random() < 0.5 else part.label.factorize()[0])


# What a site may do to its part. After the first kind its rows are still the same, and must be read so.
HARMLESS = {
    "nothing": lambda part, rng: [part],
    "columns reordered": lambda part, rng: [part[rng.permutation(part.columns)]],
    "names in capitals": lambda part, rng: [part.rename(columns=str.upper)],
    "an empty part": lambda part, rng: [part, part[:0]],
    "cut in two": lambda part, rng: [part[:1], part[1:]],
    "other types": lambda part, rng: [_retype(part, rng)],
    "row names": lambda part, rng: [part.rename_axis("Unnamed: 0").reset_index()],
}
HARMFUL = {
    "a column missing": lambda part, rng: [part.drop(columns=rng.choice(part.columns))],
    "a column added": lambda part, rng: [part.assign(extra=rng.normal(size=len(part)))],
    "a column renamed": lambda part, rng: [part.rename(columns={rng.choice(part.columns): "other"})],
    "labels respelt": lambda part, rng: [_respell_labels(part, rng)],
    "a part doubled": lambda part, rng: [part, part[::-1]],
    "text for numbers": lambda part, rng: [part.assign(c=part.c.map("about {}".format))],
    "gaps for numbers": lambda part, rng: [part.assign(b=None)],
}


@pytest.mark.parametrize("seed", [*range(14), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(14, 126))])
def test_shards_give_the_joined_result_or_name_the_site_that_differs(tmp_path, seed):
    rng = np.random.default_rng(seed)
    loss = list(LOSSES)[seed % 3]
    change = [*HARMLESS, *HARMFUL][seed % 14]  # so 42 seeds give every change with every loss
    table = make_table(int(rng.integers(45, 90)), loss, seed)
    if rng.random() < 0.5:
        table = table.sort_values("label")  # so that few sites see every class
    if rng.random() < 0.5:
        table["id"] = 100 + rng.permutation(len(table))
    settings = {"normalize": str(rng.choice(["mean_norm", "standard"]))}
    if loss == "logistic" and rng.random() < 0.5:
        settings["positive"] = "yes"
    cuts = np.sort(rng.choice(np.arange(4, len(table) - 4, 4), rng.integers(1, 4), replace=False))
    sites = [table.iloc[rows] for rows in np.split(np.arange(len(table)), cuts)]
    odd = sites.pop(rng.integers(len(sites)))
    parts = [("odd", part) for part in (HARMLESS | HARMFUL)[change](odd, rng)]
    parts += [("plain", part) for part in sites]
    suffixes = rng.choice([".csv", ".parquet"], len(parts))

    outcomes = []
    for folder, order in (("one", range(len(parts))), ("two", range(len(parts), 0, -1))):
        (tmp_path / folder).mkdir()
        for number, (name, part), suffix in zip(order, parts, suffixes, strict=True):
            save(part, f"{folder}/{number}_{name}{suffix}")
        try:
            outcomes.append(load_split(f"{folder}/*", loss, **settings))
        except UserError as error:
            outcomes.append(str(error))

    first, second = outcomes
    assert isinstance(first, str) == isinstance(second, str), "the order of the files decided"
    if not isinstance(first, str):
        assert agree(first, second) and first.recipe["columns"] == second.recipe["columns"]
        assert len(first.warnings) == len(second.warnings)
    joined = load_joined(table, loss, **settings)
    for outcome in outcomes:
        if change in HARMLESS:
            assert not isinstance(outcome, str), outcome
            assert agree(outcome, joined)
            assert [each.lower() for each in said(outcome)] == [each.lower() for each in said(joined)]
        elif isinstance(outcome, str):
            assert re.search(r"\d_odd.*\. [A-Z]|\. [A-Z].*\d_odd", outcome) and "\n" not in outcome
        else:
            assert agree(outcome, joined) or "_odd" in " ".join(outcome.warnings)

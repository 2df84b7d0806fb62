import json
import logging
import os
import pickle
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from omegaconf import OmegaConf
from scipy import sparse
from sklearn.datasets import dump_svmlight_file
from sklearn.linear_model import RidgeClassifier

from aide_repro import files
from aide_repro.data import Source, dataset, identity, load, loading, locating, named_settings
from aide_repro.data.readers import streams
from aide_repro.errors import UserError
from aide_repro.paths import CONF
from aide_repro.study.sweeps import Sweeps

RNG = np.random.default_rng(0)
X = RNG.integers(1, 99, (60, 30)) / 8 * (RNG.random((60, 30)) < 0.1)
X[:, 4] = X[7] = 0
Y = RNG.integers(1, 3, 60)
KEPT = X.any(axis=1)


@pytest.fixture
def source(tmp_path):
    dump_svmlight_file(X, Y, str(tmp_path / "mine.svm"), zero_based=False)
    return Source("file", path=str(tmp_path / "mine.svm"))


@pytest.fixture
def loaded(tmp_path):
    def loaded(source, classification=True):
        return load(source, str(tmp_path), tmp_path / "cache", classification=classification)

    return loaded


def configured(name):
    return Source(**named_settings(name))


def matrix(data, rows):
    shard = data.take(rows)
    entries = (shard.values, shard.columns[shard.indices], shard.indptr)
    return sparse.csr_matrix(entries, shape=(len(rows), data.width))


@pytest.mark.parametrize("bias", [True, False])
@pytest.mark.parametrize("normalize", ["mean_norm", "unit_rows", "none"])
def test_shards_and_recipe_agree_with_the_raw_data(source, loaded, monkeypatch, normalize, bias):
    monkeypatch.setattr(dataset, "_RESIDENT_ENTRIES", 16)  # as if the copy were large
    data, raw = loaded(replace(source, normalize=normalize, bias=bias)), X[KEPT]
    assert (data.n, data.d, data.width) == (len(raw), 30 + bias, raw.any(axis=0).sum() + bias)
    assert data.nonzeros == np.count_nonzero(raw) + bias * len(raw)
    recipe = json.loads(json.dumps(data.recipe))
    assert (recipe["rows_dropped"], recipe["index_base"], recipe["positive"]) == ((~KEPT).sum(), 1, [2])
    if normalize == "mean_norm":
        assert recipe["scale"] == pytest.approx(np.sqrt((raw**2).sum() / len(raw)))

    rows, w = np.arange(1, data.n, 5), np.linspace(1, 2, data.width)
    names = {"w": data.expand(w), "scale": recipe["scale"], "norm": np.linalg.norm}
    scores = [eval(recipe["formula"].removeprefix("score = "), names | {"x": x}) for x in raw[rows]]
    np.testing.assert_allclose(matrix(data, rows) @ w, scores)

    shard = data.take(rows)
    assert shard.y.tolist() == (2 * Y[KEPT][rows] - 3).tolist()
    assert np.unique(shard.indices).tolist() == list(range(len(shard.columns)))
    assert [array.dtype for array in shard] == ["uint64", "uint32", "float64", "float64", "uint32"]
    assert all(array.flags.writeable and array.flags.c_contiguous for array in shard)


def test_one_parse_serves_every_preprocessing(source, loaded, monkeypatch, caplog):
    loaded(source)
    monkeypatch.setattr(loading, "read_blocks", None)
    with caplog.at_level(logging.INFO):
        data = loaded(replace(source, normalize="none", bias=False, positive=1))
    assert "label 1 is positive" in caplog.text and f"dropped {(~KEPT).sum()} all-zero" in caplog.text
    assert len(packed := pickle.dumps(data)) < 800
    assert matrix(pickle.loads(packed), np.arange(data.n)).sum() == X.sum()


@pytest.mark.parametrize("damage", [lambda b: b[:-8], lambda b: b"", lambda b: b"\xff" * len(b)])
@pytest.mark.parametrize("part", ["values.bin", "indptr.bin", "about.json", "stamps.json"])
def test_a_damaged_copy_is_rebuilt(source, loaded, tmp_path, part, damage):
    loaded(source)
    (path,) = tmp_path.glob(f"cache/*/{part}")
    path.write_bytes(damage(path.read_bytes()))
    data = loaded(replace(source, normalize="none", bias=False))
    assert matrix(data, np.arange(data.n)).sum() == X.sum()


def test_memory_does_not_grow_with_the_entries(tmp_path, loaded, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 1 << 16)
    row, peaks = "".join(f" {j}:1" for j in range(1, 1001)) + "\n", []
    for pairs in (20, 20, 1000):  # the first loads the kernels; the last makes a copy of 24 MB
        path = tmp_path / f"{len(peaks)}.svm"
        path.write_text(f"{len(peaks)}{row}-1{row}" * pairs)
        if peaks:
            tracemalloc.start()
        loaded(Source("file", path=path))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < peaks[1] + 4e6


def test_identity_follows_content_and_settings_but_not_names(source, tmp_path, monkeypatch):
    monkeypatch.setattr(locating, "_WORTH_REMEMBERING", 0)
    known = identity(source, None, tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(files.hashlib, "file_digest", None)
        assert identity(replace(source, title="other"), None, tmp_path) == known
    for change in ({"normalize": "none"}, {"bias": False}, {"positive": 1}, {"label": 0}):
        assert identity(replace(source, **change), None, tmp_path) != known
    moved = (tmp_path / "mine.svm").rename(tmp_path / "moved")
    assert identity(replace(source, path=moved), None, tmp_path) == json.loads(json.dumps(known))
    moved.write_bytes(moved.read_bytes() + b"1 1:1\n")
    assert identity(replace(source, path=moved), None, tmp_path)["digest"] != known["digest"]


def rewrite(path, content):
    """As a tool that keeps the file's times would."""
    before = path.stat()
    while path.stat().st_ctime_ns == before.st_ctime_ns:  # the clock is coarse
        path.write_bytes(content)
        os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


@pytest.mark.parametrize("edited", ["path", "test"])
def test_an_edit_that_keeps_a_files_name_size_and_time_changes_the_identity(tmp_path, monkeypatch, edited):
    monkeypatch.setattr(locating, "_WORTH_REMEMBERING", 0)
    for name in ("path", "test"):
        (tmp_path / name).write_bytes(b"1 1:1\n0 1:2\n")
    source = Source("file", path=tmp_path / "path", test=tmp_path / "test")
    known = identity(source, None, tmp_path)
    rewrite(tmp_path / edited, b"1 1:1\n0 1:3\n")
    assert identity(source, None, tmp_path) != known
    with pytest.raises(UserError, match=f"{edited} changed while this run was reading it"):
        load(source, None, tmp_path, classification=True, expected=known)


def test_a_file_that_is_edited_and_restored_while_it_is_read_leaves_no_copy(source, loaded, tmp_path, monkeypatch):
    path, read_blocks = tmp_path / "mine.svm", loading.read_blocks
    original = path.read_bytes()

    def during_an_edit(*arguments):
        rewrite(path, b"1 1:1\n2 1:2\n")
        yield from read_blocks(*arguments)
        rewrite(path, original)

    with monkeypatch.context() as patch, pytest.raises(UserError, match="changed while"):
        patch.setattr(loading, "read_blocks", during_an_edit)
        loaded(source)
    assert loaded(source).n == KEPT.sum()


def test_a_folder_is_known_by_its_parts_and_their_names(tmp_path):
    (part := tmp_path / "table/site=a/0.parquet").parent.mkdir(parents=True)
    edits = [
        lambda: part.write_text("1"),
        lambda: part.write_text("2"),
        lambda: part.parent.rename(tmp_path / "table/site=b"),
    ]
    found = set()
    for edit in edits:
        edit()
        found.add(identity(Source("file", path=tmp_path / "table"), None, tmp_path)["digest"])
    assert len(found) == 3


def test_a_number_of_rows_that_loading_would_refuse_finds_no_stored_result(tmp_path):
    source = configured("covtype_sample")
    assert identity(replace(source, rows=1000), None, tmp_path) != identity(source, None, tmp_path)


@pytest.mark.parametrize(
    ("labels", "positive", "classification", "expected"),
    [
        ("0 1 1.0", None, True, [-1, 1, 1]),
        ("1 2 2", None, False, [-1, 1, 1]),
        ("1 2 3.5", None, False, [1, 2, 3.5]),
        ("1 2 3", OmegaConf.create([1, 3]), True, [1, -1, 1]),
        ("no Yes no", None, True, [-1, 1, -1]),
        ("no Yes no", False, True, [1, -1, 1]),
        ("cat dog emu", "dog", True, [-1, 1, -1]),
        ("1 1 1", None, True, "every row has the label 1"),
        ("1 2 3", None, True, "3 different labels .* dataset.positive=3"),
        ("cat dog emu", None, False, "dataset.positive='emu'"),
        ("1 2 3", 4, True, "no row has the label 4"),
        ("1 2 2", [1, 2], True, "names every label"),
    ],
)
def test_labels(tmp_path, loaded, labels, positive, classification, expected):
    (tmp_path / "t.csv").write_text("a,y\n" + "".join(f"1,{label}\n" for label in labels.split()))
    source = Source("file", path=tmp_path / "t.csv", positive=positive)
    if isinstance(expected, str):
        with pytest.raises(UserError, match=f"t.csv: .*{expected}"):
            loaded(source, classification)
    else:
        assert loaded(source, classification).y.tolist() == expected


def test_a_guessed_label_column_is_announced_and_not_used_for_regression(tmp_path, loaded, caplog):
    (tmp_path / "t.csv").write_text("1,0.5\n0,0.7\n1,0.9\n")
    assert loaded(Source("file", path=tmp_path / "t.csv")).y.tolist() == [1, -1, 1]
    assert "took the first column" in caplog.text
    with pytest.raises(UserError, match="first or the last column"):
        loaded(Source("file", path=tmp_path / "t.csv"), classification=False)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"normalize": "unit_row"}, "Did you mean 'unit_rows'"),
        ({"bias": "maybe"}, "true or false"),
        ({"positive": []}, "dataset.positive"),
        ({"encoding": "klingon"}, "dataset.encoding"),
        ({"rows": 0}, "dataset.rows"),
        ({"noise": 2}, "dataset.noise"),
        ({"generator": None}, "Add dataset.path"),
        ({"path": "mine"}, "Use dataset=file"),
    ],
)
def test_bad_settings_are_named(change, message):
    with pytest.raises(UserError, match=message):
        replace(configured("rcv1_like"), **change)


def test_a_missing_or_wrong_known_file_is_named(tmp_path, loaded):
    with pytest.raises(UserError, match=f"Put url_1200.xz in {tmp_path}"):
        loaded(replace(configured("url_subset"), sha256=None))
    (tmp_path / "url_1200.xz").write_text("1 1:1\n-1 2:1\n")
    with pytest.raises(UserError, match="SHA-256 differs"):
        loaded(configured("url_subset"))
    with pytest.raises(UserError, match="2 rows, not 1,200"):
        loaded(replace(configured("url_subset"), sha256=None))


def test_an_unwritable_cache_is_named(source, tmp_path):
    with pytest.raises(UserError, match="output_root that is writable"):
        load(source, None, tmp_path / "mine.svm/cache", classification=True)


@pytest.mark.parametrize("name", ["covtype_sample", "rcv1_like", "realsim_like", "url_like"])
def test_demo_data_has_its_declared_size_and_can_be_learnt(name, loaded):
    source = configured(name)
    data = loaded(source)
    assert (data.n, data.d - 1) == (source.size[0], source.features)
    assert data.nonzeros - data.n == pytest.approx(source.size[1], rel=0.06)
    train, test = np.arange(0, data.n, 2), np.arange(1, data.n, 2)
    model = RidgeClassifier().fit(matrix(data, train), data.y[train])
    assert 0.7 < model.score(matrix(data, test), data.y[test]) < 0.995


def test_a_stand_in_depends_on_its_seed_alone(tmp_path):
    source = replace(configured("rcv1_like"), rows=50, nonzeros=500)
    copies = [
        load(replace(source, seed=s), None, tmp_path / str(k), classification=True) for k, s in enumerate([1, 1, 2])
    ]
    first, again, other = (data.take(np.arange(50)).values.tolist() for data in copies)
    assert first == again != other


@pytest.mark.parametrize("suite", ["demo", "subsets", "paper"])
def test_only_the_real_data_bears_the_real_name(suite):
    members = dict(OmegaConf.load(CONF / f"suite/{suite}.yaml"))
    assert members.pop("name") == suite and members.keys() >= {"rcv1", "covtype", "realsim", "url"}
    real = {"covtype": "covtype_unscaled"}
    for role, name in members.items():
        assert (configured(name).caption.replace("-", "") == role) == (name == real.get(role, role))


def test_every_named_set_takes_the_shared_settings():
    sweeps = Sweeps([])
    for name in (path.stem for path in CONF.glob("dataset/*.yaml") if path.stem != "file"):
        assert sweeps.job([f"dataset={name}"]).config["dataset"] == named_settings(name)
    source = sweeps.job(["dataset=covtype_sample", "dataset.test=0.2", "dataset.seed=1"]).source
    assert (source.test, source.seed, source.rows) == (0.2, 1, 16_000)


def test_the_import_is_light():
    heavy = {"scipy", "pandas", "numba", "tqdm", "urllib.request", "hydra", "mlflow"}
    code = "import sys, aide_repro.data; print(*sys.modules)"
    assert not heavy & set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_what_earlier_readers_made_of_a_users_file_is_not_reused(own, tmp_path, monkeypatch):
    source = Source("file", path=tmp_path / "mine")
    with monkeypatch.context() as patch:
        patch.setattr("aide_repro.data.loading.READERS_VERSION", 3)  # that of release 607bf06
        own("a,y\n1,0\n2,1\n")
        earlier = identity(source, None, tmp_path)
    own("a,y\n1,0\n2,1\n")
    assert identity(source, None, tmp_path) != earlier and len(list(tmp_path.glob("cache/*/values.bin"))) == 2
    assert "delimiter" not in identity(source, None, tmp_path)


def test_a_change_in_how_folders_are_read_renews_their_results_alone(tmp_path, monkeypatch):
    (tmp_path / "table").mkdir()
    (tmp_path / "table/part.parquet").write_text("never parsed")
    sources = [Source("file", path=tmp_path / name) for name in ("table", "table/part.parquet")]
    folder, file = (identity(source, None, tmp_path) for source in sources)
    monkeypatch.setattr("aide_repro.data.loading.FOLDERS_VERSION", 0)
    assert identity(sources[0], None, tmp_path) != folder and identity(sources[1], None, tmp_path) == file


def test_each_setting_enters_the_identity(tmp_path):
    for name in "abc":
        (tmp_path / name).write_text(name)
    changes = [{}, {"drop": 0}, {"missing": "drop"}, {"empty_rows": "keep"}, {"targets": "raw"}, {"test": 0.2}]
    changes += [
        {"gaps": [-9]},
        {"clients": 0},
        {"delimiter": "tab"},
        {"test": 0.2, "seed": 1},
        {"test": tmp_path / "b"},
        {"test": tmp_path / "c"},
    ]
    found = [identity(Source("file", path=tmp_path / "a", **change), None, tmp_path) for change in changes]
    assert len(set(map(json.dumps, found))) == len(changes)


@pytest.mark.parametrize(
    ("name", "key"),
    [("covtype_sample", "1492940f7fe2"), ("covtype_unscaled", "9ecd41225c2a"), ("rcv1_like", "d1bc52b24b84")],
)
def test_named_data_keeps_the_identity_under_which_tuning_is_recorded(name, key, tmp_path):
    assert files.digest(identity(configured(name), None, tmp_path))[:12] == key

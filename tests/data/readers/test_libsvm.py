import bz2
import gzip
import io
import lzma
import tarfile
from decimal import Decimal, localcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from sklearn.datasets import load_svmlight_file
from support import SHARED

from aide_repro.data import read
from aide_repro.data.readers import streams
from aide_repro.errors import UserError

CLEAN = "1 1:0.5 3:5\n-1 2:0.001\n1 1:-2 2:1 3:4\n"
X, Y = [[0.5, 0, 5], [0, 0.001, 0], [-2, 1, 4]], [1, -1, 1]
NOT_NUMBERS = ["nan", "-inf", "1e999", "1_0", "1.2.3", ".", "-", "1e", "0x1", "1-2"]


def saved(folder, content):
    path = folder / "my dätä"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def as_tar(content):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("data")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


SAME = {
    "gz": gzip.compress(CLEAN.encode()),
    "bz2 in two streams": bz2.compress(CLEAN[:9].encode()) + bz2.compress(CLEAN[9:].encode()),
    "xz": lzma.compress(CLEAN.encode()),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(" ", "\t"),
    "spaces and blank lines": "\n " + CLEAN.replace(" ", "   ").replace("\n", " \n\n  "),
    "comments": ("# café, 1:2\n" + CLEAN.replace("\n", " # 9:9\n")).encode("cp1252"),
    "no final newline": CLEAN.strip(),
    "from zero": "1 0:0.5 2:5\n-1 1:0.001\n1 0:-2 1:1 2:4\n",
    "unsorted": "1 3:5 1:0.5\n-1 2:0.001\n1 2:1 3:4 1:-2\n",
    "qid": "1 qid:7 1:0.5 3:5\n-1 qid:q8 2:0.001\n1 qid:9 1:-2 2:1 3:4\n",
    "padded values": "1 1: .5 3:  5\n-1 qid:q 2: 0.001\n1 1:-2 2:\t1 3: 4\n",
    "zeros": "1 1:0.5 2:0 3:5\n-1 1:-0.0 2:0.001 3:0e5\n1 1:-2 2:1 3:4\n",
    "spellings": "+1 1:+.5 3:5.\n-1.0 2:1E-3\n1e0 01:-2 2:1 3:0.4e+1\n",
    "typography": CLEAN.replace(" ", "\xa0").replace("-", "\u2212").replace("\n", "\n\ufeff"),
}


@pytest.mark.parametrize("form", SAME)
def test_ordinary_forms_read_the_same(tmp_path, form):
    features, labels = read(saved(tmp_path, SAME[form]))
    assert (features.toarray().tolist(), labels.tolist(), features.nnz) == (X, Y, 6)
    assert features.has_canonical_format


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 3:0.54:1", "'3:0.54:1' is malformed"),
        ("1 3:", "malformed"),
        ("1 3: 4:5", "malformed"),
        ("1,3,4 2:1", "several labels"),
        ("1 3", "malformed"),
        ("1 :3", "malformed"),
        ("1 1.5:3", "malformed"),
        ("1 2:1 2:1", "index 2 is repeated"),
        ("1 2:0 1:1 2:3", "index 2 is repeated"),
        ("1 -2:1", "negative"),
        *[(f"1 2:{value}", "not a finite") for value in NOT_NUMBERS],
        ("1 2:0,5", "decimal point"),
        ("nan 2:1", "label 'nan'"),
        ("1:2 3:4", "not with a label"),
        ("1 1000000000000:1", "past the limit"),
        (f"1 {2**64 + 1}:1", "past the limit"),
    ],
)
def test_a_bad_line_is_named(tmp_path, line, cause):
    path = saved(tmp_path, f"# comment\n\n{CLEAN}{line}\n{CLEAN}")
    with pytest.raises(UserError, match=f"my dätä, line 6: .*{cause}"):
        read(path)


BAD_FILES = [
    *[(pack(CLEAN.encode() * 50)[:-9], "truncated") for pack in (gzip.compress, bz2.compress, lzma.compress)],
    (b"", "is empty"),
    (gzip.compress(b" \n"), "is empty"),
    (b"\n<!DOCTYPE html>\n<html><body>404</body></html>", "HTML page"),
    (b"1\n-1\n", "neither LIBSVM"),
    (b"1 1:0\n-1 2:0\n", "every feature"),
    (b"1 1:1e200\n-1 2:1\n", "Rescale"),
    (bytes(range(256)), "not text"),
    (as_tar(CLEAN.encode()), "tar archive"),
    (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
]


@pytest.mark.parametrize(("content", "cause"), BAD_FILES, ids=[cause for _, cause in BAD_FILES])
def test_a_bad_file_is_named(tmp_path, content, cause):
    with pytest.raises(UserError, match=f"my dätä.*{cause}"):
        read(saved(tmp_path, content))


def test_paths(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert read(f"~/{saved(tmp_path, CLEAN).name}")[1].tolist() == Y
    with pytest.raises(UserError, match="is a folder"):
        read(tmp_path)
    with pytest.raises(UserError, match="no such file"):
        read(tmp_path / "absent")


@pytest.mark.parametrize("chunk_bytes", [7, 8, 13, 64])
def test_chunk_borders_change_neither_rows_nor_line_numbers(tmp_path, monkeypatch, chunk_bytes):
    monkeypatch.setattr(streams, "CHUNK_BYTES", chunk_bytes)
    content = CLEAN.replace("\n", "\r\n") * 9
    assert read(saved(tmp_path, content.encode("utf-16")))[0].toarray().tolist() == X * 9
    with pytest.raises(UserError, match="line 28: index 1"):
        read(saved(tmp_path, content + "1 1:1 1:1"))


def test_numbers_equal_pythons_to_the_last_bit(tmp_path):
    rng = np.random.default_rng(0)
    floats = rng.normal(size=3000) * 10.0 ** rng.integers(-320, 140, 3000) ** rng.integers(0, 2, 3000)
    styles = ("", ".6g", ".16g", ".18e", ".30e")
    spelled = [format(x, style) for x in floats.tolist() for style in styles]
    with localcontext(prec=800):  # at and beside the ties between neighbouring floats
        ties = [(Decimal(x) + Decimal(np.nextafter(x, 0))) / 2 for x in floats[:500]]
        spelled += [format(tie, style) for tie in ties for style in ("e", ".17e", ".19e", ".26e")]
    spelled += ["9007199254740993", "1e23", "4.9e-324", "0." + "0" * 400 + "1e400", "1" + "0" * 40]
    features, _ = read(saved(tmp_path, "".join(f"1 1:{number}\n" for number in spelled)))
    assert features.toarray().ravel().tolist() == [float(number) for number in spelled]


@settings(derandomize=True, deadline=None, database=None, max_examples=60)
@given(
    matrix=arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.just(0) | st.floats(-1e140, 1e140)),
    base=st.sampled_from([0, 1]),
    style=st.sampled_from(["", ".17g", ".20E"]),
)
def test_round_trip_agrees_with_scikit_learn(tmp_path_factory, matrix, base, style):
    matrix[0, 0] = matrix[-1, -1] = 1  # these fix the index base and the dimension
    labels = matrix.sum(axis=1).tolist()
    entries = [[f"{j + base}:{x:{style}}" for j, x in enumerate(row) if x] for row in matrix.tolist()]
    content = "".join(f"{label} {' '.join(row)}\n" for label, row in zip(labels, entries, strict=True))
    path = saved(tmp_path_factory.getbasetemp(), content)
    for features, y in (read(path), load_svmlight_file(str(path))):
        assert (features.toarray().tolist(), y.tolist()) == (matrix.tolist(), labels)


@pytest.mark.parametrize("name", ["heart_scale.xz", "real-sim_3k.xz", "url_200.zero_based.xz"])
def test_real_files_agree_with_scikit_learn(name):
    if not (SHARED / name).exists():
        pytest.skip("needs the real data")
    with lzma.open(SHARED / name) as file:
        expected, labels = load_svmlight_file(file)
    features, y = read(SHARED / name)
    assert features.shape == expected.shape
    assert (features != expected).nnz == 0
    assert (y == labels).all()
